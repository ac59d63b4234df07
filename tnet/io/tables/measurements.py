"""The cells of a table's value columns as numbers, and numbers as such cells."""

from __future__ import annotations

import math
import re
import shlex
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from tnet.core.errors import TnetError
from tnet.io.dataset import Options
from tnet.io.storage.packing import Packing
from tnet.io.tables.cells import (
    decimal_marks,
    distinct,
    is_limit,
    known_cells,
    number,
    numbers_in,
    parts,
    quantity,
    text,
    truths,
)
from tnet.io.tables.grid import Grid
from tnet.io.tables.styles import Style

_DEEPEST = 12  # rows of words among the first values that may still belong to the header


class Measurements:
    """A block of cells, read. `place(row, column)` names one of them to the user.

    Attributes:
        numbers: With NaN for gaps and limits.
        limits: Where a cell gives a detection limit. It is neither fitted nor filled.
        boolean: For each column, whether it holds true and false.
    """

    def __init__(
        self, cells: np.ndarray, options: Options, grid: Grid, place: Callable[[int, int], str], head: int = 0
    ) -> None:
        self._cells, self._place, self._marks = cells, place, options.missing_value
        self._head, self.notes = head, list[str]()
        self._decimal = options.decimal or self._find_decimal(grid.separator)
        self._style_of = partial(Style.of, decimal=self._decimal, is_typed=grid.is_typed)
        self.limits, self.boolean = np.zeros(cells.shape, bool), [bool(truths(column)) for column in cells.T]
        self._units = np.empty(cells.shape, object)
        numbers = np.array([self._parse(column) for column in range(cells.shape[1])]).T.reshape(cells.shape)
        self.numbers = Packing(options.missing_value).unpack(numbers)
        self._by_row = self._units_go_by_row()
        self._styles: dict[int, Style] = {}
        if self.limits.any():
            first = tuple(np.argwhere(self.limits)[0])
            self.notes.append(
                f"detection limits such as {text(cells[first])!r} ({self.limits.sum():,} in all) stay as "
                "they are written, and are left out of the fit"
            )
        self._keep_dashes()

    def _keep_dashes(self) -> None:
        """Statistics offices mark gaps with dots, and write a dash for nothing at all."""
        blanks = self._cells[gaps := np.isnan(self.numbers)]
        marks = np.array([text(cell) if type(cell) is str else "" for cell in blanks], object)
        if {".", "..", "...", "…"} & set(marks) and (dashes := np.isin(marks, ["-", "–", "—"])).any():
            self.limits[gaps] |= dashes
            self.notes.append(
                "dots mark the gaps, so dashes may mean zero and stay as they are; "
                f"--missing-value={marks[dashes][0]} fills them"
            )

    def cell(self, row: int | None, column: int, value: float) -> Any:
        """The value in the style of its column, or of its row where the rows have the units."""
        line = column if row is None or not self._by_row else -1 - row
        if line not in self._styles:
            own = np.s_[:, line] if line >= 0 else np.s_[-1 - line]
            styles = (self._style_of(self._cells[at], self.numbers[at]) for at in (own, ...))
            self._styles[line] = next(filter(None, styles), Style(self._decimal))
        return self._styles[line].cell(value, self._marks)

    def _find_decimal(self, separator: str) -> str:
        proven, doubtful = decimal_marks(self._cells.flat)
        if proven or not doubtful:
            return proven or "."
        texts = {cell for cell in self._cells.flat if isinstance(cell, str)}
        # Programs choose semicolons where the comma marks decimals, and nobody writes 950 beside 1.900.
        whole = any(re.fullmatch("[0-9]{2,3}", text(cell)) for cell in texts)
        padded = any(re.search(r"\.[0-9]{2}0\b", cell) for cell in texts)
        if "," in doubtful or separator == ";" or (whole and padded):
            mark, other = ("comma", ".") if "," in doubtful else ("point", ",")
            raise TnetError(
                f"{self._place(*np.argwhere(self._cells == doubtful)[0])} holds {text(doubtful)!r}, whose "
                f"{mark} may mark thousands or decimals; add --decimal {other} for thousands, or else "
                f"--decimal {',' if other == '.' else '.'}"
            )
        if separator != ",":
            self.notes.append(
                f"the point in {doubtful!r} was read as a decimal point; if not, add --decimal ,"
            )
        return "."

    def _parse(self, column: int) -> np.ndarray:
        codes, cells = distinct(self._cells[:, column])
        numbers, words = numbers_in(cells, self._decimal), truths(cells) or ()
        limits, units = np.zeros(len(cells), bool), np.full(len(cells), "", object)
        for k in [k for k, found in enumerate(numbers) if found is None]:
            if text(cells[k]).lower() in words:
                numbers[k] = words.index(text(cells[k]).lower())
            elif is_limit(cells[k]):
                numbers[k], limits[k] = math.nan, True
            elif (found := quantity(cells[k], self._decimal)) is not None:
                numbers[k], units[k] = found, "".join(parts(cells[k])[1:]).strip()
            else:
                numbers[k] = math.inf
        parsed = np.array(numbers, float)[codes]
        if np.isinf(parsed).any():
            raise self._unreadable(int(np.isinf(parsed).argmax()), column)
        self.limits[:, column], self._units[:, column] = limits[codes], units[codes]
        return parsed

    def _unreadable(self, row: int, column: int) -> TnetError:
        cell = text(self._cells[row, column])
        cure = f"correct it, or make it a gap with --missing-value={shlex.quote(cell)}"
        if any(map(str.isdigit, cell)):  # it may hold a real value, which a gap would erase
            cure = "write it as a plain number"
        if self._cells.shape[1] > 1:
            cure += ", or name the column in --leave"
        known = known_cells(self._cells[row]) if row < _DEEPEST and self._cells.shape[1] > 1 else []
        if len(known) > 1 and all(number(own, self._decimal) is None for own in known):
            head = self._head + row + 1
            cure = f"if the header reaches down to there, add --header-rows {head}"
        elif cell.startswith("="):
            cure = "open the file in a spreadsheet and save it, so that formulas have their results"
        elif len(cell) > 40:
            cure = "correct it, or clear it to make it a gap"
        kind = "finite number with a decimal comma" if self._decimal == "," else "finite number"
        return TnetError(f"{self._place(row, column)} holds {cell[:40]!r}, not a {kind}; {cure}")

    def _units_go_by_row(self) -> bool:
        """Refuse numbers in different units side by side, unless each row or each column has its own."""
        units = self._units
        if not any(units.flat):
            return False
        units[np.nan_to_num(self.numbers) == 0] = None

        def clashes(line: np.ndarray) -> bool:
            found = set(line) - {None}
            return len(found - {""}) > 1 or found == {"", "%"}  # 0.1 beside 10% may or may not be the same

        column = next((k for k, line in enumerate(units.T) if clashes(line)), None)
        if column is None or (len(units.T) > 1 and not any(map(clashes, units))):
            return column is not None
        rows = np.flatnonzero(np.not_equal(units[:, column], np.array(None))).tolist()
        row = next(row for row in rows if units[row, column] != units[rows[0], column])
        odd, usual = text(self._cells[row, column]), text(self._cells[rows[0], column])
        raise TnetError(f"{self._place(row, column)} holds {odd!r} below {usual!r}; give them one unit")
