"""Reading and writing files, in whichever format their names or contents show."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tnet.core.atomic import atomic_path
from tnet.core.errors import TnetError
from tnet.core.limits import check_dense
from tnet.io.axes import aligned
from tnet.io.catalogue import Format, by_suffix, input_format, output_format, suffix_of
from tnet.io.containers import unwrap
from tnet.io.dataset import Dataset, Options, Several
from tnet.io.storage.folders import check_replaceable
from tnet.io.variables import is_stacked, read_stacked, unstacked

__all__ = ["check_writable", "read", "read_beside", "read_cells", "read_with", "suffix_of", "write"]

Names = str | Iterable[str] | None
_TRIED_GAPS = 1000
_MANY_CELLS = 10**6  # from here on, a table's added rows may pass a spreadsheet's limit


def read(
    path: str | os.PathLike[str],
    variable: Names = None,
    *,
    missing_value: float | str | Iterable[float | str] | None = None,
    index: Names = None,
    value: Names = None,
    fill: Names = None,
    leave: Names = None,
    duplicates: str | None = None,
    add_times: bool = False,
    header: bool | None = None,
    header_rows: int | None = None,
    decimal: str | None = None,
    date_format: str | None = None,
    encoding: str | None = None,
) -> Dataset:
    """Read a picture, video, array or table.

    Args:
        path: A file, a Zarr store, or a folder of frames or of Parquet files.
        variable: Which variable, or which sheet of a workbook, if there are several. A list of them is
            stacked along a last axis, as are those of a NetCDF or Zarr file if none is named.
        missing_value: A number that marks a gap, or in a table any text; or several.
        index: The columns of a table that say where a value belongs. Each becomes an axis.
        value: The column, or columns, that hold the values.
        fill: Columns to fill besides those that are taken for measurements.
        leave: Columns to leave alone although they are taken for measurements.
        duplicates: How to combine rows for the same entry: mean, median, sum, min, max, first or last.
        add_times: Add the steps that a table's regular time axis lacks, as gaps.
        header: Whether a table's first row holds names. By default it is told from the cells.
        header_rows: How many rows the names and units take, below any title.
        decimal: "." or ",", where a table's numbers do not show which they use.
        date_format: Such as "%d/%m/%Y", where a table's dates do not show it.
        encoding: The encoding of a text table that is not UTF-8 and has no byte-order mark.

    Returns:
        The data. `numpy.asarray` of it is floating point, with NaN in the gaps.

    Example:
        >>> _ = Path("rain.csv").write_text("day,mm\\n2024-01-01,4\\n2024-01-02,***\\n")
        >>> np.asarray(read("rain.csv", missing_value="***"))
        array([ 4., nan])
    """
    options = Options.of(
        variable=variable,
        missing_value=missing_value,
        index=index,
        value=value,
        fill=fill,
        leave=leave,
        duplicates=duplicates,
        add_times=add_times,
        header=header,
        header_rows=header_rows,
        decimal=decimal,
        date_format=date_format,
        encoding=encoding,
    )
    return read_with(Path(path).expanduser(), options)


def read_with(path: Path, options: Options, several: bool = True) -> Dataset:
    """As `read`. Without `several`, a file of several variables needs one of them named."""
    kind = input_format(path)
    for name in options.beyond("missing_value", *kind.options):
        if name == "missing_text":
            raise TnetError(
                f"{path} holds only numbers; give --missing-value one, not {options.missing_text[0]!r}"
            )
        raise TnetError(f"--{name.replace('_', '-')} does not apply to {path} ({kind.name}); leave it out")
    with naming_faults(path, kind):
        try:
            data: Dataset = kind.load().read(path, options)
        except Several as wanted:
            if not several or not (wanted.asked or kind.named_axes):
                raise
            data = read_stacked(wanted, lambda name: kind.load().read(path, replace(options, variable=name)))
    if not data.shape or (0 in data.shape and not data.words):
        raise TnetError(f"{path} holds {'no values' if data.shape else 'one number'}; an array is needed")
    return replace(data, path=path.absolute(), format=kind.name, options=options)


@contextmanager
def naming_faults(path: Path, kind: Format) -> Iterator[None]:
    """Turn whatever goes wrong in reading `path` into one line that names it."""
    try:
        yield
    except TnetError as error:
        error.args = (f"{path}: {error}",)
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        raise TnetError(
            f"cannot read {path} as {kind.name}: {_reason(error)}; "
            "check that it is whole and its suffix is right"
        ) from error


def write(data: Any, path: str | os.PathLike[str]) -> None:
    """Write data to a file, which appears whole or not at all.

    Args:
        data: What came from `read` and goes to the same format keeps everything else that its file held.
            Anything else that `tnet.complete` takes makes a new file of the values and, where the format
            has them, the labels.
        path: Its suffix names the format.

    Example:
        >>> write(np.eye(2), "identity.csv")
        >>> read("identity.csv").shape
        (2, 2)
    """
    if not isinstance(data, Dataset):
        inner = unwrap(data)
        stored, name = (
            np.dtype(_own_type(data, inner.values)),
            inner.name if isinstance(inner.name, str) else None,
        )
        data = Dataset(inner.values, stored, inner.axes, quantity=name, exact=inner.exact)
    target = Path(path).expanduser()
    kind = output_format(target, data.format)
    try:
        with kind.atomic(target) as scratch:
            try:
                if kind.name == data.format and hasattr(kind.load(), "update"):
                    _update(kind, data, scratch)
                else:
                    kind.load().create(data, scratch)
            except TnetError as error:
                raise type(error)(f"cannot write {path}: {error}") from None
    except TnetError:
        raise
    except Exception as error:
        raise TnetError(f"cannot write {path} as {kind.name}: {_reason(error)}") from error


def _update(kind: Format, data: Dataset, target: Path) -> None:
    """Several variables are written one after another, each into a copy of the file before."""
    source = path = data.path
    if path is None or not path.exists():
        raise TnetError(f"{path}, which it is a copy of, is gone; write another format")
    if not is_stacked(data):
        kind.load().update(data, source, target)
        return
    parts = unstacked(data, lambda name: read_with(path, replace(data.options, variable=name)))
    with tempfile.TemporaryDirectory(prefix=".", dir=target.parent) as folder:
        for number, part in enumerate(parts, 1):
            step = target if number == len(parts) else Path(folder, f"{number}{target.suffix}")
            kind.load().update(part, source, step)
            source = step


def read_cells(path: Path, options: Options) -> Any:
    """The `Grid` of a table's cells."""
    kind = _table_format(path, input_format(path))
    with naming_faults(path, kind):
        return kind.load().read_grid(path, options)


def write_table(frame: Any, path: Path) -> None:
    """Write a DataFrame's columns as they are."""
    with atomic_path(path) as scratch:
        _table_format(path, by_suffix(path)).load().save(frame, scratch)


def _table_format(path: Path, kind: Format) -> Format:
    if not kind.is_table:
        raise TnetError(f"{path} is not a table; use .csv, .tsv, .xlsx or .parquet")
    return kind


def read_beside(path: Path, data: Dataset) -> np.ndarray:
    """The same entries from another file, such as the truth. It is read as `data` was, where that applies."""
    options = Options(missing_value=data.options.missing_value)
    if input_format(path).name == data.format:
        options = replace(data.options, variable=data.variable) if is_stacked(data) else data.options
    other = read_with(path, options)
    values = aligned(np.asarray(other), other.axes, data.axes, data.shape, str(path))
    if values.shape != data.shape:
        raise TnetError(f"{path} has the shape {other.shape} and the data {data.shape}; they must match")
    return values


def check_writable(data: Dataset, path: Path) -> None:
    """Raise now what `write` would raise after a long fit."""
    kind = output_format(path, data.format)
    check_dense(data.shape, data.dtype, "leave out -o, add --save-model, and read entries with tnet predict")
    if path.is_dir() and not kind.is_folder:
        raise TnetError(f"{path} is a folder; give the name of a file to write")
    values = np.asarray(data)
    trial, gaps = np.nan_to_num(values, posinf=0, neginf=0), np.isnan(values)
    if kind.is_table and kind.name == data.format and (values.size < _MANY_CELLS or kind.name != "Excel"):
        # Most rows of a long table may be absent, and a few new ones show whether any can be written.
        trial[gaps & (gaps.cumsum().reshape(gaps.shape) > _TRIED_GAPS + values.size - gaps.sum())] = np.nan
    with tempfile.TemporaryDirectory(prefix=".", dir=Path(os.path.realpath(path)).parent) as folder:
        rehearsal = Path(folder, Path(os.path.abspath(path)).name)
        try:
            write(data.with_values(trial), rehearsal)
        except TnetError as error:
            raise type(error)(str(error).replace(str(rehearsal), str(path))) from None
        if rehearsal.is_dir():
            check_replaceable(path, set(os.listdir(rehearsal)))


def _own_type(data: Any, values: Any) -> Any:
    dtype = getattr(data, "dtype", None)
    return dtype if isinstance(dtype, np.dtype) and dtype.kind in "biufc" else getattr(values, "dtype", float)


def _reason(error: Exception) -> str:
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return " ".join(str(text).split())[:200].rstrip(".")
