"""Zarr stores, versions 2 and 3: a bare array or a group, with xarray's conventions where they are used."""

from __future__ import annotations

import base64
import shutil
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from tnet.core.errors import TnetError, require
from tnet.io import cf
from tnet.io.axes import Axis
from tnet.io.dataset import Dataset, Options, check_size


def read(path: Path, options: Options) -> Dataset:
    arrays = _arrays(path, "r")
    found = {n: (item.shape, item.attrs) for n, item in arrays.items() if item.dtype.kind in "biufc"}
    name = cf.choose_data(found, options.variable, (d for item in arrays.values() for d in _dimensions(item)))
    item = arrays[name]
    values = cf.packing(_attributes(item), item.dtype, options).unpack(_load(item))
    axes = []
    for dimension, size in zip(_dimensions(item), item.shape, strict=False):
        labels = arrays.get(f"{name.rpartition('/')[0]}/{dimension}".lstrip("/"))
        known = labels is not None and labels.shape == (size,)
        axes.append(cf.axis(dimension, _load(labels), labels.attrs) if labels and known else Axis(dimension))
    return Dataset(values, item.dtype, tuple(axes), name)


def update(data: Dataset, source: Path, target: Path) -> None:
    shutil.copytree(source, target, dirs_exist_ok=True, copy_function=shutil.copyfile)
    for folder in (target, *filter(Path.is_dir, target.rglob("*"))):  # the input may be read-only
        folder.chmod(folder.stat().st_mode | 0o700)
    assert data.variable is not None
    item = _arrays(target, "r+")[data.variable]
    item[...] = cf.packing(_attributes(item), item.dtype, data.options).pack(np.asarray(data), _load(item))


def create(data: Dataset, target: Path) -> None:
    require("zarr", "zarr")
    cf.as_xarray(data, "zarr").to_zarr(target, mode="w", consolidated=False)


def _arrays(path: Path, mode: str) -> dict[str, Any]:
    zarr = require("zarr", "zarr")
    with warnings.catch_warnings(action="ignore"):  # about stray files, which do no harm
        root = zarr.open(zarr.storage.LocalStore(path, read_only=mode == "r"), mode=mode)
        members = [("data", root)] if isinstance(root, zarr.Array) else root.members(max_depth=None)
    return dict(sorted((name, item) for name, item in members if isinstance(item, zarr.Array)))


def _load(item: Any) -> np.ndarray:
    coding = {
        key: part
        for key, part in item.metadata.to_dict().items()
        if key in ("filters", "compressor", "codecs")
    }
    if "pickle" in str(coding).lower():
        raise TnetError(f"{item.name} is pickled, and pickles are never loaded; save it with another codec")
    check_size(item.shape, item.dtype if item.dtype.kind in "biufc" else float)
    array = np.asarray(item[...])
    return np.array(array.tolist(), str) if array.dtype.kind == "T" else array


def _dimensions(item: Any) -> Any:
    names = getattr(item.metadata, "dimension_names", None) or item.attrs.get("_ARRAY_DIMENSIONS", ())
    return names if len(names) == item.ndim else ()


def _attributes(item: Any) -> dict[str, Any]:
    """Zarr's fill value is only what unwritten chunks hold, but in version 2 it is xarray's gap mark."""
    attributes = dict(item.attrs)
    if "_ARRAY_DIMENSIONS" in attributes and item.fill_value is not None and item.dtype.kind != "b":
        attributes.setdefault("_FillValue", item.fill_value)
    mark = attributes.get("_FillValue")
    if isinstance(mark, str) and mark.endswith("="):  # and as base64 in version 3
        attributes["_FillValue"] = np.frombuffer(base64.b64decode(mark), "<f8")
    return attributes
