"""The arguments of `complete` but for the data, as one value that the steps hand on."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from tnet.core.observations import Observations
from tnet.workflows.progress import Listener
from tnet.workflows.selection.request import Request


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

    def request(self, data: Observations) -> Request:
        return Request.of(data, self.topology, self.solver, self.rank, self.loss)

    def given(self, *names: str) -> str | None:
        """The first of these arguments that is not None."""
        return next((name for name in names if getattr(self, name) is not None), None)
