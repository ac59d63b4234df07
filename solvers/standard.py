"""Fitting in standard units, so that nothing depends on the data's zero or unit."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from tnet.core.errors import TnetError, check_positive
from tnet.core.observations import Observations, norm
from tnet.core.scene import Scene
from tnet.core.task import Fit, Predictor, Solver, Task
from tnet.core.units import Units, spread_along

SKEWED = 0.7  # the third moment from which square roots are worth a trial
FAR_ZERO = 10.0  # a mean of this many standard deviations is more likely an offset than a factor


class StandardData:
    """`data` has mean 0 and variance 1, after raising magnitudes to `power`; `undo` maps an array back.

    Each slice of the axis `variables` is treated on its own, and its powers are taken from its least value.
    By default `data` is in single precision.
    """

    def __init__(
        self, data: Observations, variables: int | None, power: float = 1.0, single: bool = True
    ) -> None:
        self._power, self._original = power, data
        self._floors = _floors(data, variables) if power != 1 else np.zeros(1)
        raised = data
        if power != 1:
            floors = self._floors[0 if variables is None else data.along(variables)]
            raised = data.with_values(_raised(data.values - floors, power))
        self.units = Units.of(raised, variables)
        dtype = (np.complex64 if data.dtype.kind == "c" else np.float32) if single else data.dtype
        self.data = data.with_values(self.units.standard(raised).astype(dtype, copy=False))

    def without_data(self) -> StandardData:
        """Only the mapping, for a fit to keep."""
        bare = copy.copy(self)
        bare.data = bare._original = Observations(self.data.shape, self._original.values[:0].copy())
        return bare

    def applied(self, other: Observations) -> np.ndarray:
        """Other values with the same slices in these standard units, as an array with 0 in the gaps."""
        units = self.units
        floors = units.each(self._floors, other) if self._power != 1 else 0
        return other.dense(units.standard(other.with_values(_raised(other.values - floors, self._power))))

    def undo(self, dense: np.ndarray) -> np.ndarray:
        return self._undone(dense, lambda table: spread_along(table, self.units.axis, dense.ndim))

    def undo_at(self, values: np.ndarray, indices: np.ndarray) -> np.ndarray:
        return self._undone(
            values, lambda table: table[0 if self.units.axis is None else indices[:, self.units.axis]]
        )

    def error(self, guesses: np.ndarray) -> float:
        """The relative error, in the user's units, of standard guesses at the observed values."""
        data = self._original
        undone = self._undone(guesses, lambda table: self.units.each(table, data))
        return norm((undone - data.values) / data.rms) / len(data) ** 0.5

    def _undone(self, values: np.ndarray, spread: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """`spread` lays a table of one number a slice over the values."""
        values = values.astype(self._original.dtype)
        values *= spread(self.units.spread)
        values += spread(self.units.mean)
        return values if self._power == 1 else _raised(values, 1 / self._power) + spread(self._floors)


def _floors(data: Observations, variables: int | None) -> np.ndarray:
    """What powers are taken from: in a table or a series, whose zero may be arbitrary, the least value."""
    floors = np.zeros(1 if variables is None else data.shape[variables], data.dtype)
    if data.dtype.kind != "c" and (variables is not None or len(data.shape) == 1):
        slices = np.zeros(len(data), int) if variables is None else data.along(variables)
        floors[slices] = data.values
        np.minimum.at(floors, slices, data.values)
    return floors


def _raised(values: np.ndarray, power: float) -> np.ndarray:
    return values if power == 1 else np.asarray(np.sign(values) * np.abs(values) ** power)


def powers(scene: Scene) -> list[float]:
    """Those worth a trial. Square roots even out the noise of values with a floor and a long upper tail."""
    data, has_floors = scene.data, scene.variables is not None or len(scene.data.shape) == 1
    if data.dtype.kind == "c" or not scene.is_array or not (has_floors or data.values.min() >= 0):
        return [1.0]
    if scene.fields and not any(field.is_number for field in scene.fields):
        return [1.0]
    return [1.0, 0.5] if np.mean(Units.of(data, scene.variables).standard(data) ** 3) > SKEWED else [1.0]


def has_arbitrary_zero(scene: Scene) -> bool:
    """Whether a network should be fitted in standard units, since its fill changes with the data's zero."""
    return scene.is_array and (
        scene.variables is not None or len(scene.data.shape) == 1 or is_far_from_zero(scene)
    )


def is_far_from_zero(scene: Scene) -> bool:
    _, mean, spread = Units.of(scene.data, scene.variables)
    return bool(((abs(mean) > FAR_ZERO * spread) & (spread > 0)).any())


def _undone_draw(draw: Callable[[Any], np.ndarray], standard: StandardData, rng: Any) -> np.ndarray:
    return standard.undo(draw(rng))


@dataclass(frozen=True)
class _Undone:
    inner: Predictor
    standard: StandardData

    def at(self, indices: np.ndarray) -> np.ndarray:
        return self.standard.undo_at(self.inner.at(indices), indices)

    def to_dense(self) -> np.ndarray:
        return self.standard.undo(self.inner.to_dense())


@dataclass(frozen=True, repr=False)
class Standardised(Solver):
    """Another solver, run on the data centred and scaled, each column of a table on its own.

    The default uses it to keep a network from depending on a column's zero. It keeps no model.

    Args:
        solver: The solver to run.
        power: Work on the values raised to this power. Counts do well at 0.5.

    >>> import tnet
    >>> table = [[1, 1010], [2, 1020], [3, 1030], [4, 1040], [np.nan, 1025]]
    >>> solver = Standardised(tnet.solvers.ALS())
    >>> float(tnet.complete(table, None, "tt", solver, 1).filled[4, 0].round(3))
    2.5
    """

    solver: Solver
    power: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.solver, Solver):
            raise TnetError(f"Standardised takes a solver such as tnet.solvers.ALS(), got {self.solver!r}")
        check_positive("power", self.power)
        for trait in ("name", "rank_of", "uses_graph", "takes_complex", "takes_weights", "interpolates"):
            object.__setattr__(self, trait, getattr(self.solver, trait))

    def fit(self, task: Task) -> Fit:
        standard = StandardData(task.data, task.variables, self.power, single=False)
        fit = self.solver.fit(replace(task, data=standard.data))
        history = fit.history
        if history:
            error = standard.error(fit.at(task.data.indices))
            history = [past * error / (history[-1] or 1.0) for past in history[:-1]] + [error]
        fit.draw = fit.draw and partial(_undone_draw, fit.draw, standard)
        if fit.dense is not None:
            return replace(fit, model=None, dense=standard.undo(fit.dense), history=history, spread=None)
        return replace(fit, model=None, average=_Undone(fit, standard), history=history, spread=None)

    def own_rank(self, build: Any, data: Observations) -> Any:
        return self.solver.own_rank(build, data)

    def hurried(self) -> Solver:
        return replace(self, solver=self.solver.hurried())

    def careful(self) -> Solver:
        return replace(self, solver=self.solver.careful())

    def finished(self, error: float, blended: bool) -> Solver:
        return replace(self, solver=self.solver.finished(error, blended))
