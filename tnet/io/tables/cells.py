"""What a table's cell holds: a gap, a number as people write them, a detection limit, or something else."""

from __future__ import annotations

import contextlib
import math
import numbers
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

_GAP = re.compile(
    r"|n/?a|n\.a\.?|<na>|[+-]?nan|nat|null|none|nil|missing|no data|not available|\\n|[-–—]{1,3}|\?|\.{1,4}|…"
    r"|#[a-z/0]+[!?]?|:( ?[a-z@]{1,3})?",  # the last is Eurostat's, with its flags
    re.IGNORECASE,
)
_LIMIT = re.compile(
    r"([<>]=?|[≤≥]) ?([+-]?[0-9.,]*[0-9](e[+-]?[0-9]+)?|[lmrd][a-z]{1,2})( ?[a-z%])?|n\.?d\.?|b[dq]l|trace",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}([{other} '’])(?:[0-9]{{2,3}}\1)*[0-9]{{3}}(?:[{mark}][0-9]*)?")
    for mark, other in (".,", ",.")
}
_MONEY = r"[A-Z]{0,2}\$|[€£¥₹₩₽₺₪₫฿₱₦]|USD|EUR|GBP|CHF|JPY|CNY|INR|kr\.?|zł|Kč|Ft|Rs\.?"
_UNITS = r"[%‰]|°[CF]?|[kmµ]?g|[kcm]?m|m[lL]|[kM]?Wh?|hPa|pp[mb]|m/s|km/h"
_DRESSED = re.compile(
    rf"(?P<sign>[-+(]?)(?P<before>(?:{_MONEY})\s*)?"
    r"(?P<digits>[-+(]?[0-9.,][0-9.,'’ ]*?(?:[eE][+-]?[0-9]+)?\)?)"
    rf"(?P<after>\s?(?:{_MONEY}|{_UNITS}))?(?P<close>\)?)"
    r"(?:\s+(?!bn)[bcdefinprsuvz]{1,3}|(?<=[0-9.]{2})[bdepsu]{1,3}|(?<=[0-9])p|\s+[BEFPR]|\s?[*†‡#]{1,3}"
    r"|\s?[(\[][a-zA-Z]{1,2}[)\]])?"  # a flag
)
_LOOK_ALIKES = {
    **{0xFEE0 + code: code for code in b"0123456789+-.,%"},
    **dict.fromkeys(map(ord, "−–"), ord("-")),
    **dict.fromkeys(map(ord, "\xa0\u2009\u202f"), ord(" ")),
}
TRUTHS = (("false", "true"), ("no", "yes"))
_SAMPLE = 500  # cells that show what a column holds


class Mark(str):
    """Text that the user has said marks a gap."""


class Parts(NamedTuple):
    """A number's text, and the signs of its unit on either side. A flag after it is dropped."""

    digits: str
    before: str = ""
    after: str = ""


def text(cell: Any) -> str:
    """The cell without the padding and the invisible differences that editors leave."""
    if cell is None:
        return ""
    plain = cell if isinstance(cell, str) else str(cell)
    return (plain if plain.isascii() else unicodedata.normalize("NFC", plain)).strip(
        " \t\r\n\0\xa0\u200b\ufeff"
    )


def coded(column: Any, spell: Callable[[Any], str] = text) -> tuple[np.ndarray, list[str]]:
    """The different texts in a column, in order of appearance, and which of them each cell holds."""
    try:
        codes, cells = pd.factorize(np.asarray(column, object), use_na_sentinel=False)
    except TypeError:  # Parquet's lists and records cannot be hashed
        codes, cells = np.arange(len(column)), column
    merged, texts = pd.factorize(np.array([spell(None if pd.isna(c) is True else c) for c in cells], object))
    return merged[codes], list(texts)


def distinct(cells: np.ndarray) -> tuple[np.ndarray, list[Any]]:
    """The cells to look at, and which of them each one is. Texts repeat, so each is listed once."""
    if pd.api.types.infer_dtype(cells) != "string":  # True would be taken for 1
        return np.arange(len(cells)), cells.tolist()
    codes, texts = pd.factorize(cells)
    return codes, [*texts, None]  # the code of None is −1


def is_gap(cell: Any) -> bool:
    if type(cell) is str and cell[:1].isdigit():  # only for speed
        return False
    return isinstance(cell, Mark) or _GAP.fullmatch(text(cell)) is not None


def is_error(cell: Any) -> bool:
    """Whether the cell starts as a spreadsheet's errors do, such as #N/A."""
    return text(cell).startswith("#")


def is_limit(cell: Any) -> bool:
    """Whether the cell says only that its value lies beyond what could be measured, as <0.01 does."""
    return type(cell) is str and not cell[:1].isdigit() and _LIMIT.fullmatch(text(cell)) is not None


def number(cell: Any, decimal: str = ".") -> float | None:
    """The cell's bare number, NaN for a gap, or None if it holds anything else."""
    if not isinstance(cell, str):
        if isinstance(cell, numbers.Number) and not isinstance(cell, bool | complex):
            return float(cell)  # type: ignore[arg-type]
        return math.nan if cell is None else None
    if decimal == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    if is_gap(cell):
        return math.nan
    # Only look-alikes are folded: Unicode's own folding would read 10² as 102.
    plain = text(cell).translate(_LOOK_ALIKES)
    if plain[0] + plain[-1] == "()":
        plain = "-" + plain[1:-1]
    elif plain[-1] == "-":
        plain = "-" + plain[:-1]
    if grouped := _GROUPED[decimal].fullmatch(plain):
        plain = plain.replace(grouped[1], "")
    if decimal == ",":
        plain = plain.translate({ord(","): ".", ord("."): ","})
    return float(plain) if _PLAIN.fullmatch(plain) else None


def numbers_in(cells: list[Any], decimal: str) -> list[float | None]:
    """As `number` of each cell, but faster where they are plain."""
    if decimal == ".":
        with contextlib.suppress(ValueError):
            return [
                float(cell)
                if type(cell) is str and cell[-1:].isdigit() and cell.isascii() and "_" not in cell
                else number(cell)
                for cell in cells
            ]
    return [number(cell, decimal) for cell in cells]


def parts(cell: str) -> Parts:
    """Take a text such as -$1,200.50 or 6 p apart."""
    if _PLAIN.fullmatch(cell):
        return Parts(cell)
    plain = text(cell)
    folded = plain.translate(_LOOK_ALIKES)
    found = _DRESSED.fullmatch(folded)
    if not found:
        return Parts(folded)
    before, after = (plain[slice(*found.span(side))] if found[side] else "" for side in ("before", "after"))
    return Parts(found["sign"] + found["digits"].strip() + found["close"], before, after)


def quantity(cell: Any, decimal: str = ".") -> float | None:
    """As `number`, but a unit's sign or a flag may go with it."""
    found = number(cell, decimal)
    if found is None and isinstance(cell, str):
        found = number(parts(cell).digits, decimal)
        return None if found is None or math.isnan(found) else found
    return found


def any_number(cell: Any) -> float | None:
    """As `quantity`, with whichever decimal mark fits."""
    found = quantity(cell)
    return quantity(cell, ",") if found is None else found


def is_word(cell: Any) -> bool:
    """Whether the cell holds something that a column of measurements cannot."""
    return any_number(cell) is None and not is_limit(cell)


def known_cells(column: Iterable[Any]) -> list[Any]:
    """The column's first cells that are neither gaps nor limits."""
    return list(_known(column))


def _known(column: Iterable[Any]) -> Iterator[Any]:
    return islice((cell for cell in column if not is_gap(cell) and not is_limit(cell)), _SAMPLE)


def is_numeric(column: Iterable[Any]) -> bool:
    """Whether most of what the column holds is numbers. The rest are then mistakes, to be reported."""
    known = known_cells(column)
    half = max(1, math.ceil(len(known) / 2))
    return len(list(islice((cell for cell in known if any_number(cell) is not None), half))) == half


def truths(column: Iterable[Any]) -> tuple[str, str] | None:
    """The words for false and true, if the column holds only those."""
    words = (text(cell).lower() for cell in _known(column))
    first = next(words, None)
    return next((pair for pair in TRUTHS if first in pair and all(word in pair for word in words)), None)


def decimal_marks(cells: Iterable[Any]) -> tuple[str | None, str | None]:
    """The decimal mark that some cell proves, and otherwise a cell such as 1,234 that could use either."""
    doubtful = None
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell) and not is_gap(cell):
            digits = text(cell).lstrip("<>=≤≥ ")
            point, comma = quantity(digits), quantity(digits, ",")
            if (point is None) != (comma is None):
                return "," if point is None else ".", None
            if point != comma and "," in cell and parts(cell).before.strip() in ("$", "US$", "£", "¥", "₹"):
                return ".", None
            if point != comma and (doubtful is None or "," in cell):
                doubtful = cell
    return None, doubtful
