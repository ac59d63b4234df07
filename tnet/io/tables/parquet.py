"""Parquet files and folders of them, through Arrow. Types, metadata and partitions are kept."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd

from tnet.core.errors import TnetError, require
from tnet.core.limits import check_memory
from tnet.io.dataset import Dataset, Options
from tnet.io.storage.packing import Packing
from tnet.io.tables.body import Body
from tnet.io.tables.grid import BYTES_A_CELL, Grid
from tnet.io.tables.new_table import as_frame
from tnet.io.tables.table import Table


def read(path: Path, options: Options) -> Dataset:
    return _table(_load(path), options).dataset()


def read_grid(path: Path, options: Options) -> Grid:
    return _grid(_load(path))


def update(data: Dataset, source: Path, target: Path) -> None:
    arrow, old = require("pyarrow", "parquet"), _load(source)
    copies, after, cells = _table(old, data.options).changes(data)
    # The grid's first row is the header, so its rows are one ahead of the file's.
    columns, order = {}, np.argsort(np.r_[np.arange(len(old)), after - 1], kind="stable")
    for k, number in enumerate(_order(old)):
        column, rows = old.column(number), np.r_[np.arange(len(old)), copies[:, k] - 1]
        if str(column.type).endswith("_view"):  # Arrow cannot take rows of these
            column = column.cast(str(column.type).removesuffix("_view"))
        if cells.get(k):
            rows[np.array(list(cells[k])) - 1] = len(old) + np.arange(len(cells[k]))
            fresh = _as_type(list(cells[k].values()), column.type, data.options)
            column = arrow.chunked_array([*column.chunks, fresh], column.type)
        columns[number] = column.take(arrow.array(rows[order], mask=rows[order] < 0)).cast(
            old.schema.types[number]
        )
    arrays = [columns[number] for number in range(len(columns))]
    fields = [
        f.with_nullable(f.nullable or a.null_count > 0) for f, a in zip(old.schema, arrays, strict=True)
    ]
    new = arrow.Table.from_arrays(arrays, schema=arrow.schema(fields, old.schema.metadata))
    if source.is_dir():
        _write_parts(new, order, source, target)
    else:
        _write_like(new, source, target)


def create(data: Dataset, target: Path) -> None:
    save(as_frame(data), target)


def save(frame: pd.DataFrame, target: Path) -> None:
    require("pyarrow", "parquet")
    frame.rename(columns=str).to_parquet(target, engine="pyarrow", index=False)


def _load(path: Path) -> Any:
    files, parquet = _files(path), require("pyarrow.parquet", "parquet")
    cells = sum(about.num_rows * about.num_columns for about in map(parquet.read_metadata, files))
    cure = "fit it in place, with --save-model for -o" if path.is_dir() else "cut it into smaller parts"
    check_memory(cells * BYTES_A_CELL, "reading this table", cure)
    if not path.is_dir():
        with open(path, "rb") as file:
            return parquet.ParquetFile(file).read()
    datasets = require("pyarrow.dataset", "parquet")
    return datasets.dataset(
        list(map(str, files)), partitioning="hive", partition_base_dir=str(path)
    ).to_table()


def _files(path: Path) -> list[Path]:
    """Spark and Dask keep their own records in files whose names start with _ or a point."""
    if not path.is_dir():
        return [path]
    found = (file for file in path.rglob("*.parquet") if file.is_file())
    return sorted(file for file in found if not any(part[0] in "._" for part in file.relative_to(path).parts))


def _write_like(table: Any, like: Path, target: Path) -> None:
    parquet = require("pyarrow.parquet", "parquet")
    about, settings = parquet.read_metadata(like), {}
    if about.num_rows:
        codec = about.row_group(0).column(0).compression.replace("UNCOMPRESSED", "NONE").removesuffix("_RAW")
        settings = {"compression": codec}
        if about.num_row_groups > 1:
            settings["row_group_size"] = about.row_group(0).num_rows
    stored = {(column.physical_type, column.converted_type) for column in about.schema}
    settings["use_deprecated_int96_timestamps"] = any(kind == "INT96" for kind, _ in stored)
    settings["store_decimal_as_integer"] = bool(stored & {("INT32", "DECIMAL"), ("INT64", "DECIMAL")})
    parquet.write_table(table, target, **settings)


def _write_parts(table: Any, order: np.ndarray, source: Path, target: Path) -> None:
    """Each old row goes back to its file, and each new one to the first file of its partition."""
    parquet, files = (
        require("pyarrow.parquet", "parquet"),
        [file.relative_to(source) for file in _files(source)],
    )
    sizes = [parquet.read_metadata(source / file).num_rows for file in files]
    homes = [file for file, size in zip(files, sizes, strict=True) for _ in range(size)]
    keys = [part.partition("=")[0] for part in files[0].parts[:-1] if "=" in part]
    labels = list(zip(*(table[key].to_pylist() for key in keys), strict=True)) or [()] * len(order)
    firsts = {labels[row]: homes[old] for row, old in reversed(list(enumerate(order))) if old < len(homes)}
    rows: dict[Path, list[int]] = {}
    for row, old in enumerate(order.tolist()):
        home = homes[old] if old < len(homes) else firsts.get(labels[row])
        folders = (
            f"{key}={quote(str(label), safe='')}" for key, label in zip(keys, labels[row], strict=True)
        )
        rows.setdefault(home or Path(*folders, files[0].name), []).append(row)
    # The summaries and checksums of the old files would be wrong.
    stale = shutil.ignore_patterns("_metadata", "*.crc")
    shutil.copytree(source, target, ignore=stale, dirs_exist_ok=True, copy_function=shutil.copyfile)
    for file, taken in rows.items():
        like = source / (file if file in files else files[0])
        (target / file).parent.mkdir(parents=True, exist_ok=True)
        schema = parquet.read_schema(like)
        part = table.take(taken).select(schema.names).replace_schema_metadata(schema.metadata)
        _write_like(part, like, target / file)


def _order(table: Any) -> list[int]:
    """pandas stores its index last, and labels are looked for first."""
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    return sorted(range(table.num_columns), key=lambda k: table.column_names[k] not in index)


def _grid(table: Any) -> Grid:
    cells = np.empty((len(table) + 1, table.num_columns), object)
    for k, number in enumerate(_order(table)):
        cells[:, k] = np.fromiter([table.column_names[number], *table.column(number).to_pylist()], object)
    return Grid(cells, np.arange(len(cells)), "row", is_typed=True)


def _table(table: Any, options: Options) -> Table:
    grid = _grid(table)
    return Table(grid, options, Body(list(grid.cells[0]), np.arange(1, len(grid.cells)), []))


def _as_type(cells: list[Any], kind: Any, options: Options) -> Any:
    arrow = require("pyarrow", "parquet")
    if arrow.types.is_integer(kind):
        numbers = np.array(cells, float)
        whole = Packing(options.missing_value).encode(
            np.nan_to_num(numbers), np.dtype(kind.to_pandas_dtype())
        )
        return arrow.array(whole, mask=np.isnan(numbers))
    if arrow.types.is_null(kind):
        raise TnetError("a column to be filled has no type; save it as numbers, or name it in --leave")
    return arrow.array(cells).cast(kind, safe=False)
