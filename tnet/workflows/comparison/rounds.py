"""Running a comparison's fits: small before large, so that an exact fit spares the rest."""

from __future__ import annotations

from contextlib import closing
from typing import Any, NamedTuple

from tnet.workflows.comparison.entrants import reason
from tnet.workflows.comparison.row import Row
from tnet.workflows.comparison.scoring import Job, score
from tnet.workflows.parallel.processes import run_jobs
from tnet.workflows.progress import Progress
from tnet.workflows.selection.holdout import Split
from tnet.workflows.selection.rules import EXACT


class Round(NamedTuple):
    """Fits that run together, and for each the rows that it serves: settings may come to the same network."""

    budget: int
    jobs: list[Job]
    served: list[list[Row]]


def rounds_of(rows: list[Row], splits: dict[int, Split], rising: bool) -> list[Round]:
    """If `rising`, the equal ranks and then a round for each budget, else all at once. Tuning comes last."""
    twins: dict[Any, list[Row]] = {}
    # Seed by seed and small before large, so that an interrupted round has something of everything.
    for row in sorted(rows, key=lambda row: row.parameters or 0):
        if row.candidate is not None:
            twins.setdefault((row.name, row.candidate.network if row.parameters else row.rank), []).append(
                row
            )
    budgets = sorted({row.budget for row in rows if row.budget and rising})
    rounds = {budget: Round(budget, [], []) for budget in (0, *budgets)}
    first = min(splits)
    for seed, split in splits.items():
        for alike in twins.values():
            _, jobs, served = rounds[min(row.budget or 0 for row in alike) if rising else 0]
            assert alike[0].candidate is not None
            jobs.append(Job(alike[0].candidate, split, seed, pictured=seed == first))
            served.append(alike)
    # Each seed would need a tuning of its own, since its fitted values are scored ones to the others.
    tunings = [Job(row.tuning, splits[first], first, True) for row in rows if row.tuning]
    last = Round(0, tunings, [[row] for row in rows if row.tuning])
    return [*rounds.values(), last]


def run(rows: list[Row], rounds: list[Round], n_jobs: int | None, progress: bool) -> None:
    """Fill in the rows' runs. Once a budget has an exact fit no larger one can win, so none is tried."""
    done, total = 0, sum(len(jobs) for _, jobs, _ in rounds)
    with Progress(progress) as bar:
        for budget, jobs, served in rounds:
            with closing(run_jobs(score, jobs, n_jobs)) as outcomes:
                for number, outcome in outcomes:
                    for row in served[number]:
                        if isinstance(outcome, Exception):
                            row.failure = reason(outcome)
                        else:
                            row.record(jobs[number].seed, outcome)
                    done += 1
                    best = min((row.error for row in rows if row.error is not None), default=1.0)
                    bar.watcher(f"fit {done} of {total}")(done, total, best)
            if any(row.budget == budget and row.runs and row.spread[1] <= EXACT for row in rows):
                rows[:] = [row for row in rows if (row.budget or 0) <= budget]
                return
