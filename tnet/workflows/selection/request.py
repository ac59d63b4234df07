"""What the caller of `complete` named, and what is left open."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tnet.core import registry
from tnet.core.errors import TnetError, check_choice
from tnet.core.fold import Fold
from tnet.core.observations import Observations
from tnet.core.scene import Entry, Scene
from tnet.core.task import Solver
from tnet.workflows.preparation.description import Description
from tnet.workflows.selection import folding
from tnet.workflows.selection.candidates import Candidate, check_takes, resolve_solver
from tnet.workflows.selection.graphs import Topology, loaded, resolve_topology, suited_topologies

LOSSES = ("auto", "squares", "robust", "poisson", "bernoulli")
MODEL_SOLVER, SPECTRAL_SOLVER = "als", "pmac"  # what naming a graph or a rank, or rank="spectral", asks for


def is_open(choice: Any) -> bool:
    return isinstance(choice, str) and choice.strip().lower() == "auto"


class Request(NamedTuple):
    """What the caller named. None is left open, and so are a solver's options unless it came as an object."""

    topology: Topology | None
    solver: Solver | None
    rank: Any
    fold: Fold | None
    loss: str = "squares"
    options_open: bool = False
    for_new_rows: bool = False
    for_holes: bool = False

    @classmethod
    def of(cls, data: Observations, topology: Any, solver: Any, rank: Any, loss: Any) -> Request:
        """The request but for its fold, which depends on the tiles."""
        rank = None if is_open(rank) else rank.tolist() if isinstance(rank, np.ndarray | np.generic) else rank
        named = None if is_open(topology) or topology is None else resolve_topology(topology)
        solver = None if is_open(solver) else solver
        if solver is None and (named is not None or rank is not None):
            solver = SPECTRAL_SOLVER if isinstance(rank, str) and rank == "spectral" else MODEL_SOLVER
        options_open = solver is None or isinstance(solver, str)
        method = None if solver is None else resolve_solver(solver)
        check_choice("loss", loss, LOSSES)
        if method is not None:
            check_takes(method, data)
            if loss not in ("auto", "robust", *method.losses):
                able = [kind.name for kind in loaded(registry.solvers) if loss in getattr(kind, "losses", ())]
                ways = " or ".join(f"solver={name!r}" for name in able)
                raise TnetError(f"{method!r} cannot fit the {loss} loss; use {ways}")
        return cls(
            named,
            method,
            rank,
            None,
            "squares" if loss == "auto" and not options_open else loss,
            options_open,
        )

    def folded(self, fold: Any, shape: tuple[int, ...], ordered: tuple[int, ...]) -> Request:
        if self.solver is not None and self.solver.tabulates:
            if not (fold is None or is_open(fold)):
                raise TnetError(
                    f"{self.solver.name} has one mode for each column, and takes no fold; leave it out"
                )
            return self
        return self if is_open(fold) else self._replace(fold=folding.named_fold(fold, shape, ordered))

    def scene(self, description: Description, **facts: Any) -> Scene:
        data = description.data
        fold = self.fold or (Fold(data.shape) if data.is_listed else folding.least_fold(data.shape))
        return Scene(
            *(data, fold, suited_topologies(len(fold.modes))),
            *(description.ordered, description.variables, description.time),
            fold_is_named=self.fold is not None,
            rank_is_named=self.rank is not None,
            fields=description.fields,
            **facts,
        )

    def settled(self, description: Description) -> Candidate | None:
        """The one candidate, if no graph or rank is left to search for."""
        topology, solver, fold, data = self.topology, self.solver, self.fold, description.data
        if solver is None or (topology is None and solver.uses_graph):
            return None
        if topology is None:
            scene = self.scene(description)
            first = next(iter(solver.graphs(scene)), Entry(solver))
            topology, fold = resolve_topology(first.topology), first.fold or scene.fold
        if solver.tabulates:
            fold = folding.levels_fold(description.fields, topology.shape)
        fold = fold or topology.auto_fold(data, description.ordered, self.rank)
        rank = self.rank
        if (
            rank is None
            and solver.rank_of is not None
            and not (topology.has_ranks and solver.rank_of == "bonds")
        ):
            rank = solver.own_rank(partial(topology.build, fold.folded_shape), data)
            if rank is None:
                return None
        return Candidate(topology, fold, solver, rank, self.loss_of(solver))

    def loss_of(self, solver: Solver) -> str:
        return self.loss if self.loss in ("robust", *solver.losses) else "squares"
