"""xarray's DataArray and Dataset as tensors. Their values may be in NumPy or in Dask."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from tnet.core.entries import floating
from tnet.core.errors import TnetError
from tnet.io.arrays import cf
from tnet.io.axes import Axis
from tnet.io.dataset import Options, as_flags
from tnet.io.storage.exact import restored
from tnet.io.variables import Stack, Variable

# xarray takes these out of the attributes when it decodes, so with one of them the numbers are still raw.
_RAW = ("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned")


def open_xarray(data: Any, lazy: bool = False) -> dict[str, Any]:
    """The fields of `Unwrapped`. With `lazy`, the values are a Dask array and nothing is read."""
    if hasattr(data, "data_vars"):
        return _open_dataset(data, lazy)
    values, wrap = _decoded(data, lazy)
    about = {"boolean": data.dtype.kind == "b", "name": data.name, "exact": None if lazy else data.values}
    return {
        "values": values,
        "axes": axes_in(data),
        "wrap": wrap,
        "declared": cf.declared(data.attrs),
        **about,
    }


def axes_in(data: Any) -> tuple[Axis, ...]:
    """The axes of a DataArray."""
    indexes = getattr(data, "indexes", {})
    return tuple(
        Axis.along(str(name), data[name].values) if name in indexes else Axis(str(name)) for name in data.dims
    )


def _open_dataset(data: Any, lazy: bool) -> dict[str, Any]:
    numeric = {
        name: item for name, item in data.data_vars.items() if item.ndim and item.dtype.kind in "biufc"
    }
    attributes = {name: {**item.encoding, **item.attrs} for name, item in data.variables.items()}
    names = [name for name in cf.measured(attributes) if name in numeric] or list(numeric)
    if not names:
        raise TnetError(f"this Dataset holds no array of numbers, only {list(data.data_vars)}; add one")
    opened = {name: _decoded(data[name], lazy) for name in names}
    stack = Stack({name: Variable(values, axes_in(data[name])) for name, (values, _) in opened.items()})
    flags = tuple(data[name].dtype.kind == "b" for name in stack.names)

    def wrap(filled: Any) -> Any:
        parts = stack.split(filled).items()
        changed = [(n, part) for n, part in parts if lazy or not np.array_equal(part, opened[n][0])]
        return data.assign({name: opened[name][1](part) for name, part in changed})

    return {
        "values": stack.values(),
        "axes": stack.axes,
        "wrap": wrap,
        "boolean": as_flags(flags),
        "name": stack.names[0] if len(stack.names) == 1 else None,
        "notes": stack.notes,
        "declared": {
            k: own[0] for k, name in enumerate(stack.names) if (own := cf.declared(attributes[name]))
        },
        "exact": None if lazy else stack.exact({name: data[name].values for name in stack.names}),
    }


def _decoded(data: Any, lazy: bool) -> tuple[Any, Callable[[Any], Any]]:
    """The values in real units, and the way back to a DataArray of which the attributes still hold."""
    stored = data.chunk().data if lazy and data.chunks is None else data.data if lazy else data.values

    def each(function: Callable[..., np.ndarray], first: Any, *more: Any) -> Any:
        if not lazy:
            return function(first, *more)
        meta = function(*(np.zeros((0,) * first.ndim, array.dtype) for array in (first, *more)))
        return first.map_blocks(function, *(array.rechunk(first.chunks) for array in more), meta=meta)

    def wrap(filled: Any) -> Any:
        return data.copy(data=filled if lazy else restored(filled, stored))

    if data.dtype.kind == "b" and not lazy:
        return floating(stored), lambda filled: data.copy(data=_truths(filled))
    if not any(name in data.attrs for name in _RAW):
        return each(floating, stored), wrap
    packing = cf.packing(data.attrs, data.dtype, Options())
    if packing.is_scaled or packing.unsigned:
        return each(packing.unpack, stored), lambda filled: data.copy(data=each(packing.pack, filled, stored))
    return each(packing.unpack, stored), wrap


def _truths(filled: np.ndarray) -> np.ndarray:
    """xarray has no nullable booleans, so with gaps left they are 0, 1 and NaN."""
    gaps = np.isnan(filled)
    return np.where(gaps, np.nan, filled >= 0.5) if gaps.any() else filled >= 0.5
