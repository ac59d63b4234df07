"""The range that fills must stay in: as the user gives it, or as the observed values show it."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from tnet.core.errors import TnetError
from tnet.core.kinds import Field
from tnet.core.notices import Notice
from tnet.core.observations import Observations
from tnet.core.task import Fit, Predictor
from tnet.core.units import spread_along
from tnet.io.containers import Unwrapped
from tnet.workflows.preparation.kinds import by_column, names_of

PILE = 3  # this many values at the very end of the range show that the scale ends there
NOISE = 0.05  # values that fall below 0 by less than this share of the greatest are noise about a floor
MOST_LEVELS = 11  # of a rating scale: 0 to 10
EXACT = 1e-3  # a lean network with this error, in standard deviations, knows better than a guessed bound
ROUNDING = 1e-6  # of the values' size; a fill that is clipped by less is not worth a warning
SAMPLE = 10_000


class Bounds(NamedTuple):
    """`ends` has rows for the low and high end, and a column for each slice of `axis`, or one in all.

    `given` holds only those that the user gave.
    """

    axis: int | None
    ends: np.ndarray
    given: np.ndarray

    def clip(self, dense: np.ndarray) -> np.ndarray:
        low, high = (spread_along(end.astype(dense.dtype), self.axis, dense.ndim) for end in self.ends)
        return np.asarray(np.clip(dense, low, high))

    def clip_at(self, values: np.ndarray, indices: np.ndarray) -> np.ndarray:
        low, high = self.ends[:, 0 if self.axis is None else indices[:, self.axis]].astype(values.dtype)
        return np.asarray(np.clip(values, low, high))

    def window(self, box: tuple[slice, ...]) -> Bounds:
        part = slice(None) if self.axis is None else box[self.axis]
        return Bounds(self.axis, self.ends[:, part], self.given[:, part])

    def only_given(self) -> Bounds | None:
        return self._replace(ends=self.given) if np.isfinite(self.given).any() else None

    def of_fit(self, fit: Fit, data: Observations) -> Bounds | None:
        """Those that hold for this fit."""
        lean = fit.model is not None and fit.model.n_parameters < len(data)
        if lean and fit.history and fit.history[-1] <= EXACT * np.std(data.values / data.rms):
            return self.only_given()
        return self


@dataclass(frozen=True)
class _Clipped:
    inner: Predictor
    bounds: Bounds

    def at(self, indices: np.ndarray) -> np.ndarray:
        return self.bounds.clip_at(self.inner.at(indices), indices)

    def to_dense(self) -> np.ndarray:
        return self.bounds.clip(self.inner.to_dense())


def bounded(fit: Fit, data: Observations, bounds: Bounds | None) -> Fit:
    """The fit with its values inside the bounds. Its model stays as it is."""
    bounds = bounds and bounds.of_fit(fit, data)
    if bounds is None:
        return fit
    if fit.dense is not None:
        return replace(fit, dense=bounds.clip(fit.dense))
    return replace(fit, average=_Clipped(fit, bounds))


def clipping_notice(fit: Fit, data: Observations, bounds: Bounds | None) -> list[Notice]:
    """The warning, if guessed bounds change this fit's fills. Of a list's gaps a sample is looked at."""
    bounds = bounds and bounds.of_fit(fit, data)
    if bounds is None or np.array_equal(bounds.ends, bounds.given):
        return []
    given = bounds._replace(ends=bounds.given)
    if data.is_listed:
        indices = np.random.default_rng(0).integers(data.shape, size=(SAMPLE, len(data.shape)))
        values = given.clip_at(fit.at(indices), indices)
        moves = np.abs(bounds.clip_at(values, indices) - values)
    else:
        values = fit.to_dense()
        changed = ~data.mask & (bounds.clip(values) != values)
        indices, values = np.argwhere(changed), values[changed]
        moves = np.abs(bounds.clip_at(values, indices) - given.clip_at(values, indices))
    if not (count := np.count_nonzero(moves > ROUNDING * data.rms)):
        return []
    some = f"about {count / SAMPLE:.1%}" if data.is_listed else f"{count:,}"
    cause = f"{some} of the fills were clipped, by up to {moves.max():.3g}, to bounds guessed from the values"
    return [Notice("clipped", cause, "bounds=None leaves them as they are")]


def bounds_of(
    given: Any, data: Observations, variables: int | None, container: Unwrapped, fields: Sequence[Field] = ()
) -> Bounds | None:
    """From the argument `bounds` of `complete`. Columns that a mapping leaves out get evident ones."""
    automatic = isinstance(given, str) and given == "auto"
    if data.dtype.kind == "c" and not (given is None or automatic):
        raise TnetError("complex numbers have no lower and upper bounds; leave out bounds")
    floored = [k for k, field in enumerate(fields) if field.is_said and field.kind in ("positive", "count")]
    if data.dtype.kind == "c" or (given is None and not floored):
        return None
    is_pair = not (automatic or isinstance(given, Mapping))
    axis, named = (
        _columns(given, container, data.shape, variables) if isinstance(given, Mapping) else (variables, {})
    )
    axis = None if is_pair and not floored else axis
    own = np.full(
        (2, 1 if axis is None else data.shape[axis]), np.array(_pair(given if is_pair else None))[:, None]
    )
    ends = own.copy() if is_pair else _evident(data, axis)
    for column, pair in named.items():
        ends[:, column] = own[:, column] = _pair(pair)
    for k in floored if axis == variables else ():
        values = data.values if axis is None else data.values[data.along(axis) == k]
        own[0, k] = max(own[0, k], _above_zero(values) if fields[k].kind == "positive" else 0.0)
        ends[0, k] = max(ends[0, k], own[0, k])
    for k in (k for k, field in enumerate(fields) if not field.is_number and axis == variables):
        ends[:, k] = own[:, k] = -math.inf, math.inf
    return Bounds(axis, ends, own) if np.isfinite(ends).any() else None


def _pair(given: Any) -> tuple[float, float]:
    ends = (None, None) if given is None else tuple(given) if np.iterable(given) else ()
    if len(ends) != 2 or not all(end is None or isinstance(end, numbers.Real) for end in ends):
        raise TnetError(
            f'bounds takes "auto", None, (low, high) with None for an open end, or a mapping from columns '
            f"to those; got {given!r}"
        )
    low, high = (-math.inf if ends[0] is None else ends[0]), (math.inf if ends[1] is None else ends[1])
    if not low <= high:
        raise TnetError(f"the low bound must not be above the high one, got {given!r}")
    return float(low), float(high)


def _columns(
    given: Mapping[Any, Any], container: Unwrapped, shape: tuple[int, ...], variables: int | None
) -> tuple[int | None, dict[int, Any]]:
    """The axis that the mapping names slices of, and its pairs by position."""
    axes = container.axes
    axis = next((k for k, axis in enumerate(axes) if axis.variables), 1 if len(axes) == 2 else variables)
    if axis is None or (container.name is not None and list(given) == [container.name]):
        axis = None
    return axis, by_column(given, names_of(container, axis, shape), "bounds")


def _evident(data: Observations, axis: int | None) -> np.ndarray:
    if axis is None:
        return np.array(_ends(data.values))[:, None]
    slices = data.along(axis)
    columns = np.split(
        data.values[np.argsort(slices)], np.cumsum(np.bincount(slices, None, data.shape[axis]))[:-1]
    )
    return np.array(list(map(_ends, columns))).T


def _ends(values: np.ndarray) -> tuple[float, float]:
    """Values pile up at the end of a scale, and a quantity that is above 0 stays so."""
    if not len(values):
        return -math.inf, math.inf
    low, high = float(values.min()), float(values.max())
    levels = high - low + 1
    few = levels <= 2 or levels <= min(MOST_LEVELS, len(values) / 2)
    if few and (values == values.round()).all():
        return low, high
    has_floor = np.count_nonzero(values == low) >= PILE or 0 < -low < NOISE * high
    return (
        low if has_floor else _above_zero(values) if low >= 0 else -math.inf,
        high
        if np.count_nonzero(values == high) >= PILE
        else -_above_zero(-values)
        if high <= 0
        else math.inf,
    )


def _above_zero(values: np.ndarray) -> float:
    """Half the least value, or a whole number among such, which no file rounds to 0."""
    half = float(values.min()) / 2 if len(values) else 0.0
    return math.ceil(half) if (values[:SAMPLE] == values[:SAMPLE].round()).all() else half
