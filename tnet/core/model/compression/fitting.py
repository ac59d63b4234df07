"""Fitting one network to another by alternating least squares, from their inner products alone."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Container, Sequence

import numpy as np

from tnet.core.contraction.partials import Partials
from tnet.core.contraction.plans import plan
from tnet.core.contraction.schedule import Schedule
from tnet.core.contraction.tensor import Axes
from tnet.core.errors import LimitError
from tnet.core.limits import check_memory
from tnet.core.model.bonds import balanced, hub_curvatures
from tnet.core.model.compression.bare import Bare, Fitted
from tnet.core.model.compression.distances import Target, side_by_side
from tnet.core.model.compression.matrices import EPS, GRAM_FLOOR
from tnet.core.wiring import Wiring

SWEEPS = 400
WINDOW = 8  # sweeps over which progress is judged, since momentum makes single ones uneven
LEVEL = 1e-4  # a window that gains less than this share has converged
# Ridges, times the squared error so that they fade on an exact fit. The weak one keeps terms from growing
# to cancel. The strong one leads random cores past most local minima, and is too biased to end with.
WEAK, STRONG = 0.01, 1.0
MOMENTUM = 0.9
BLIND = math.sqrt(4 * GRAM_FLOOR)  # inner products cannot show a smaller error
# Rough costs for each core, by which effort is counted without a clock, so that results can be repeated.
STEP_NS, PLANNING_NS, FLOP_NS = 3e5, 1e6, 0.05
DEAREST = 3e8  # of a sweep during growth, which takes hundreds
Watch = Callable[[float], None]


def unwatched(error: float) -> None:
    """The callback when nobody is watching."""


class Fitter:
    """Fits networks to one target, and counts the rough nanoseconds `spent`. `watch` is told each error."""

    def __init__(self, target: Target, watch: Watch = unwatched) -> None:
        self.target, self._watch = target, watch
        self.spent = 0.0

    def distance(self, bare: Bare, goal: float) -> float:
        self.spent += PLANNING_NS * len(bare.cores)
        return self.target.distance(bare, goal)

    def fit(self, start: Bare, goal: float, limit: float, cold: bool = False) -> Fitted:
        """Sweep until the error is at the goal, or plainly will not get there, or `limit` is spent.

        A goal of 0 asks for the least error. A `cold` start is random. Returns the network and its error.
        """
        sweep, error = _Sweep(self.target.bare, start), min(1.0, self.distance(start, goal))
        for ridge in (STRONG, WEAK) if cold else (WEAK,):
            start, error = self._descend(sweep, start, error, ridge, goal, limit)
        return Fitted(start, self.distance(start, goal))

    def glances(self, changes: Sequence[tuple[Bare, tuple[int, ...]]]) -> list[Fitted | None]:
        """Fit only the changed cores of each, twice."""
        found: list[Fitted | None] = [None] * len(changes)
        for number, (bare, cores) in enumerate(changes):
            with contextlib.suppress(LimitError):
                sweep = self._affordable(bare)
                self.spent += sweep.cost * min(2, 4 / len(bare.cores) + 0.3)
                found[number] = fitted = Fitted(*sweep(sweep(bare, 0.0, cores)[0], 0.0, cores))
                self._watch(fitted.error)
        return found

    def settle(self, bare: Bare, goal: float, sweeps: int) -> Fitted:
        sweep = self._affordable(bare)
        self.spent += sweep.cost
        bare, error = sweep(bare, 0.0)
        bare, error = self._descend(sweep, bare, error, WEAK, goal, self.spent + (sweeps - 1.5) * sweep.cost)
        return Fitted(bare, error if error > 1e3 * BLIND else self.distance(bare, goal))

    def _affordable(self, bare: Bare) -> _Sweep:
        self.spent += PLANNING_NS * len(bare.cores)
        if (sweep := _Sweep(self.target.bare, bare)).cost > DEAREST:
            raise LimitError("this network is too costly to fit again and again; lower the ranks")
        return sweep

    def _descend(
        self, sweep: _Sweep, start: Bare, error: float, ridge: float, goal: float, limit: float
    ) -> tuple[Bare, float]:
        now, ahead, pushes, errors = start, start, 0, [error]
        while len(errors) <= SWEEPS and (len(errors) == 1 or self._goes_on(errors, goal, limit)):
            new, error = sweep(ahead, ridge * errors[-1] ** 2)
            self.spent += sweep.cost
            self._watch(error)
            if error < BLIND and goal < BLIND:
                error = self.target.distance(new, goal)
                self.spent += sweep.cost
            if pushes and not error < errors[-1]:
                ahead, pushes, error = now, 0, errors[-1]
            else:
                pushes = pushes + 1 if 2 * error > errors[-1] else 0
                share = min(MOMENTUM, pushes / (pushes + 2))
                steps = zip(new.cores, now.cores, strict=True)
                now, ahead = new, new.with_cores([core + share * (core - old) for core, old in steps])
            errors.append(error)
        return now, errors[-1]

    def _goes_on(self, errors: list[float], goal: float, limit: float) -> bool:
        if errors[-1] <= max(0.9 * goal, 8 * EPS) or self.spent > limit:
            return False
        if len(errors) <= WINDOW + 1:
            return True
        gain = math.log(errors[-WINDOW - 1] / errors[-1])
        # Fits speed up once they leave a plateau, so the hope is for ten times the present rate.
        hopeless = goal > 0 and 10 * gain * SWEEPS / WINDOW < math.log(errors[-1] / goal)
        return gain > LEVEL and not hopeless


class _Environments:
    """What surrounds each operand of a closed network, sharing partial results between them."""

    def __init__(self, inputs: tuple[Axes, ...], arrays: Sequence[tuple[int, ...]], itemsize: int) -> None:
        size = {
            i: n for axes, shape in zip(inputs, arrays, strict=True) for i, n in zip(axes, shape, strict=True)
        }
        sizes = tuple(size.get(index, 1) for index in range(max(size, default=0) + 1))
        best = plan(inputs, (), sizes)
        held = 2 * sum(step.size for step in best.steps) + 3 * best.peak
        check_memory(held * itemsize, "fitting one network to another", "lower the ranks")
        self.inputs, self.cost = inputs, 3 * best.cost
        self.schedule, self._partials = Schedule.from_tree(best.tree), Partials(Wiring(inputs, sizes, 0))

    def around(self, operand: int, arrays: Sequence[np.ndarray]) -> np.ndarray:
        self._partials.use(arrays)
        return self._partials.get(self.schedule.trees[operand]).arranged(self.inputs[operand])


class _Sweep:
    """Solves for each core in turn, with the matrix from ⟨x, x⟩ and the right side from ⟨x, target⟩."""

    def __init__(self, target: Bare, start: Bare) -> None:
        self._target, self._wiring = target, start.wiring
        sizes, itemsize = self._wiring.sizes, start.cores[0].itemsize
        bonds = [[index for index in axes if index >= start.order] for axes in start.indices]
        self._widths = [math.prod(sizes[index] for index in own) for own in bonds]
        self._shapes = [tuple(sizes[index] for index in own) * 2 for own in bonds]
        doubled = tuple((*own, *(index + len(sizes) for index in own)) for own in bonds)
        self._grams = _Environments(doubled, self._shapes, itemsize)
        inputs, self._places = side_by_side(start, target)
        arrays = [*start.cores, *target.cores]
        self._overlaps = _Environments(inputs, [arrays[k].shape for k in self._places], itemsize)
        solving = sum(STEP_NS + FLOP_NS * float(width) ** 3 for width in self._widths)
        self.cost = self._grams.cost + self._overlaps.cost + solving

    def __call__(self, start: Bare, ridge: float, only: Container[int] | None = None) -> tuple[Bare, float]:
        cores, arrays = list(start.cores), [*(core.conj() for core in start.cores), *self._target.cores]
        arrays = [arrays[k] for k in self._places]
        doubles = [self._double(core, k) for k, core in enumerate(cores)]
        for operand in self._overlaps.schedule.layers:
            if (k := self._places[operand]) >= len(cores) or (only is not None and k not in only):
                continue
            width = self._widths[k]
            gram = self._grams.around(k, doubles).reshape(width, width)
            overlap = self._overlaps.around(operand, arrays).reshape(-1, width)
            pull = ridge * gram.diagonal().real.mean() * hub_curvatures(self._wiring, cores, k)
            core = _solved(gram, overlap, cores[k].reshape(-1, width), pull)
            cores[k] = core.reshape(cores[k].shape)
            arrays[operand], doubles[k] = cores[k].conj(), self._double(core, k)
        squared = 1 + np.vdot(core, core @ gram.T - 2 * overlap).real
        cores = cores if only else balanced(self._wiring, cores, sort=False)[0]
        return start.with_cores(cores), math.sqrt(max(squared, 0))

    def _double(self, core: np.ndarray, k: int) -> np.ndarray:
        matrix = core.reshape(-1, self._widths[k])
        return np.asarray((matrix.conj().T @ matrix).reshape(self._shapes[k]))


def _solved(gram: np.ndarray, overlap: np.ndarray, core: np.ndarray, ridge: np.ndarray | float) -> np.ndarray:
    """As a correction to the core, so that the floor that keeps the matrix regular costs no accuracy."""
    diagonal = gram.diagonal().real
    floor = GRAM_FLOOR * (diagonal + EPS * diagonal.sum()) * len(gram) + np.finfo(float).tiny ** 0.5
    descent = overlap - core @ gram.T - ridge * core
    return np.asarray(core + np.linalg.solve(gram + np.diag(ridge + floor), descent.T).T)
