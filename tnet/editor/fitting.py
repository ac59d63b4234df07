"""The work behind Fit and Suggest. A fit is a call of `tnet.complete`, which is why it can be repeated."""

from __future__ import annotations

import math
import time
from typing import Any, NamedTuple

import numpy as np

from tnet.core.bonds import spectra
from tnet.core.errors import TnetError
from tnet.core.model import Model
from tnet.drawing.pictures import flat_view, inline_picture, small_view, value_range
from tnet.drawing.plots import inline_curves
from tnet.editor.facts import check_fittable
from tnet.editor.sketch import Sketch
from tnet.editor.sources import LEVELS, Source
from tnet.workflows.comparison.standings import format_error
from tnet.workflows.complete import complete
from tnet.workflows.progress import Listener
from tnet.workflows.search.suggestion import suggest
from tnet.workflows.selection.holdout import hold_out
from tnet.workflows.selection.trials import held_error

FAINT = 0.01  # a direction this light beside a bond's heaviest changes the tensor by about 1%
COARSE = 200  # a picture with fewer pixels a side is enlarged on the page, and must not be blurred
MOST_WEIGHTS = 12  # as many bars as can be told apart under a bond's label


class Outcome(NamedTuple):
    """`shown` holds plain values for the page."""

    error: float
    model: Model | None
    shown: dict[str, Any]


def fit(source: Source, sketch: Sketch, solver: str, progress: Listener) -> Outcome:
    check_fittable(sketch, source)
    started = time.monotonic()
    network = sketch.saved_network(source.fold(sketch.fold).folded_shape)
    fold = None if sketch.fold == LEVELS else sketch.fold
    result = complete(
        source.data, source.observed, network, solver, fold=fold, validate=True, progress=progress
    )
    report, model = result.report, result.model
    if model is None or report.expected_error is None or not math.isfinite(report.expected_error):
        raise TnetError(f"{solver} found no network with a finite error; try other ranks or another solver")
    weights = spectra(model)
    shown: dict[str, Any] = {
        "error_text": format_error(report.expected_error),
        "held_out": report.held_out,
        "fit_error": None if report.error is None else format_error(report.error),
        "parameters": network.n_parameters,
        "seconds": round(time.monotonic() - started, 1),
        "warnings": list(map(str, report.warnings)),
        "usage": [_usage(weights[edge]) for edge in sketch.edges_of(network)],
        "picture": None,
    }
    if source.known is not None and not source.known.is_listed:
        # Data without gaps would come back as it is, so there the network's own values are shown.
        shown["picture"] = picture(
            source, np.asarray(result.filled) if report.missing or sketch.fold == LEVELS else model.to_dense()
        )
    return Outcome(report.expected_error, model, shown)


def fill_plainly(source: Source, progress: Listener) -> float | None:
    """The plain fill's error on the entries that `fit` holds out. A list of entries gets the mean."""
    if source.known is not None and source.known.is_listed:
        split = hold_out(source.known)
        return held_error(split, np.full(len(split.held), split.train.data.values.mean()))
    result = complete(source.data, source.observed, solver="plain", validate=True, progress=progress)
    return result.report.expected_error


def next_change(source: Source, sketch: Sketch, progress: Listener) -> dict[str, Any] | None:
    """What `search` would try next, in the places of the drawing."""
    if sketch.fold == LEVELS:
        raise TnetError("changes are suggested for low-rank networks only; try some by hand")
    fold = source.fold(sketch.fold)
    network = sketch.saved_network(fold.folded_shape)
    assert source.known is not None
    change = suggest(network, source.known, fold, progress=progress)
    if change is None:
        return None
    (u, v, key), edges = change.bond, sketch.edges_of(network)
    return {
        "ends": [list(network.graph).index(end) for end in (u, v)],
        "bond": next((k for k, edge in enumerate(edges) if edge in ((u, v, key), (v, u, key))), None),
        "rank": change.rank,
        "before": format_error(change.error_before),
        "after": format_error(change.error),
        "parameters": change.parameters,
    }


def picture(source: Source, filled: np.ndarray | None = None) -> dict[str, Any] | None:
    """A slice of the given data or of a fill, on one scale: a picture, or curves if it is too thin."""
    known = source.known
    if known is None or known.is_listed:
        return None
    index, where = flat_view(known.shape)
    given = np.where(known.mask[index], np.asarray(source.data)[index], np.nan)
    view = given if filled is None else filled[index]
    if view.ndim == 1 or (min(view.shape[:2]) < 5 and max(view.shape) > 4 * min(view.shape)):
        return {"source": inline_curves(view), "where": where, "aspect": 1.5}
    low, high = value_range(given)
    image = inline_picture(small_view(view), low, high, "viridis" if low < 0 else "gray")
    aspect = float(np.clip(view.shape[1] / view.shape[0], 0.75, 2))
    return {"source": image, "where": where, "aspect": aspect, "coarse": max(view.shape) < COARSE}


def _usage(weights: np.ndarray) -> dict[str, Any]:
    shares = weights / (weights.max() or 1.0)
    return {"used": int(np.sum(shares > FAINT)), "weights": shares[:MOST_WEIGHTS].round(4).tolist()}
