"""Data in standard units, in single precision, for the solvers whose thresholds assume them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tnet.core.observations import Observations, norm

UNLIKE = 30.0  # slices whose spreads differ this many times are taken to be in different units


class Standard:
    """`data` has mean 0 and variance 1, after raising magnitudes to `power`. `undo` maps an array back."""

    def __init__(self, data: Observations, ordered: Sequence[int], power: float = 1.0) -> None:
        self._power, self._original = power, data
        values = _raised(data.values / data.rms, power)
        self._levels = _levels(data, values, ordered)
        self._own_levels = [data.pick(np.broadcast_to(a, data.shape)) if a.ndim else a for a in self._levels]
        values = (values - self._own_levels[0]) / self._own_levels[1]
        self.data = data.with_values(values.astype(np.complex64 if data.dtype.kind == "c" else np.float32))

    def undo(self, dense: np.ndarray) -> np.ndarray:
        return self._undone(dense, *self._levels) * self._original.rms

    def error(self, guesses: np.ndarray) -> float:
        """The relative error, in the user's units, of standard guesses at the observed values."""
        data = self._original
        return norm(self._undone(guesses, *self._own_levels) - data.values / data.rms) / len(data) ** 0.5

    def _undone(self, values: np.ndarray, mean: np.ndarray, spread: np.ndarray) -> np.ndarray:
        values = values.astype(self._original.dtype)
        values *= spread
        values += mean
        return _raised(values, 1 / self._power)


def unit_weights(data: Observations, ordered: Sequence[int]) -> np.ndarray | None:
    """Weights that make slices in different units count alike, as a dense view; None if the units agree."""
    spread = _levels(data, data.values / data.rms, ordered)[1]
    return (
        np.broadcast_to((np.median(spread) / spread).clip(max=1e12) ** 2, data.shape) if spread.ndim else None
    )


def _raised(values: np.ndarray, power: float) -> np.ndarray:
    return values if power == 1 else np.asarray(np.sign(values) * np.abs(values) ** power)


def _levels(data: Observations, values: np.ndarray, ordered: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """One mean and one spread, or one for each slice of an axis whose slices are in different units."""
    mean = np.asarray(values.mean())
    spread = np.asarray(norm(values - mean) / len(values) ** 0.5 or 1.0)
    most = UNLIKE
    for axis in (axis for axis in range(len(data.shape)) if axis not in ordered):
        along = [size if k == axis else 1 for k, size in enumerate(data.shape)]
        slices = data.pick(np.broadcast_to(np.arange(data.shape[axis]).reshape(along), data.shape))
        counts = np.bincount(slices, minlength=data.shape[axis])
        if data.dtype.kind == "c" or counts.min() < 10:
            continue
        means = np.bincount(slices, values) / counts
        spreads = np.sqrt(np.bincount(slices, (values - means[slices]) ** 2) / counts)
        varying = spreads > 1e-6 * np.abs(means)
        if varying.any() and (ratio := max(spreads.max(), np.ptp(means)) / spreads[varying].min()) > most:
            spreads[~varying] = np.maximum(1e-3 * np.abs(means[~varying]), spreads[varying].min())
            most, mean, spread = ratio, means.reshape(along), spreads.reshape(along)
    return mean, spread
