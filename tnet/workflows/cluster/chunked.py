"""Completing a chunked array: the method is chosen on one tile, and the rest are filled on demand."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from tnet.core.entries import check_indices
from tnet.core.errors import TnetError
from tnet.core.observations import Observations
from tnet.core.units import spread_along
from tnet.io.arrays.chunks import LARGE, Chunked, open_chunked
from tnet.io.containers import Unwrapped
from tnet.io.dataset import Dataset
from tnet.solvers.smooth import smooth_fill
from tnet.workflows.cluster.sketch import pooled, sketch
from tnet.workflows.cluster.tile_graph import Filled, each_tile, faded
from tnet.workflows.completion import flow, reporting, tiles
from tnet.workflows.completion.choose import choose
from tnet.workflows.completion.method import Method
from tnet.workflows.completion.settings import Settings
from tnet.workflows.completion.tiles import ENTRIES, Box, Shape, boxes, tile_shape
from tnet.workflows.preparation import roles, spacing, support
from tnet.workflows.preparation.arguments import named_axes
from tnet.workflows.preparation.bounds import bounded, bounds_of
from tnet.workflows.preparation.describe import describe, layout
from tnet.workflows.preparation.description import Description
from tnet.workflows.preparation.sentinels import sentinel_notice, split_off
from tnet.workflows.progress import Progress
from tnet.workflows.report import Report
from tnet.workflows.result import Result
from tnet.workflows.selection.request import is_open

PROBES = 4  # the fullest of this many tiles with data tells which axes are ordered
MOST_SKETCHED = 100  # columns; the sketches of more would be a large share of the data


class Survey(NamedTuple):
    """One tile. `owned` and `far` count observed entries and unsupported gaps once across all tiles."""

    observed: int
    mean: complex
    contrast: float
    owned: int
    far: int
    sketch: tuple[np.ndarray, np.ndarray]


class TiledResult(Result):
    """`filled`, `unsupported` and `outliers` are lazy. No one model covers the array."""

    def __init__(self, data: Chunked, filled: Any, far: Any, coded: Any, report: Report) -> None:
        self.report, self.model, self._widths = report, None, None
        self._filled, self.filled, self.unsupported, self.outliers = filled, data.wrap(filled), far, coded

    def at(self, indices: Any) -> np.ndarray:
        return np.asarray(self._filled.vindex[tuple(check_indices(indices, self._filled.shape).T)])

    @cached_property
    def _dense(self) -> np.ndarray:
        raise AttributeError("a chunked array that is filled in tiles has no intervals")


def fill_chunked(source: Any, given: Settings) -> Result:
    data, tile = open_chunked(source), given.tile
    automatic = is_open(tile)
    if data.array.size <= LARGE if automatic else tile_shape(tile, data.array.shape, ()) is None:
        return _whole(data, given)
    if name := given.given("weights", "interval", "where", "max_gap", "kinds"):
        raise TnetError(
            f"{name} cannot be used on a chunked array that is filled tile by tile; leave it out, "
            "or load the array whole with tile=None"
        )
    started = time.monotonic()
    result = _in_tiles(data.masked(given.observed), given)
    result.report.seconds = time.monotonic() - started
    return result


def _whole(data: Chunked, given: Settings) -> Result:
    result = flow.fill(data.load(), given)
    for name in ("filled", *("lower", "upper") * (given.interval is not None)):
        setattr(result, name, data.like(np.asarray(getattr(result, name))))
    return result


def _in_tiles(data: Chunked, given: Settings) -> Result:
    whole, array = _described(data, given)
    shape, ordered = array.shape, whole.ordered
    tile = _small_tile(shape, ordered) if is_open(given.tile) else tile_shape(given.tile, shape, ()) or shape
    every = boxes(shape, tile)
    starts = [sorted({box[axis].start for box in every}) for axis in range(array.ndim)]
    columns = whole.variables if shape[whole.variables or 0] <= MOST_SKETCHED else None
    survey = partial(_survey, starts, ordered, columns)
    surveys = each_tile(array, tile, survey)
    observed = sum(own.owned for own in surveys)
    report = Report(shape, observed, array.size - observed, ordered)
    some, sentinels = pooled([own.sketch for own in surveys], shape, columns), None
    if given.sentinels:
        some, sentinels = split_off(some, columns)
    coded = _marked(array, sentinels, columns)
    trusted: Any = np.where(coded, np.nan, array) if sentinels else array
    if sentinels:
        surveys = each_tile(trusted, tile, survey)
        report.outliers = observed - sum(own.owned for own in surveys)
        report.warnings.append(sentinel_notice(sentinels.values, report.outliers))
    filled = array
    if report.missing:
        bounds = bounds_of(given.bounds, some, columns, whole.container)
        whole = replace(
            whole, bounds=bounds if columns == whole.variables else bounds and bounds.only_given()
        )
        number = tiles.most_typical(
            [own.observed for own in surveys], math.prod(tile), lambda k: surveys[k].contrast
        )
        typical = whole.window(every[number], _known(trusted[every[number]].compute(), every[number]))
        method = _chosen(typical, given, report, len(every))
        reporting.unsupported(report, sum(own.far for own in surveys), can_leave=False)
        fill = partial(_fill_tile, whole, method, _levels(surveys, every, starts, array.dtype))
        filled = faded(trusted, tile, fill, array.dtype)
    far = (faded(trusted, tile, partial(_mark_tile, ordered), np.float32) > 0.5) & ~coded
    lazy = np.where(coded, array, filled) if sentinels else filled, far, coded
    filled, far, coded = map(whole.unsorted, lazy)
    return TiledResult(data, filled, far, coded, report)


def _described(data: Chunked, given: Settings) -> tuple[Description, Any]:
    """The description of the whole array, but for its values, and the array in sorted order."""
    container = Unwrapped(np.empty(0), data.axes)
    hints = container.ordered if given.ordered is None else named_axes(given.ordered, container)
    orders, places = layout(container, list(hints))
    array: Any = spacing.taken(data.array, orders)
    values = array[box := _probe(array)].compute()
    _known(values, box)
    axes = tuple(axis._replace(labels=None) for axis in data.axes)
    probe = describe(Dataset(values, values.dtype, axes), None, given.ordered, None, None, given.sentinels)
    nothing, time_axis = Observations(array.shape, values.ravel()[:0].copy()), roles.time_axis(container)
    return Description(nothing, container, probe.ordered, probe.variables, time_axis, places, orders), array


def _marked(array: Any, sentinels: Observations | None, columns: int | None) -> Any:
    marks = np.zeros_like(array, bool)
    for code in () if sentinels is None else np.unique(sentinels.values):
        assert sentinels is not None
        own = np.isin(
            np.arange(array.shape[columns or 0]), sentinels.along(columns or 0)[sentinels.values == code]
        )
        marks |= (array == code) & (columns is None or spread_along(own, columns, array.ndim))
    return marks


def _chosen(typical: Description, given: Settings, report: Report, count: int) -> Method:
    tile = typical.data.shape
    request = given.request(typical.data).folded(given.fold, tile, typical.ordered)
    if getattr(request.solver, "checkpoint", None) is not None:
        raise TnetError("a checkpoint follows one fit, and every tile is a fit of its own; leave it out")
    # The budget starts here: reading a large array once may take longer than all of it.
    with Progress(given.progress, given.budget) as watch:
        # Fitting one tile now gives the report its errors, and shows a refusal before anything is written.
        method, fit = (
            choose(typical, request, None, given.seed, watch, report).blind().fit_in_time(typical, watch)
        )
    fit.model, fit.warnings, fit.details = None, [], {**fit.details, "tiles": count}
    reporting.method(report, typical, request, replace(method, tile=tile), fit, given)
    if typical.bounds and is_open(given.bounds):  # how many fills they clip is known only once all are made
        report.guessed["bounds"] = tuple(typical.bounds.ends.squeeze().tolist())
    return method


def _small_tile(shape: Shape, ordered: tuple[int, ...]) -> Shape:
    """The tile of a picture; where that is still too large, as in a cube, its longest sides shrink."""
    return tiles.shrunk(tile_shape("auto", shape, ordered) or shape, ordered, ENTRIES)


def _probe(array: Any) -> Box:
    every = boxes(array.shape, _small_tile(array.shape, ()))
    found: list[tuple[int, Box]] = []
    for number in np.random.default_rng(0).permutation(len(every)):
        if count := int((~np.isnan(array[every[number]])).sum().compute()):
            found.append((count, every[number]))
        if len(found) == PROBES:
            break
    if not found:
        raise TnetError("no entry is observed, so there is nothing to fill the gaps from; check the mask")
    return max(found, key=lambda probe: probe[0])[1]


def _levels(
    surveys: list[Survey], every: list[Box], starts: list[list[int]], dtype: np.dtype
) -> dict[Shape, Any]:
    """For each tile with no data, by its corner: a level interpolated between the means of the others."""
    grid = tuple(map(len, starts))
    seen = np.reshape([survey.observed > 0 for survey in surveys], grid)
    means = Observations.from_dense(np.array([survey.mean for survey in surveys], dtype).reshape(grid), seen)
    levels = smooth_fill(means, range(len(grid))).ravel()
    return {_corner(every[k]): levels[k] for k in np.flatnonzero(~seen)}


def _corner(box: Box) -> Shape:
    return tuple(part.start for part in box)


def _known(values: np.ndarray, box: Box) -> Observations:
    if np.isinf(values).any():
        place = np.argwhere(np.isinf(values))[0]
        raise TnetError(
            f"the observed entry at {tuple((place + _corner(box)).tolist())} is {values[tuple(place)]}; "
            "mark it as missing, or correct it"
        )
    return Observations.from_dense(values, ~np.isnan(values))


def _far(data: Observations, ordered: tuple[int, ...]) -> np.ndarray:
    return support.unsupported(data, ordered) if len(data) else ~data.mask


def _survey(
    starts: list[list[int]], ordered: tuple[int, ...], columns: int | None, values: np.ndarray, box: Box
) -> Survey:
    data, own = _known(values, box), []
    for along, part, side in zip(starts, box, values.shape, strict=True):
        # Neighbours share out their overlap at its middle.
        middles = [0, *((a + side + b) // 2 for a, b in pairwise(along)), along[-1] + side]
        k = along.index(part.start)
        own.append(slice(middles[k] - part.start, middles[k + 1] - part.start))
    owned, far = (int(np.count_nonzero(mask[tuple(own)])) for mask in (data.mask, _far(data, ordered)))
    slices, some = sketch(data.window(tuple(own)), columns)
    sketched = slices + (0 if columns is None else box[columns].start + own[columns].start), some
    if not len(data):
        return Survey(0, 0.0, 0.0, owned, far, sketched)
    contrast = float(np.std(data.values / data.rms)) * data.rms
    return Survey(len(data), data.values.mean(), contrast, owned, far, sketched)


def _fill_tile(
    whole: Description, method: Method, levels: dict[Shape, Any], values: np.ndarray, box: Box
) -> Filled:
    data = _known(values, box)
    if len(data) < data.size:
        part = whole.window(box, data)
        guesses = (
            bounded(method.blended(part), data, part.bounds).to_dense() if len(data) else levels[_corner(box)]
        )
        np.copyto(values, guesses, where=~data.mask)
    return values, data.mask


def _mark_tile(ordered: tuple[int, ...], values: np.ndarray, box: Box) -> Filled:
    data = _known(values, box)
    return _far(data, ordered).astype(np.float32), data.mask
