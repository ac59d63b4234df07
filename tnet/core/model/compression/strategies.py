"""How a tensor of norm 1 gets onto a graph: by SVDs if that is a tree, and by fitting if it is not."""

from __future__ import annotations

import contextlib
import math

import networkx as nx
import numpy as np

from tnet.core.errors import LimitError
from tnet.core.model.compression.bare import Bare, Fitted, connected, holders, restored
from tnet.core.model.compression.distances import Target
from tnet.core.model.compression.fitting import Fitter
from tnet.core.model.compression.growth import LOSSY, Growth
from tnet.core.model.compression.ranks import STARTS, Ranks, grown, pruned, random_start, resized
from tnet.core.model.compression.regrouping import regrouped
from tnet.core.model.compression.trees import NOISE, leaves_first, truncated

# Effort, in rough nanoseconds: to reach the goal at all, and to look for something smaller once it is met.
REACHING, IMPROVING = 3e10, 3e9
GROWING = 6e9  # for each walk of single bonds
# A cut that leaves FAR times the goal is seldom repaired, so it gets less.
FAR, SPECULATING = 100, 2e8
# Shares of the error spent on the SVDs. All of it gives TT-SVD's ranks; less leaves pruning more to place.
SVD_SHARES = (1.0, 0.3)
EXACT = 1e-12  # an error that only rounding leaves, which no other start can beat


def onto_tree(target: Target, shape: Bare, goal: float, caps: Ranks) -> Bare:
    """The target on the tree `shape`."""

    def attempt(best: Bare, ranks: Ranks) -> Bare | None:
        smaller = truncated(best, 0.0, ranks)
        return smaller if target.distance(smaller, goal) <= goal else None

    if not goal:
        return regrouped(target.tree, shape, 0.0, caps)
    found = [pruned(regrouped(target.tree, shape, share * goal, caps), goal, attempt) for share in SVD_SHARES]
    return min(found, key=lambda tree: tree.n_parameters)


def onto(fitter: Fitter, shape: Bare, goal: float, caps: Ranks, most: float = math.inf) -> Bare:
    """The smallest network found on the graph of `shape` that meets the goal; failing that, the closest.

    Even ranks that take more than `most` parameters are not tried.
    """
    if leaves_first(shape.indices, shape.order):
        return onto_tree(fitter.target, shape, goal, caps)
    return _regrown(fitter, _at_even_ranks(fitter, shape, goal, caps, most), goal, caps, most)


def _regrown(fitter: Fitter, best: Bare, goal: float, caps: Ranks, most: float = math.inf) -> Bare:
    """Uneven ranks may do better: grow and prune each bond, from rank 1 and from this network."""
    if (
        goal < LOSSY
        or max(best.ranks.values()) == 1
        or all(len(own) > 2 for own in holders(best.indices, best.order).values())
    ):
        return best
    growth, start = Growth(fitter, goal, caps), Fitted(best, fitter.distance(best, goal))
    growth.keep(start)
    with contextlib.suppress(LimitError):
        growth.walk(
            fitter.settle(
                random_start(best, dict.fromkeys(best.ranks, 1), np.random.default_rng(0)), goal, 5
            ),
            GROWING,
        )
        if best.n_parameters < most:
            growth.walk(start, GROWING)
    return (growth.best or start).bare


def _at_even_ranks(fitter: Fitter, shape: Bare, goal: float, caps: Ranks, most: float) -> Bare:
    target, rng = fitter.target, np.random.default_rng(0)
    spanning = _on_spanning_tree(target, shape, goal, caps)
    if not goal:
        if spanning is not None and target.distance(spanning, 0.0) < EXACT:
            return spanning
        starts = [random_start(shape, caps, rng) for _ in range(STARTS)]
        return _closest(fitter, [] if spanning is None else [resized(spanning, caps, rng)], starts)
    best, error = spanning, math.inf if spanning is None else target.distance(spanning, goal)
    if best is not None and error <= goal:
        most, limit = min(most, best.n_parameters), IMPROVING
    else:
        limit = REACHING
    for fit, fit_error in grown(fitter, shape, goal, caps, most, limit):
        if fit_error <= goal:
            return _shrunk(fitter, fit, goal)
        if fit_error < error:
            best, error = fit, fit_error
    return best or shape


def on_own_loops(target: Target, goal: float, caps: Ranks) -> Bare:
    """The target on its own graph, with ranks that are no higher."""
    fitter, rng = Fitter(target), np.random.default_rng(0)
    if NOISE * len(target.bare.cores) * target.terms.gross > 1:  # the terms cancel but for rounding errors
        return Bare.ones(target.bare.wiring, target.bare.cores[0].dtype).times(0)
    best = target.terms.fewest(goal)
    if goal and target.distance(best, goal) > goal:
        best = target.bare
    ranks = {index: min(rank, caps.get(index, rank)) for index, rank in best.ranks.items()}
    if ranks != best.ranks:
        starts = [resized(start, ranks, rng) for start in (target.terms.within(caps), best)]
        best = _closest(fitter, starts, [random_start(best, ranks, rng)])
    return _regrown(fitter, _shrunk(fitter, best, goal), goal, ranks) if goal else best


def _closest(fitter: Fitter, warm: list[Bare], cold: list[Bare]) -> Bare:
    fits: list[tuple[Bare, float]] = []
    for number, start in enumerate(warm + cold):
        if not fits or (fits[-1][1] > EXACT and fitter.spent < IMPROVING):
            fits.append(fitter.fit(start, 0.0, REACHING, cold=number >= len(warm)))
    return min(fits, key=lambda fit: fit[1])[0]


def _shrunk(fitter: Fitter, best: Bare, goal: float) -> Bare:
    rng, earned = np.random.default_rng(0), fitter.spent

    def attempt(best: Bare, ranks: Ranks) -> Bare | None:
        nonlocal earned  # the effort up to the last success, which failures may spend once more
        smaller = resized(best, ranks, rng)
        error = fitter.distance(smaller, goal)
        limit = min(2 * earned + (IMPROVING if error < FAR * goal else SPECULATING), earned + REACHING)
        if error > goal and fitter.spent < limit:
            smaller, error = fitter.fit(smaller, goal, limit)
        if error > goal:
            return None
        earned = min(fitter.spent, REACHING)
        return smaller

    return pruned(best, goal, attempt)


def _on_spanning_tree(target: Target, shape: Bare, goal: float, caps: Ranks) -> Bare | None:
    """With rank 1 on the bonds that close loops, SVDs meet any goal. None if a diagonal hub is in the way."""
    ends, graph = holders(shape.indices, shape.order), nx.Graph()
    for index, (first, second, *more) in ends.items():
        if not more:
            graph.add_edge(first, second, index=index, weight=second - first)  # the modes' own order first
    kept = {index for *_, index in nx.minimum_spanning_tree(graph).edges(data="index")}
    if len(kept) < len(shape.cores) - 1:
        return None
    tree = connected(shape, [index for index in ends if index not in kept])
    assert leaves_first(tree.indices, tree.order)
    return restored(onto_tree(target, tree, goal, caps), shape.indices)
