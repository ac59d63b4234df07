"""Choosing the method: what the caller named, and a race for the rest."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from tnet.core.notices import Notice
from tnet.core.units import Units
from tnet.solvers.losses import suggested
from tnet.workflows.completion import reporting, tiles
from tnet.workflows.completion.draws import HOLES, settled
from tnet.workflows.completion.method import Method, Part
from tnet.workflows.preparation.description import Box, Description
from tnet.workflows.progress import Progress
from tnet.workflows.report import Report
from tnet.workflows.selection import folding, rules
from tnet.workflows.selection.lineups import run_lineup
from tnet.workflows.selection.race import Race
from tnet.workflows.selection.request import Request, is_open
from tnet.workflows.selection.winners import winners_of

Shape = tuple[int, ...]
HARMLESS = 1e-3  # outliers that hold less than this share of the variance cannot move a fit


def tile_of(description: Description, request: Request, tile: Any, fold: Any) -> Shape | None:
    """Tiles are made unasked only for the solvers that fill a gap from its surroundings."""
    data, axis = description.data, description.variables
    if description.is_encoded and axis is not None and isinstance(tile, tuple | list):
        tile = (*tile[:axis], data.shape[axis], *tile[axis + 1 :])  # a category's slices stay together
    sized = not (fold is None or isinstance(fold, str)) or (request.topology and request.topology.shape)
    if is_open(tile) and (sized or not _is_local(description, request)):
        return None
    return tiles.tile_shape(tile, data.shape, description.ordered, None if data.is_listed else data.mask)


def choose_for_holes(
    whole: Description, request: Request, boxes: list[Box], seed: int, watch: Progress, report: Report
) -> Method:
    """The method is judged on the surroundings of the largest hole."""
    if whole.estimate == "draw" and request.solver is None:
        return replace(settled(HOLES, whole, seed), boxes=boxes)
    part, loss = whole.window(boxes[0]), "squares" if request.loss == "auto" else request.loss
    request = request._replace(for_holes=True, loss=loss)
    method = _choose_on(part, part, request, None, seed, watch, report, len(boxes))
    assert method is not None
    return replace(method.refolded(whole), boxes=boxes)


def choose(
    whole: Description,
    request: Request,
    tile: Shape | None,
    seed: int,
    watch: Progress,
    report: Report,
    fits: int = 1,
) -> Method:
    """The method, for so many `fits`. Large data is judged by a typical tile or window of it."""
    part = tiles.typical(whole, tile or _window(whole, request))
    if (method := _choose_on(part, whole, request, tile, seed, watch, report, fits)) is None:
        method = _choose_on(whole, whole, request._replace(fold=None), None, seed, watch, report, fits)
    assert method is not None
    return method


def _choose_on(
    part: Description,
    whole: Description,
    request: Request,
    tile: Shape | None,
    seed: int,
    watch: Progress,
    report: Report,
    fits: int,
) -> Method | None:
    """None if one network fills the part best, since one may then explain everything."""
    tile = tile if part is not whole else None
    if len(part.data) == 1 and request.solver is None and not part.data.is_listed:
        report.warnings.append(Notice("one-value", "only one value is observed, so every gap gets it"))
        request = Request.of(part.data, None, "plain", None, "squares")
    if request.loss == "auto" and _has_harmful_outliers(part):
        request = request._replace(loss="robust")
    if named := request.settled(part if tile else whole):
        for loss in suggested(part.data) if request.loss == "auto" else ():
            if loss in named.solver.losses and not part.data.values.all():
                cause = "the values look like counts or answers, and the named method was fitted by squares"
                report.warnings.append(Notice("loss", cause, f"loss={loss!r} may fill them better"))
        return Method([Part(named)], seed, tile)
    copies = len(tiles.with_gaps(whole.data, tile)) if tile else whole.data.size / part.data.size
    race = Race(part, request, seed, watch, fits * copies)
    run_lineup(race)
    trials = race.finishers()
    if part is not whole and request.solver is None:
        if winners_of(race, False)[0][0].model is not None:
            return None
        trials = [trial for trial in trials if not trial.candidate.has_data_network]
    winners = winners_of(race, request.solver is None, trials)
    reporting.race(report, part, race, winners)
    parts = []
    for trial, shares in winners:
        candidate = trial.candidate
        if request.options_open:
            candidate = replace(candidate, solver=candidate.solver.finished(trial.score, len(winners) > 1))
        if part is not whole and tile is None and not candidate.solver.tabulates:
            candidate = replace(candidate, fold=folding.like(candidate.fold, whole.data.shape, whole.ordered))
        parts.append(Part(candidate, shares, trial))
    return Method(parts, seed, tile, race.refit_seconds(trial for trial, _ in winners) / fits)


def _is_local(description: Description, request: Request) -> bool:
    data = description.data
    return (
        (request.solver is None or request.solver.interpolates)
        and not data.is_listed
        and data.weights is None
    )


def _window(description: Description, request: Request) -> Shape | None:
    data, ordered = description.data, description.ordered
    entries = max(rules.WINDOW, math.ceil(rules.WINDOW_VALUES * data.size / len(data)))
    is_unshaped = request.fold is None and request.topology is None and _is_local(description, request)
    if not (is_unshaped and ordered) or data.size < rules.WINDOWS * entries:
        return None
    return tiles.shrunk(data.shape, ordered, entries)


def _has_harmful_outliers(description: Description) -> bool:
    data, marks = description.data, description.outliers
    sizes = np.abs(Units.of(data, description.variables).standard(data.subset(marks))) if marks.any() else 0.0
    return bool(np.sum(np.square(sizes)) > HARMLESS * len(data))
