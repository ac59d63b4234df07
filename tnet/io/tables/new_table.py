"""Data from any source laid out as a table."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from tnet.core.entries import Entries
from tnet.core.errors import TnetError
from tnet.core.limits import check_memory
from tnet.io.axes import label_text, labels_at, names_of
from tnet.io.dataset import Dataset
from tnet.io.objects.pandas_columns import exact_column
from tnet.io.tables.grid import BYTES_A_CELL


def as_frame(data: Dataset) -> pd.DataFrame:
    """Any data as a new table: wide for a matrix and for what was wide, else one row an entry."""
    if data.dtype.kind == "c":
        raise TnetError("a table holds no complex numbers; write .npy or .mat")
    last, names = data.axes[-1], names_of(data.axes)
    labelled = (last.name == "column" or last.variables) and last.labels is not None and data.ndim > 1
    wide = labelled or (data.ndim == 2 and last.name in (None, "column"))
    if isinstance(data.values, Entries):
        wide, places, values = False, data.values.indices.T, data.values.values[:, None]
    else:
        cells = data.values.size * (1 if wide else data.ndim + 1)
        check_memory(cells * BYTES_A_CELL, "a table of this size", "write .npy or .nc")
        shape = data.shape[: data.ndim - wide]
        places, values = (
            np.indices(shape).reshape(len(shape), -1),
            data.values.reshape(math.prod(shape), data.shape[-1] if wide else 1),
        )
    name = data.quantity or data.name
    heads: Any = [f"{name}_values" if name in names else name]
    if wide:
        heads = range(values.shape[1]) if last.labels is None else label_text(last.labels)
    frame = pd.DataFrame(values, columns=heads)
    for k, stored in enumerate([] if data.exact is None else data.exact.reshape(values.shape).T):
        frame.isetitem(k, exact_column(frame.iloc[:, k], stored))
    flags = np.broadcast_to(data.boolean if wide else data.boolean is True, len(heads))
    for k in np.flatnonzero(flags).tolist():
        frame.isetitem(k, (frame.iloc[:, k] >= 0.5).astype("boolean").mask(frame.iloc[:, k].isna()))
    for field, codes in zip(data.words.fields, data.words.codes.T, strict=True) if data.words else ():
        frame[field.name] = np.array([*field.words, None], object)[np.nan_to_num(codes, nan=-1).astype(int)]
    for k, place in enumerate(places):
        labels = data.axes[k].labels
        if labels is not None and hasattr(labels[0], "calendar"):  # no table has a type for 30 February
            labels = label_text(labels)
        if labels is not None or len(places) > 1 or not wide:
            frame.insert(
                k, names[k], place if labels is None else labels_at(labels, place), allow_duplicates=True
            )
    return frame


def has_names(frame: pd.DataFrame) -> bool:
    """A bare matrix is written without a header."""
    return not isinstance(frame.columns, pd.RangeIndex)
