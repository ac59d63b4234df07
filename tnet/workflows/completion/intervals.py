"""Error bars by split conformal prediction: a guess at each error, scaled to cover held-out entries."""

from __future__ import annotations

import numbers
from collections.abc import Iterator
from typing import Any

import numpy as np

from tnet.core.errors import TnetError
from tnet.core.limits import check_dense
from tnet.core.notices import Notice
from tnet.core.observations import Observations
from tnet.core.task import Fit
from tnet.core.units import Units, spread_along
from tnet.workflows.completion.method import Method
from tnet.workflows.preparation.description import Description
from tnet.workflows.progress import Progress
from tnet.workflows.report import Report
from tnet.workflows.selection.holdout import Gaps, Split, folds
from tnet.workflows.selection.scorer import Scorer

WIDE_FOLDS = 3  # errors in one stroke go together, so it takes several hold-outs of strokes to see enough
NEAR, FURTHEST = 0.02, 8.0  # gaps are counted within this share of an axis, and at most this many steps
ROUNDS, RIDGE = 10, 40  # of the regression; its slopes are drawn to 0 as by this many values
COPIES = 6  # dense arrays: the fill, both ends, and the signs of an error
FEWEST = 60  # with fewer held-out values all intervals of a column have one width


def check_level(level: Any, data: Observations, estimate: str = "mean") -> None:
    if level is not None and estimate == "draw":
        raise TnetError(
            "an interval lies around a mean or a median; leave out estimate, and call result.draws"
        )
    if level is not None and not (isinstance(level, numbers.Real) and 0 < float(level) < 1):
        raise TnetError(f"interval is a chance between 0 and 1, such as 0.9; got {level!r}")
    if level is not None and data.dtype.kind == "c":
        raise TnetError("complex numbers have no lower and upper bounds; leave out interval")
    if level is not None:
        check_dense(
            data.shape,
            data.dtype,
            "leave out interval, and pass validate=True for the expected error",
            COPIES,
        )


def calibrate(
    description: Description, method: Method, level: float, watch: Progress, report: Report
) -> Calibration:
    """On splits of its own, and with no start from a trial: the race has seen these entries."""
    # An interval is for the true value, not for a spike.
    gaps = Gaps.of(description, robust=method.parts[0].candidate.loss == "robust")
    splits = folds(description, gaps, method.seed + 1)
    if gaps.is_wide and len(splits) < WIDE_FOLDS and method.tile is None:
        splits = folds(description, gaps, method.seed + 1, WIDE_FOLDS)
    calibration = Calibration(
        description, ((split, method.blind().fit(split.train, watch)) for split in splits), level
    )
    if not report.tried:
        scorer = Scorer(description, splits, gaps)
        report.held_out, report.expected_error = splits[0].pattern, scorer.expected(calibration.guesses)
    if level * (len(calibration.guesses) + 1) > len(calibration.guesses):
        cause = f"{len(calibration.guesses)} held-out entries are too few to promise {level:.0%} intervals"
        report.warnings.append(Notice("few-held-out", cause))
    return calibration


def _odds_of_a_gap(description: Description) -> np.ndarray:
    """How much each place counts: held-out entries lie where gaps are few, and must stand for the gaps."""
    from scipy.ndimage import gaussian_filter

    gaps, axes = description.gaps, description.ordered
    if not axes or not gaps.any() or len(description.data) < 10 * FEWEST:
        return np.broadcast_to(1.0, gaps.shape)
    reach = [min(NEAR * gaps.shape[axis], FURTHEST) for axis in axes]
    near = gaussian_filter(gaps.astype(np.float32), reach, axes=axes, truncate=2.0)
    odds = near / np.maximum(1 - near, 0.02)
    return np.asarray(odds + 0.1 * odds.mean())


def _quantile_slopes(signs: np.ndarray, logs: np.ndarray, weights: np.ndarray, level: float) -> np.ndarray:
    """Quantile regression, by reweighted least squares. On few values the ridge leaves one width."""
    design, pulls = np.column_stack([signs, np.ones(len(logs))]), weights
    for _ in range(ROUNDS):
        gram = (design.T * pulls) @ design
        ridge = np.append(np.diagonal(gram)[:-1] * RIDGE / len(logs), 0) + 1e-9
        slopes = np.linalg.solve(gram + np.diag(ridge), (design.T * pulls) @ logs)
        misses = logs - design @ slopes
        pulls = weights * np.where(misses > 0, level, 1 - level) / np.maximum(np.abs(misses), 0.2)
    return np.asarray(slopes[:-1])


class Calibration:
    """Learns from the held-out entries how wide an interval must be to hold the truth with chance `level`.

    Each fit was made without its split's. The log of an error is regressed on the signs in `_signs`.
    """

    def __init__(self, description: Description, fits: Iterator[tuple[Split, Fit]], level: float) -> None:
        self._ordered = description.ordered
        units, order = Units.of(description.data, description.variables), len(description.data.shape)
        self._mean, self._scale = (
            spread_along(table, units.axis, order) for table in (units.mean, units.scale)
        )
        guesses, misses, columns, likeness = [], [], [], []
        odds = _odds_of_a_gap(description)
        for (train, held, _), fit in fits:
            dense = np.array(fit.to_dense())
            train.data.restore(dense)
            guesses.append(held.pick(dense))
            likeness.append(held.pick(odds))
            misses.append(np.abs(guesses[-1] - held.values) / units.each(units.scale, held))
            columns.append(
                np.stack([held.pick(sign) for sign in self._signs(train.data, dense, fit)], axis=1)
            )
        self.guesses, errors, signs, weights = map(np.concatenate, (guesses, misses, columns, likeness))
        signs = signs.astype(float)
        self._low, self._high = signs.min(axis=0), signs.max(axis=0)
        self._middle = signs.mean(axis=0)
        signs -= self._middle
        logs = np.log(errors + 0.05 * errors.mean() + 1e-300)
        self._slopes = _quantile_slopes(signs, logs, weights, level) * (len(errors) >= FEWEST)
        chance = min(1.0, level * (1 + 1 / len(errors)))
        scores = errors / np.exp(signs @ self._slopes)
        self._width = float(np.quantile(scores, chance, weights=weights, method="inverted_cdf"))

    def radius(self, data: Observations, dense: np.ndarray, fit: Fit) -> np.ndarray:
        logs = np.zeros(dense.shape, np.float32)
        for k, sign in enumerate(self._signs(data, dense, fit)):
            logs += float(self._slopes[k]) * (sign.clip(self._low[k], self._high[k]) - self._middle[k])
        radius = (np.exp(logs) * (self._width * self._scale)).astype(dense.dtype)
        radius[data.mask] = 0
        return np.asarray(radius)

    def _signs(self, data: Observations, dense: np.ndarray, fit: Fit) -> Iterator[np.ndarray]:
        """What goes with large errors: large values, differing samples, a busy area, little data."""
        from scipy.ndimage import gaussian_filter

        def log(sizes: np.ndarray) -> np.ndarray:
            return np.asarray(np.log(sizes + 0.03 * sizes.mean() + 1e-30))

        values = ((dense - self._mean) / self._scale).astype(np.float32)
        yield log(np.abs(dense / self._scale).astype(np.float32))
        yield log(np.abs(values))
        if fit.spread is not None:
            yield log((fit.spread.to_dense() / self._scale).astype(np.float32))
        seen, axes = data.mask.astype(np.float32), [k for k in self._ordered if dense.shape[k] > 1]
        for axis in (k for k in range(dense.ndim) if k not in axes):
            yield np.broadcast_to(log(seen.mean(axis=axis, keepdims=True)), dense.shape)
        if axes:
            slope = sum((np.abs(np.gradient(values, axis=axis)) for axis in axes), np.zeros_like(values))
            for sigma in (0.8, 2.5):
                yield log(gaussian_filter(slope, sigma, axes=axes))
                yield log(gaussian_filter(seen, sigma, axes=axes))
