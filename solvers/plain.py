"""The obvious fills, which every other method has to beat."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from tnet.core.errors import TnetError, check_choice, is_count
from tnet.core.limits import check_dense
from tnet.core.observations import Observations
from tnet.core.scene import Entry, Scene
from tnet.core.task import Fit, Solver, Task
from tnet.core.units import Units, spread_along
from tnet.solvers.smooth import smooth_fill
from tnet.solvers.standard import StandardData

MOST_SPLINES = 2000  # fibres; each takes a call of its own
SPLINE_HANDICAP = 1.5  # a spline swings wide on noise, so it is only for plainly smooth data


@dataclass(frozen=True, repr=False)
class Plain(Solver):
    """Interpolation or the mean. It has no graph and no rank.

    Args:
        method: "linear" or "cubic" interpolation on the real coordinates, holding the last value at
            the ends; "mean", of each column in a table; "smooth", a Gaussian-weighted mean of the
            neighbours; or "auto": the mean with no ordered axis, linear with one, and smooth with more.
        axis: The axis to interpolate along. By default the first ordered one.

    >>> import tnet
    >>> tnet.complete([10, 20, 30, np.nan, 50], solver=Plain("linear")).filled.tolist()
    [10.0, 20.0, 30.0, 40.0, 50.0]
    """

    method: str = "auto"
    axis: int | None = None

    name: ClassVar[str] = "plain"
    rank_of: ClassVar[str | None] = None
    uses_graph: ClassVar[bool] = False
    interpolates: ClassVar[bool] = True
    fills_new_rows: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_choice("method", self.method, ("auto", "linear", "cubic", "mean", "smooth"))

    def fit(self, task: Task) -> Fit:
        data = task.data
        check_dense(data.shape, data.dtype, "use solver='als', which works on the entries", 6)
        if self.axis is not None and not (is_count(self.axis, 0) and self.axis < len(data.shape)):
            raise TnetError(f"axis takes 0 to {len(data.shape) - 1}, got {self.axis!r}")
        method = self.method
        if method == "auto":
            method = ("mean", "linear", "smooth")[min(len(task.ordered), 2)]
        if method == "mean":
            dense = _means(task)
        elif method == "smooth":
            dense = _smooth(task, task.ordered)
        else:
            dense = _interpolated(task, (*task.ordered, 0)[0] if self.axis is None else self.axis, method)
        fit = Fit(dense=dense, stopped="filled directly", details={"method": method}, work=60.0 * data.size)
        if method == "mean" and len(data.shape) == 2 and task.variables == 1:
            fit.extend = partial(_repeated, dense[0].copy())
        return fit

    def entries(self, scene: Scene) -> Iterator[list[Entry]]:
        entries = [Entry(self)]
        if len(scene.ordered) == 1:
            entries.append(Entry(Plain("mean")))
            if scene.data.size <= MOST_SPLINES * scene.data.shape[scene.ordered[0]]:
                entries.append(Entry(Plain("cubic"), handicap=SPLINE_HANDICAP))
        elif scene.time in scene.ordered:
            entries.append(Entry(Plain("linear", scene.time)))
        yield entries


def _repeated(row: np.ndarray, rows: Observations) -> np.ndarray:
    return np.tile(row, (rows.shape[0], 1))


def _means(task: Task) -> np.ndarray:
    """Each column's mean in a table; with more axes, the mean plus an effect of each slice."""
    data = task.data
    if len(data.shape) > 2 or (len(data.shape) == 2 and task.variables is None):
        return _smooth(task, ())
    means = spread_along(Units.of(data, task.variables).mean, task.variables, len(data.shape))
    return np.array(np.broadcast_to(means, data.shape), data.dtype)


def _smooth(task: Task, axes: tuple[int, ...]) -> np.ndarray:
    standard = StandardData(task.data, task.variables)
    return standard.undo(smooth_fill(standard.data, axes))


def _interpolated(task: Task, axis: int, method: str) -> np.ndarray:
    data = task.data
    places = task.coordinates.get(axis, np.arange(data.shape[axis], dtype=float))
    dense = linear_fill(data.dense(), data.mask, axis, places)
    if method == "cubic":
        _bend(np.moveaxis(dense, axis, -1), np.moveaxis(data.mask, axis, -1), places)
    empty = ~data.mask.any(axis=axis, keepdims=True)
    return np.where(empty, _means(task), dense) if empty.any() else dense


def linear_fill(
    values: np.ndarray, seen: np.ndarray, axis: int, places: np.ndarray | None = None
) -> np.ndarray:
    """A copy with each fibre's gaps on the line between their neighbours, and its ends held level."""
    size = values.shape[axis]
    steps = np.arange(size, dtype=np.int32)
    places = steps if places is None else places
    dense = np.moveaxis(values, axis, -1).copy()
    fibres, seen = dense.reshape(-1, size), np.moveaxis(seen, axis, -1).reshape(-1, size)
    before = np.maximum.accumulate(np.where(seen, steps, -1), axis=1)
    after = np.minimum.accumulate(np.where(seen, steps, size)[:, ::-1], axis=1)[:, ::-1]
    fibre, step = np.nonzero(~seen & seen.any(axis=1, keepdims=True))
    low, high = before[fibre, step], after[fibre, step]
    low, high = np.where(low < 0, high, low), np.where(high == size, low, high)
    part = (places[step] - places[low]) / np.where(high > low, places[high] - places[low], np.inf)
    fibres[fibre, step] = fibres[fibre, low] + part * (fibres[fibre, high] - fibres[fibre, low])
    return np.ascontiguousarray(np.moveaxis(dense, -1, axis))


def _bend(fibres: np.ndarray, seen: np.ndarray, places: np.ndarray) -> None:
    """Put the inner gaps on a natural cubic spline."""
    from scipy.interpolate import CubicSpline

    for index in np.ndindex(seen.shape[:-1]):
        fibre, known = fibres[index], seen[index]
        if 2 < known.sum() < len(known):
            knots = places[known]
            inside = ~known & (knots[0] < places) & (places < knots[-1])
            fibre[inside] = CubicSpline(knots, fibre[known], bc_type="natural")(places[inside])
