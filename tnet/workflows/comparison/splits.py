"""What a comparison fits, and what it hides to score on."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tnet.core.errors import TnetError
from tnet.core.observations import Observations
from tnet.workflows.preparation.description import Description
from tnet.workflows.preparation.sentinels import split_off
from tnet.workflows.preparation.spacing import taken
from tnet.workflows.selection import holdout
from tnet.workflows.selection.holdout import Split

# Of complete data a tenth is kept, as in the papers; of little data more, up to half, to keep this many.
KEEP, MOST_KEPT, ENOUGH_KEPT = 0.1, 0.5, 2000
BLANK_LEVELS = 4  # a mask that hides no more distinct values than a colour has channels hides only paint


class Scoring(NamedTuple):
    """A split for each seed, whose `pattern` is a sentence. With neither of the rest, a mask made it."""

    splits: dict[int, Split]
    keep: float | None = None
    held_out: bool = False


def scoring_of(description: Description, keep: Any, hold_out: bool, seeds: Sequence[int]) -> Scoring:
    data = description.data
    if len(data) < 2:
        raise TnetError("one observed value is too few to compare on; check the mask")
    if keep is None and sum(map(len, description.observed)) == data.size:
        keep = min(MOST_KEPT, max(KEEP, round(ENOUGH_KEPT / len(data), 2)))
    if keep is not None:
        return Scoring({seed: thinned(description, keep, seed) for seed in seeds}, keep=float(keep))
    if not hold_out and (hidden := _under_the_mask(description)):
        words = (
            f"Fitted to the {len(data):,} values that the mask leaves, and scored on the {len(hidden):,} it "
            "hides (if those are damaged, use hold-out)"
        )
        return Scoring(
            dict.fromkeys(seeds, Split(description.subset(np.ones(len(data), bool)), hidden, words))
        )
    return Scoring({seed: _held_out(description, seed) for seed in seeds}, held_out=True)


def thinned(description: Description, keep: Any, seed: int) -> Split:
    """A random share of the values to fit, and the rest."""
    data = description.data
    if not (isinstance(keep, numbers.Real) and 0 < float(keep) < 1):
        raise TnetError(f"keep is a share between 0 and 1, such as 0.1; got {keep!r}")
    count = min(max(round(float(keep) * len(data)), 1), len(data) - 1)
    kept = np.zeros(len(data), bool)
    kept[np.random.default_rng([seed, 2]).choice(len(data), count, replace=False)] = True
    words = f"Fitted to a random {100 * float(keep):.3g}% of the values ({count:,}), and scored on the rest"
    return Split(description.blind_to(~kept), data.subset(~kept), words)


def _held_out(description: Description, seed: int) -> Split:
    data, split = description.data, holdout.hold_out(description, seed)
    words = f"The data has gaps, so {len(split.held):,} of its {len(data):,} values were held out for scoring"
    return split._replace(pattern=f"{words}, as {split.pattern}")


def _under_the_mask(description: Description) -> Observations | None:
    """The values that the user's mask hides, unless they are only a blank colour."""
    if description.data.is_listed:
        return None
    values = taken(np.asarray(description.container.values), description.orders)
    hidden = Observations.from_dense(values, np.isfinite(values) & description.gaps)
    hidden = split_off(hidden, description.variables, description.data)[0]
    levels = len(np.unique(hidden.values))
    painted = levels <= BLANK_LEVELS < min(len(np.unique(description.data.values)), len(hidden))
    return None if levels <= 1 or painted else hidden
