"""Scoring one completion against values that it was not given, as `compare` scores its fits."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from tnet.io.containers import unwrap
from tnet.workflows.comparison import metrics
from tnet.workflows.comparison.splits import thinned
from tnet.workflows.completion.flow import described, fill, guesses_at
from tnet.workflows.completion.settings import Settings
from tnet.workflows.preparation.arguments import observations
from tnet.workflows.result import Result
from tnet.workflows.selection.trials import held_error

IN_THE_GAPS = "RE in the gaps"


def scores_of(result: Result, truth: np.ndarray, data: Any, observed: np.ndarray | None) -> dict[str, float]:
    """Those of `metrics.scores`, over everything, and the relative error in the gaps alone."""
    filled = np.asarray(result.filled)
    truth = np.where(np.isnan(filled), np.nan, truth)  # gaps that were left as asked are not scored
    found = metrics.scores(filled, truth)
    gaps = ~observations(unwrap(data), observed).mask & ~np.isnan(truth)
    if gaps.any():
        found[IN_THE_GAPS] = metrics.relative_error(filled[gaps], truth[gaps])
    return found


def complete_thinned(
    data: Any, observed: np.ndarray | None, keep: float, settings: dict[str, Any]
) -> tuple[Result, dict[str, float]]:
    """Fill from the share of the values that `compare` keeps for this seed, and score on the others."""
    given = Settings(observed, **settings)
    description = described(data, given)
    split = thinned(description, keep, given.seed)
    result = fill(replace(split.train, container=description.container), given)
    return result, {IN_THE_GAPS: held_error(split, guesses_at(split, result))}
