"""New rows of a table with words: as the codes of its first rows, and back."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from tnet.core.errors import TnetError
from tnet.core.kinds import TEXT
from tnet.io.objects.pandas_columns import open_column


class Vocabulary:
    """The levels of each column that holds no numbers, as `open_column` numbers them."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self._levels: dict[int, Any] = {}
        for k, (name, column) in enumerate(frame.items()):
            own = open_column(column, name, True)
            if own.declared is not None and (own.declared.words or own.declared.kind == TEXT):
                codes, firsts = np.unique(own.numbers, return_index=True)
                self._levels[k] = pd.Index(
                    column.iloc[firsts[codes == codes]] if own.declared.words else [], dtype=object
                )

    def coded(self, frame: pd.DataFrame) -> np.ndarray:
        """A new word gets the code −1."""
        columns = []
        for k, (name, column) in enumerate(frame.items()):
            if k in self._levels:
                codes = self._levels[k].get_indexer(column.astype(object)) if len(self._levels[k]) else -1
                columns.append(np.where(column.isna(), np.nan, codes))
            elif (own := open_column(column, name, True)).declared and own.declared.words:
                raise TnetError(
                    f"the column {name!r} holds words, and held numbers when it was fitted; correct it"
                )
            else:
                columns.append(own.numbers)
        return np.column_stack(columns).astype(float)

    def filled(self, frame: pd.DataFrame, values: np.ndarray) -> pd.DataFrame:
        """A copy of the frame with its gaps taken from coded values."""
        new = frame.copy()
        for k, (name, column) in enumerate(frame.items()):
            if not (fills := column.isna().to_numpy() & ~np.isnan(values[:, k])).any():
                continue
            if k in self._levels:
                cells = column.to_numpy(object, copy=True)
                cells[fills] = self._levels[k][values[fills, k].astype(int)]
                made = pd.Series(cells, frame.index)
                if isinstance(column.dtype, pd.CategoricalDtype):
                    column = column.cat.add_categories(
                        pd.Index(cells[fills]).difference(column.cat.categories)
                    )
                new.isetitem(k, made if column.dtype.kind == "f" else made.astype(column.dtype))
            else:
                made, back = pd.Series(values[:, k], frame.index), open_column(column, name, True).back
                new.isetitem(k, back(made) if back else made)
        return new
