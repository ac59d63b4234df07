"""Racing graphs at rising ranks: small networks first, and the work goes to the graphs that are ahead."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cache

from tnet.core.model import Model
from tnet.core.rank_search import RankSearch
from tnet.core.scene import Entry
from tnet.workflows.selection import rules
from tnet.workflows.selection.candidates import Candidate
from tnet.workflows.selection.race import Race
from tnet.workflows.selection.trials import Trial


class Graph:
    """One candidate whose rank is open. It goes on from any trials that it has had at a given rank."""

    def __init__(self, race: Race, entry: Entry, candidate: Candidate) -> None:
        self.entry = entry
        self.at = cache(lambda rank: replace(candidate, rank=rank))
        most = rules.MOST_PARAMETERS * len(race.scene.data)
        if candidate.solver.rank_of != "bonds":  # a cut's rank is limited by its shorter side
            most = math.sqrt(race.scene.data.size)
        self.search = RankSearch(self.size, most, goal=rules.EXACT)
        is_folded = race.scene.is_picture and not candidate.fold.is_identity and race.request.options_open
        share = rules.FOLDED if is_folded else 1 if race.request.topology is None else rules.NAMED
        self._most_work = share * race.most_work
        self.trials: dict[int, Trial] = {}
        for trial in race.trials:
            if isinstance(rank := trial.candidate.rank, int) and trial.entry == entry._replace(rank=rank):
                self.note(rank, trial)

    def size(self, rank: int) -> float:
        return self.at(rank).size if self.entry.solver.rank_of == "bonds" else rank

    def step(self, rank: int) -> tuple[Entry, Candidate]:
        return self.entry._replace(rank=rank), self.at(rank)

    def note(self, rank: int, trial: Trial | None) -> None:
        self.search.note(rank, math.inf if trial is None else trial.score)
        if trial is not None:
            self.trials[rank] = trial

    def may_spend(self, race: Race, trials: float) -> bool:
        """Whether it may take the work of so many more trials like its last."""
        if len(self.trials) < 2:  # one error shows no trend
            return len(self.trials) == len(self.search.errors)
        # An error that is diving is taken to go on so for a few more steps.
        *_, before, last = (trial.score for trial in self.trials.values())
        hoped = self.search.error * min(1.0, last / (before or 1.0)) ** rules.AHEAD
        allowed = self._most_work / max(1.0, min(hoped, 1.0) / (race.best.score or 1.0)) ** rules.BEHIND
        works = [trial.work for trial in self.trials.values()]
        return sum(works) + trials * works[-1] <= max(allowed, rules.LEAST_WORK)


def race_ranks(race: Race, graphs: list[Graph], start: Model | None = None) -> None:
    while not race.is_over and (due := _due(race, graphs)):
        outcomes = race.run([graph.step(rank) for graph, rank in due], start=start)
        for (graph, rank), trial in zip(due, outcomes, strict=True):
            graph.note(rank, trial)
    graphs = sorted((graph for graph in graphs if graph.trials), key=lambda graph: graph.search.error)
    for graph in graphs:  # a hurried fit may be stuck, so the best rank of each gets a careful one
        if _may_be_stuck(race, graph) and graph.may_spend(race, 0):
            rank = graph.search.best
            graph.note(rank, race.run([graph.step(rank)], hurried=False)[0])
    for graph in graphs:  # spare rank is a risk in the gaps
        while graph.search.error <= rules.EXACT and not race.out_of_time and (lower := graph.search.next()):
            graph.note(lower, race.run([graph.step(lower)], start=graph.trials[graph.search.best].model)[0])


def _due(race: Race, graphs: list[Graph]) -> list[tuple[Graph, int]]:
    """The next steps with the fewest parameters, within a factor of √2, so that a cluster has several."""
    most = race.best.candidate.size if any(_is_finished(race, graph) for graph in graphs) else math.inf
    steps = [
        (graph.size(rank), graph, rank)
        for graph in graphs
        if graph.may_spend(race, 2) and (rank := graph.search.next())
    ]
    most = min(most, math.sqrt(2) * min((size for size, *_ in steps), default=0))
    return [(graph, rank) for size, graph, rank in steps if size <= most]


def _is_finished(race: Race, graph: Graph) -> bool:
    """Whether it leads, leaves only noise and gains nothing from more rank. No larger network will."""
    leads = bool(graph.trials) and graph.search.error == race.best.score
    return leads and graph.search.stalled > 0 and race.leaves_only_noise(race.best)


def _may_be_stuck(race: Race, graph: Graph) -> bool:
    scene, best = race.scene, race.best
    may_be_exact = not scene.ordered and len(scene.data.shape) > 2
    is_open = not race.is_over and not race.leaves_only_noise(best)
    return is_open and may_be_exact and graph.entry.solver.rank_of == "bonds"
