"""Series and DataFrames as tensors: every level of the index and of the columns is an axis."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from tnet.core.entries import Entries, floating
from tnet.core.errors import TnetError
from tnet.io.axes import Axis
from tnet.io.dataset import as_flags, check_size, is_sparse
from tnet.io.storage.exact import is_rounded, restored


def open_pandas(data: Any) -> dict[str, Any]:
    """The fields of `Unwrapped`."""
    if not isinstance(data, pd.Series | pd.DataFrame):
        data = pd.Series(data)
    cells = _numbers(data)
    axes: list[Axis] = []
    codes: list[np.ndarray] = []
    for side, index in enumerate(data.axes):
        for axis, code in _levels(index):
            axes.append(axis)
            codes.append(code if data.ndim == 1 else np.expand_dims(code, 1 - side))
    across = range(data.index.nlevels, len(axes))
    named = next((k for k in across if axes[k].as_columns().variables), None) if cells.size else None
    if named is not None:
        axes[named] = axes[named].as_columns()
    frame = data.to_frame() if data.ndim == 1 else data
    flags = np.array([_is_boolean(column) for _, column in frame.items()], bool)
    fields = {
        "axes": tuple(axes),
        "name": data.name if data.ndim == 1 else None,
        "boolean": bool(flags.all()),
    }
    if named is not None:
        slices = range(len(axes[named].labels))
        fields["boolean"] = as_flags([flags[codes[named].ravel() == k].all() for k in slices])

    wide = {k: own for k, (_, column) in enumerate(frame.items()) if (own := _unrounded(column)) is not None}
    columns = (wide.get(k, own).astype(object) for k, own in enumerate(cells.real.reshape(frame.shape).T))
    exact = np.stack(list(columns), 1).reshape(data.shape) if wide and cells.dtype.kind == "f" else None

    def like(array: np.ndarray) -> Any:
        new = pd.DataFrame(array.reshape(frame.shape), frame.index, frame.columns)
        for k in np.flatnonzero(flags).tolist():
            new.isetitem(k, _truths(new.iloc[:, k], frame.dtypes.iloc[k]))
        for k, own in wide.items():
            new.isetitem(k, exact_column(new.iloc[:, k], own, not isinstance(frame.dtypes.iloc[k], np.dtype)))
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


def exact_column(filled: pd.Series, stored: np.ndarray, nullable: bool = False) -> pd.Series:
    """As `restored`. Integers are nullable if asked for, or if gaps are left."""
    numbers: Any = restored(filled.to_numpy(), stored, masked=True)
    if numbers.dtype.kind in "iu" and (nullable or filled.hasnans):
        numbers = pd.arrays.IntegerArray(numbers, filled.isna().to_numpy(copy=True))
    return pd.Series(numbers, filled.index, numbers.dtype)


def _unrounded(column: pd.Series) -> np.ndarray | None:
    """The column's own numbers with 0 in the gaps, if floats would round some."""
    if column.dtype == np.float64 or not is_rounded(known := np.asarray(column.dropna())):
        return None
    stored = np.zeros(len(column), known.dtype)
    stored[column.notna().to_numpy()] = known
    return stored


def _is_boolean(column: pd.Series) -> bool:
    """`read_csv` gives true and false with blanks as objects."""
    return bool(pd.api.types.infer_dtype(column, skipna=True) == "boolean")


def _truths(numbers: pd.Series, dtype: Any) -> pd.Series:
    truths = (numbers >= 0.5).astype("boolean").mask(numbers.isna())
    return truths if truths.hasnans and dtype == np.dtype(bool) else truths.astype(dtype)


def _numbers(data: Any) -> np.ndarray:
    frame = data.to_frame() if data.ndim == 1 else data
    columns = []
    for name, column in frame.items():
        try:
            if column.dtype.kind in "mM":
                raise TypeError
            if column.dtype.kind in "fc" and isinstance(column.dtype, np.dtype):
                columns.append(floating(column))
            else:
                width = np.float32 if str(column.dtype) == "Float32" else np.float64
                columns.append(column.to_numpy(width, na_value=np.nan))
        except (TypeError, ValueError):
            raise TnetError(
                f"the column {name!r} holds {column.dtype}, not numbers; make it part of the index with "
                "set_index, or drop it"
            ) from None
    return np.stack(columns, axis=1).reshape(data.shape) if columns else np.zeros(data.shape)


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
