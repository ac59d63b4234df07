"""How models and results show themselves in Jupyter."""

from __future__ import annotations

import math
from html import escape
from typing import Any

from tnet.core.model import Model
from tnet.drawing.diagram import network_svg
from tnet.drawing.text import format_count, format_shape, printable


def model_html(model: Model) -> str:
    facts = {
        "model": printable(model.network.name),
        "shape": format_shape(model.shape),
        "modes": None if model.fold.is_identity else format_shape(model.network.shape),
        "parameters": format_count(model.n_parameters),
        "entries": format_count(math.prod(model.shape)),
        "type": str(model.dtype),
    }
    rows = "".join(f"<tr><th>{name}</th><td>{escape(text)}</td></tr>" for name, text in facts.items() if text)
    return _side_by_side(network_svg(model.network), f"<table>{rows}</table>")


def result_html(result: Any) -> str:
    """`result` is what `tnet.complete` returns."""
    report = f'<pre style="white-space:pre-wrap;margin:0">{escape(str(result.report))}</pre>'
    return _side_by_side(*([] if result.model is None else [network_svg(result.model.network)]), report)


def _side_by_side(*parts: str) -> str:
    # The classes keep the notebook from typesetting a name with $ in it.
    return (
        '<div class="tex2jax_ignore mathjax_ignore" style="display:flex;flex-wrap:wrap;gap:1.5em;'
        f'align-items:center">{"".join(f"<div>{part}</div>" for part in parts)}</div>'
    )
