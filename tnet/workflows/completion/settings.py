"""The arguments of `complete` but for the data, as one value that the steps hand on."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from tnet.core.observations import Observations
from tnet.workflows.progress import Listener
from tnet.workflows.selection.candidates import resolve_solver
from tnet.workflows.selection.request import Request, is_open


@dataclass(frozen=True)
class Settings:
    observed: Any = None
    topology: Any = "auto"
    solver: Any = "auto"
    rank: Any = None
    fold: Any = "auto"
    seed: int = 0
    ordered: Any = None
    weights: Any = None
    budget: float | None = None
    interval: float | None = None
    tile: Any = "auto"
    progress: bool | Listener = False
    loss: str = "auto"
    bounds: Any = "auto"
    where: Any = None
    max_gap: Any = None
    validate: bool = False
    sentinels: str | None = "auto"
    kinds: Any = None
    estimate: str = "mean"
    for_new_rows: bool = False

    @property
    def reading(self) -> str:
        """As `describe` takes it."""
        if is_open(self.solver) or self.solver is None:
            is_free = all(own is None or is_open(own) for own in (self.topology, self.rank)) and is_open(
                self.fold
            )
            return "kinds" if self.kinds is not None or (is_free and self.weights is None) else "numbers"
        solver = resolve_solver(self.solver)
        return (
            "records"
            if solver.tabulates
            else "numbers"
            if solver.uses_graph and self.kinds is None
            else "kinds"
        )

    def request(self, data: Observations) -> Request:
        return Request.of(data, self.topology, self.solver, self.rank, self.loss)._replace(
            for_new_rows=self.for_new_rows
        )

    def given(self, *names: str) -> str | None:
        """The first of these arguments that is not None."""
        return next((name for name in names if getattr(self, name) is not None), None)
