"""HDF5, through h5py. Dimension scales give the axes their labels."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import Any

import numpy as np

from tnet.core.errors import require
from tnet.io.arrays import cf
from tnet.io.arrays.npy import plain
from tnet.io.axes import Axis
from tnet.io.dataset import Dataset, Options, check_size, choose


def read(path: Path, options: Options) -> Dataset:
    with require("h5py", "hdf5").File(path, "r") as file:
        found = {n: item for n, item in arrays_in(file).items() if item.dtype.kind in "biufc"}
        data = {name: item for name, item in found.items() if options.variable or not item.is_scale}
        name = choose({name: item.shape for name, item in (data or found).items()}, options.variable)
        item = found[name]
        check_size(item.shape, item.dtype)
        attributes, notes = cf.with_filler(item.attrs, item.fillvalue)
        if item.scaleoffset is not None and item.dtype.kind == "f":
            notes += (f"its filter keeps {item.scaleoffset} decimals, so known values may move by the last",)
        values = cf.packing(attributes, item.dtype, options).unpack(stored := item[...])
        return Dataset(
            values, item.dtype, tuple(map(_axis, item.dims, item.shape)), name, notes, exact=stored
        )


def update(data: Dataset, source: Path, target: Path) -> None:
    shutil.copyfile(source, target)
    with require("h5py", "hdf5").File(target, "r+") as file:
        item = file[data.variable]
        packing = cf.packing(cf.with_filler(item.attrs, item.fillvalue)[0], item.dtype, data.options)
        item[...] = packing.pack(np.asarray(data), item[...])


def create(data: Dataset, target: Path) -> None:
    h5py = require("h5py", "hdf5")
    with h5py.File(target, "w") as file:
        item = file.create_dataset(data.name, data=plain(data))
        for number, (dimension, axis) in enumerate(zip(item.dims, data.axes, strict=True)):
            dimension.label = axis.name or ""
            if axis.labels is not None:
                labels = np.asarray(axis.labels)
                if labels.dtype.kind not in "iuf":
                    labels = labels.astype(str).astype(h5py.string_dtype())
                scale = file.create_dataset(f"labels/{number}", data=labels)
                scale.make_scale(axis.name or "")
                dimension.attach_scale(scale)


def arrays_in(file: Any) -> dict[str, Any]:
    """The arrays that the file itself holds. Writing to one that lives in another file would change that."""
    found = {}

    def visit(name: str, item: Any) -> None:
        if getattr(item, "shape", None) is not None and not item.is_virtual and not item.external:
            found[name] = item

    file.visititems(visit)
    return found


def _axis(dimension: Any, size: int) -> Axis:
    if not len(dimension) or dimension[0].shape != (size,):
        return Axis(dimension.label or None)
    scale = dimension[0]
    name = dimension.label or scale.name.rpartition("/")[2]
    if b"not a netCDF variable" in np.bytes_(scale.attrs.get("NAME", b"")):
        return Axis(name)
    return Axis.along(name, scale.asstr()[...] if scale.dtype.kind == "O" else scale[...])
