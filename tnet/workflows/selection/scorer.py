"""Scoring guesses at held-out entries, and telling a real gain from the hold-out's own noise."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import stdtrit

from tnet.core.observations import norm
from tnet.core.units import Units
from tnet.workflows.preparation.description import Description
from tnet.workflows.selection import rules
from tnet.workflows.selection.holdout import Gaps, Split

DRAWS, MOST_DRAWN = 400, 300  # imagined sets of gaps, and the most groups of gaps in a column of one
FEWEST_GROUPS = 4  # from which the noise of a hold-out can be told
DOUBT = 0.15  # the chance of being off by over a factor of 2 at which no error is promised


class Scorer:
    """Errors are root mean squares in standard deviations, of each column where columns have their own.

    So neither zero nor unit matters, and the mean scores about 1.

    Attributes:
        values: The held-out values of all splits, in a row.
        columns: The column of each, or 0 where the data has no columns.
        power: 2, or 1 where medians are wanted, so that a gain is one in absolute errors.
        groups: For each, a number that it shares with those whose errors go together.
    """

    def __init__(self, description: Description, splits: list[Split], gaps: Gaps) -> None:
        data, variables, held = description.data, description.variables, [split.held for split in splits]
        self.values, indices = (
            np.concatenate([getattr(h, name) for h in held]) for name in ("values", "indices")
        )
        sources, scales = description.sources, Units.of(data, variables).scale
        self.columns = np.zeros(len(indices), int) if variables is None else sources[indices[:, variables]]
        self.power = 1 if description.estimate == "median" else 2
        self._weights = (
            np.ones(len(indices)) if data.weights is None else np.concatenate([h.weights for h in held])
        )
        # The slices of a category or an angle count as one value together.
        self._widths = np.bincount(sources)
        widths = self._widths[self.columns]
        if description.is_encoded:
            scales = np.sqrt(np.bincount(sources, Units.of(data, variables).spread ** 2))
            scales = np.where(scales > 0, scales, 1.0)
            indices[:, variables] = self.columns
        self._factors = np.sqrt(self._weights / (self._weights / widths).sum()) / scales[self.columns]
        self._is_mixed = description.is_encoded
        self._rms = data.rms
        # A run is about four gaps long.
        blocks = indices // [
            run if run == n else max(1, run // 3)
            for run, n in zip(gaps.runs, data.shape if gaps.mask is None else gaps.mask.shape, strict=True)
        ]
        self.groups = np.arange(len(indices))
        if max(gaps.runs) > 1 or description.is_encoded:
            self.groups = np.unique(np.ravel_multi_index(tuple(blocks.T), data.shape), return_inverse=True)[1]
        if gaps.mask is None or not gaps.mask.any():
            self._gaps = np.bincount(self.columns)
        else:
            others = tuple(axis for axis in range(len(data.shape)) if axis != variables)
            self._gaps = np.atleast_1d(np.count_nonzero(gaps.mask, axis=others))

    def misses(self, guesses: np.ndarray) -> np.ndarray:
        """The errors of the first so many guesses, scaled so that the norm of all is the score."""
        return np.asarray((guesses - self.values[: len(guesses)]) * self._factors[: len(guesses)])

    def score(self, guesses: np.ndarray, leader: np.ndarray | None = None, power: int = 2) -> float:
        """Guesses that end early are taken to go on as they began, beside the leader's."""
        score = float(np.linalg.norm(self.misses(guesses), power)) * len(self.values) ** (0.5 - 1 / power)
        if leader is not None and len(guesses) < len(leader):
            whole, part = (self.score(own, None, power) for own in (leader, leader[: len(guesses)]))
            score *= whole / part if part else (len(leader) / len(guesses)) ** (1 / power)
        return score if math.isfinite(score) else math.inf

    def is_clear_gain(
        self, guesses: np.ndarray, rival: np.ndarray, among: int = 1, column: int | None = None
    ) -> bool:
        """The one rule for preferring guesses to a rival's: on the values that both have, or a column's.

        The error must fall by a share that matters, and by more than the hold-out's own noise. A few large
        errors blur the evidence of squares, so that of absolute errors counts as well.
        """
        count = min(len(guesses), len(rival))
        counted = np.arange(count) if column is None else np.flatnonzero(self.columns[:count] == column)
        own, theirs = (np.abs(self.misses(each[:count])[counted]) for each in (guesses, rival))
        if not np.linalg.norm(own, self.power) < rules.GAIN * np.linalg.norm(theirs, self.power):
            return False
        groups = np.unique(self.groups[counted], return_inverse=True)[1]
        if (
            groups.max() < FEWEST_GROUPS - 1
        ):  # one long gap is judged by its parts, or nothing could win there
            groups = np.arange(len(groups)) * min(FEWEST_GROUPS, len(groups)) // len(groups)
        gains = np.array([np.bincount(groups, theirs**power - own**power) for power in {1, self.power}])
        if not np.isfinite(gains).all() or (free := gains.shape[1] - 1) < 1:
            return not np.isfinite(theirs).all()
        # Student's t, and Bonferroni's correction for being the best `among` so many.
        sure = stdtrit(free, 1 - rules.CHANCE / among)
        return bool((gains.mean(axis=1) > sure * gains.std(axis=1) / math.sqrt(free)).any())

    def relative(self, score: float) -> float:
        """A score as a relative error, in which each column still counts alike. Words have no zero."""
        return score if self._is_mixed else score / (norm(self.values * self._factors) or 1.0)

    def expected(self, guesses: np.ndarray) -> float | None:
        """The relative error to expect in the real gaps, or None if chance may well double or halve it.

        That is found by drawing, from the held-out entries, many sets of gaps like the real one.
        """
        squares = self._weights * (np.abs([guesses - self.values, self.values]) / self._rms) ** 2
        if self._is_mixed:
            squares = np.array(
                [self.misses(guesses) ** 2, (ones := 1 / self._widths[self.columns]) / ones.sum()]
            )
        rng = np.random.default_rng(0)
        expected, drawn, redrawn = np.zeros(2), np.zeros((2, DRAWS)), np.zeros((2, DRAWS))
        for column in np.unique(self.columns):
            own, gaps = self.columns == column, self._gaps[column]
            groups = np.unique(self.groups[own], return_inverse=True)[1]
            sums = np.array([np.bincount(groups, row) for row in squares[:, own]])
            count, weight = sums.shape[1], gaps * self._widths[column] / own.sum()
            expected += weight * sums.sum(axis=1)
            for total, draws in ((drawn, math.ceil(weight * count)), (redrawn, count)):
                picks = rng.integers(count, size=(DRAWS, int(np.clip(draws, 1, MOST_DRAWN))))
                total += weight * count * sums[:, picks].mean(axis=2)
        error = math.sqrt(expected[0] / (expected[1] or 1.0))
        if self.groups.max() < FEWEST_GROUPS or not math.isfinite(error):
            return None
        real, estimated = (np.sqrt(total[0] / (total[1] + 1e-300)) + 1e-7 for total in (drawn, redrawn))
        return None if np.mean(np.abs(np.log2(real / estimated)) > 1) > DOUBT else error
