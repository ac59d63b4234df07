"""Zarr stores, versions 2 and 3: a bare array or a group, with xarray's conventions where they are used."""

from __future__ import annotations

import base64
import math
import re
import shutil
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from tnet.core.errors import TnetError, require
from tnet.io.arrays import cf
from tnet.io.axes import Axis
from tnet.io.dataset import Dataset, Options, check_size
from tnet.io.storage import ends
from tnet.io.storage.packing import Packing

CHUNK = 1 << 19  # smaller chunks are read several at a time, to spare Dask's scheduler


def read(path: Path, options: Options) -> Dataset:
    name, item, axes = find(path, options)
    notes = cf.with_filler(_attributes(item), item.fill_value)[1]
    stored = _load(item)
    return Dataset(
        _packing(item, options).unpack(stored),
        item.dtype,
        axes,
        name,
        notes,
        exact=stored,
        declared=cf.declared(item.attrs),
    )


def find(path: Path, options: Options) -> tuple[str, Any, tuple[Axis, ...]]:
    """The variable's name, its array, still unread, and its axes."""
    arrays = _arrays(path, "r")
    found = {n: (item.shape, item.attrs) for n, item in arrays.items() if item.dtype.kind in "biufc"}
    name = cf.choose_data(found, options.variable, (d for item in arrays.values() for d in _dimensions(item)))
    item = arrays[name]
    axes = []
    for dimension, size in zip(_dimensions(item), item.shape, strict=False):
        labels = arrays.get(f"{name.rpartition('/')[0]}/{dimension}".lstrip("/"))
        known = labels is not None and labels.shape == (size,)
        axes.append(cf.axis(dimension, _load(labels), labels.attrs) if labels and known else Axis(dimension))
    return name, item, tuple(axes) or (Axis(),) * item.ndim


def lazy(item: Any, options: Options) -> Any:
    """The values as a Dask array with NaN in the gaps. Each of its chunks is made of whole stored ones."""
    _check_codecs(item)
    chunks = list(item.shards or item.chunks)
    while math.prod(chunks) < CHUNK and (short := [k for k, n in enumerate(item.shape) if chunks[k] < n]):
        chunks[min(short, key=chunks.__getitem__)] *= 2
    values = _Values(item, _packing(item, options))
    meta = np.empty((0,) * item.ndim, values.dtype)
    return require("dask.array", "dask").from_array(values, chunks, name=False, meta=meta, inline_array=True)


def update(data: Dataset, source: Path, target: Path) -> None:
    assert data.variable is not None
    old, new = _blank_copy(source, target, data.variable)
    new[...] = _packing(old, data.options).pack(np.asarray(data), _load(old))


def store(filled: Any, source: Path, variable: str, options: Options, target: Path) -> None:
    """As `update`, chunk by chunk, from a Dask array with the chunks of `lazy`."""
    old, new = _blank_copy(source.absolute(), target.absolute(), variable)
    filled.store(_Values(old, _packing(old, options), new), lock=False)


def create(data: Dataset, target: Path) -> None:
    require("zarr", "zarr")
    cf.as_xarray(data, "zarr").to_zarr(target, mode="w", consolidated=False)


def is_chunk(name: str) -> bool:
    """Whether a file or folder of this name, in an array's folder, holds its values."""
    return re.fullmatch(r"(c|[0-9]+)(\.[0-9]+)*", name) is not None


def _arrays(path: Path, mode: str) -> dict[str, Any]:
    zarr = require("zarr", "zarr")
    with warnings.catch_warnings(action="ignore"):  # about stray files, which do no harm
        root = zarr.open(zarr.storage.LocalStore(path, read_only=mode == "r"), mode=mode)
        members = [("data", root)] if isinstance(root, zarr.Array) else root.members(max_depth=None)
    return dict(sorted((name, item) for name, item in members if isinstance(item, zarr.Array)))


class _Values:
    """Reads parts of `item` in real units, and writes parts to `copy` as `item` would store them."""

    def __init__(self, item: Any, packing: Packing, copy: Any = None) -> None:
        self._item, self._packing, self._copy = item, packing, copy
        self.shape, self.ndim = item.shape, item.ndim
        self.dtype = packing.unpack(np.zeros(1, item.dtype)).dtype

    def __getitem__(self, box: Any) -> np.ndarray:
        try:
            stored = np.asarray(self._item[box])
        except Exception as error:  # each codec has its own errors
            raise TnetError(
                f"cannot read a chunk of {self._item.store_path}: {' '.join(str(error).split())[:200]}; "
                "check that the store is whole"
            ) from error
        return self._packing.unpack(stored)

    def __setitem__(self, box: Any, values: np.ndarray) -> None:
        self._copy[box] = self._packing.pack(values, np.asarray(self._item[box]))


def _blank_copy(source: Path, target: Path, variable: str) -> tuple[Any, Any]:
    """Copy the store without the variable's chunks. Returns the variable in both."""
    old = _arrays(source, "r")[variable]

    def chunks(folder: str, names: list[str]) -> list[str]:
        inside = Path(folder) == source / old.path
        return [name for name in names if inside and is_chunk(name)]

    shutil.copytree(source, target, ignore=chunks, dirs_exist_ok=True, copy_function=shutil.copyfile)
    for folder in (target, *filter(Path.is_dir, target.rglob("*"))):  # the input may be read-only
        folder.chmod(folder.stat().st_mode | 0o700)
    return old, _arrays(target, "r+")[variable]


def _packing(item: Any, options: Options) -> Packing:
    return cf.packing(cf.with_filler(_attributes(item), item.fill_value)[0], item.dtype, options)


def _check_codecs(item: Any) -> None:
    coding = {
        key: part
        for key, part in item.metadata.to_dict().items()
        if key in ("filters", "compressor", "codecs")
    }
    if "pickle" in str(coding).lower():
        raise TnetError(f"{item.name} is pickled, and pickles are never loaded; save it with another codec")
    folder = getattr(item.store, "root", None)
    if folder and "blosc" in str(coding).lower() and not item.shards:  # Blosc would read past a chunk's end
        for file in Path(folder, item.path).rglob("*"):
            if is_chunk(file.name) and file.is_file():
                ends.check_whole(file, ends.blosc)


def _load(item: Any) -> np.ndarray:
    _check_codecs(item)
    check_size(item.shape, item.dtype if item.dtype.kind in "biufc" else float)
    array = np.asarray(item[...])
    return np.array(array.tolist(), str) if array.dtype.kind == "T" else array


def _dimensions(item: Any) -> Any:
    names = getattr(item.metadata, "dimension_names", None) or item.attrs.get("_ARRAY_DIMENSIONS", ())
    return names if len(names) == item.ndim else ()


def _attributes(item: Any) -> dict[str, Any]:
    """In version 2, xarray keeps its gap mark in Zarr's own fill value."""
    attributes = dict(item.attrs)
    if "_ARRAY_DIMENSIONS" in attributes and item.fill_value is not None and item.dtype.kind != "b":
        attributes.setdefault("_FillValue", item.fill_value)
    mark = attributes.get("_FillValue")
    if isinstance(mark, str) and mark.endswith("="):  # and as base64 in version 3
        attributes["_FillValue"] = np.frombuffer(base64.b64decode(mark), "<f8")
    return attributes
