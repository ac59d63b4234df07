"""The way of data that is at hand: describe, choose, fit, finish."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tnet.core.scene import LARGE
from tnet.core.task import Fit
from tnet.workflows.completion import reporting
from tnet.workflows.completion.choose import choose, choose_for_holes, tile_of
from tnet.workflows.completion.draws import Drawer
from tnet.workflows.completion.finish import finished
from tnet.workflows.completion.holes import Holes
from tnet.workflows.completion.intervals import Calibration, calibrate, check_level
from tnet.workflows.completion.relations import Relations
from tnet.workflows.completion.settings import Settings
from tnet.workflows.preparation.describe import describe
from tnet.workflows.preparation.description import Description
from tnet.workflows.preparation.encoding import decoded_radius, encoded
from tnet.workflows.preparation.wanted import wanted_gaps
from tnet.workflows.progress import Progress
from tnet.workflows.result import Result
from tnet.workflows.selection.holdout import Split, hold_out
from tnet.workflows.selection.request import is_open
from tnet.workflows.selection.trials import held_error


def fill(data: Any, settings: Settings) -> Result:
    """`data` is what the user gave, or a part of its description."""
    with Progress(settings.progress, settings.budget) as watch:
        description = described(data, settings)
        result = (_fill_validated if settings.validate else _fill)(description, settings, watch)
        reporting.time(result.report, watch)
        return result


def described(data: Any, given: Settings) -> Description:
    if not isinstance(data, Description):
        data = describe(
            data,
            given.observed,
            given.ordered,
            given.weights,
            given.bounds,
            given.sentinels,
            given.kinds,
            given.reading,
        )
    return replace(data, wanted=wanted_gaps(data, given.where, given.max_gap), estimate=given.estimate)


def _fill(raw: Description, settings: Settings, watch: Progress) -> Result:
    report, level = reporting.first(raw), settings.interval
    check_level(level, raw.data, raw.estimate)
    request = settings.request(raw.data)
    description = encoded(raw)
    tile = tile_of(description, request, settings.tile, settings.fold)
    request = request.folded(settings.fold, tile or description.data.shape, description.ordered)
    is_done = report.missing == report.left and not settings.for_new_rows
    if (is_done and request.solver is None and level is None) or not len(description.data):
        return Result(raw, Fit(dense=raw.data.dense()), report, draw=partial(_unchanged, raw))

    is_local = request.solver is None or (request.solver.interpolates and not request.solver.uses_graph)
    holes = Holes.of(description) if is_local else None
    if holes and holes.are_all and is_open(settings.tile) and request.fold is None:
        method = choose_for_holes(description, request, holes.boxes, settings.seed, watch, report)
    else:
        method = choose(description, request, tile, settings.seed, watch, report, fits=2 if level else 1)
    calibration = None
    if level:
        method = method.within(watch.left / 2)
        calibration = calibrate(description, method, level, watch, report)
    method, fit = method.fit_in_time(description, watch)
    if request.solver is not None and request.solver.tabulates:
        fit.model = fit.density
    reporting.method(report, description, request, method, fit, settings)
    reporting.unsupported(report, reporting.count_unsupported(raw), can_leave=not raw.data.is_listed)
    if holes and holes.mask.size >= LARGE and raw.estimate != "draw" and request.solver is None:
        report.warnings.append(reporting.WIDE_HOLES)

    relations = Relations.of(description) if request.solver is None else None
    radius = None if calibration is None else partial(_radius, calibration, raw, description, fit)
    main = method.parts[0].candidate
    drawer = Drawer(description, method, fit, holes, request.solver is not None)
    finish = partial(finished, raw=raw, fitted=description, relations=relations)
    if raw.estimate == "draw" and not main.solver.draws:
        fit = replace(fit, dense=drawer(np.random.default_rng([settings.seed, 3])))
    return Result(
        raw, finish(fit, loss=main.loss), report, radius, description, partial(_drawn, drawer, finish)
    )


def _drawn(drawer: Drawer, finish: Callable[..., Fit], rng: np.random.Generator) -> np.ndarray:
    return finish(Fit(dense=drawer(rng)), loss="squares").to_dense()


def _unchanged(raw: Description, rng: np.random.Generator) -> np.ndarray:
    return raw.data.dense()


def _radius(calibration: Calibration, raw: Description, fitted: Description, fit: Fit) -> np.ndarray:
    dense = np.array(fit.to_dense(), fitted.data.dtype)
    fitted.data.restore(dense)
    return decoded_radius(raw, calibration.radius(fitted.data, dense, fit))


def guesses_at(split: Split, result: Result) -> np.ndarray:
    """What a completion of the split's training values holds at its held-out ones."""
    return result._at(split.held.indices)


def _fill_validated(description: Description, settings: Settings, watch: Progress) -> Result:
    """The whole call, first without some of the values. Which ones depends on the seed alone."""
    split, budget = hold_out(description, settings.seed), watch.budget
    watch.budget = budget / 2
    guesses = guesses_at(split, _fill(split.train, replace(settings, interval=None), watch))
    watch.budget = budget
    result = _fill(description, settings, watch)
    if result.report.loss == "robust":  # no fill should match an outlier
        trusted = ~description.outliers[description.data.find(split.held.indices)]
        split, guesses = split._replace(held=split.held.subset(trusted)), guesses[trusted]
    result.report.held_out, result.report.expected_error = split.pattern, held_error(split, guesses)
    return result
