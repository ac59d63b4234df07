"""Telling the rows of a header, however many, from titles above and values below, and naming the columns."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from tnet.io.axes import is_monotonic
from tnet.io.tables.cells import (
    any_number,
    is_error,
    is_gap,
    is_limit,
    is_numeric,
    is_word,
    known_cells,
    text,
)
from tnet.io.tables.dates import is_time

TOP = 60  # rows among which the header is looked for
_PREAMBLE = 6  # rows of details that may come before the table
BELOW = 200  # rows that show what the columns hold


def first_of_table(cells: np.ndarray, filled: np.ndarray, rows: np.ndarray) -> int:
    """The first row that is not a title: those are narrow, and often set off by a blank row."""
    top = _after_preamble(cells, filled, rows)[:TOP].tolist()
    corner = filled[top].any(axis=0).argmax()
    alike = {row for row in top if len({text(cell) for cell in cells[row]} - {""}) == 1}
    width = {row: (1 if row in alike else filled[row].sum()) + (not filled[row, corner]) for row in top}
    for place, row in enumerate(top[:-1]):
        if not _words(cells[row]) and not all(map(is_error, cells[row][filled[row]])):
            return int(row)
        wider = next((other for other in top[place + 1 :] if width[other] > width[row]), None)
        if wider is None:
            return int(row)
        set_off = wider - row > top.index(wider) - place and wider - 1 not in top
        narrow = filled[row].sum() == 1 or 2 * width[row] <= max(width.values())
        if not (narrow or set_off or _could_name(cells[wider])):
            return int(row)
    return int(top[-1])


def _after_preamble(cells: np.ndarray, filled: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The rows less a small table of details, if a blank row and a longer table with names follow."""
    for start in np.flatnonzero(np.diff(rows[:_PREAMBLE]) > 1) + 1:
        names, details = cells[rows[start]][filled[rows[start]]], _numbers(cells[rows[:start]].ravel())
        if len(rows) > 2 * start and _words(names) == len(names) > 1 and not np.isnan(details).all():
            return rows[start:]
    return rows


def groups_above(filled: np.ndarray, top: int) -> list[int]:
    """The rows just above `top` that reach past its first column, as the names of groups of columns do."""
    corner, first = filled[top : top + BELOW].any(axis=0).argmax(), top
    while first and filled[first - 1, corner + 1 :].any():
        first -= 1
    return list(range(first, top))


def is_header(row: np.ndarray, below: np.ndarray, notes: list[str]) -> bool:
    """Whether a table's first row holds names. Doubt is added to `notes`."""
    numeric = _numeric(below)
    if not numeric or _words(row[numeric]):
        return bool(_words(row))
    # Numbers above numbers: years or wavelengths, or just the first row of values.
    labelled = any(_words(below[:, k]) for k in range(len(row)) if k not in numeric)
    corner = not labelled and not text(row[numeric[0]])
    heads, values = _numbers(row[numeric[corner:]]), _numbers(below[:, numeric[corner:]].ravel())
    complete = not np.isnan(heads).any()
    heads, values = heads[~np.isnan(heads)], values[~np.isnan(values)]
    if not len(heads) or any(is_time(text(cell)) for cell in np.delete(row, numeric)):
        return False
    if any(_is_name_over_times(cell, column) for cell, column in zip(row, below.T, strict=True)):
        return True
    whole = (heads == np.rint(heads)).all()
    apart = whole and len(heads) > 1 and len(values) and np.mean(values != np.rint(values)) > 0.5
    years = _are_years_above(heads, values)
    counted = (heads == np.arange(len(heads))).all() and (corner or (apart and len(heads) > 2))
    series = apart or (len(heads) > 1 and is_monotonic(heads))
    header = years or (complete and (counted or (labelled and series)))
    if header and not years:
        notes.append("the first row was read as names; if it holds values, add --no-header")
    elif not header and (labelled or is_monotonic(heads)):
        notes.append("the first row was read as values; if it holds names, add --header")
    return bool(header)


def goes_on(head: np.ndarray, row: np.ndarray, below: np.ndarray) -> bool:
    """Whether the row after the header's rows so far belongs to it too, with units or a level of names."""
    numeric = _numeric(below)
    labels = [k for k in range(len(row)) if k not in numeric and any(map(text, below[:, k]))]
    if not numeric or any(is_time(text(row[k])) for k in labels):
        return False
    if any(_is_name_over_times(row[k], below[:, k]) for k in labels):
        return True
    if any(not is_gap(row[k]) and text(row[k]) in map(text, below[:, k]) for k in labels):
        return False
    unlabelled = bool(labels) and all(is_gap(row[k]) or row[k] in head[:, k] for k in labels)
    cells = [cell for cell in row[numeric] if not is_gap(cell)]
    grouped = not _tells_apart(head[-1], numeric)
    if not cells:  # dashes for units, or the row in which pandas names the index below levels of columns
        levels = (
            len(head) > 1 and len({text(cell) for cell in head[:, labels[0] if labels else 0]} - {""}) != 1
        )
        named = sum(not is_gap(row[k]) and not any(map(text, head[:, k])) for k in labels)
        return unlabelled or named > 1 or (bool(labels) and levels and not _tells_apart(head[0], numeric))
    if _words(cells) == len(cells):
        return unlabelled or not labels or 2 * len(cells) >= len(numeric)
    if _words(cells[1:]) or any(map(is_limit, cells)):
        return unlabelled and 2 * _words(cells) >= len(cells)
    heads = _numbers(cells[1:] if is_word(cells[0]) else cells)
    if grouped and _are_years_above(heads, _numbers(below[:, numeric].ravel())):
        return True
    return grouped and unlabelled and len(cells) == len(numeric)


def names_in(head: np.ndarray, below: np.ndarray, usual: int) -> list[str]:
    """A name for each column: from one row, best the `usual` one, if that tells the values apart."""
    texts = np.array([[text(cell) for cell in row] for row in head], object)
    numeric, used = _numeric(below), np.array([any(map(text, column)) for column in below.T])
    if len(head) == 1:
        return list(texts[0])
    telling = [k for k in range(len(head)) if _tells_apart(texts[k], numeric)]
    if telling:
        best = min(telling, key=lambda k: ((texts[k] != "")[~used].sum() > 1, k < usual, k))
        names = list(texts[best])
    else:
        levels = [_spread(row, numeric) for row in texts if not all(map(is_gap, row[numeric]))]
        names = [
            " ".join(dict.fromkeys(filter(None, column))) for column in zip(*levels or texts, strict=True)
        ]
    # pandas names the index in a last row of its own.
    last = texts[-1] if not any(texts[-1][k] for k in numeric if k) else names
    return [
        own or name or next(filter(None, column if has_cells else ()), "")
        for own, name, column, has_cells in zip(last, names, texts.T, used, strict=True)
    ]


def _spread(row: np.ndarray, numeric: list[int]) -> list[str]:
    """A name that is merged over several columns stands in the first of them."""
    names = list(row)
    for k in range(min(numeric, default=len(row)) + 1, len(row)):
        names[k] = names[k] or names[k - 1]
    return names


def _tells_apart(row: np.ndarray, numeric: list[int]) -> bool:
    """The first column needs no name."""
    names = [text(row[k]) for k in numeric if k or text(row[k])]
    return all(names) and len(set(names)) == len(names)


def _is_name_over_times(cell: Any, column: np.ndarray) -> bool:
    known = [text(item) for item in known_cells(column[-10:])]
    worded = text(cell) and not any(map(str.isdigit, text(cell))) and not is_gap(cell)
    return bool(worded and known and all(map(is_time, known)))


def _numeric(below: np.ndarray) -> list[int]:
    return [k for k, column in enumerate(below.T) if is_numeric(column)]


def _words(row: Iterable[Any]) -> int:
    return sum(map(is_word, row))


def _numbers(cells: Iterable[Any]) -> np.ndarray:
    return np.array(list(map(any_number, cells)), float)


def _are_years(numbers: np.ndarray) -> np.ndarray:
    return (numbers >= 1700) & (numbers <= 2200) & (numbers == np.rint(numbers))


def _are_years_above(heads: np.ndarray, values: np.ndarray) -> bool:
    return bool(len(heads) and _are_years(heads).all() and _are_years(values).sum() < len(values) / 2)


def _could_name(row: Iterable[Any]) -> bool:
    """Whether the row has no numbers but years."""
    numbers = _numbers(row)
    numbers = numbers[~np.isnan(numbers)]
    return len(numbers) != 1 and bool(_are_years(numbers).all())
