"""What was chosen, and its fit to all the data."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from tnet.core.notices import Notice
from tnet.core.observations import Observations
from tnet.core.task import Fit, unwatched
from tnet.core.units import spread_along
from tnet.workflows.completion import tiles
from tnet.workflows.preparation.bounds import bounded, clipping_notice
from tnet.workflows.preparation.description import Box, Description
from tnet.workflows.preparation.support import fill_empty_slices
from tnet.workflows.progress import OutOfTime, Progress
from tnet.workflows.selection import folding, rules
from tnet.workflows.selection.candidates import Candidate
from tnet.workflows.selection.trials import Trial

Watch = Callable[[int, int, float], None]
STUCK = 1.2  # a fit whose error is this many times its trial's has not found what that found


class Part(NamedTuple):
    """A candidate, its share of the blend in each column or in all, and its trial if it was raced."""

    candidate: Candidate
    shares: np.ndarray = np.ones(1)
    trial: Trial | None = None


@dataclass(frozen=True)
class _Blend:
    """Of fits to a list of entries, which has no columns."""

    parts: list[tuple[Fit, float]]

    def at(self, indices: np.ndarray) -> np.ndarray:
        return np.asarray(sum(share * fit.at(indices) for fit, share in self.parts))

    def to_dense(self) -> np.ndarray:
        return np.asarray(sum(share * fit.to_dense() for fit, share in self.parts))


def _extended(
    parts: list[tuple[Callable[[Observations], np.ndarray], np.ndarray]], rows: Observations
) -> np.ndarray:
    return np.asarray(sum(shares * extend(rows) for extend, shares in parts))


@dataclass(frozen=True)
class Method:
    """Everything that was chosen. The first part is the largest; a hurried fit takes about `seconds`.

    With `boxes`, only those parts of the data have gaps to fill, and each is fitted on its own.
    """

    parts: list[Part]
    seed: int
    tile: tuple[int, ...] | None = None
    seconds: float | None = None
    boxes: Sequence[Box] = ()

    def blind(self) -> Method:
        """The method without its trials, for data that those have not seen, or must not have."""
        return replace(self, parts=[part._replace(trial=None) for part in self.parts])

    def within(self, seconds: float) -> Method:
        """The method, hurried if it was raced and would take longer."""
        if rules.FULL_REFIT / rules.REFIT * (self.seconds or 0) <= max(seconds, 0):
            return self
        hurried = [replace(part.candidate, solver=part.candidate.solver.hurried()) for part in self.parts]
        parts = [part._replace(candidate=own) for part, own in zip(self.parts, hurried, strict=True)]
        return replace(self, parts=parts, seconds=None)

    def fit_in_time(self, description: Description, progress: Progress) -> tuple[Method, Fit]:
        """A fit that is about to overrun the budget gives way to a hurried one. Returns the method used."""
        method = self.within(progress.left)
        with contextlib.suppress(OutOfTime):
            deadline = progress.budget - method.seconds if method.seconds else math.inf
            return method, method.fit(description, progress, deadline)
        return self.within(0), self.within(0).fit(description, progress)

    def fit(self, description: Description, progress: Progress, deadline: float = math.inf) -> Fit:
        data, watch = description.data, progress.watcher(f"fitting {self.parts[0].candidate.title}", deadline)
        if self.boxes:
            fit = self._in_boxes(description, watch)
        elif self.tile is None:
            fit = self.blended(description, watch)
        else:
            fit = tiles.fill(description, self.tile, self.blind().blended, watch)
            fit = fill_empty_slices(fit, data, description.ordered, interpolated=True)
            if self.parts[0].candidate.loss == "robust":
                fit.outliers = description.outliers
        if description.bounds and not data.is_listed:
            fit.dense = fit.to_dense()
        fit.warnings += clipping_notice(fit, data, description.bounds)
        return bounded(fit, data, description.bounds)

    def refolded(self, other: Description) -> Method:
        """The method for data of another size."""
        folds = (folding.like(part.candidate.fold, other.data.shape, other.ordered) for part in self.parts)
        pairs = zip(self.parts, folds, strict=True)
        return replace(
            self, parts=[Part(replace(own, fold=fold), shares) for (own, shares, _), fold in pairs]
        )

    def _in_boxes(self, description: Description, watch: Watch) -> Fit:
        dense, fit = description.data.dense(), Fit()
        for box in self.boxes[::-1]:
            fit = self.refolded(own := description.window(box)).blended(own, watch)
            dense[box] = fit.to_dense()
        return replace(fit, dense=dense, outliers=None, draw=None)

    def blended(self, description: Description, watch: Watch = unwatched) -> Fit:
        """The mean of the parts by their shares, with the history of the largest."""
        fits = [(self._fit_part(part, description, watch), part.shares) for part in self.parts]
        if len(fits) == 1:
            return fits[0][0]
        first = replace(fits[0][0], spread=next((fit.spread for fit, _ in fits if fit.spread), None))
        if description.variables is not None:  # any part's joint draw is better than errors column by column
            drawing = next((fit for fit, _ in fits if fit.draw), first)
            first = replace(first, draw=drawing.draw, density=drawing.density)
        if description.data.is_listed:  # which is read through a model, so the largest part's stands for all
            return replace(first, average=_Blend([(fit, float(shares[0])) for fit, shares in fits]))
        axis, data = description.variables, description.data
        dense = sum(
            spread_along(shares[description.sources % len(shares)], axis, len(data.shape)).astype(data.dtype)
            * fit.to_dense()
            for fit, shares in fits
        )
        extends = [
            (fit.extend, shares[description.sources % len(shares)]) for fit, shares in fits if fit.extend
        ]
        extend = partial(_extended, extends) if len(extends) == len(fits) else None
        return replace(first, model=None, average=None, dense=np.asarray(dense), extend=extend)

    def _fit_part(self, part: Part, description: Description, watch: Watch) -> Fit:
        candidate, trial = part.candidate, part.trial
        fit = candidate.fit(description, self.seed, watch)
        if trial is None or trial.model is None or not fit.history:
            return fit
        warmed = candidate.solver.warmed(trial.model)
        if warmed is not None and fit.history[-1] > max(
            rules.EXACT, STUCK * max(trial.error, trial.fit_error)
        ):
            again = replace(candidate, solver=warmed).fit(description, self.seed, watch)
            if again.history[-1] < 0.9 * fit.history[-1]:
                cause = "a fresh fit got stuck, so the race's went on"
                again.warnings.append(Notice("stuck", cause, "repeating the call may need another seed"))
                return again
        return fit
