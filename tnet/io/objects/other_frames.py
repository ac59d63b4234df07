"""polars and Arrow tables, through narwhals. Only the columns that had gaps are replaced."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd

from tnet.core.errors import TnetError
from tnet.io.objects.pandas_objects import open_pandas


def open_frame(data: Any, words: bool) -> dict[str, Any]:
    """The fields of `Unwrapped`."""
    table, back = as_pandas(data)
    fields = open_pandas(table, words)
    return {**fields, "wrap": lambda filled: back(fields["wrap"](filled))}


def as_pandas(data: Any) -> tuple[Any, Callable[[Any], Any]]:
    """A DataFrame or Series, and the way back for one whose gaps have been filled."""
    given = nw.from_native(data, allow_series=True, pass_through=True)
    if not isinstance(given, nw.DataFrame | nw.Series):
        raise TnetError(
            f"a {type(data).__name__} cannot be completed; pass a table in memory, as from collect()"
        )
    frame = given.to_frame() if isinstance(given, nw.Series) else given
    before = pd.DataFrame({column.name: _in_pandas(column) for column in frame.iter_columns()})

    def back(filled: Any) -> Any:
        after = pd.DataFrame(filled)
        changed = [name for name in before if after[name].count() > before[name].count()]
        new = frame.with_columns(_like(after[name], before[name], frame[name]) for name in changed)
        return (new if frame is given else new[new.columns[0]]).to_native()

    return before if frame is given else before.iloc[:, 0], back


def _in_pandas(column: nw.Series[Any]) -> pd.Series:
    """Without `to_pandas`, for which polars needs Arrow."""
    kind, blank = column.dtype, column.is_null().to_numpy()
    if kind.is_integer():
        return pd.Series(pd.arrays.IntegerArray(column.fill_null(0).to_numpy(), blank))
    if kind == nw.Decimal:
        return pd.Series(column.cast(nw.Float64).to_numpy())
    if kind.is_float() or kind in (nw.Date, nw.Datetime):
        return pd.Series(column.to_numpy())
    return pd.Series(column.to_list(), dtype="category" if kind in (nw.Categorical, nw.Enum) else object)


def _like(new: pd.Series, old: pd.Series, column: nw.Series[Any]) -> nw.Series[Any]:
    kind, firsts = column.dtype, old.dropna().drop_duplicates()
    if not kind.is_numeric():
        found = pd.Index(firsts, dtype=object).get_indexer(new.astype(object))
        if np.count_nonzero(found >= 0) == new.count():  # copies of cells keep the type, whatever it is
            return column[np.where(found < 0, np.arange(len(new)), firsts.index[found]).tolist()]
    cells = new.astype(object).where(new.notna(), None).tolist()
    made = nw.new_series(column.name, cells, backend=column.implementation)
    return made if kind == nw.Unknown or (kind.is_integer() and made.dtype.is_float()) else made.cast(kind)
