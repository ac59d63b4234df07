"""A few values that stand for many distant ones, enough to tell sentinels and evident bounds."""

from __future__ import annotations

import numpy as np

from tnet.core.entries import Entries
from tnet.core.observations import Observations
from tnet.workflows.preparation.sentinels import MOST_KINDS, REPEATS

SPREAD = 40  # distinct values between the ends


def sketch(data: Observations, columns: int | None) -> tuple[np.ndarray, np.ndarray]:
    """The columns and the values of: each column's extremes with a few of their repeats, and some between."""
    slices = np.zeros(len(data), int) if columns is None else data.along(columns)
    kept = [(np.zeros(0, int), data.values[:0])]
    for column in np.unique(slices):
        distinct, counts = np.unique(data.values[slices == column], return_counts=True)
        copies = np.zeros(len(distinct), int)
        copies[:: 1 + len(distinct) // SPREAD] = 1
        for end in (slice(MOST_KINDS + 1), slice(-MOST_KINDS - 1, None)):
            copies[end] = np.minimum(counts[end], REPEATS)
        kept.append((np.full(copies.sum(), column), distinct.repeat(copies)))
    slices, values = map(np.concatenate, zip(*kept, strict=True))
    return slices, values


def pooled(
    sketches: list[tuple[np.ndarray, np.ndarray]], shape: tuple[int, ...], columns: int | None
) -> Observations:
    """Sketches as observations of which only the index along `columns` means anything."""
    slices, values = map(np.concatenate, zip(*sketches, strict=True))
    indices = np.outer(slices, [axis == columns for axis in range(len(shape))])
    return Observations.from_entries(Entries.unchecked(indices, values, shape))
