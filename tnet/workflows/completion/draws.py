"""Plausible completions: texture in wide holes, the winner's own draws, or its held-out errors."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tnet.core.errors import TnetError
from tnet.core.kinds import spans
from tnet.core.observations import Observations
from tnet.core.task import Fit
from tnet.core.units import Units
from tnet.workflows.completion.holes import Holes
from tnet.workflows.completion.method import Method, Part
from tnet.workflows.preparation.description import Description
from tnet.workflows.progress import Progress
from tnet.workflows.selection.holdout import Gaps, folds
from tnet.workflows.selection.request import Request

HOLES, RECORDS = "texture", "gaussian"  # who draws these, where the user named nobody and the winner cannot
FEWEST = 10  # held-out errors of a column; with fewer it borrows the other columns'


def settled(solver: str, description: Description, seed: int) -> Method:
    candidate = Request.of(description.data, None, solver, None, "squares").settled(description)
    assert candidate is not None
    return Method([Part(candidate)], seed)


@dataclass(frozen=True)
class Drawer:
    """Draws the gaps of `description`, to which `method` gave `fit`."""

    description: Description
    method: Method
    fit: Fit
    holes: Holes | None
    is_named: bool

    def __call__(self, rng: np.random.Generator) -> np.ndarray:
        description, holes = self.description, self.holes
        asked, seed = replace(description, estimate="draw"), int(rng.integers(2**31))
        if self.method.parts[0].candidate.solver.draws and self.is_named:
            return replace(self.method, seed=seed).fit(asked, Progress()).to_dense()
        if holes is None or self.is_named:
            return self._noisy(rng)
        if not holes.are_all:  # the narrow gaps are drawn first, and then count as known
            wide = np.broadcast_to(holes.mask, description.data.shape)
            dense, known = self._noisy(rng), description.data.mask | (description.gaps & ~wide)
            asked = replace(asked, data=Observations.from_dense(dense, known), wanted=wide)
        return replace(settled(HOLES, asked, seed), boxes=holes.boxes).fit(asked, Progress()).to_dense()

    def _noisy(self, rng: np.random.Generator) -> np.ndarray:
        description, fit, loss = self.description, self._source, self.method.parts[0].candidate.loss
        dense = fit.draw(rng) if fit.draw else fit.to_dense()
        if loss in ("poisson", "bernoulli"):
            dense = rng.poisson(dense.clip(0)) if loss == "poisson" else rng.random(dense.shape) < dense
        elif fit.draw is None:
            dense = dense + self._errors.drawn(rng)
        dense = np.array(dense, description.data.dtype)
        if (axis := description.variables) is not None:
            drawn, means = (np.moveaxis(own, axis, -1) for own in (dense, fit.to_dense()))
            for field, span in zip(description.fields, spans(description.fields), strict=True):
                if field.kind == "category" and fit.density is None:  # the means of its slices are chances
                    drawn[..., span] = _levels(means[..., span], rng)
                elif field.kind == "count":
                    drawn[..., span] = drawn[..., span].round()
        dense = description.bounds.clip(dense) if description.bounds else dense
        description.data.restore(dense)
        return dense

    @cached_property
    def _source(self) -> Fit:
        """A column's mean may win on weak relations, but draws about it would erase them."""
        description = self.description
        is_records = (
            not description.ordered and description.variables is not None and len(description.data.shape) == 2
        )
        if (
            self.fit.draw
            or self.is_named
            or not is_records
            or not self.method.parts[0].candidate.solver.fills_new_rows
        ):
            return self.fit
        return settled(RECORDS, description, self.method.seed).fit(description, Progress())

    @cached_property
    def _errors(self) -> Errors:
        return Errors(self.description, self.method.blind())


def _levels(chances: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    luck = rng.random((*chances.shape[:-1], 1))
    if chances.shape[-1] == 1:
        return np.asarray(luck < chances)
    ends = (chances.clip(0) + 1e-9).cumsum(axis=-1)
    return np.diff(ends > luck * ends[..., -1:], prepend=False)


class Errors:
    """Noise with the distribution of a method's held-out errors, and their correlation along each axis."""

    def __init__(self, description: Description, method: Method) -> None:
        data, self._ordered = description.data, description.ordered
        if data.dtype.kind == "c" or len(data) < 2:
            raise TnetError("a draw needs at least two real values; leave out estimate")
        self._units, self._shape = Units.of(data, description.variables), data.shape
        gaps = Gaps.of(description, robust=method.parts[0].candidate.loss == "robust")
        errors, columns, sums = [], [], np.zeros((len(data.shape), 2))
        for train, held, _ in folds(description, gaps, method.seed + 1):
            guesses = method.fit(train, Progress()).at(held.indices)
            errors.append((held.values - guesses) / self._units.each(self._units.scale, held))
            columns.append(
                self._units.each(np.arange(len(self._units.scale)), held) + np.zeros(len(held), int)
            )
            for axis, step in enumerate(np.eye(len(data.shape), dtype=int)):
                inside = np.flatnonzero(held.along(axis) + 1 < data.shape[axis])
                found = held.find(held.indices[inside] + step)
                a, b = errors[-1][inside[found >= 0]], errors[-1][found[found >= 0]]
                sums[axis] += a @ b, (a @ a + b @ b) / 2 + FEWEST * np.mean(errors[-1] ** 2) + 1e-300
        self._likeness = (sums[:, 0] / sums[:, 1]).clip(0, 0.999)
        every, owners = np.concatenate(errors), np.concatenate(columns)
        pools = (every[owners == k] for k in range(len(self._units.scale)))
        self._pools = [np.sort(own - own.mean() if len(own) >= FEWEST else every) for own in pools]

    def drawn(self, rng: np.random.Generator) -> np.ndarray:
        from scipy.signal import lfilter
        from scipy.special import ndtr

        noise = rng.standard_normal(self._shape)
        for axis, alike in enumerate(self._likeness):
            first = noise.take([0], axis)
            if axis in self._ordered:  # autoregression along an ordered axis, and a shared part across others
                new = np.sqrt(1 - alike**2)
                noise = lfilter([new], [1, -alike], noise, axis, (1 - new) * first)[0]
            else:
                mean, count = noise.mean(axis, keepdims=True), noise.shape[axis]
                noise = np.sqrt(1 - alike) * (noise - mean) + np.sqrt(1 + (count - 1) * alike) * mean
        columns = noise[None] if self._units.axis is None else np.moveaxis(noise, self._units.axis, 0)
        for k, (pool, scale) in enumerate(zip(self._pools, self._units.scale, strict=True)):
            columns[k] = scale * pool.take((ndtr(columns[k]) * len(pool)).astype(int), mode="clip")
        return noise
