"""Searching for a graph: grow and prune bonds and move modes, by held-out error."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any

import networkx as nx

from tnet.core.errors import TnetError, check_count
from tnet.core.fold import Fold
from tnet.core.model import Model
from tnet.core.network import Network
from tnet.core.task import Solver
from tnet.solvers import ALS
from tnet.workflows.preparation.describe import describe
from tnet.workflows.preparation.sentinels import warn_of
from tnet.workflows.progress import OutOfTime, Progress
from tnet.workflows.search import moves, rewiring
from tnet.workflows.search.moves import MOST_MODES, model_of, score
from tnet.workflows.search.rewiring import Pair
from tnet.workflows.selection import folding
from tnet.workflows.selection.candidates import Candidate
from tnet.workflows.selection.holdout import Split, hold_out
from tnet.workflows.selection.rules import EXACT
from tnet.workflows.selection.trials import Trial

MOST_WORK = 4e10  # estimated nanoseconds of growing, when no budget is given
PATIENCE = 4  # steps without gain; closing a loop may take that many before it pays
# While growth pays, only the bonds that gained most lately and those that have waited longest are tried.
LIKELY, STALE = 4, 2
READABLE = 0.05  # below this error, the ranks of the cuts stand out from the misfit
REWIRED_TOLERANCE = 0.005  # a rewired graph is fitted afresh, and must be given the time to converge


def search(
    data: Any,
    observed: Any = None,
    fold: Any = None,
    seed: int = 0,
    *,
    budget: float | None = None,
    progress: bool = False,
    sentinels: str | None = "auto",
) -> Network:
    """Find a graph with one node for each mode that fills `data` well with few parameters.

    Args:
        data: An array with NaN in the gaps, or anything else that `complete` takes.
        observed: True where a value is known.
        fold: None, "ket", a `Fold`, or the sizes to split the axes into. It must leave 2 to 16 modes.
            Pass the same one when you use the network.
        seed: The source of all randomness.
        budget: Seconds. By default growth ends after about a minute's estimated work.
        progress: Show a progress bar on standard error.
        sentinels: As for `complete`. A Python warning names any that are left out.

    Returns:
        The best network found. Its held-out error is `network.graph.graph["error"]`.

    References:
        Growing one bond at a time follows M. Hashemizadeh, M. Liu, J. Miller and G. Rabusseau, "Adaptive
        Learning of Tensor Network Structures", arXiv:2008.05437, 2020.

    >>> from tnet.topologies import path
    >>> data = path((6, 6, 6), rank=2).random().to_dense().transpose(1, 0, 2)
    >>> [edge[:2] for edge in search(data).edges]
    [(0, 1), (0, 2)]
    """
    check_count("seed", seed, 0)
    with Progress(progress, budget) as watch:
        description = describe(data, observed, (), bounds=None, sentinels=sentinels)
        warn_of(description.sentinels)
        known = description.data
        folded = folding.named_fold(None if isinstance(fold, str) and fold == "auto" else fold, known.shape)
        if not 2 <= len(folded.modes) <= MOST_MODES:
            raise TnetError(f"the search takes 2 to {MOST_MODES} modes, got {len(folded.modes)}; give a fold")
        run = _Search(hold_out(description, seed), folded, seed, watch)
        try:
            run.grow()
            run.rewire()
            run.tidy()
        except OutOfTime:
            pass
    graph = nx.MultiGraph(run.best.candidate.network.graph)
    graph.remove_edges_from([edge for *edge, rank in graph.edges(keys=True, data="rank") if rank == 1])
    graph.graph.update(name="searched", error=run.best.error)
    return Network(graph, folded.folded_shape)


class _Search:
    """Every two modes are joined, and a bond of rank 1 is no bond. A graph is then a rank for each pair."""

    def __init__(self, split: Split, fold: Fold, seed: int, progress: Progress) -> None:
        self._shape, self._budget = fold.folded_shape, progress.budget
        self._trials = moves.Trials(split, fold, seed, progress)
        self._pairs = list(itertools.combinations(range(len(fold.modes)), 2))
        self._rewired: list[dict[Pair, int] | None] = []
        self.best = self._trials.first(self._network(dict.fromkeys(self._pairs, 1)))

    def grow(self) -> None:
        """Widen the bond that helps most, again and again. Those that helped most lately are tried first."""
        now, idle = self.best, 0
        gains = dict.fromkeys(self._pairs, math.inf)
        waited = dict.fromkeys(self._pairs, 0)
        while idle < PATIENCE and self.best.error >= EXACT and self._may_grow():
            pairs = list(self._pairs)
            if not idle and math.inf not in gains.values():
                likely, stale = (
                    sorted(pairs, key=table.__getitem__, reverse=True) for table in (gains, waited)
                )
                pairs = list(dict.fromkeys(likely[:LIKELY] + stale[:STALE]))
            ranks, glance = self._ranks(now), moves.glancing(model_of(now))
            wider = [self._candidate({**ranks, p: moves.wider(ranks[p])}, glance) for p in pairs]
            trials = self._trials.run(wider, "growing")
            waited = {pair: 0 if pair in pairs else steps + 1 for pair, steps in waited.items()}
            gains |= {
                p: score(now) - score(t) if t else -math.inf for p, t in zip(pairs, trials, strict=True)
            }
            if (best := moves.best_of(trials)) is None:
                return
            now = self._trials.settled(best)
            idle = 0 if self._keep(now) else idle + 1
            if now.error < READABLE and self.rewire():
                now = self.best

    def rewire(self) -> bool:
        """Growth takes detours. A good fit shows the rank of every cut, and those show the direct way."""
        model = model_of(self.best)
        if not rewiring.applies(model.network.shape):
            return False
        ranks = rewiring.thinnest_bonds(
            Model(model.network, model.cores).to_dense(), max(self.best.error, EXACT)
        )
        if ranks is None or ranks == self._ranks(self.best) or self._rewired.count(ranks) > 1:
            return False
        self._rewired.append(ranks)
        solver = ALS(tolerance=REWIRED_TOLERANCE, restarts=2 * self._rewired.count(ranks))
        return self._keep(self._trials.run([self._candidate(ranks, solver)], "rewiring", hurried=False)[0])

    def tidy(self) -> None:
        """Prune a bond, or let two neighbouring modes change places, for as long as that helps."""
        while any(self._keep(moves.best_of(self._trials.run(c, "tidying"))) for c in self._tidyings()):
            pass

    def _tidyings(self) -> Iterator[list[Candidate]]:
        ranks = self._ranks(self.best)
        bonds = [pair for pair in self._pairs if ranks[pair] > 1]
        warm = moves.pruning(model_of(self.best))
        yield [self._candidate({**ranks, pair: ranks[pair] - 1}, warm) for pair in bonds]
        if self.best.error >= EXACT and self._may_grow():
            swaps = [_swapped(ranks, *pair) for pair in bonds]
            yield [self._candidate(swap, ALS()) for swap in swaps if swap != ranks]

    def _may_grow(self) -> bool:
        return math.isfinite(self._budget) or self._trials.work < MOST_WORK

    def _keep(self, trial: Trial | None) -> bool:
        if trial is not None and moves.improves(trial, self.best):
            self.best = trial
        return self.best is trial

    def _candidate(self, ranks: dict[Pair, int], solver: Solver) -> Candidate:
        return self._trials.candidate(self._network(ranks), solver)

    def _network(self, ranks: dict[Pair, int]) -> Network:
        graph = nx.Graph(name="graph")
        graph.add_nodes_from((mode, {"modes": (mode,)}) for mode in range(len(self._shape)))
        graph.add_edges_from((*pair, {"rank": ranks[pair]}) for pair in self._pairs)
        return Network(graph, self._shape)

    def _ranks(self, trial: Trial) -> dict[Pair, int]:
        return {pair: trial.candidate.network.rank((*pair, 0)) for pair in self._pairs}


def _swapped(ranks: dict[Pair, int], a: int, b: int) -> dict[Pair, int]:
    place = {a: b, b: a}
    exchanged = (sorted(place.get(mode, mode) for mode in pair) for pair in ranks)
    return {pair: ranks[u, v] for pair, (u, v) in zip(ranks, exchanged, strict=True)}
