"""Series and DataFrames as tensors: every level of the index and of the columns is an axis."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from tnet.core.entries import Entries
from tnet.core.errors import TnetError
from tnet.core.kinds import TEXT, Field
from tnet.io import times
from tnet.io.axes import Axis
from tnet.io.dataset import as_flags, check_size, is_sparse
from tnet.io.objects.pandas_columns import Opened, open_column
from tnet.io.panels import find_panel, is_roomy, names_a_time
from tnet.io.tables.roles import names_a_code

SERIES = 0.66  # the share of rows that must have a time of their own for a column of dates to order them
FEW_CODES = 20  # a column of no more different codes than this informs the others


def open_pandas(data: Any, records: bool = False) -> dict[str, Any]:
    """The fields of `Unwrapped`. With `records`, columns may hold words and dates."""
    if not isinstance(data, pd.Series | pd.DataFrame):
        data = pd.Series(data)
    frame = data.to_frame() if data.ndim == 1 else data
    opened = [
        open_column(column, name, records and frame.columns.nlevels == 1) for name, column in frame.items()
    ]
    cells = (
        np.stack([own.numbers for own in opened], 1).reshape(data.shape) if opened else np.zeros(data.shape)
    )
    panel, subjects = (
        _rows_in_time(frame, opened)
        if records and cells.size and frame.columns.nlevels == 1
        else (None, None)
    )
    axes: list[Axis] = []
    codes: list[np.ndarray] = []
    rows = data.index if panel is None or data.index.dtype.kind != "O" else pd.RangeIndex(len(data))
    for side, index in enumerate([rows, *data.axes[1:]]):
        for axis, code in _levels(index):
            axes.append(axis)
            codes.append(code if data.ndim == 1 else np.expand_dims(code, 1 - side))
    across = range(rows.nlevels, len(axes))
    declared = _declared(frame, opened, subjects) if records and frame.columns.nlevels == 1 else {}
    is_mixed = any(not field.is_number or field.words for field in declared.values())
    named = (
        next((k for k in across if is_mixed or axes[k].as_columns().variables), None) if cells.size else None
    )
    if named is not None:
        axes[named] = axes[named]._replace(variables=True)
    flags = np.array([own.is_boolean for own in opened], bool)
    fields = {
        "axes": tuple(axes),
        "name": data.name if data.ndim == 1 else None,
        "boolean": bool(flags.all()),
        "declared": declared if named is not None or data.ndim == 1 else {},
        "panel": panel,
    }
    if named is not None:
        slices = range(len(axes[named].labels))
        fields["boolean"] = as_flags([flags[codes[named].ravel() == k].all() for k in slices])

    wide = {k: own.exact for k, own in enumerate(opened) if own.exact is not None}
    columns = (wide.get(k, own).astype(object) for k, own in enumerate(cells.real.reshape(frame.shape).T))
    exact = np.stack(list(columns), 1).reshape(data.shape) if wide and cells.dtype.kind == "f" else None

    def like(array: np.ndarray) -> Any:
        new = pd.DataFrame(array.reshape(frame.shape), frame.index, frame.columns)
        for k, own in enumerate(opened):
            if own.back is not None:
                new.isetitem(k, own.back(new.iloc[:, k]))
        return (new.iloc[:, 0].rename(data.name) if data.ndim == 1 else new).__finalize__(data)

    if len(axes) == data.ndim:
        return {**fields, "values": cells, "wrap": like, "exact": exact}
    shape, places = tuple(len(axis.labels) for axis in axes), tuple(codes)

    def scatter(array: np.ndarray, empty: Any = 0) -> np.ndarray:
        if array.shape != cells.shape:
            return array
        check_size(shape, array.dtype)
        tensor = np.full(shape, empty, array.dtype)
        tensor[places] = array
        return tensor

    if is_sparse(shape, cells.size):
        known = ~np.isnan(cells)
        indices = np.stack([np.broadcast_to(code, cells.shape)[known] for code in codes], axis=1)
        values: Any = Entries(indices, cells[known], shape)
    else:
        values, fields["exact"] = scatter(cells, np.nan), None if exact is None else scatter(exact)
    return {**fields, "values": values, "wrap": lambda filled: like(filled[places]), "place": scatter}


def _rows_in_time(frame: pd.DataFrame, opened: list[Opened]) -> tuple[np.ndarray | None, int | None]:
    """Each row's subject and time if columns or index levels give them, and the column of subjects."""
    levels = [pd.Series(frame.index.get_level_values(k)) for k in range(frame.index.nlevels)]
    is_plain = isinstance(frame.index, pd.RangeIndex) and frame.index.name is None
    columns = [column for _, column in frame.items()] * (len(levels) == 1) + levels * (not is_plain)
    names = ["?" if column.name is None else str(column.name) for column in columns]
    moments, subjects = {}, {}
    for k, (name, column) in enumerate(zip(names, columns, strict=True)):
        kind, held = column.dtype.kind, pd.api.types.infer_dtype(column)
        if kind in "mM" or held in ("date", "datetime"):
            moments[k] = times.seconds(np.asarray(column))
        elif kind in "iuf" and (names_a_time(name) or (kind == "f" and len(levels) > 1)):
            moments[k] = column.to_numpy(float, na_value=np.nan)
        elif held in ("string", "categorical") or (kind in "iuf" and (names_a_code(name) or len(levels) > 1)):
            subjects[k] = column.factorize()[0]
    found = {k: own for k, own in moments.items() if own is not None}
    if pair := find_panel(names, subjects, found):
        panel = np.column_stack([subjects[pair[0]], found[pair[1]]])
        if len(levels) == 1 or is_roomy(panel):
            return panel, pair[0] if len(levels) == 1 and pair[0] < len(opened) else None
    for k, own in found.items() if len(levels) == 1 and levels[0].dtype.kind in "iu" else ():
        if (
            k < len(opened)
            and columns[k].dtype.kind not in "iuf"
            and len(np.unique(own[own == own])) > SERIES * len(own)
        ):
            return np.column_stack([np.zeros(len(own)), own]), None
    return None, None


def _declared(frame: pd.DataFrame, opened: list[Opened], subjects: int | None) -> dict[int, Field]:
    """What the columns' types say. Whole numbers under a name such as "id" only identify."""
    found = {k: own.declared for k, own in enumerate(opened) if own.declared}
    for k, (name, own) in enumerate(zip(frame.columns, opened, strict=True)):
        field, known = found.get(k, Field(None)), own.numbers[~np.isnan(own.numbers)]
        is_code = isinstance(name, str) and field.kind == "real" and len(opened) > 1 and names_a_code(name)
        if k == subjects or (is_code and np.array_equal(known, known.real.round())):
            informs = k != subjects and 0 < len(np.unique(known)) <= min(FEW_CODES, len(known) / 2)
            found[k] = field._replace(kind="category" if informs else TEXT, distinct=1, is_kept=True)
    return found


def _levels(index: pd.Index) -> list[tuple[Axis, np.ndarray]]:
    """For each level, its axis and every row's place along it."""
    if index.nlevels == 1:
        return [(_axis(index), np.arange(len(index)))]
    if index.has_duplicates:
        raise TnetError(
            f"the label {index[index.duplicated()].tolist()[0]} is listed more than once; combine the "
            f"repeats, as with groupby(level={list(range(index.nlevels))}).mean()"
        )
    levels = []
    for number in range(index.nlevels):
        level = index.get_level_values(number)
        code, labels = level.factorize(sort=True, use_na_sentinel=False)
        levels.append((_axis(labels.rename(level.name)), code))
    return levels


def _axis(index: pd.Index) -> Axis:
    name = None if index.name is None else str(index.name)
    if isinstance(index, pd.RangeIndex) and name is None:  # pandas made these up, so they say nothing
        return Axis(None, np.asarray(index))
    if isinstance(index, pd.CategoricalIndex):
        return Axis(name, np.asarray(index), bool(index.ordered and index.is_monotonic_increasing))
    return Axis.along(name, np.asarray(index))
