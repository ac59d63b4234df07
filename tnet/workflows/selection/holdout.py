"""Holding out observed entries in the pattern of the real gaps, so that errors on them predict real ones."""

from __future__ import annotations

import math
from itertools import islice
from typing import NamedTuple

import numpy as np

from tnet.core.errors import TnetError
from tnet.core.gaps import run_length
from tnet.core.observations import Observations
from tnet.io.axes import Axis
from tnet.io.containers import Unwrapped
from tnet.workflows.preparation.description import Description
from tnet.workflows.preparation.support import never_observed

SHARE = 0.1  # of the values; holding out more would make the trials unlike the last fit
ENOUGH = 20_000  # held-out values; more would barely sharpen a score
# With fewer held-out values the hold-out is repeated; tensors' trials cost more.
POOL, TENSOR_POOL = 1500, 200
MOST_FOLDS, MOST_FITTED = 10, 25_000  # repeats, and the values that all of them may fit
FEWEST_OWN = 12  # if the columns with gaps have fewer values, the others are held out from too


class Split(NamedTuple):
    """`pattern` says in words what was held out."""

    train: Description
    held: Observations
    pattern: str


class Gaps(NamedTuple):
    """The gaps to imitate.

    Attributes:
        mask: True at them; None for a list of entries.
        runs: About how far one reaches along each axis.
        eligible: For each observed value, whether it may be held out.
        columns: An axis along which the gaps stay where they are.
    """

    mask: np.ndarray | None
    runs: list[int]
    eligible: np.ndarray
    columns: int | None = None

    @classmethod
    def plain(cls, data: Observations, mask: np.ndarray | None = None) -> Gaps:
        """The gaps of `mask`, by default all. Every value may be held out."""
        if data.is_listed:
            return cls(None, [1] * len(data.shape), np.ones(len(data), bool))
        mask = ~data.mask if mask is None else mask
        return cls(mask, [run_length(mask, axis) for axis in range(mask.ndim)], np.ones(len(data), bool))

    @classmethod
    def of(cls, description: Description, robust: bool = False) -> Gaps:
        """The gaps to fill. Held out are only values like them: in columns with gaps, and inside a series."""
        if robust and description.is_encoded:
            _ = description.outliers  # screened with all their slices, for `compact` to carry over
        description = description.compact()
        data, columns, gaps = description.data, description.variables, None
        if not data.is_listed:
            gaps = description.gaps
            if (others := gaps & ~never_observed(data, description.time)).any():
                gaps = others
        mask, runs, eligible, _ = cls.plain(data, gaps)
        if mask is not None and columns is not None:
            gappy = np.asarray(mask.any(axis=tuple(k for k in range(mask.ndim) if k != columns)))
            if np.count_nonzero(own := gappy[data.along(columns)]) >= FEWEST_OWN:
                eligible = own
        if mask is not None and len(description.ordered) == 1:
            counts = np.cumsum(data.mask, axis=(along := description.ordered[0]), dtype=np.int32)
            eligible = _narrowed(eligible, data.pick((counts > 1) & (counts < counts.take([-1], along))))
        return cls(mask, runs, _narrowed(eligible, ~description.outliers) if robust else eligible, columns)

    @property
    def is_wide(self) -> bool:
        return self.mask is not None and any(
            1 < run < n for run, n in zip(self.runs, self.mask.shape, strict=True)
        )


def _narrowed(eligible: np.ndarray, further: np.ndarray) -> np.ndarray:
    return eligible & further if (eligible & further).any() else eligible


def hold_out(data: Description | Observations, seed: int = 0) -> Split:
    """Hide about a tenth of the values from every step of a call: entries, pixels, fibres or strokes."""
    if isinstance(data, Observations):
        data = Description(data, Unwrapped(np.empty(0), (Axis(),) * len(data.shape)))
    (held,), pattern = _held_out(data.data, Gaps.plain(data.data), seed, 1)
    return Split(data.blind_to(held), data.data.subset(held), pattern)


def folds(description: Description, gaps: Gaps, seed: int, count: int | None = None) -> list[Split]:
    """One hold-out to choose by, or on little data several."""
    every, pattern = _held_out((compact := description.compact().data), gaps, seed, count)
    if description.is_encoded:  # a field's slices are held out together
        masks = (compact.dense(held).take(description.sources, description.variables) for held in every)
        every = list(map(description.data.pick, masks))
    return [Split(description.subset(~held), description.data.subset(held), pattern) for held in every]


def _held_out(data: Observations, gaps: Gaps, seed: int, count: int | None) -> tuple[list[np.ndarray], str]:
    """One boolean for each value in each hold-out. Of scattered gaps, no two hold out the same value."""
    if len(data) < 2:
        raise TnetError("one observed value is too few to choose by; name a topology, a solver and a rank")
    rng = np.random.default_rng([seed, 1])
    eligible = np.flatnonzero(gaps.eligible)
    share = min(SHARE, max(0.02, ENOUGH / len(eligible)))
    if count is None:
        pool = POOL if len(data.shape) < 3 else TENSOR_POOL
        count = min(math.ceil(pool / (share * len(eligible))), max(1, MOST_FITTED // len(data)), MOST_FOLDS)
    if max(gaps.runs) > 1:
        tries = (_like_the_gaps(data, gaps, share, rng) for _ in range(5 * count))
        fair = (held for held in tries if 0.2 * share * len(eligible) <= held.sum() <= len(eligible) / 2)
        if found := list(islice(fair, count)):
            return found, _pattern(gaps.runs, data.shape)
    size = math.ceil(share * len(eligible))
    chosen = rng.choice(eligible, min(len(eligible), count * size), replace=False)
    parts = np.array_split(chosen, min(count, len(chosen)))
    return [np.bincount(part, minlength=len(data)) > 0 for part in parts], "single entries"


def _like_the_gaps(data: Observations, gaps: Gaps, share: float, rng: np.random.Generator) -> np.ndarray:
    """Slide the gaps over the observed entries, and keep what they cover in some blocks a few gaps wide."""
    assert gaps.mask is not None
    axes, wanted = tuple(range(len(gaps.runs))), share * np.count_nonzero(gaps.eligible)
    sliding = [run < size for run, size in zip(gaps.runs, data.shape, strict=True)]
    if gaps.columns is not None and sum(sliding) > sliding[gaps.columns]:
        sliding[gaps.columns] = False
    covered = np.zeros(len(data), bool)
    for _ in range(40):
        shift = [
            rng.integers(size) if slides else 0 for slides, size in zip(sliding, data.shape, strict=True)
        ]
        covered |= data.pick(np.roll(gaps.mask, shift, axes)) & gaps.eligible
        if covered.sum() >= wanted:
            break
    if not covered.any():
        return covered
    blocks = rng.random(
        [-(-size // run) for size, run in zip(data.shape, gaps.runs, strict=True)], np.float32
    )
    for axis in axes:
        blocks = blocks.take(np.arange(data.shape[axis]) // gaps.runs[axis], axis)
    luck = data.pick(blocks)
    return np.asarray(covered & (luck <= np.quantile(luck[covered], min(1.0, wanted / covered.sum()))))


def _pattern(runs: list[int], shape: tuple[int, ...]) -> str:
    whole = [axis for axis, run in enumerate(runs) if run == shape[axis] > 1]
    if any(1 < run < size for run, size in zip(runs, shape, strict=True)):
        return "patches shaped like the gaps"
    kind = "fibres along axis" if len(whole) == 1 else "slices along axes"
    return f"whole {kind} {', '.join(map(str, whole))}"
