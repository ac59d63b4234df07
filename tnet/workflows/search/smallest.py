"""The smallest network within a tolerance of a whole tensor, on any graph."""

from __future__ import annotations

import contextlib
from collections.abc import Callable

import numpy as np

from tnet.core.errors import LimitError, TnetError
from tnet.core.model import Model
from tnet.core.model.compression.assembly import assembled
from tnet.core.model.compression.bare import Bare, Fitted
from tnet.core.model.compression.fitting import Fitter
from tnet.core.model.compression.growth import Growth
from tnet.core.model.compression.moves import tidied
from tnet.core.model.compression.ranks import random_start
from tnet.core.model.compression.rounding import scaled_target
from tnet.core.model.compression.strategies import IMPROVING, onto
from tnet.core.network import Network
from tnet.topologies import path
from tnet.workflows.progress import OutOfTime, Progress
from tnet.workflows.search import rewiring
from tnet.workflows.selection.graphs import resolve_topology, suited_topologies

WALK = 8e9  # estimated nanoseconds for the walk from each start; all together take about half a minute
HOPELESS = 3  # a named topology that needs this many times the best one's parameters is given up
STARTS = 8  # random ones for a graph that was read off the cuts, since loops have local minima


class Smallest:
    """Tries the named topologies, the graph that the cuts suggest, and free growth from the best of those.

    Attributes:
        named: The parameters and the error of each named topology that met the tolerance in time.
        growth: Its `visited` lists the parameters and the error of every network on the way.
    """

    def __init__(self, whole: Model, tolerance: float, progress: Progress) -> None:
        self._whole, self._progress = whole, progress
        self._target, self._size, self._goal = scaled_target(whole, tolerance)
        self._fitter, self._doing = Fitter(self._target, self._watch), "trying trees"
        self.growth = Growth(self._fitter, self._goal, {}, is_free=True)
        self.named: dict[str, Fitted] = {}

    def model(self) -> Model:
        whole, order = self._whole, len(self._whole.network.shape)
        self._try("tt")
        names = [name for name in suited_topologies(order) if name != "tt"]
        trees, loops = (
            [name for name in names if (name in ("tucker", "ht")) == own] for own in (True, False)
        )
        with contextlib.suppress(OutOfTime):
            for name in trees:
                self._try(name)
            self._rewire()
            for name in loops[:2]:
                self._try(name)
            self._walk(lambda: self.growth.best)
            self._walk(lambda: self._fitter.settle(self._shape(path(whole.network.shape, 1)), self._goal, 3))
            for name in loops[2:]:
                self._try(name)
            for fitted in sorted(self.named.values(), key=self.growth.score)[:2]:
                self._walk(lambda own=fitted: own)  # type: ignore[misc]
            self._walk(lambda: self.growth.best)
        assert self.growth.best is not None
        network, cores = assembled(self.growth.best.bare.times(self._size), whole.network.shape)
        single = whole.replace(
            network=network, cores={node: core.astype(whole.dtype) for node, core in cores.items()}
        )
        error = self._target.distance(Bare.of(single).times(1 / self._size), self._goal)
        return single if error <= self._goal else whole.replace(network=network, cores=cores)

    def _watch(self, error: float) -> None:
        label = f"{self._doing}; the smallest has {self.growth.smallest:,} parameters"
        self._progress.watcher(label, self._progress.budget)(
            int(self._progress.elapsed), int(self._progress.budget) + 1, error
        )

    def _shape(self, network: Network) -> Bare:
        return Bare.ones(network.wiring, self._target.bare.cores[0].dtype)

    def _try(self, name: str) -> None:
        if self.named:
            self._doing = f"trying {name}"
            self._watch(self._goal)
        with contextlib.suppress(*[TnetError] * bool(self.named)):
            shape = self._shape(resolve_topology(name).build(self._whole.network.shape, 1))
            bare = onto(
                Fitter(self._target, self._watch), shape, self._goal, {}, HOPELESS * self.growth.smallest
            )
            if (error := self._target.distance(bare, self._goal)) <= self._goal or not self.named:
                self.named[name] = Fitted(tidied(bare), min(error, self._goal))
                self.growth.keep(self.named[name])

    def _walk(self, start: Callable[[], Fitted | None]) -> None:
        self._doing = "growing and pruning"
        with contextlib.suppress(LimitError):
            if (fitted := start()) is not None and len(fitted.bare.cores) > 1:
                self.growth.walk(fitted, WALK)

    def _rewire(self) -> None:
        self._doing, rng, dense = "reading the cuts", np.random.default_rng(0), self._target.bare.cores[0]
        for network in rewiring.networks(dense, self._goal):
            shape, ranks = self._shape(network), dict(list(enumerate(network.wiring.sizes))[dense.ndim :])
            limit = self._fitter.spent + 3 * IMPROVING
            for number in range(STARTS):
                if network.n_parameters < self.growth.smallest and self._fitter.spent < limit:
                    with contextlib.suppress(LimitError):
                        self.growth.keep(
                            self._fitter.fit(
                                random_start(shape, ranks, rng), self._goal, limit, cold=not number % 2
                            )
                        )
