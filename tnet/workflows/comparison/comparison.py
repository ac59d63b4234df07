"""What `compare` returns."""

from __future__ import annotations

import csv
import io
import json
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tnet.core.atomic import atomic_path
from tnet.core.errors import TnetError
from tnet.drawing.compare_page import compare_page, notebook_html
from tnet.drawing.pictures import flat_view
from tnet.workflows.comparison.calls import Calls, solver_text
from tnet.workflows.comparison.row import Row
from tnet.workflows.comparison.scoring import Baseline, picture, with_gaps
from tnet.workflows.comparison.standings import Standings, merit
from tnet.workflows.comparison.verdict import Verdict, verdict

if TYPE_CHECKING:
    import pandas as pd


def check_suffix(path: str | os.PathLike[str]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in (".html", ".htm", ".csv", ".json"):
        raise TnetError(f"cannot write a comparison to {path}; end its name in .html, .csv or .json")
    return suffix


class Comparison:
    """The results of a comparison. It prints as tables, and shows itself in Jupyter.

    Args:
        rows: The entrants, with their fits.
        title: The data's name.
        baseline: The plain fill and its errors.
        calls: How the values were split, and the rest that repeating a fit takes.
        interrupted: Whether Ctrl-C ended it early.

    Attributes:
        rows: Every topology, solver and setting, best first. Among equal errors the smallest is best.
        ranking: The best row of each topology and solver, best first.
        best: The first of those, or None if nothing finished. The plain fill may still be better: see
            the verdict.
        interrupted: Whether Ctrl-C ended it early.

    >>> import tnet
    >>> data = tnet.topologies.path((6, 6, 6), rank=2).random().to_dense()
    >>> comparison = tnet.compare(data, topologies="tt", ranks=[1, 2], keep=0.7, seeds=1, n_jobs=1)
    >>> comparison.to_dict()["verdict"]["headline"], comparison.to_frame()["rank"].tolist()
    ('Use TT at rank 2.', [2, 1])
    >>> int(comparison.observed(0).sum())
    151
    >>> comparison.save("report.html")
    """

    def __init__(
        self, rows: list[Row], title: str, baseline: Baseline, calls: Calls, interrupted: bool
    ) -> None:
        self.rows = sorted((row for row in rows if row.runs or row.failure), key=merit)
        self.interrupted = interrupted
        self._standings = Standings(self.rows)
        self.ranking = self._standings.ranking
        self.best = self.ranking[0] if self.ranking else None
        self._title, self._baseline, self._calls = title, baseline, calls
        self._seeds = list(calls.scoring.splits)
        self._split = calls.scoring.splits[self._seeds[0]]

    @property
    def _verdict(self) -> Verdict:
        return verdict(self.ranking, self.rows, self._baseline, self._calls, self.interrupted)

    def observed(self, seed: int) -> np.ndarray:
        """The entries that were fitted.

        Args:
            seed: One of the comparison's seeds.

        Returns:
            A mask of the data's shape, for `tnet.complete`.
        """
        if seed not in self._seeds:
            raise TnetError(f"this comparison has the seeds {self._seeds}, not {seed!r}")
        train = self._calls.scoring.splits[seed].train
        return train.unsorted(train.data.mask.copy())

    def read_with(self, options: Sequence[str]) -> None:
        """Say how the data was read, so that the printed command reads it alike.

        Args:
            options: Words for `tnet complete`, such as ["--missing", "mask.png"].
        """
        self._calls = self._calls._replace(reading=tuple(options))

    def to_frame(self) -> pd.DataFrame:
        """The results as a table.

        Returns:
            A pandas DataFrame with a line for each of `rows`.
        """
        import pandas as pd

        frame = pd.DataFrame(map(_record, self.rows), columns=_COLUMNS)
        return frame.astype({"budget": "Int64", "parameters": "Int64"})

    def to_dict(self) -> dict[str, Any]:
        """The results as plain values, for JSON.

        Returns:
            The verdict, the baseline, the ranking and all rows. Each row also has its error on each seed.
        """

        def full(row: Row) -> dict[str, Any]:
            errors = [row.runs[seed].scores["error"] if seed in row.runs else None for seed in self._seeds]
            return {**_record(row), "errors": errors}

        return {
            "shape": list(self._split.held.shape),
            "scoring": self._split.pattern,
            "seeds": self._seeds,
            "interrupted": self.interrupted,
            "verdict": self._verdict._asdict(),
            "baseline": {"method": self._baseline.method, "error": self._baseline.error},
            "ranking": list(map(full, self.ranking)),
            "rows": list(map(full, self.rows)),
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the results to a file.

        Args:
            path: It ends in .html for one self-contained report, or in .csv or .json for the rows.
        """
        writers: dict[str, Callable[[], str]] = {
            ".csv": self._csv,
            ".json": lambda: json.dumps(self.to_dict(), indent=2) + "\n",
        }
        text = writers.get(check_suffix(path), self._page)()
        with atomic_path(path) as scratch:
            scratch.write_text(text, encoding="utf-8", errors="replace", newline="")

    def _csv(self) -> str:
        file = io.StringIO()
        csv.writer(file).writerows([_COLUMNS, *(map(_cell, _record(row).values()) for row in self.rows)])
        text = file.getvalue()
        return text if text.isascii() else "\ufeff" + text  # without the mark, Excel assumes a code page

    def _page(self) -> str:
        train, held = self._split.train.data, self._split.held
        views = None
        if not train.is_listed and (given := picture(with_gaps(train))) is not None:
            views = given, picture(with_gaps(train, held)), flat_view(train.shape)[1]
        heading = {"title": self._title, "shape": train.shape, "method": self._method()}
        plain = self._baseline.method, self._baseline.error
        return compare_page(heading, self._verdict, self._standings, plain, views)

    def _method(self) -> str:
        count = len(self._seeds)
        seeds = f"the median of {count} seeds" if count > 1 else "from one seed"
        if count > 1 and self._standings.tuned.cells:
            seeds += " (tuned fits: the first)"
        return f"{self._split.pattern}. Errors are relative, and {seeds}."

    def _repr_html_(self) -> str:
        return notebook_html(self._verdict, self._method(), self._standings.tables)

    def __repr__(self) -> str:
        parts = [self._method(), *map(str, self._standings.tables), str(self._verdict)]
        return "\n\n".join(parts)


_COLUMNS = (
    *("topology", "solver", "setting", "budget", "rank", "parameters", "error", "error_min", "error_max"),
    *("PSNR", "SSIM", "seconds", "seeds", "converged", "failure", "fitted_by"),
)


def _record(row: Row) -> dict[str, Any]:
    values = (
        *(row.topology, row.solver, row.setting, row.budget, row.rank, row.parameters, row.error),
        *(row.spread if row.runs else (None, None)),
        *map(row.median, ("PSNR", "SSIM", "seconds")),
        *(len(row.runs), sum(run.converged for run in row.runs.values()), row.failure),
        solver_text(row.candidate.solver) if row.candidate and row.solver_by_name else row.solver,
    )
    return dict(zip(_COLUMNS, values, strict=True))


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(tuple("=+-@")) else value
