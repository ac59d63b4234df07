"""One fit and its scores. It is a call of `complete`, so that a printed command can repeat it."""

from __future__ import annotations

import math
import time
from typing import NamedTuple

import numpy as np

from tnet.core.errors import TnetError
from tnet.core.observations import Observations
from tnet.drawing.pictures import flat_view, small_view
from tnet.workflows.comparison import metrics
from tnet.workflows.comparison.tuning import Tuning, tuned
from tnet.workflows.completion.flow import fill, guesses_at
from tnet.workflows.completion.settings import Settings
from tnet.workflows.preparation.spacing import taken
from tnet.workflows.selection import folding
from tnet.workflows.selection.candidates import Candidate
from tnet.workflows.selection.holdout import Split
from tnet.workflows.selection.trials import held_error

SMALLEST_SHOWN = 8  # rows and columns; a thinner slice is no picture


class Run(NamedTuple):
    """One fit on one seed. `picture` is a flat view of the filled data."""

    candidate: Candidate
    scores: dict[str, float]
    history: list[float]
    converged: bool
    picture: np.ndarray | None


class Job(NamedTuple):
    entrant: Candidate | Tuning
    split: Split
    seed: int
    pictured: bool


def score(job: Job) -> Run:
    """The tuning and the fit are given the training values and nothing else."""
    description, held, _ = job.split
    train, ordered = description.data, description.ordered
    candidate = tuned(job.entrant, description, job.seed) if isinstance(job.entrant, Tuning) else job.entrant
    started, fold = time.perf_counter(), candidate.fold_name(ordered)
    method = candidate.topology, candidate.solver, candidate.rank, fold
    result = fill(description, Settings(None, *method, job.seed, loss=candidate.loss))
    scores = {"seconds": time.perf_counter() - started}
    scores["error"] = held_error(job.split, guesses_at(job.split, result))
    dense = None if train.is_listed else taken(result.filled, description.orders)
    if not math.isfinite(scores["error"]):
        raise TnetError("the fit holds values that are not finite")
    if (
        dense is not None
        and len(train) + len(held) == train.size
        and folding.picture_plane(train.shape, ordered)
    ):
        found = metrics.scores(dense, with_gaps(train, held))
        scores |= {name: found[name] for name in ("PSNR", "SSIM") if math.isfinite(found.get(name, math.nan))}
    shown = picture(dense) if dense is not None and job.pictured else None
    return Run(
        candidate, scores, list(map(float, result.report.history)), bool(result.report.converged), shown
    )


class Baseline(NamedTuple):
    """The plain fill, which a network should beat. For a list of entries no `solver` makes it."""

    method: str
    errors: dict[int, float]
    solver: str | None

    @property
    def error(self) -> float:
        return float(np.median(list(self.errors.values())))


def baseline(splits: dict[int, Split]) -> Baseline:
    first = next(iter(splits.values())).train
    listed = first.data.is_listed

    def guesses(split: Split, seed: int) -> np.ndarray:
        if listed:
            return np.full(len(split.held), split.train.data.values.mean())
        return guesses_at(split, fill(split.train, Settings(solver="plain", seed=seed)))

    errors = {seed: held_error(split, guesses(split, seed)) for seed, split in splits.items()}
    method = "interpolation" if first.ordered and not listed else "the mean"
    return Baseline(method, errors, None if listed else "plain")


def picture(dense: np.ndarray) -> np.ndarray | None:
    """A small flat view, if the data has one large enough to look at."""
    view = dense[flat_view(dense.shape)[0]]
    return None if view.ndim < 2 or min(view.shape[:2]) < SMALLEST_SHOWN else small_view(view)


def with_gaps(*parts: Observations) -> np.ndarray:
    dense = np.full(parts[0].shape, np.nan, parts[0].dtype)
    for part in parts:
        part.restore(dense)
    return dense
