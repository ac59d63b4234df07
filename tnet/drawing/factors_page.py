"""The page of a decomposition: factors over their labels, or the diagram and each bond's spectrum."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from tnet.core.bonds import spectra
from tnet.core.model import Model
from tnet.core.model.factors import Factors, kind_of
from tnet.drawing.diagram import network_svg
from tnet.drawing.factor_plots import factor_plot, label_texts, relative, slices_plot, spectrum_plot
from tnet.drawing.pages import render
from tnet.drawing.pictures import inline
from tnet.drawing.plots import COLOURS, Series, error_plot
from tnet.drawing.text import printable

SHOWN = len(COLOURS)  # components in a plot; more could not be told apart
PLOTTED_BONDS = 60  # each plot takes a tenth of a second


def factors_page(
    title: str,
    model: Model,
    facts: Mapping[str, str],
    warnings: Sequence[str],
    diagnostics: Any,
    rivals: str | None = None,
) -> str:
    """`diagnostics` is what `tnet.diagnose` returns, or None."""
    kind = kind_of(model)
    factors = model.factors() if kind else Factors()
    slices = diagnostics.slices if diagnostics else {}
    return render(
        "factors.html",
        title=title,
        kind=kind,
        rivals=rivals,
        facts=facts,
        warnings=warnings,
        colours=COLOURS,
        rank=max((table.shape[1] for table in factors.values()), default=0),
        shown=SHOWN,
        factors=[
            (axis_name(axis), factor_plot(t.iloc[:, :SHOWN], axis_name(axis))) for axis, t in factors.items()
        ],
        components=_components(factors) if kind == "cp" else None,
        slices=[(axis_name(axis), slices_plot(table)) for axis, table in slices.items()],
        degeneracy=diagnostics and diagnostics.degeneracy,
        diagram=None if kind == "cp" else network_svg(model.network),
        bonds=[] if kind == "cp" else _bonds(model),
    )


def search_page(title: str, found: Any, tolerance: float | None) -> str:
    """The page of what a search `found`, with error against parameters beside the named topologies."""
    size, front = found.model.n_parameters, [(0, np.inf)]
    for point in sorted(found.visited):
        front += [point] * (point[1] < front[-1][1] and point[0] <= 2 * size)
    curves = [Series("search", 0, *zip(*front[1:], strict=True), stars=[(size, found.error)])]  # type: ignore[misc]
    curves += [
        Series(name, k, [count], [error]) for k, (name, (count, error)) in enumerate(found.named.items(), 1)
    ]
    plot = error_plot(curves, "parameters", "relative error", ("tolerance", tolerance) if tolerance else None)
    facts = {
        "parameters": f"{size:,}",
        "relative error" if found.named else "held-out error": f"{found.error:.3g}",
    }
    facts |= {name: f"{count:,}" for name, (count, _) in found.named.items()}
    return factors_page(title, found.model, facts, [], None, inline(plot, "svg+xml"))


def axis_name(axis: Hashable) -> str:
    return f"axis {axis}" if isinstance(axis, int) else printable(axis, 40)


def _components(factors: Factors) -> dict[str, Any]:
    """The table of each component's weight, and of the label at which each of its factors peaks."""
    peaks = [label_texts(t.index[np.abs(t.to_numpy()).argmax(axis=0)]) for t in factors.values()]
    return {
        "title": "Components",
        "header": ["component", "weight", *(f"peak on {axis_name(axis)}" for axis in factors)],
        "cells": [[k, f"{weight:,.5g}", *(own[k] for own in peaks)] for k, weight in factors.weights.items()],
        "words": (0,),
        "best": (),
    }


def _bonds(model: Model) -> list[tuple[str, int, float, str | None]]:
    """Each bond's name, rank, last weight beside its first, and plot. All plots share one scale."""
    found = spectra(model)
    lowest = min((relative(weights)[-1] for weights in found.values()), default=1.0)
    return [
        (
            f"{printable(u, 24)} – {printable(v, 24)}",
            len(weights),
            relative(weights)[-1],
            spectrum_plot(weights, lowest) if number < PLOTTED_BONDS else None,
        )
        for number, ((u, v, _), weights) in enumerate(found.items())
    ]
