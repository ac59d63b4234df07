"""A comparison's rows as tables of text, which the terminal, the notebook and the report all show."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from tnet.drawing.text import format_count, format_shape, format_table
from tnet.workflows.comparison.calls import solver_text
from tnet.workflows.comparison.row import Row
from tnet.workflows.selection.rules import EXACT


class Table(NamedTuple):
    """`best` holds the (row, column) of the cells to stress, and `words` the columns that are not numbers."""

    title: str
    header: list[str]
    cells: list[list[str]]
    best: Sequence[tuple[int, int]] = ()
    words: Sequence[int] = (0,)

    def __str__(self) -> str:
        marks = {column for _, column in self.best}
        rows = [
            [cell + ("*" if (r, c) in self.best else " " if c in marks else "") for c, cell in enumerate(row)]
            for r, row in enumerate([*self.cells, self.header])
        ]
        title = f"{self.title} (* is best)" if marks else self.title
        return f"{title}\n{format_table(rows[-1], rows[:-1], self.words)}"


def merit(row: Row) -> tuple[float, float]:
    """Lower is better. Of two exact fits, or two whose errors print alike, the smaller wins."""
    error = math.inf if row.error is None else float(format_error(max(row.error, EXACT)))
    return error, row.parameters or math.inf


def format_error(error: float) -> str:
    if error == 0:
        return "0"
    return f"{error:.0e}" if error < EXACT else f"{error:#.3g}".rstrip(".")


def format_rank(row: Row) -> str:
    if row.candidate is None or row.parameters is None:
        return "" if row.rank is None else str(row.rank)
    ranks = row.candidate.network.ranks or (1,)
    return str(ranks[0]) if len(set(ranks)) == 1 else f"{min(ranks)} to {max(ranks)}"


class Standings:
    """Takes rows that are sorted by `merit`. `sweeps` holds those that finished, by name, best first."""

    def __init__(self, rows: list[Row]) -> None:
        self.rows = rows
        self.sweeps: dict[str, list[Row]] = {}
        for row in rows:
            if row.runs:
                self.sweeps.setdefault(row.name, []).append(row)
        self.ranking = [sweep[0] for sweep in self.sweeps.values()]

    @property
    def tables(self) -> list[Table]:
        return [table for table in (self.leaders, self.tuned, *self.meetings, self.failures) if table.cells]

    @property
    def leaders(self) -> Table:
        return _listing("Ranking, each at its best setting", self.ranking)

    @property
    def tuned(self) -> Table:
        rows = [row for row in self.rows if row.setting == "tuned" and row.runs]
        cells = [
            [row.name, format_error(row.error or 0.0), format_rank(row), solver_text(row.candidate.solver)]
            for row in rows
            if row.candidate is not None
        ]
        title = "Each tuned on a hold-out of the fitted values"
        return Table(title, ["network", "error", "rank", "solver"], cells, words=(0, 3))

    @property
    def everything(self) -> Table:
        return _listing("Every setting", [row for sweep in self.sweeps.values() for row in sweep])

    @property
    def meetings(self) -> list[Table]:
        tables = (
            self._meeting("Error at equal parameter budgets", "budget", lambda row: row.budget),
            self._meeting("Error at equal ranks", "rank", lambda row: row.rank),
        )
        return [table for table in tables if table.cells]

    @property
    def failures(self) -> Table:
        settings: dict[tuple[str, str], list[str]] = {}
        for row in self.rows:
            if row.failure:
                at = {"own": "", "tuned": "tuning"}.get(
                    row.setting, f"{row.setting} {row.budget or row.rank}"
                )
                settings.setdefault((row.name, row.failure), []).append(at)
        cells = [[name, ", ".join(filter(None, at)), failure] for (name, failure), at in settings.items()]
        return Table("Failures", ["network", "at", "reason"], cells, words=(0, 1, 2))

    def _meeting(self, title: str, setting: str, level_of: Callable[[Row], Any]) -> Table:
        met = {(row.name, level_of(row)): row for row in self.rows if row.setting == setting and row.runs}
        names = [name for name in self.sweeps if any(name == own for own, _ in met)]
        levels = sorted({level for _, level in met}, key=lambda level: (isinstance(level, str), level))
        columns = [[met.get((name, level)) for name in names] for level in levels]
        cells = [
            [name, *("" if not row or row.error is None else format_error(row.error) for row in rows)]
            for name, *rows in zip(names, *columns, strict=True)
        ]
        best = [(rows.index(min(filter(None, rows), key=merit)), k) for k, rows in enumerate(columns, 1)]
        return Table(title, [setting, *(n if isinstance(n, str) else f"{n:,}" for n in levels)], cells, best)


def _listing(title: str, rows: list[Row]) -> Table:
    def score(name: str, form: str) -> list[str]:
        return ["" if (value := row.median(name)) is None else format(value, form) for row in rows]

    columns = {
        "network": [row.name for row in rows],
        "error": [format_error(row.error or 0.0) for row in rows],
        "over seeds": [
            " to ".join(map(format_error, row.spread)) if len(row.runs) > 1 else "" for row in rows
        ],
        "setting": ["tuned" if row.setting == "tuned" else "" for row in rows],
        "rank": list(map(format_rank, rows)),
        "parameters": [format_count(row.parameters) if row.parameters else "" for row in rows],
        "PSNR": score("PSNR", ".1f"),
        "SSIM": score("SSIM", ".3f"),
        "modes": [
            format_shape(row.candidate.fold.folded_shape, True) if row.candidate else "" for row in rows
        ],
        "seconds": score("seconds", ".1f"),
    }
    kept = {name: cells for name, cells in columns.items() if any(cells)}
    return Table(title, list(kept), [list(cells) for cells in zip(*kept.values(), strict=True)])
