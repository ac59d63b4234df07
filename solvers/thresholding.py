"""Damping the weak directions of each cut's matrix, again and again, with the observed values put back."""

from __future__ import annotations

import math
import operator
from functools import partial

import numpy as np

from tnet.core.task import Fit, Task
from tnet.core.threads import thread_map
from tnet.solvers.settling import Settling
from tnet.solvers.smooth import smooth_fill
from tnet.solvers.standard import StandardData
from tnet.solvers.unfoldings import Unfolding, applied, checked_cuts, filter_factors, short_spectrum

FIRST, LAST = 0.15, 0.01  # thresholds, as shares of the data's spread
MOMENTUM = 0.8  # one threshold moves the gaps little, so most of the last step is repeated
COSTLY = 100  # a cut's shorter side from which making its filter costs far more than applying it
APPLYING = 0.25  # the share of such a cut's cost that is left when its filter is reused
HURRIED_REUSE = 3  # halves the time, and costs a picture about 0.3 dB
FEW_GAPS, FEW_FILTERS = 0.02, 10  # so few gaps hardly move a spectrum, and this many filters will do
AVERAGED = 0.2  # the share of the iterations whose mean is the result, which evens out the random shifts


def thresholded(
    task: Task, standard: StandardData, thresholds: np.ndarray, reuse: int, start: np.ndarray | None = None
) -> Fit:
    """The fit, left in standard units. The `start` is the smooth fill, for a caller that has it."""
    data = standard.data
    digits, unfoldings = _unfoldings(task)
    filters = [_Filter(unfolding, digits) for unfolding in unfoldings]
    padding = [(0, padded - size) for padded, size in zip(task.fold.padded_shape, data.shape, strict=True)]
    x = ahead = np.pad(smooth_fill(data, task.ordered) if start is None else start, padding, "symmetric")
    places = np.flatnonzero(np.pad(data.mask, padding))
    values = x.take(places)
    rng, iterations = task.rng(), len(thresholds)
    if len(data) > (1 - FEW_GAPS) * data.size:
        reuse = max(reuse, iterations // FEW_FILTERS)
    fit, settling = Fit(), Settling()
    total, averaged = np.zeros_like(x), math.ceil(AVERAGED * iterations)
    for step, threshold in enumerate(thresholds, 1):
        shifts = [{axis: int(rng.integers(x.shape[axis])) for axis in task.ordered} for _ in unfoldings]
        # The cuts take turns at a new filter, so that every iteration has something new.
        jobs = [
            partial(own.apply, ahead, shift, threshold, (step + turn) % reuse == 0)
            for turn, (own, shift) in enumerate(zip(filters, shifts, strict=True))
        ]
        new = sum(thread_map(operator.call, jobs), np.zeros((), x.dtype))
        new /= len(unfoldings)
        fit.history.append(standard.error(new.take(places)))
        task.progress(step, iterations, fit.history[-1])
        new.reshape(-1)[places] = values
        change = new - x
        settling.note(change, x.size - len(places))
        x, ahead = new, new + MOMENTUM * change
        if step > iterations - averaged:
            total += x
    fit.dense = total[tuple(map(slice, data.shape))] / averaged
    fit.converged, fit.stopped = settling.verdict()
    fit.work = iterations * iteration_work(task, reuse)
    return fit


def iteration_work(task: Task, reuse: int) -> float:
    """The estimated nanoseconds of one iteration."""
    share = APPLYING + (1 - APPLYING) / reuse
    return sum(u.cost * (1.0 if min(u.shape) < COSTLY else share) for u in _unfoldings(task)[1])


def _unfoldings(task: Task) -> tuple[tuple[int, ...], list[Unfolding]]:
    """The cuts in terms of the unfolded array's digits, so that a shifted array folds in one copy."""
    sizes, modes = zip(*task.fold.digits(), strict=True) if task.data.size > 1 else ((1,), (0,))
    sides = [tuple(k for k, mode in enumerate(modes) if mode in cut) for cut in checked_cuts(task)]
    return sizes, [Unfolding(sizes, range(len(sizes)), side) for side in sides]


class _Filter:
    """Damps the weak directions of one cut. A costly filter may serve again, with its shift."""

    def __init__(self, unfolding: Unfolding, digits: tuple[int, ...]) -> None:
        self._unfolding, self._digits = unfolding, digits
        self._factors: list[np.ndarray] = []

    def apply(self, x: np.ndarray, shift: dict[int, int], threshold: float, is_due: bool) -> np.ndarray:
        is_due = is_due or not self._factors or min(self._unfolding.shape) < COSTLY
        self._shift: dict[int, int] = shift if is_due else self._shift
        matrix = self._unfolding.matrix(_rolled(x, self._shift, 1).reshape(self._digits))
        if is_due:
            squares, vectors = short_spectrum(matrix)
            # The largest squared singular value that noise of this size would have.
            floor = (threshold * sum(map(math.sqrt, matrix.shape))) ** 2
            self._factors = filter_factors(vectors, 1 - floor / np.maximum(squares, floor))
        tensor = self._unfolding.tensor(applied(self._factors, matrix), self._digits)
        return np.ascontiguousarray(_rolled(tensor.reshape(x.shape), self._shift, -1))


def _rolled(x: np.ndarray, shift: dict[int, int], sign: int) -> np.ndarray:
    return np.roll(x, [sign * steps for steps in shift.values()], tuple(shift)) if shift else x
