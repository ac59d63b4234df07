"""One pandas column as numbers, and filled numbers as such a column."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tnet.core.entries import floating
from tnet.core.kinds import TEXT, Field, HoldsWords
from tnet.io.storage.exact import is_rounded, restored

_NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal", "empty", "boolean")


class Opened(NamedTuple):
    """`declared` is what the column's type says, and `exact` its own numbers if floats would round some."""

    numbers: np.ndarray
    back: Callable[[pd.Series], pd.Series] | None = None
    declared: Field | None = None
    exact: np.ndarray | None = None
    is_boolean: bool = False


def open_column(column: pd.Series, name: Any, words: bool) -> Opened:
    """Without `words`, anything but numbers is refused."""
    # `read_csv` gives true and false with blanks as objects.
    held = pd.api.types.infer_dtype(column, skipna=True)
    if words and column.dtype.kind in "Ob" and not column.count():
        return Opened(np.full(len(column), np.nan), lambda _: column, Field(None, TEXT))
    if held == "boolean":
        return Opened(_numbers(column), lambda new: _truths(new, column.dtype), is_boolean=True)
    if held == "categorical" and column.cat.categories.dtype.kind in "iuf":
        if not is_rounded(np.asarray(column.cat.categories)):
            return Opened(_numbers(column), lambda new: _as_type(new, column.dtype), Field(None, "category"))
    elif held != "categorical" and column.dtype.kind not in "mM":
        try:
            if held in _NUMBERS or column.dtype.kind == "c" or not (words and _are_codes(column)):
                return _of_numbers(column)
        except (TypeError, ValueError):
            pass
    if not words:
        raise HoldsWords(
            f"the column {name!r} holds {column.dtype}, not numbers; make it part of the index with "
            "set_index, or drop it"
        )
    if held not in ("categorical", "string", "bytes", "mixed-integer"):
        return Opened(np.where(column.isna(), np.nan, 0.0), lambda _: column, Field(None, TEXT))
    codes, levels = column.factorize(sort=held != "mixed-integer")

    def back(new: pd.Series) -> pd.Series:
        """Each fill is a copy of a cell with that level, so that the type stays whatever it is."""
        firsts = np.unique(codes, return_index=True)[1][int(codes.min() < 0) :]
        rows = np.arange(len(codes))
        rows[new.notna()] = firsts[new.dropna().to_numpy(int)]
        return column.take(rows).set_axis(column.index)

    declared = Field(None, "category" if held == "categorical" else "words", words=tuple(map(str, levels)))
    return Opened(np.where(codes < 0, np.nan, codes), back, declared)


def _numbers(column: pd.Series) -> np.ndarray:
    if column.dtype.kind in "fc" and isinstance(column.dtype, np.dtype):
        return floating(column)
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(float)
    return np.asarray(
        column.to_numpy(np.float32 if str(column.dtype) == "Float32" else float, na_value=np.nan)
    )


def _are_codes(column: pd.Series) -> bool:
    """Text such as 007 is no number."""
    return bool(column.dropna().astype(str).str.match(r"0[0-9]").any())


def _of_numbers(column: pd.Series) -> Opened:
    numbers = _numbers(column)
    declared = Field(None, is_whole=True) if column.dtype.kind in "iu" and column.hasnans else None
    if column.dtype != np.float64 and is_rounded(known := np.asarray(column.dropna())):
        stored = np.zeros(len(column), known.dtype)
        stored[column.notna().to_numpy()] = known
        nullable = not isinstance(column.dtype, np.dtype)
        return Opened(numbers, lambda new: exact_column(new, stored, nullable), declared, stored)
    return Opened(
        numbers, (lambda new: _as_type(new, column.dtype)) if column.dtype.kind in "iu" else None, declared
    )


def exact_column(filled: pd.Series, stored: np.ndarray, nullable: bool = False) -> pd.Series:
    """As `restored`. Integers are nullable if asked for, or if gaps are left."""
    numbers: Any = restored(filled.to_numpy(), stored, masked=True)
    if numbers.dtype.kind in "iu" and (nullable or filled.hasnans):
        numbers = pd.arrays.IntegerArray(numbers, filled.isna().to_numpy(copy=True))
    return pd.Series(numbers, filled.index, numbers.dtype)


def _as_type(numbers: pd.Series, dtype: Any) -> pd.Series:
    """In that type, unless it would change them."""
    known = numbers.dropna()
    if isinstance(dtype, pd.CategoricalDtype):
        codes = pd.Index(dtype.categories, dtype=float).get_indexer(numbers)
        fits = np.count_nonzero(codes >= 0) == len(known)
        return pd.Series(pd.Categorical.from_codes(codes, dtype=dtype), numbers.index) if fits else numbers
    room = np.iinfo(getattr(dtype, "numpy_dtype", dtype))
    fits = known.dtype.kind == "f" and known.eq(known.round().clip(room.min, room.max)).all()
    return (
        numbers.astype(dtype) if fits and not (numbers.hasnans and isinstance(dtype, np.dtype)) else numbers
    )


def _truths(numbers: pd.Series, dtype: Any) -> pd.Series:
    truths = (numbers >= 0.5).astype("boolean").mask(numbers.isna())
    return truths if truths.hasnans and dtype == np.dtype(bool) else truths.astype(dtype)
