"""How a column writes its numbers, so that fills look like their neighbours."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tnet.io.tables.cells import Parts, parts, text, truths

_SAMPLE = 400  # cells, evenly spread, that show the style
_DIGITS = 6  # significant ones, for a fill where the column shows no precision of its own
_SHORT = f".{_DIGITS}g"
_EXACT = 12  # a column with this many digits was written without rounding, and so are its fills
_ROUNDED = 0.75  # beside this share of shorter numbers, long ones are only the noise of binary fractions
# Neighbours that differ by fewer units of the last digit than this are filled to within about one unit, and
# rounding would add over 2% to that error. The fills then get digits that divide the difference this finely.
_COARSE, _FINE = 2, 20


@dataclass(frozen=True)
class Style:
    """The way to write a number as a cell.

    Attributes:
        as_text: Whether the cells are text, and not a workbook's or Parquet's own numbers.
        words: What stands for false and true, in a column of those.
        unit: The signs before and after the digits.
        places: The fewest and the most decimals in the column; None for numbers written in full.
        sure: Whether enough cells are known for `places` to be the column's precision.
        exponent: The letter of scientific notation, if all cells use it.
    """

    decimal: str = "."
    as_text: bool = True
    words: tuple[Any, Any] | None = None
    unit: tuple[str, str] = ("", "")
    group: str = ""
    places: tuple[int, int] | None = None
    sure: bool = False
    exponent: str = ""
    brackets: bool = False
    plus: str = ""

    @classmethod
    def of(cls, cells: np.ndarray, numbers: np.ndarray, decimal: str, is_typed: bool = False) -> Style | None:
        """The style of the cells that hold these numbers; None if all are gaps."""
        known, numbers = cells[~np.isnan(numbers)].tolist(), numbers[~np.isnan(numbers)]
        if not known:
            return None
        sure = len(known) >= max(3, cells.size / 2)
        known = list(dict.fromkeys(known[:: len(known) // _SAMPLE + 1]))
        as_text = all(isinstance(cell, str) for cell in known)
        if pair := truths(known):
            like = text(known[0])
            case = str.upper if like.isupper() else str.lower if like.islower() else str.title
            return cls(words=(case(pair[0]), case(pair[1])) if as_text else (False, True))
        if as_text:
            return cls._of_texts(list(map(parts, known)), decimal, sure)._finer_for(numbers)
        tried = int(all(isinstance(cell, int) for cell in known)) if is_typed else _DIGITS
        most = next((k for k in range(tried) if (numbers.round(k) == numbers).all()), None)
        return cls(as_text=False, places=None if most is None else (0, most), sure=sure)._finer_for(numbers)

    def _finer_for(self, numbers: np.ndarray) -> Style:
        """With more decimals where rounding would spoil the fills, as among ratings or small counts."""
        if self.places is None or not self.sure or self.exponent or any(self.unit):
            return self
        change, (fewest, most) = math.hypot(*np.diff(numbers)) / math.sqrt(len(numbers) - 1), self.places
        if not 0 < change < _COARSE * 10.0**-most:
            return self
        return replace(self, places=(fewest, max(most + 1, math.ceil(math.log10(_FINE / change)))))

    @classmethod
    def _of_texts(cls, cells: list[Parts], decimal: str, sure: bool) -> Style:
        units = Counter((cell.before, cell.after) for cell in cells if cell.before or cell.after)
        digits = [cell.digits for cell in cells]
        short = [own for own in digits if decimal not in own or sum(map(str.isdigit, own)) <= _EXACT]
        digits = short if len(short) > _ROUNDED * len(digits) else digits
        signs = [number[:1] for number in digits]
        marks = [re.search(rf"[0-9]([^0-9{decimal}eE])[0-9]{{3}}", number) for number in digits]
        letters = {found[0] if (found := re.search("[eE]", number)) else "" for number in digits}
        places = [len(re.match("[0-9]*", number.partition(decimal)[2])[0]) for number in digits]  # type: ignore[index]
        in_full = len(letters) > 1 or len(short) < len(digits)
        return cls(
            decimal,
            unit=units.most_common(1)[0][0] if units else ("", ""),
            group=next((mark[1] for mark in marks if mark), ""),
            places=None if in_full else (min(places), max(places)),
            sure=sure or bool(units),
            exponent="" if in_full else letters.pop(),
            brackets=any("(" in number for number in digits),
            plus="+" * (2 * signs.count("+") > len(signs) - signs.count("-")),
        )

    def cell(self, value: float, marks: Sequence[float] = ()) -> Any:
        """The cell for a value: None for NaN. It is never rounded to one of the `marks` of a gap."""
        if math.isnan(value):
            return None
        if self.words:
            return self.words[value >= 0.5]
        digits = self._digits(abs(value))
        if marks and math.copysign(float(digits), value) in marks:
            digits = repr(abs(value))
        if not self.as_text:
            return math.copysign(float(digits), value) + 0.0  # which turns −0 into 0
        if value >= 0 and self._is_bare:  # only for speed
            return self.plus + digits
        whole, point, rest = digits.partition(".")
        if self.group and whole.isdigit():
            whole = f"{int(whole):,}".replace(",", self.group)
        body = f"{self.unit[0]}{whole}{self.decimal if point else ''}{rest}{self.unit[1]}"
        if value >= 0 or not float(digits):
            return self.plus + body
        return f"({body})" if self.brackets else f"-{body}"

    @cached_property
    def _is_bare(self) -> bool:
        return self.decimal == "." and not self.group and not any(self.unit)

    def _digits(self, size: float) -> str:
        if self.places is None:
            return repr(size)
        fewest, most = self.places
        if self.exponent:
            return f"{size:.{most}{self.exponent}}"
        # A short number such as 0.25 was meant as it is; a fit gives long ones.
        if not self.sure or (float(format(size, _SHORT)) == size and not any(self.unit)):
            most = max(most, _DIGITS - 1 - math.floor(math.log10(size or 1)))
        whole, _, rest = f"{size:.{most}f}".partition(".")
        rest = rest.rstrip("0").ljust(fewest, "0")
        return f"{whole}.{rest}" if rest else whole
