"""What `auto` does: fill in whatever the caller left open."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tnet.core.errors import TnetError
from tnet.core.fold import Fold
from tnet.core.observations import Observations
from tnet.core.task import Solver
from tnet.solvers import ALS, PMac
from tnet.workflows import folding
from tnet.workflows.candidates import Candidate, Topology, check_takes, resolve_solver, resolve_topology
from tnet.workflows.race import Lane, Race, Trial

RANKS = (1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 26, 32, 40, 50, 64, 80, 100, 128, 160, 200, 256)


class Request(NamedTuple):
    """What the caller named. None, or "auto" for the fold, is left open."""

    topology: Topology | None
    solver: Solver | None
    rank: Any
    fold: Fold | str

    @classmethod
    def of(cls, data: Observations, topology: Any, solver: Any, rank: Any, fold: Any) -> Request:
        def is_open(choice: Any) -> bool:
            return isinstance(choice, str) and choice.strip().lower() == "auto"

        rank = None if is_open(rank) else rank.tolist() if isinstance(rank, np.ndarray | np.generic) else rank
        named = None if is_open(topology) or topology is None else resolve_topology(topology)
        method = None if is_open(solver) or solver is None else resolve_solver(solver)
        if method is None and (named is not None or rank is not None):
            # Someone who names a graph or a rank wants a model of that kind.
            method = PMac() if isinstance(rank, str) and rank == "spectral" else ALS()
        if method is not None:
            check_takes(method, data)
        return cls(named, method, rank, "auto" if is_open(fold) else folding.named_fold(fold, data.shape))

    def settled(self, data: Observations, ordered: tuple[int, ...]) -> Candidate | None:
        """The one candidate, if nothing is left to search for."""
        topology, solver = self.topology, self.solver
        if topology is None or solver is None:
            return None
        own_ranks = topology.has_ranks and solver.rank_of == "bonds"
        if self.rank is None and solver.rank_of is not None and not own_ranks:
            return None
        fold = topology.auto_fold(data, ordered, self.rank) if isinstance(self.fold, str) else self.fold
        return Candidate(topology, fold, solver, self.rank)


def choose(request: Request, race: Race) -> list[tuple[Trial, float]]:
    """Run the race, and return the winners with their shares of the blend."""
    race.climb(lanes(request, race.split.train, race.ordered))
    if not race.trials:
        raise race.refusal or TnetError("no candidate fits this data; name a topology, a solver and a rank")
    return [(race.best, 1.0)]


def lanes(request: Request, data: Observations, ordered: tuple[int, ...]) -> list[Lane]:
    solver = request.solver or ALS()
    found: dict[Any, Lane] = {}
    refusal = None
    for topology in [request.topology] if request.topology else _topologies(request, data):
        for fold in _folds(request, topology, data, ordered):
            try:
                first = next(_ladder(topology, fold, solver, request.rank, len(data)))
            except TnetError as error:
                refusal = refusal or error
                continue
            key = first.network.wiring, fold
            found.setdefault(key, Lane(_ladder(topology, fold, solver, request.rank, len(data))))
    if refusal and not found:
        raise refusal
    return list(found.values())


def _topologies(request: Request, data: Observations) -> list[Topology]:
    order = len(data.shape if isinstance(request.fold, str) else request.fold.folded_shape)
    names = ["cp", "tt", "tr", "tucker"] if order > 2 else ["tt"]
    names += [
        f"grid:{rows}x{order // rows}" for rows in range(2, order - 1) if order % rows == 0 and order > 4
    ]
    return list(map(resolve_topology, names))


def _folds(request: Request, topology: Topology, data: Observations, ordered: tuple[int, ...]) -> list[Fold]:
    if isinstance(request.fold, Fold):
        return [request.fold]
    return [topology.auto_fold(data, ordered, request.rank)]


def _ladder(topology: Topology, fold: Fold, solver: Solver, rank: Any, count: int) -> Iterator[Candidate]:
    if rank is not None or solver.rank_of is None:
        yield Candidate(topology, fold, solver, rank)
        return
    size = 0
    for step in RANKS:
        candidate = Candidate(topology, fold, solver, step)
        if (
            solver.rank_of == "bonds"
            and step > 1
            and not size < candidate.network.n_parameters <= 1.5 * count
        ):
            return
        size = candidate.network.n_parameters
        yield candidate
