"""What `tnet decompose` says of a model: as text, as plain values, and as a page."""

from __future__ import annotations

import math
from typing import Any

from tnet.core.errors import LimitError
from tnet.core.model import Model
from tnet.core.model.factors import kind_of
from tnet.core.notices import Notice
from tnet.core.observations import norm
from tnet.drawing.factors_page import axis_name, factors_page
from tnet.drawing.text import format_count, format_shape, printable
from tnet.io.containers import unwrap
from tnet.workflows.decomposition.diagnostics import Diagnostics, diagnose
from tnet.workflows.preparation.arguments import observations


class Summary:
    """A model beside its data. The other arguments are those of `diagnose`, which CP models get."""

    def __init__(self, model: Model, data: Any, split: Any, solver: Any, seed: int) -> None:
        self.model = model
        dense = observations(unwrap(data)).dense()
        self.error = norm(model.to_dense() - dense) / (norm(dense) or 1.0)
        self.diagnostics: Diagnostics | None = None
        self.warnings: list[str] = []
        if note := model.network.graph.graph.get("note"):
            self.warnings.append(Notice("capped", str(note)))
        if kind_of(model) == "cp":
            try:
                self.diagnostics = diagnose(model, data, split, solver, seed)
                self.warnings += self.diagnostics.warnings
            except LimitError as error:  # the model is still worth having
                self.warnings.append(Notice("undiagnosed", f"there are no diagnostics: {error}"))

    def facts(self) -> dict[str, str]:
        model, found = self.model, self.diagnostics
        ranks, entries = model.network.ranks, math.prod(model.shape)
        shown = f"rank {ranks[0]}" if len(set(ranks)) == 1 else f"ranks {','.join(map(str, ranks))}"
        facts = {
            "model": f"{printable(model.network.name)}, {shown if ranks else 'no bonds'}",
            "shape": format_shape(model.shape, plain=True),
            "size": f"{format_count(model.n_parameters)} parameters for {format_count(entries)} entries",
            "relative error": f"{self.error:.3g}",
        }
        if not model.fold.is_identity:
            facts["shape"] += f", folded to {format_shape(model.network.shape, plain=True)}"
        if found and found.core_consistency is not None:
            facts["core consistency"] = f"{found.core_consistency:,.1f}%"
        if found and found.split_half is not None:
            facts["split-half match"] = f"{found.split_half:.3f}, halving {axis_name(found.split_axis)}"
        return facts

    def to_dict(self) -> dict[str, Any]:
        model, found = self.model, self.diagnostics
        content: dict[str, Any] = {
            "topology": model.network.name,
            "shape": model.shape,
            "fold": model.network.shape,
        }
        content |= {"ranks": model.network.ranks, "n_parameters": model.n_parameters, "error": self.error}
        if found:
            content["weights"] = model.factors().weights.tolist()
            content |= {
                name: getattr(found, name)
                for name in ("core_consistency", "split_half", "split_axis", "degeneracy")
            }
        return {**content, "warnings": self.warnings}

    def to_html(self, title: str) -> str:
        return factors_page(title, self.model, self.facts(), self.warnings, self.diagnostics)

    def __str__(self) -> str:
        lines = [f"{name:18}{text}" for name, text in self.facts().items()]
        return "\n".join(lines + [f"warning: {warning}" for warning in self.warnings])
