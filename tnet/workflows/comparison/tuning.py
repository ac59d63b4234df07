"""One topology at its best: its solver, rank and options, raced on a hold-out of the fitted values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from tnet.core.errors import TnetError
from tnet.core.fold import Fold
from tnet.core.scene import Entry
from tnet.core.task import Solver
from tnet.workflows.preparation.description import Description
from tnet.workflows.progress import Progress
from tnet.workflows.selection.candidates import Candidate, takes
from tnet.workflows.selection.graphs import Topology
from tnet.workflows.selection.lineups import enter
from tnet.workflows.selection.race import Race, leader
from tnet.workflows.selection.request import Request

EFFORT = 0.2  # of the work that `complete` gives a named graph: a comparison tunes several


class Tuning(NamedTuple):
    topology: Topology
    fold: Fold
    solvers: Sequence[Solver]


def tuned(tuning: Tuning, description: Description, seed: int) -> Candidate:
    """The winner, in the form in which it is to be fitted to all of the data."""
    race = Race(description, Request(tuning.topology, None, None, tuning.fold), seed, Progress())
    race.most_work *= EFFORT
    for solver in (solver for solver in tuning.solvers if takes(solver, description.data)):
        enter(race, [[Entry(solver, tuning.topology)]])
        enter(race, solver.variants(race.scene))
    if not race.trials:
        raise TnetError("no rank is small enough for this data; name one, or leave this topology out")
    best = leader(race.finishers())
    return replace(best.candidate, solver=best.candidate.solver.finished(best.score, False))
