"""NetCDF, through netCDF4. The output is a copy of the input in which only the gaps have changed."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from tnet.core.errors import TnetError, require
from tnet.io.arrays import cf
from tnet.io.axes import Axis
from tnet.io.dataset import Dataset, Options, check_size
from tnet.io.storage import ends
from tnet.io.storage.packing import Packing

_DIGITS = "least_significant_digit"


def read(path: Path, options: Options) -> Dataset:
    ends.check_whole(path, ends.classic_netcdf)  # the library would read the lost end as zeros
    with require("netCDF4", "netcdf").Dataset(path.absolute()) as file:
        found = dict(_numeric(file))
        name = cf.choose_data(
            {n: (item.shape, vars(item)) for n, item in found.items()}, options.variable, file.dimensions
        )
        stored, packing = _stored(found[name], options)
        axes = tuple(map(_axis, found[name].get_dims()))
        return Dataset(
            packing.unpack(stored),
            stored.dtype,
            axes,
            name,
            exact=stored,
            declared=cf.declared(vars(found[name])),
        )


def update(data: Dataset, source: Path, target: Path) -> None:
    shutil.copyfile(source, target)
    with require("netCDF4", "netcdf").Dataset(target, "r+") as file:
        item = file[data.variable]
        stored, packing = _stored(item, data.options)
        packed = packing.pack(np.asarray(data), stored)
        if not item.quantization() and _DIGITS not in item.ncattrs():
            item[...] = packed
            return
        classic = file.data_model.startswith("NETCDF3")
        if classic:
            item.renameAttribute(_DIGITS, _DIGITS.upper())
    # The library would round the known values anew, so it must not see that it is asked to.
    if classic:
        with require("netCDF4", "netcdf").Dataset(target, "r+") as file:
            file.set_auto_maskandscale(False)
            file[data.variable][...] = packed
            file[data.variable].renameAttribute(_DIGITS.upper(), _DIGITS)
    else:
        with require("h5py", "hdf5").File(target, "r+") as file:
            if file[data.variable].shape != packed.shape:  # it stops short of an unlimited dimension
                file[data.variable].resize(packed.shape)
            file[data.variable][...] = packed


def create(data: Dataset, target: Path) -> None:
    require("netCDF4", "netcdf")
    if data.dtype.kind == "c":
        raise TnetError("NetCDF holds no complex numbers; write .npy, .mat or .h5")
    cf.as_xarray(data, "netcdf").to_netcdf(target, engine="netcdf4")


def _numeric(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, item in group.variables.items():
        if isinstance(item.datatype, np.dtype) and item.dtype.kind in "iuf":
            yield prefix + name, item
    for name, inner in group.groups.items():
        yield from _numeric(inner, f"{prefix}{name}/")


def _stored(item: Any, options: Options) -> tuple[np.ndarray, Packing]:
    check_size(item.shape, item.dtype)
    item.set_auto_maskandscale(False)
    stored, attributes = np.asarray(item[...]), dict(vars(item))
    if item.dtype.itemsize > 1:  # what was never written holds the type's default
        attributes.setdefault("_FillValue", require("netCDF4", "netcdf").default_fillvals[item.dtype.str[1:]])
    return stored, cf.packing(attributes, stored.dtype, options, stored)


def _axis(dimension: Any) -> Axis:
    item = dimension.group().variables.get(dimension.name)
    if item is None or item.dimensions[:1] != (dimension.name,):
        return Axis(dimension.name)
    labels = np.ma.getdata(item[...])
    if labels.ndim == 2 and labels.dtype == "S1":  # classic files spell text letter by letter
        labels = np.ascontiguousarray(labels).view(f"S{labels.shape[1]}")[:, 0]
    return cf.axis(dimension.name, labels, vars(item)) if labels.ndim == 1 else Axis(dimension.name)
