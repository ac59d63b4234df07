"""The inputs of `tnet complete` that are never read whole: large Zarr stores and Parquet folders."""

from __future__ import annotations

import math
import os
from pathlib import Path
from typing import Any, NamedTuple

from tnet.cli.reading import check_one_mask, check_outputs, parse_tile
from tnet.core import registry
from tnet.core.errors import TnetError, require
from tnet.io.arrays import zarr_store
from tnet.io.arrays.chunks import LARGE, Chunked
from tnet.io.axes import Axis
from tnet.io.catalogue import input_format, output_format
from tnet.io.dataset import Dataset, Options, Several
from tnet.io.formats import naming_faults
from tnet.io.masks import marked, mask_source, open_mask
from tnet.io.storage.folders import atomic_folder, check_replaceable
from tnet.workflows.completion.tiles import tile_shape

# These options need the whole array in memory.
_WHOLE = ("interval", "draws", "unsupported", "leave_unsupported", "truth", "sample", "validate")


class Store(NamedTuple):
    """A variable of a Zarr store, still unread."""

    path: Path
    variable: str
    options: Options
    data: Chunked

    def check_target(self, target: Path) -> None:
        held = os.listdir(target) if target.is_dir() else []
        check_replaceable(target, {*os.listdir(self.path), *filter(zarr_store.is_chunk, held)})

    def write(self, filled: Any, target: Path) -> None:
        from threadpoolctl import threadpool_limits

        # Without a cluster Dask's threads take the tiles, and the cores are theirs.
        with atomic_folder(target) as scratch, threadpool_limits(1):
            zarr_store.store(filled, self.path, self.variable, self.options, scratch)


class Table(NamedTuple):
    """A Dask DataFrame of the index columns and the value."""

    frame: Any
    axes: tuple[Axis, ...]


def open_store(source: Path, reading: dict[str, Any], given: dict[str, Any]) -> Store | None:
    """The store, if it can go to the output tile by tile and is large or a tile was named."""
    output, options, zarr = given["output"], Options.of(**reading), registry.formats.get("zarr")
    if output is None or not _is(source, "zarr") or output_format(output, zarr.name) is not zarr:
        return None
    if _used(given, *_WHOLE, "save_model", "checkpoint") or options.beyond("variable", "missing_value"):
        return None
    tile = parse_tile(given["tile"])

    def is_tiled(options: Options) -> bool:
        with naming_faults(source, zarr):
            shape = zarr_store.find(source, options)[1].shape
        return math.prod(shape) > LARGE if tile == "auto" else tile_shape(tile, shape, ()) is not None

    try:
        if not is_tiled(options):
            return None
    except Several as wanted:
        # Tiles take one variable, so a large store is loaded whole only for several that were asked for.
        if not wanted.asked and any(is_tiled(Options(name)) for name in wanted.names):
            raise
        return None
    variable, data = _lazy(source, options)
    check_one_mask(given["observed"], given["missing"])
    if mask := given["observed"] or given["missing"]:
        check_outputs([output], [mask], given["overwrite"])
        data = data.masked(_known(mask, data, inverted=bool(given["missing"])))
    return Store(source, variable, options, data)


def _is(source: Path, name: str) -> bool:
    return source.is_dir() and input_format(source) is registry.formats.get(name)


def _lazy(path: Path, options: Options) -> tuple[str, Chunked]:
    with naming_faults(path, input_format(path)):
        variable, item, axes = zarr_store.find(path, options)
        return variable, Chunked(zarr_store.lazy(item, options), axes)


def _known(path: str, data: Chunked, inverted: bool) -> Any:
    """A mask in its own shape, to be spread chunk by chunk. One in a Zarr store stays unread."""
    file, options = mask_source(path)
    if _is(file, "zarr"):
        lazy = _lazy(file, options)[1]
        mask, axes = lazy.array.map_blocks(marked, file, dtype=bool), lazy.axes
    else:
        mask, axes = open_mask(file, options)
    mask = ~mask if inverted else mask
    by_name = {axis.name for axis in axes} <= {axis.name for axis in data.axes} - {None}
    return Dataset(mask, mask.dtype, axes) if by_name else mask


def open_table(source: Path, reading: dict[str, Any], given: dict[str, Any]) -> Table | None:
    """The entries of a Parquet folder, if they are listed by position and only a model is wanted."""
    options = Options.of(**reading)
    if not _is(source, "parquet_folder") or given["output"] or not given["save_model"]:
        return None
    if _used(given, *_WHOLE, "observed", "missing") or options.beyond("index", "value", "missing_value"):
        return None
    frames = require("dask.dataframe", "dask")
    try:
        table = frames.read_parquet(source.absolute())
    except (OSError, ValueError, TypeError) as error:
        raise TnetError(
            f"cannot read {source} as Parquet: {error}; check that its files are whole"
        ) from error
    names = list(table.columns)
    value = reading["value"] or [name for name in names if name not in reading["index"]][-1:]
    index = reading["index"] or [name for name in names if name not in value]
    chosen = [*index, *value]
    if len(value) != 1 or len(set(chosen) & set(names)) < len(chosen):
        return None
    table = table[chosen]
    for name in index:  # a column that the folder is partitioned by comes as categories
        if hasattr(table[name].dtype, "categories"):
            table[name] = table[name].astype(table[name].dtype.categories.dtype)
    if any(table[name].dtype.kind not in "iu" for name in index):
        return None
    if options.missing_value:
        table = table[~table[value[0]].isin(list(options.missing_value))]
    return Table(table, tuple(map(Axis, index)))


def _used(given: dict[str, Any], *names: str) -> list[str]:
    return [name for name in names if given[name]]
