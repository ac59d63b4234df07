"""A table's cells as its format gives them, and the changes that its format is to make."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tnet.io.tables.cells import Mark, text

BYTES_A_CELL = 120  # of memory, as Python objects


class Grid(NamedTuple):
    """A file's cells, the number by which its user knows each row, and a text file's separator."""

    cells: np.ndarray
    lines: np.ndarray
    unit: str = "line"
    separator: str = ""
    is_typed: bool = False  # whether its columns have types, whose full precision fills get

    @classmethod
    def of(
        cls, rows: Sequence[Sequence[Any]], lines: Sequence[int], unit: str = "line", separator: str = ""
    ) -> Grid:
        cells = np.full((len(rows), max(map(len, rows), default=0)), None, object)
        for place, row in zip(cells, rows, strict=True):
            place[: len(row)] = row
        return cls(cells, np.array(lines), unit, separator)

    def marked(self, marks: Sequence[str]) -> Grid:
        """The grid in which these texts are gaps."""
        if not marks:
            return self
        mark = np.frompyfunc(lambda cell: Mark(cell) if text(cell) in marks else cell, 1, 1)
        return self._replace(cells=mark(self.cells))

    def filled(self) -> np.ndarray:
        """Which cells hold more than padding."""
        found = [(type(cell) is str and cell[-1:].isdigit()) or text(cell) != "" for cell in self.cells.flat]
        return np.array(found, bool).reshape(self.cells.shape)

    def widths(self) -> np.ndarray:
        """How many cells each row has, empty or not."""
        return np.asarray(np.not_equal(self.cells, np.array(None)).sum(axis=1))

    def name(self, rows: Sequence[int]) -> str:
        listed = ", ".join(map(str, self.lines[list(rows[:5])]))
        return f"{self.unit}{'s' if len(rows) > 1 else ''} {listed}{', …' if len(rows) > 5 else ''}"


class Changes(NamedTuple):
    """What makes a table hold new values. New rows are numbered on from the grid's last.

    Attributes:
        copies: For each new row and each column, the row whose cell it repeats, or −1 for none.
        after: For each new row, the row that it is to follow.
        cells: For each column, the new cells by row, of the same types as its old ones. None is a blank.
    """

    copies: np.ndarray
    after: np.ndarray
    cells: dict[int, dict[int, Any]]
