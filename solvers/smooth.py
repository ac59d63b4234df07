"""The smooth fill: each gap takes a Gaussian-weighted mean of the observed values near it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter

from tnet.core.observations import Observations


def smooth_fill(data: Observations, ordered: Sequence[int]) -> np.ndarray:
    """A dense array with the observed values in place. "Near" is along the `ordered` axes only.

    Where nothing is near, or no axis is ordered, a gap takes the mean plus an effect of each of its slices.
    """
    single = np.complex64 if data.dtype.kind == "c" else np.float32
    values = (data.values / data.rms).astype(single)
    axes = tuple(axis for axis in ordered if data.shape[axis] > 1)
    filled = _slice_effects(data, values, [axis for axis in range(len(data.shape)) if axis not in axes])
    if axes:
        spacing = (data.size / len(data)) ** (1 / len(axes))
        rest = data.dense(values - data.pick(filled))
        filled += spread(rest, data.mask.astype(np.float32), axes, max(0.7, 0.4 * spacing))
    filled = filled.astype(data.dtype, copy=False)
    filled *= data.rms
    data.restore(filled)
    return filled


def _slice_effects(data: Observations, values: np.ndarray, axes: Sequence[int]) -> np.ndarray:
    rest = data.dense(values - values.mean())
    effects = np.full(data.shape, values.mean())
    for axis in axes:
        others = tuple(k for k in range(rest.ndim) if k != axis)
        counts = data.mask.sum(axis=others, keepdims=True, dtype=np.float32)
        effect = rest.sum(axis=others, keepdims=True) / (counts + 1)
        effects += effect
        rest -= effect * data.mask
    return effects


def spread(sums: np.ndarray, counts: np.ndarray, axes: tuple[int, ...], sigma: float) -> np.ndarray:
    """Weighted means at this scale. Gaps too wide for it lean on the means at half the resolution."""
    near, weight = (gaussian_filter(a, sigma, mode="constant", axes=axes) for a in (sums, counts))
    lean = 0.01 * float(counts.mean())
    if weight.min() < lean and any(sums.shape[axis] > 1 for axis in axes):
        coarse = spread(halved(sums, axes), halved(counts, axes), axes, max(0.7, sigma / 1.5))
        for axis in axes:
            coarse = coarse.take(np.arange(sums.shape[axis]) // 2, axis)
        near += lean * gaussian_filter(coarse, 0.8, mode="nearest", axes=axes)
    return np.asarray(near / (weight + lean))


def halved(array: np.ndarray, axes: tuple[int, ...]) -> np.ndarray:
    for axis in axes:
        even, odd = (np.moveaxis(array, axis, 0)[first::2] for first in (0, 1))
        even = even.copy(order="K")
        even[: len(odd)] += odd
        array = np.moveaxis(even, 0, axis)
    return array
