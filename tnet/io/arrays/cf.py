"""The CF conventions: one decoding of packing and no-data for NetCDF, HDF5, Zarr, TIFF and xarray.

xarray decodes the times. Its decoding of values has no valid range, and no way back that keeps their bits.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from tnet.core.errors import require
from tnet.core.kinds import Field
from tnet.io.arrays.npy import plain
from tnet.io.axes import Axis, names_of
from tnet.io.dataset import Dataset, Options, choose
from tnet.io.storage.packing import Packing
from tnet.io.variables import is_stacked

Attributes = Mapping[str, Any]
# CF's own two, and what GDAL and satellite products write instead.
_NO_DATA = ("_FillValue", "missing_value", "nodata", "NoData", "_nodata", "FillValue", "fill_value")
_UNLIKELY = 9999  # a filler at least this large, or below 0, is no measurement


def packing(
    attributes: Attributes, dtype: np.dtype, options: Options, stored: np.ndarray | None = None
) -> Packing:
    """How the attributes say that numbers of this type are to be read."""
    unsigned = dtype.kind == "i" and "true" in str(attributes.get("_Unsigned")).lower()

    def numbers(name: str, *default: float) -> tuple[Any, ...]:
        found = np.ravel(attributes.get(name, ()))
        if unsigned and found.dtype.kind == "i" and name not in ("scale_factor", "add_offset"):
            found = found.astype(f"u{dtype.itemsize}")
        try:
            return tuple(found if found.dtype.kind in "biufc" else found.astype(float)) or default
        except ValueError:  # such as missing_value = "none"
            return default

    scale, offset = numbers("scale_factor", 1)[0] or 1, numbers("add_offset", 0)[0]
    fills = tuple(mark for name in _NO_DATA for mark in numbers(name))
    limits = numbers("valid_range", numbers("valid_min", -math.inf)[0], numbers("valid_max", math.inf)[0])
    if dtype.kind in "iu" and (scale, offset) != (1, 0):
        # Limits should be in stored numbers, but many packed files give them as floats in the real units.
        real = sorted(np.rint((float(limit) - offset) / scale) for limit in limits)
        if any(isinstance(limit, float | np.floating) and math.isfinite(limit) for limit in limits):
            sample = np.zeros(0) if stored is None else np.ravel(stored)[:: 1 + stored.size // 10_000]
            inside = [
                np.count_nonzero((sample >= own[0]) & (sample <= own[-1]) & ~np.isin(sample, fills))
                for own in (limits, real)
            ]
            is_meant = (
                2 * inside[0] < inside[1]
                if len(sample)
                else min(np.abs(real)) < 2 ** (8 * dtype.itemsize - 1)
            )
            limits = (
                tuple(real)
                if is_meant or any(limit % 1 > 0 for limit in limits if math.isfinite(limit))
                else limits
            )
    return Packing(options.missing_value, fills, scale, offset, limits[0], limits[-1], unsigned)


def with_filler(attributes: Attributes, filler: Any) -> tuple[Attributes, tuple[str, ...]]:
    """The attributes and a note, given what HDF5 or Zarr puts where nothing was written.

    That is often meant as no-data, but may be a background such as 0 or 255.
    """
    if filler is None or np.asarray(filler).dtype.kind not in "iuf" or not filler or np.isnan(filler):
        return attributes, ()
    if filler in packing(attributes, np.dtype(float), Options()).fills:
        return attributes, ()
    if filler < 0 or filler >= _UNLIKELY:
        return {**attributes, "fill_value": filler}, (f"its fill value, {filler:g}, was read as a gap",)
    return attributes, (f"its fill value counts as a value; if it is a gap, add --missing-value {filler:g}",)


def declared(attributes: Attributes) -> dict[int, Field]:
    """As `Dataset.declared`: flags are a category, and a direction is an angle."""
    if "flag_values" in attributes:
        return {0: Field(None, "category")}
    if str(attributes.get("standard_name")).endswith(("_direction", "azimuth_angle")):
        return {
            0: Field(None, "angle", levels=(0, 2 * math.pi if "rad" in str(attributes.get("units")) else 360))
        }
    return {}


def measured(variables: Mapping[Any, Attributes]) -> list[Any]:
    """The variables that are neither flags nor another's coordinates, cell bounds or projection."""
    helpers = {
        name
        for attributes in variables.values()
        for key in ("bounds", "coordinates", "climatology", "grid_mapping")
        for name in str(attributes.get(key, "")).split()
    }
    return [
        name
        for name, attributes in variables.items()
        if str(name).rpartition("/")[2] not in helpers
        and not str(name).endswith(("_bnds", "_bounds"))
        and "flag_meanings" not in attributes
    ]


def choose_data(
    found: Mapping[str, tuple[tuple[int, ...], Attributes]], asked: str | None, dimensions: Iterable[str]
) -> str:
    """Coordinates and cell bounds are read only on request."""
    shapes, axes = {name: shape for name, (shape, _) in found.items()}, set(dimensions)
    names = measured({name: attributes for name, (_, attributes) in found.items()})
    data = {name: shapes[name] for name in names if name.rpartition("/")[2] not in axes}
    return choose(shapes if asked or not data else data, asked)


def axis(name: str, stored: np.ndarray, attributes: Attributes) -> Axis:
    """The axis of a coordinate variable. Times become dates."""
    if " since " in str(attributes.get("units")):
        xarray = require("xarray", "netcdf")
        timing = {key: attributes[key] for key in ("units", "calendar") if key in attributes}
        try:
            with warnings.catch_warnings(action="ignore"):
                return Axis.along(
                    name, xarray.decode_cf(xarray.Dataset({"t": ("n", stored, timing)})).t.values
                )
        except (ValueError, OverflowError):
            pass  # "months since" has no exact dates, but its numbers still order the axis
    return Axis.along(name, stored)


def as_xarray(data: Dataset, extra: str) -> Any:
    """The data as an xarray Dataset, for a new file."""
    names = [name.replace("/", "_") for name in names_of(data.axes)]
    labels = {n: np.asarray(a.labels) for n, a in zip(names, data.axes, strict=True) if a.labels is not None}
    for name, array in labels.items():
        if array.dtype.kind in "OU" and not hasattr(array[0], "calendar"):
            labels[name] = array.astype(str).astype(object)
    if is_stacked(data):
        layers = enumerate(labels.pop(names.pop()))
        variables = {name.replace("/", "_"): (names, plain(data, np.s_[..., k])) for k, name in layers}
    else:
        variables = {f"{data.name}_values" if data.name in names else data.name: (names, plain(data))}
    return require("xarray", extra).Dataset(variables, labels)
