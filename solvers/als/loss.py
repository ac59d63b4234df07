"""The loss of one network on one data set, with the cheaper regime chosen for each core."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Protocol

import numpy as np

from tnet.core.contraction.partials import Cores
from tnet.core.contraction.plans import capped
from tnet.core.contraction.schedule import Schedule, schedules
from tnet.core.fold import Fold
from tnet.core.limits import check_memory, memory_limit
from tnet.core.network import Network
from tnet.core.observations import Observations
from tnet.core.task import Task
from tnet.core.wiring import Wiring
from tnet.solvers.als import gram, listed, matrix_free
from tnet.solvers.als.quadratic import Linear, Misfit, NormalEquations, dot
from tnet.solvers.als.roughness import Roughness

# Costs are estimated for NumPy; the compiled loops take about this share of that for real entries. It is
# assumed even where they are missing, so that a seed gives the same fit on every installation.
COMPILED = 0.6
RESOLVED = 1e6  # a difference of sums is trusted if it is this many times their rounding


class Summed(Protocol):
    """Sums over entries, wherever those are kept."""

    def normal_equations(
        self, cores: Cores, core: int, damping: float = 0.0
    ) -> tuple[np.ndarray, np.ndarray]: ...

    def squared_error(self, cores: Cores) -> float: ...

    def reweight(self, values: np.ndarray, weights: np.ndarray | None) -> None: ...

    def fitted(self, cores: Cores) -> np.ndarray: ...


class Loss:
    """Gives the misfit of any core, and the error of them all.

    Attributes:
        order: The cores, in the order that lets a sweep reuse the most.
        cost: The estimated cost of a sweep.
        count: The number of observed entries.
        total: Their weighted sum of squares.
        has_hub: Whether the network has a diagonal hub.
    """

    def __init__(
        self,
        data: Observations,
        network: Network,
        fold: Fold,
        regime: str = "auto",
        environment: str = "auto",
        smoothing: float = 0.0,
        ordered: Sequence[int] = (),
    ) -> None:
        self.network, self.count, self.dtype = network, len(data), data.dtype
        self.total = _sum_of_squares(data)
        self.density = len(data) / capped(math.prod(network.shape))
        self.has_hub = len(network.nodes) < len(network.graph)
        self.roughness = None
        if smoothing and ordered:
            self.roughness = Roughness(network, fold, ordered, smoothing * self.density)
        if data.is_listed and regime == "auto":
            regime = "entries"
        self._choose(schedules(network, environment), regime)
        self._data, self._fold = data, fold
        self._last: Linear | None = None
        self._left = 0.0  # the squared error after the last move, where its equations tell

    @property
    def is_dense(self) -> bool:
        return len(self._from_entries) < len(self.order)

    def reweight(self, values: np.ndarray, weights: np.ndarray | None = None) -> None:
        """Give the same entries other values and weights, without sorting them again.

        Args:
            values: One for each entry, in the order of the data. They are not scaled.
            weights: Likewise, or None for all alike.
        """
        self._data = self._data.with_values(np.asarray(values, self.dtype))
        self._data.weights = weights
        self.total, self._last, self._left = _sum_of_squares(self._data), None, 0.0
        if "_summed" in vars(self):
            self._summed.reweight(self._data.values, weights)
        if "_dense" in vars(self):
            self._dense.reweight(*self._dense_data())

    def misfit(self, cores: Cores, core: int, damping: float = 0.0) -> Misfit:
        self._last = None
        if core not in self._from_entries:
            misfit = self._dense.misfit(cores, core)
            self._last = misfit if isinstance(misfit, Linear) else None
            return misfit
        grams, targets = self._summed.normal_equations(cores, core, damping)
        equations = NormalEquations(grams, targets, cores[core].reshape(targets.shape))
        self._last = None if damping else equations
        return equations

    def moved_to(self, core: int, array: np.ndarray) -> None:
        """Say where the last misfit's moves ended."""
        if core not in self._from_entries:
            self._dense.moved_to(core, array)
        self._left = 0.0
        if self._last is not None and core == self.order[-1]:
            self._left = self.total - self._last.explained(array)

    def error(self, cores: Cores) -> float:
        """The relative error on the observed entries."""
        source = self._dense if self.is_dense else self._summed
        return math.sqrt(source.squared_error(cores) / (self.total or 1.0))

    def fitted(self, cores: Cores) -> np.ndarray:
        """The model's value at each entry, in the order of the data."""
        if self._from_entries:
            return self._summed.fitted(cores)
        return self._data.pick(self._fold.undo(self._dense.tensor(cores)))

    def swept_error(self, cores: Cores) -> float:
        """`error` right after a sweep, whose last equations give it free unless rounding would drown it."""
        if self._left > RESOLVED * np.finfo(self.dtype).eps * self.total > 0:
            return math.sqrt(self._left / self.total)
        return self.error(cores)

    @cached_property
    def _summed(self) -> Summed:
        return self._sum_over(self._data, self._fold)

    @cached_property
    def _dense(self) -> matrix_free.MatrixFree:
        return matrix_free.MatrixFree(self.network.wiring, self._dense_plan, *self._dense_data())

    def _dense_data(self) -> tuple[np.ndarray, np.ndarray | None]:
        data, fold, weights = self._data, self._fold, None
        if data.weights is not None or self.density < 1:
            weights = fold.apply(data.mask if data.weights is None else data.dense(data.weights))
        return fold.apply(data.dense()), weights

    def describe(self) -> dict[str, object]:
        used = {}
        if self._from_entries:
            used["entries"] = self._listed_plan.name
        if self.is_dense:
            used["matrix_free"] = self._dense_plan.name
        return {"regime": " and ".join(used), "environment": " and ".join(sorted(set(used.values())))}

    def _sum_over(self, data: Observations, fold: Fold) -> Summed:
        indices = fold.indices(data.indices)
        wiring = self.network.wiring
        return listed.Listed(
            wiring, self._listed_plan, self._from_entries, indices, data.values, data.weights
        )

    def _choose(self, candidates: list[Schedule], regime: str) -> None:
        wiring, itemsize = self.network.wiring, self.dtype.itemsize
        cores, share = range(len(wiring.cores)), 1.0 if self.dtype.kind == "c" else COMPILED
        needs: list[float] = [
            3 * itemsize * s * w * w for s, w in (listed.matrix_shape(wiring, core) for core in cores)
        ]
        sparse, dense = [math.inf] * len(cores), [math.inf] * len(cores)
        self._listed_plan = self._dense_plan = candidates[0]
        if regime != "matrix_free":
            options = [(listed.costs(wiring, s, self.count), s) for s in candidates]
            sparse, self._listed_plan = min(options, key=lambda option: sum(option[0]))
            sparse = [
                c if need <= memory_limit() else math.inf for c, need in zip(sparse, needs, strict=True)
            ]
        if regime != "entries":
            dense, held = self._dense_costs(wiring, candidates, [share * cost for cost in sparse])
            needs = [min(need, held) if regime == "auto" else held for need in needs]
        advice = "lower the rank, or use a graph whose nodes have fewer bonds"
        check_memory(max(needs), f"fitting a {self.network.name} with these ranks", advice)
        self._from_entries = [core for core in cores if share * sparse[core] <= dense[core]]
        self.cost = sum((sparse if core in self._from_entries else dense)[core] for core in cores)
        main = self._listed_plan if 2 * len(self._from_entries) > len(cores) else self._dense_plan
        self.order = list(main.layers)

    def _dense_costs(
        self, wiring: Wiring, candidates: list[Schedule], rival: list[float]
    ) -> tuple[list[float], float]:
        options = [(*matrix_free.measure(wiring, s, self.density), s) for s in candidates]
        costs, held, self._dense_plan = min(options, key=lambda option: sum(option[0]))
        held *= self.dtype.itemsize
        if held > memory_limit():
            return [math.inf] * len(costs), held
        for core, cost in enumerate(costs):
            # Planning a Gram matrix takes a moment, which is spared where it cannot change the choice.
            if cost < rival[core]:
                costs[core] += gram.cost(wiring, core) / 2 if gram.affordable(wiring, core) else 10 * cost
        return costs, held


def _sum_of_squares(data: Observations) -> float:
    return dot(data.values, data.values if data.weights is None else data.values * data.weights)


def scaled_loss(
    task: Task, network: Network, regime: str = "auto", environment: str = "auto", smoothing: float = 0.0
) -> Loss:
    """The loss of a task's data, scaled to a root mean square of 1."""
    data = task.data.with_values(task.data.values / task.data.rms)
    return Loss(data, network, task.fold, regime, environment, smoothing, task.ordered)
