"""The loss of one network on one data set, with the cheaper regime chosen for each core."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from tnet.core.contraction import capped
from tnet.core.fold import Fold
from tnet.core.limits import check_memory, memory_limit
from tnet.core.network import Network, Wiring
from tnet.core.observations import Observations
from tnet.core.partials import Cores
from tnet.core.schedule import Schedule, schedules
from tnet.solvers.als import gram, listed, matrix_free
from tnet.solvers.als.quadratic import Misfit, NormalEquations, dot
from tnet.solvers.als.roughness import Roughness


class Summed(Protocol):
    """Sums over entries, wherever those are kept."""

    def normal_equations(
        self, cores: Cores, core: int, temper: float = 0.0
    ) -> tuple[np.ndarray, np.ndarray]: ...

    def squared_error(self, cores: Cores) -> float: ...


class Loss:
    """Gives the misfit of any core, and the error of them all.

    Attributes:
        order: The cores, in the order that lets a sweep reuse the most.
        cost: The estimated cost of a sweep.
        count: The number of observed entries.
        total: Their weighted sum of squares.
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
        self.total = dot(data.values, data.values if data.weights is None else data.values * data.weights)
        self.density = len(data) / capped(math.prod(network.shape))
        self.roughness = None
        if smoothing and ordered:
            self.roughness = Roughness(network, fold, ordered, smoothing * self.density)
        if data.is_listed and regime == "auto":
            regime = "entries"
        self._choose(schedules(network, environment), regime)
        self._summed: Summed | None = None
        self._dense: matrix_free.MatrixFree | None = None
        if self._from_entries:
            self._summed = self._sum_over(data, fold)
        if len(self._from_entries) < len(self.order):
            full = data.weights is None and self.density == 1
            weights = (
                None if full else fold.apply(data.mask if data.weights is None else data.dense(data.weights))
            )
            self._dense = matrix_free.MatrixFree(
                network.wiring, self._dense_plan, fold.apply(data.dense()), weights
            )

    def misfit(self, cores: Cores, core: int, temper: float = 0.0) -> Misfit:
        if self._summed is not None and core in self._from_entries:
            grams, targets = self._summed.normal_equations(cores, core, temper)
            return NormalEquations(grams, targets, cores[core].reshape(targets.shape))
        assert self._dense is not None
        return self._dense.misfit(cores, core)

    def moved_to(self, core: int, array: np.ndarray) -> None:
        """Say where the last misfit's moves ended."""
        if self._dense is not None and core not in self._from_entries:
            self._dense.moved_to(core, array)

    def error(self, cores: Cores) -> float:
        """The relative error on the observed entries."""
        source = self._dense or self._summed
        assert source is not None
        return math.sqrt(source.squared_error(cores) / (self.total or 1.0))

    def describe(self) -> dict[str, object]:
        used = [self._listed_plan] * bool(self._summed) + [self._dense_plan] * bool(self._dense)
        regimes = ["entries"] * bool(self._summed) + ["matrix_free"] * bool(self._dense)
        return {"regime": " and ".join(regimes), "environment": " and ".join(sorted({s.name for s in used}))}

    def _sum_over(self, data: Observations, fold: Fold) -> Summed:
        indices = fold.indices(data.indices)
        wiring = self.network.wiring
        return listed.Listed(
            wiring, self._listed_plan, self._from_entries, indices, data.values, data.weights
        )

    def _choose(self, candidates: list[Schedule], regime: str) -> None:
        wiring, itemsize = self.network.wiring, self.dtype.itemsize
        cores = range(len(wiring.cores))
        needs = [3 * itemsize * s * w * w for s, w in (listed.matrix_shape(wiring, core) for core in cores)]
        sparse, dense = [math.inf] * len(cores), [math.inf] * len(cores)
        self._listed_plan = self._dense_plan = candidates[0]
        if regime != "matrix_free":
            options = [(listed.costs(wiring, s, self.count), s) for s in candidates]
            sparse, self._listed_plan = min(options, key=lambda option: sum(option[0]))
            sparse = [
                c if need <= memory_limit() else math.inf for c, need in zip(sparse, needs, strict=True)
            ]
        if regime != "entries":
            dense, held = self._dense_costs(wiring, candidates, sparse)
            needs = [min(need, held) if regime == "auto" else held for need in needs]
        advice = "lower the rank, or use a graph whose nodes have fewer bonds"
        check_memory(max(needs), f"fitting a {self.network.name} with these ranks", advice)
        self._from_entries = [core for core in cores if sparse[core] <= dense[core]]
        self.cost = sum(map(min, sparse, dense))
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
                costs[core] += gram.cost(wiring, core) if gram.affordable(wiring, core) else 10 * cost
        return costs, held
