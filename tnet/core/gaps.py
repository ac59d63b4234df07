"""How gaps clump, read off one statistic: the variogram of the mask."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

MOST_COLOURS = 4
FIBRES = 500  # a sample of this many gives the variogram to about 2%
CLUMPED = 0.6  # gaps that start and end less often than this, beside scattered ones, come in runs
FEWEST_CHANGES = 5  # between gap and value in a scattered mask; fewer cannot tell runs from chance
REPEATS = 0.15  # a pattern repeats at a step where the variogram falls back to this share of its peak
FEWEST_CYCLES = 3  # fewer may repeat by chance
LATTICE_STEP, LATTICE_SHARE = 8, 0.1  # longer steps leave blocks, and fewer gaps no stripes


def variogram(mask: np.ndarray, axis: int) -> np.ndarray:
    """How often two entries 1, 2, … steps apart differ, relative to a scattered mask of the same share.

    Reference: Matheron, "Principles of geostatistics", Economic Geology 58, 1963.

    >>> variogram(np.arange(8) % 2 == 0, 0).round(2).tolist()
    [2.0, 0.0]
    """
    size, share = mask.shape[axis], np.count_nonzero(mask) / mask.size
    steps = np.arange(1, max(1, size // FEWEST_CYCLES) + 1)
    fibres = np.moveaxis(mask, axis, -1)
    mixed = np.argwhere(np.atleast_1d(fibres.any(axis=-1) & ~fibres.all(axis=-1)))
    if not len(mixed):
        return np.zeros(len(steps))
    signs = np.atleast_2d(fibres)[tuple(mixed[:: 1 + len(mixed) // FIBRES].T)] * 2.0 - 1
    products = np.fft.irfft((np.abs(np.fft.rfft(signs, 2 * size)) ** 2).mean(axis=0))[steps]
    differing = (1 - products / (size - steps)).clip(0) / 2 * len(mixed) * size / mask.size
    return np.asarray(differing / (2 * share * (1 - share)))


def run_length(mask: np.ndarray, axis: int) -> int:
    """About how far a gap reaches along the axis: 1 if gaps are scattered, the whole axis if they span it."""
    size, count = mask.shape[axis], np.count_nonzero(mask)
    if size == 1 or 2 * count * (1 - count / mask.size) < FEWEST_CHANGES:
        return 1
    changes = float(variogram(mask, axis)[0])
    if changes > CLUMPED:
        return 1
    return size if 2 * changes * size <= 1 else min((size + 1) // 2, math.ceil(4 / changes))


def period(mask: np.ndarray, ordered: Sequence[int]) -> int | None:
    """The shortest step at which the gaps repeat along an ordered axis, as interlaced lines do."""
    steps = []
    for axis in ordered:
        counts = np.count_nonzero(mask, axis=axis)
        if np.max(np.minimum(counts, mask.shape[axis] - counts)) >= FEWEST_CYCLES:
            curve = variogram(mask, axis)
            steps += (1 + np.flatnonzero(curve < REPEATS * np.maximum.accumulate(curve)))[:1].tolist()
    return min(steps, default=None)


def is_lattice(mask: np.ndarray, ordered: Sequence[int]) -> bool:
    """Whether many gaps repeat at a short step. A low-rank fit cannot tell their stripes from the data's."""
    return bool(mask.mean() <= 1 - LATTICE_SHARE and (period(mask, ordered) or math.inf) <= LATTICE_STEP)


def picture_axes(mask: np.ndarray, ordered: Sequence[int], time: int | None = None) -> tuple[int, ...] | None:
    """The axes of frames, if there are any, and of rows and columns. The others are channels."""
    long = [axis for axis in ordered if mask.shape[axis] > MOST_COLOURS]
    if len(long) == 2 and mask.ndim == 4 and min(mask.shape) <= MOST_COLOURS:  # frames may differ widely
        long = [axis for axis, size in enumerate(mask.shape) if size > MOST_COLOURS]
    if len(long) != 3:
        return tuple(long) if len(long) == 2 and time not in long else None
    if time not in long and mask.ndim == 3 and not np.diff(mask, axis=2).any():
        return (0, 1)  # a cube whose gaps are whole spectra
    frames = time if time in long else long[-1] if long[-1] == 3 and long[1] == 1 else long[0]
    return (frames, *(axis for axis in long if axis != frames))
