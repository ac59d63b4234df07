"""Reading the arguments that go with the data: masks, weights and axes. Values in gaps go no further."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from tnet.core.entries import Entries
from tnet.core.errors import TnetError, is_count
from tnet.core.observations import Observations
from tnet.io.containers import Unwrapped


def observations(container: Unwrapped, observed: Any = None, weights: Any = None) -> Observations:
    values = container.values
    if isinstance(values, Entries):
        if observed is not None:
            raise TnetError("Entries list their observed values already; leave out `observed`")
        known = Observations.from_entries(values, _weights(weights, (len(values),)))
    else:
        if values.ndim == 0 or values.size == 0:
            raise TnetError(
                f"the data must have at least one axis and one entry, got the shape {values.shape}"
            )
        mask = ~np.isnan(values) if observed is None else as_mask(container.align(observed), values.shape)
        weights = None if weights is None else _weights(container.align(weights), values.shape, mask)
        known = Observations.from_dense(values, mask, weights)
        _check_finite(known)
    if known.weights is not None:
        known = known.subset(known.weights > 0)
    if known.weights is not None and len(known):
        known.weights = known.weights / known.weights.mean()
    return known


def as_mask(mask: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Booleans of the data's shape, from booleans, 0/1 or 0/255. A 2-D mask spreads over later axes."""
    mask = np.asarray(mask)
    if mask.dtype != bool:
        if mask.dtype.kind not in "iuf" or not any(np.isin(mask, (0, top)).all() for top in (1, 255, 65535)):
            raise TnetError(
                "a mask holds true and false, 0 and 1, or 0 and 255, and this one holds other values; "
                "threshold it, or pass it as weights"
            )
        mask = mask != 0
    return np.array(_spread("mask", mask, shape), order="C")


def _spread(name: str, array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    if array.shape != shape and not (array.ndim == 2 and array.shape == shape[:2]):
        either = f" or {shape[:2]}" if len(shape) > 2 else ""
        raise TnetError(
            f"the {name} has shape {array.shape} and the data {shape}; it must be {shape}{either}"
        )
    return np.broadcast_to(array.reshape(array.shape + (1,) * (len(shape) - array.ndim)), shape)


def _weights(weights: Any, shape: tuple[int, ...], mask: Any = ...) -> np.ndarray | None:
    if weights is None:
        return None
    array = _spread("array of weights", np.asarray(weights), shape)
    if array.dtype.kind not in "biuf" or not ((array[mask] >= 0) & np.isfinite(array[mask])).all():
        raise TnetError("weights must be finite numbers of at least 0 at every observed entry")
    return array.astype(float)


def _check_finite(data: Observations) -> None:
    finite = np.isfinite(data.values)
    if not finite.all():
        first = int(finite.argmin())
        index = tuple(map(int, np.unravel_index(data.positions[first], data.shape)))
        raise TnetError(
            f"the observed entry at {index} is {data.values[first]}; mark it as missing, or correct it"
        )


def named_axes(given: Any, container: Unwrapped) -> list[bool]:
    order = len(container.axes)
    if isinstance(given, bool):
        return [given] * order
    axes = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if len(axes) == order and all(isinstance(axis, bool | np.bool_) for axis in axes):
        return list(map(bool, axes))
    numbers = [axis_number(axis, container, "ordered") for axis in axes]
    return [axis in numbers for axis in range(order)]


def axis_number(axis: Any, container: Unwrapped, argument: str) -> int:
    names, order = list(container.labels or ()), len(container.axes)
    number = names.index(axis) if isinstance(axis, str) and axis in names else axis
    if not is_count(number, -order) or number >= order:
        named = f" or the names {names}" if names else ""
        raise TnetError(f"{argument} takes axes from 0 to {order - 1}{named}, got {axis!r}")
    return int(number) % order
