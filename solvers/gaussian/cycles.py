"""Finding what repeats along an axis: a season of whole steps, and the strongest wave of any length."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy.ndimage import median_filter, uniform_filter1d

FEWEST_CYCLES = 2.5  # of a season in the data
STANDS_OUT = 4.0  # standard errors by which changes one season apart must be alike
PEAK = 10.0  # times the power around it; noise seldom reaches this over three frequencies
MOST_CYCLES, DIP = 12, 0.85  # a longer season is at most this many, and leaves this share of the change
MANY_CYCLES = 20  # the mean of so many adds little noise
LINES = 200  # fibres looked at


class Cycles(NamedTuple):
    """Seasons are in steps and `peak` in radians a step; None where nothing stands out.

    `longer` is a multiple of `period` that repeats better still, as a week does among days.
    """

    period: int | None
    peak: float | None
    longer: int | None = None


def find_cycles(values: np.ndarray, gaps: np.ndarray, axis: int) -> Cycles:
    size = values.shape[axis]
    if size < 3 * FEWEST_CYCLES + 1:
        return Cycles(None, None)
    lines, seen = (np.moveaxis(array, axis, -1).reshape(-1, size) for array in (values, ~gaps))
    lines, seen = lines[:: 1 + len(lines) // LINES], seen[:: 1 + len(lines) // LINES]
    period = _period(lines, seen)
    phases = np.flatnonzero(seen.any(axis=0))
    if period is not None and len(np.unique(phases % period)) < period:
        return Cycles(None, None)  # the gaps keep step with the season, so its shape there is unknown
    return Cycles(period, _peak(lines), period and _longer(lines, seen, period))


def fixed_season(values: np.ndarray, gaps: np.ndarray, period: int | None) -> np.ndarray:
    """A table's mean cycle, repeated over its rows; 0 unless there are many cycles to take it from.

    The cosines can hold a season only as one that drifts, which would blur it across a long gap.
    """
    if period is None or values.ndim != 2 or len(values) < MANY_CYCLES * period:
        return np.zeros((), values.dtype)
    phases, seen = np.arange(len(values)) % period, ~gaps
    season = np.zeros((period, values.shape[1]))
    counts = np.transpose([np.bincount(phases, own) for own in seen.T])
    for _ in range(2):  # beside the level of the cycles around, which a first season makes truer near gaps
        sums, shares = (
            uniform_filter1d(a, period, 0) for a in ((values - season[phases]) * seen, seen * 1.0)
        )
        rest = (values - sums / np.maximum(shares, 1e-9)) * seen
        season = np.transpose([np.bincount(phases, own) for own in rest.T]) / np.maximum(counts, 1)
    noise = np.sum(((rest - season[phases]) * seen) ** 2, axis=0) / np.maximum(seen.sum(axis=0), 1)
    return np.asarray(
        (season * counts / (counts + noise / (season.var(axis=0) + 1e-12) + 1e-12))[phases], values.dtype
    )


def _period(lines: np.ndarray, seen: np.ndarray) -> int | None:
    """The lag at which observed changes are most alike, if that stands out from shorter ones."""
    size = lines.shape[1]
    longest = int(size / FEWEST_CYCLES)
    paired = seen[:, 1:] & seen[:, :-1]
    counts = paired.sum(axis=1, keepdims=True) + 1e-9
    steps = np.diff(lines) * paired
    steps = (steps - steps.sum(axis=1, keepdims=True) / counts) * paired
    steps = np.clip(steps / (np.sqrt((steps**2).sum(axis=1, keepdims=True) / counts) + 1e-12), -3, 3)
    products, pairs = (
        np.fft.irfft((np.abs(np.fft.rfft(a, 2 * size)) ** 2).sum(axis=0))[: longest + 1]
        for a in (steps, paired)
    )
    alike = products / np.maximum(pairs, 1)
    alike[:2] = 1  # noise makes the change at lag 1 unlike, which is no trough of a season
    rise = np.minimum(alike, alike - np.minimum.accumulate(alike))
    # Columns may all be copies of one, so their number counts for little.
    scores = rise * np.sqrt(np.maximum(pairs, 0) / len(lines) ** 0.75)
    scores[:3] = 0
    if scores.max() < STANDS_OUT:
        return None
    best = int(scores.argmax())
    # The season itself, not a multiple of it.
    return next(lag for lag in range(3, best + 1) if best % lag == 0 and scores[lag] >= 0.6 * scores[best])


def _longer(lines: np.ndarray, seen: np.ndarray, period: int) -> int | None:
    """The number of cycles after which the values differ least, if fewer make them differ clearly more."""
    lags = period * np.arange(1, min(MOST_CYCLES, int(lines.shape[1] / FEWEST_CYCLES / period)) + 1)
    changes = (np.abs(lines[:, lag:] - lines[:, :-lag])[seen[:, lag:] & seen[:, :-lag]] for lag in lags)
    sizes = np.array([own.mean() if len(own) > period else np.inf for own in changes])
    dips = np.flatnonzero(sizes < DIP * np.maximum.accumulate(np.where(np.isfinite(sizes), sizes, 0)))
    return int(lags[dips[sizes[dips] <= sizes[dips].min() / DIP**0.5][0]]) if len(dips) else None


def _peak(lines: np.ndarray) -> float | None:
    size = lines.shape[1]
    power = scipy.fft.dct(lines.astype(float)) ** 2 * np.sin(np.pi * np.arange(size) / size / 2) ** 2
    power = (power / (power.sum(axis=1, keepdims=True) + 1e-300)).mean(axis=0)
    power = uniform_filter1d(power, 3)
    around = median_filter(power, min(61, size // 2))
    stands_out = (power > PEAK * around) & (np.arange(size) >= 2 * FEWEST_CYCLES)
    if not stands_out.any():
        return None
    best = int(np.argmax(power * stands_out))
    near = np.arange(best - 1, min(best + 2, size))
    return float(np.pi * np.average(near, weights=power[near]) / size)
