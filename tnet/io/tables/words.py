"""A table's columns of words as codes, and codes as cells."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from tnet.core.kinds import Field
from tnet.io.dataset import Words
from tnet.io.tables.cells import Mark, coded, is_gap, text

_OWN_WORDS = ("none", "nil", "-")  # a gap among numbers, but an answer among words


def read_words(cells: np.ndarray, names: Sequence[str], asked: Sequence[bool]) -> Words:
    """`asked` says which columns the user named as ones to fill."""
    codes, fields = np.empty(cells.shape), []
    for k, column in enumerate(cells.T):
        own, texts = coded([None if isinstance(cell, Mark) else cell for cell in column], text)
        # Among the codes of countries, NA is Namibia.
        are_countries = sum(bool(re.fullmatch("[A-Z]{2}", item)) for item in texts) > max(3, len(texts) - 2)
        levels = sorted(
            item
            for item in texts
            if not is_gap(item) or item.lower() in _OWN_WORDS or (item == "NA" and are_countries)
        )
        places = dict(zip(levels, range(len(levels)), strict=True))
        codes[:, k] = np.array([places.get(item, np.nan) for item in texts])[own]
        fields.append(Field(names[k], "category" if asked[k] else "words", words=tuple(levels)))
    return Words(codes, tuple(fields))


def cells_of(codes: np.ndarray, old: np.ndarray, column: np.ndarray) -> list[Any]:
    """For each code, a cell of the column that has it. `old` holds the column's own codes."""
    levels, firsts = np.unique(old, return_index=True)
    return list(column[firsts[np.searchsorted(levels, codes)]])
