"""Searching for a graph: within a tolerance of a whole tensor, or by held-out error where there are gaps."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import networkx as nx

from tnet.core.errors import LimitError, TnetError, check_count, check_positive
from tnet.core.fold import Fold
from tnet.core.model import Model
from tnet.core.model.compression.assembly import assembled
from tnet.core.model.compression.bare import Fitted
from tnet.core.model.compression.growth import Growth
from tnet.core.network import Network
from tnet.core.observations import norm
from tnet.core.rank_search import RankSearch
from tnet.solvers import ALS
from tnet.topologies import path, star
from tnet.workflows.decomposition.convert import whole_model
from tnet.workflows.preparation.describe import describe
from tnet.workflows.preparation.sentinels import warn_of
from tnet.workflows.progress import Listener, OutOfTime, Progress
from tnet.workflows.search import rewiring
from tnet.workflows.search.judging import THRIFT, HeldOut
from tnet.workflows.search.smallest import Smallest
from tnet.workflows.selection import folding
from tnet.workflows.selection.holdout import hold_out
from tnet.workflows.selection.rules import EXACT

MOST_MODES = 16  # every pair of modes is a bond to try, and 16 modes have 120 pairs
SECONDS = 60  # the budget unless one is given
READABLE = 0.05  # below this error, the ranks of the cuts stand out from the misfit
CUT_RANKS = (4, 8, 16, 32)  # of a matrix that fills the gaps first
CP_WORK = 3e9  # estimated nanoseconds for CP, a small share of the search's minute
PATIENT = ALS(tolerance=0.005, restarts=4)  # a rewired graph is fitted afresh, and needs time to converge


class Found(NamedTuple):
    """`named` and `visited` hold parameters and errors: of named topologies, and of all on the way."""

    model: Model
    error: float
    named: dict[str, tuple[int, float]]
    visited: list[tuple[int, float]]

    @property
    def network(self) -> Network:
        graph = nx.MultiGraph(self.model.network.graph)
        graph.remove_edges_from([edge for *edge, rank in graph.edges(keys=True, data="rank") if rank == 1])
        graph.graph["error"] = self.error
        return Network(graph, self.model.network.shape)


def search(
    data: Any,
    observed: Any = None,
    fold: Any = None,
    seed: int = 0,
    *,
    budget: float | None = None,
    progress: bool = False,
    sentinels: str | None = "auto",
    tolerance: float | None = None,
) -> Network:
    """Find a graph, and a rank for each bond, that holds `data` in few parameters.

    Args:
        data: An array with NaN in any gaps, or anything else that `complete` takes.
        observed: True where a value is known.
        fold: None, "ket", a `Fold`, or the sizes to split the axes into. It must leave 2 to 16 modes.
            Pass the same one when you use the network.
        seed: The source of all randomness.
        budget: The most seconds to take; by default 60.
        progress: Show a progress bar on standard error.
        sentinels: As for `complete`. A Python warning names any that are left out.
        tolerance: Find the smallest network with at most this relative error: on all entries, or on
            held-out ones if there are gaps. By default held-out error is weighed against size.

    Returns:
        The best network found. Its error is `network.graph.graph["error"]`.

    References:
        Hashemizadeh, Liu, Miller and Rabusseau, "Adaptive learning of tensor network structures",
        arXiv:2008.05437, 2020.

    >>> data = path((6, 6, 6), rank=2).random().to_dense().transpose(1, 0, 2)
    >>> [edge[:2] for edge in search(data).edges]
    [(0, 1), (0, 2)]
    """
    return found(data, observed, fold, seed, budget, progress, sentinels, tolerance).network


def found(
    data: Any,
    observed: Any,
    fold: Any,
    seed: int,
    budget: float | None,
    progress: bool | Listener,
    sentinels: str | None,
    tolerance: float | None,
) -> Found:
    """`search`, with all that it learned."""
    check_count("seed", seed, 0)
    check_positive("tolerance", EXACT if tolerance is None else tolerance)
    with Progress(progress, SECONDS if budget is None else budget) as watch:
        description = describe(data, observed, (), bounds=None, sentinels=sentinels)
        warn_of(description.sentinels)
        known = description.data
        folded = folding.named_fold(None if isinstance(fold, str) and fold == "auto" else fold, known.shape)
        if not 2 <= len(folded.modes) <= MOST_MODES:
            raise TnetError(f"the search takes 2 to {MOST_MODES} modes, got {len(folded.modes)}; give a fold")
        if tolerance is not None and len(known) == known.size and known.values.any():
            run = Smallest(whole_model(known, folded, None), tolerance, watch)
            model, dense = run.model(), known.dense()
            named = {name: (bare.n_parameters, error) for name, (bare, error) in run.named.items()}
            return Found(model, norm(model.to_dense() - dense) / norm(dense), named, run.growth.visited)
        growth = _with_gaps(
            HeldOut(hold_out(description, seed), folded, seed, watch), folded, tolerance or EXACT
        )
    assert growth.best is not None
    if tolerance is not None and growth.best.error > tolerance:
        raise TnetError(
            f"the tolerance {tolerance:g} could not be met: the held-out error is {growth.best.error:.3g}; "
            "allow a larger error, or leave out the tolerance"
        )
    return Found(
        Model(*assembled(growth.best.bare, folded.folded_shape), folded),
        growth.best.error,
        {},
        growth.visited,
    )


def _with_gaps(judge: HeldOut, fold: Fold, goal: float) -> Growth:
    """Growth takes detours. A good fill shows the rank of every cut, and those show the direct way."""
    growth, shape = Growth(judge, goal, {}, is_free=True, thrift=THRIFT), fold.folded_shape
    growth.keep(first := judge.afresh(path(shape, 1), ALS(20), is_first=True))

    def rewire(fitted: Fitted) -> None:
        if fitted.error < READABLE and rewiring.applies(shape):
            for network in rewiring.networks(
                Model(*assembled(fitted.bare, shape)).to_dense(), max(fitted.error, EXACT)
            ):
                if network.n_parameters < min(growth.smallest, len(judge.split.train.data)):
                    growth.keep(judge.afresh(network, PATIENT))

    stars: list[Fitted] = []
    with contextlib.suppress(OutOfTime, LimitError):
        rewire(_by_a_matrix(judge, fold) or first)
        stars.extend(_cp_fits(judge, shape, goal, growth.smallest))
        for start in (first, None) if math.isinf(growth.smallest) else (None,):
            assert growth.best is not None
            rewire(growth.walk(start or growth.best, math.inf))
    for fitted in stars:
        growth.keep(fitted)
    return growth


def _cp_fits(judge: HeldOut, shape: tuple[int, ...], goal: float, most: float) -> Iterator[Fitted]:
    """CP at rising ranks, since no step of growth makes its diagonal hub."""
    most, limit = min(most, len(judge.split.train.data)), judge.spent + CP_WORK
    ranks = RankSearch(lambda rank: rank * sum(shape), most, first=2, goal=goal)
    while len(shape) > 2 and judge.spent < limit and (rank := ranks.next()) and rank * sum(shape) < most:
        yield (fitted := judge.afresh(star(shape, rank, hub="diagonal"), ALS(150, 0.01, restarts=0)))
        ranks.note(rank, fitted.error)


def _by_a_matrix(judge: HeldOut, fold: Fold) -> Fitted | None:
    """A fill by the unfolding that seems to have the lowest rank, which needs no graph."""
    data, fits = judge.split.train.data, []
    if len(fold.modes) < 6 or not rewiring.applies(fold.folded_shape):  # with fewer, growth is as quick
        return None
    for side in rewiring.narrowest_cuts(fold.apply(data.dense()), len(data) / data.size):
        graph = nx.Graph([(0, 1, {"rank": 1})])
        nx.set_node_attributes(graph, {0: side, 1: sorted(set(range(len(fold.modes))) - set(side))}, "modes")
        for network in map(Network(graph, fold.folded_shape).with_ranks, CUT_RANKS):
            if 2 * network.n_parameters < len(data):
                fits.append(judge.afresh(network, ALS(40, restarts=0)))
                if fits[-1].error < READABLE / 50:
                    return fits[-1]
    return min(fits, key=lambda fit: fit.error, default=None)
