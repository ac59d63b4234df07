"""A candidate is one way to fill the gaps: a topology, a fold, a solver, a rank and a loss."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tnet.core import registry
from tnet.core.errors import TnetError
from tnet.core.fold import Fold
from tnet.core.model import Model
from tnet.core.network import Network
from tnet.core.observations import Observations
from tnet.core.task import Fit, Solver, Task, options_of, unwatched
from tnet.workflows.preparation.description import Description
from tnet.workflows.preparation.support import fill_empty_slices
from tnet.workflows.selection import folding
from tnet.workflows.selection.graphs import Topology


@dataclass(frozen=True)
class Candidate:
    """Building one checks that its parts fit together."""

    topology: Topology
    fold: Fold
    solver: Solver
    rank: Any = None
    loss: str = "squares"

    def __post_init__(self) -> None:
        solver, rank = self.solver, self.rank
        if solver.rank_of is None and rank is not None:
            raise TnetError(f"{solver.name} takes no rank, got {rank!r}; leave it out, or use als or pmac")
        object.__setattr__(self, "_network", self._build())

    @property
    def network(self) -> Network:
        return self.__dict__["_network"]

    @property
    def size(self) -> float:
        """Its parameters; infinite if it keeps no cores."""
        return self.network.n_parameters if self.solver.rank_of == "bonds" else float("inf")

    @property
    def has_data_network(self) -> bool:
        """Whether it is a low-rank fit of the data's own axes."""
        return self.solver.rank_of is not None and not self.solver.tabulates

    @property
    def title(self) -> str:
        return f"{self.solver.name} on {self.topology.label}" if self.solver.uses_graph else self.solver.name

    def fit(
        self, description: Description, seed: int = 0, progress: Callable[[int, int, float], None] = unwatched
    ) -> Fit:
        """The fit, not yet clipped to any bounds."""
        data, ordered = description.data, description.ordered
        check_takes(self.solver, data)
        if self.loss not in self.solver.losses:  # any solver is robust once the outliers are screened out
            trusted = description.subset(~description.outliers)
            return replace(
                replace(self, loss="squares").fit(trusted, seed, progress), outliers=description.outliers
            )
        task = Task(
            *(data, self.network, self.fold, self.rank, ordered, seed, progress),
            loss=self.loss,
            coordinates=description.coordinates,
            variables=description.variables,
            fields=description.fields,
            estimate=description.estimate,
            panel=description.panel,
            time=description.time,
            wanted=description.wanted,
        )
        if self.solver.tabulates:
            return self.solver.fit(task)
        # A solver on cuts sees a slice's neighbours only through a fold.
        interpolated = self.solver.interpolates and not (self.solver.uses_graph and self.fold.is_identity)
        return fill_empty_slices(self.solver.fit(task), data, ordered, interpolated)

    def fold_name(self, ordered: tuple[int, ...]) -> Any:
        """Its fold as `tnet.complete` takes it."""
        return "auto" if self.solver.tabulates else folding.short_name(self.fold, ordered)

    def arguments(self, ordered: tuple[int, ...] = (), graph: bool = True) -> str:
        """The arguments of `tnet.complete` that choose this candidate; without `graph`, but for that."""
        solver = python_text(self.solver)
        if not options_of(self.solver) and self.solver.name in registry.solvers.names():
            solver = repr(self.solver.name)
        parts = [f"solver={solver}"]
        if self.rank is not None:
            parts.append(f"rank={self.rank!r}")
        if graph:
            fold = python_text(self.fold_name(ordered))
            parts = [f"topology={self.topology.source}", *parts, *[f"fold={fold}"] * (fold != "'auto'")]
        return ", ".join(parts)

    def _build(self) -> Network:
        topology, shape = self.topology, self.fold.folded_shape
        if topology.order not in (None, len(shape)):
            raise TnetError(
                f"the topology {topology.label} has {topology.order} modes, and the data has the "
                f"{len(shape)} modes {shape}; fold the data or choose another topology"
            )
        if self.solver.rank_of == "bonds":
            return topology.build(shape, self.rank)
        return topology.build(shape, None if topology.has_ranks else 1)


def python_text(value: Any) -> str:
    """An argument as Python. A model stands as the variable `model`."""
    if isinstance(value, Solver):
        kind = type(value)
        home = "tnet.solvers" if kind.__module__.startswith("tnet.") else kind.__module__
        options = ", ".join(f"{name}={python_text(option)}" for name, option in options_of(value).items())
        return f"{home}.{kind.__name__}({options})".removeprefix("__main__.")
    if isinstance(value, Model):
        return "model"
    if isinstance(value, Fold):
        return f"tnet.{value!r}"
    if isinstance(value, np.ndarray | np.generic):
        return repr(value.tolist())
    return repr(os.fspath(value) if isinstance(value, os.PathLike) else value)


def takes(solver: Solver, data: Observations) -> bool:
    return (solver.takes_complex or data.dtype.kind != "c") and (solver.takes_weights or data.weights is None)


def check_takes(solver: Solver, data: Observations) -> None:
    if data.dtype.kind == "c" and not solver.takes_complex:
        raise TnetError(f"{solver.name} cannot fit complex data; use als or pmac")
    if not takes(solver, data):
        raise TnetError(f"{solver.name} cannot weigh entries; use als or apg")


def resolve_solver(solver: Any) -> Solver:
    """A solver from its name, its class, or itself."""
    found = registry.solvers.get(solver) if isinstance(solver, str) else solver
    found = found() if isinstance(found, type) else found
    if not isinstance(found, Solver):
        raise TnetError(f"solver takes a name or an object such as tnet.solvers.ALS(), got {solver!r}")
    return found
