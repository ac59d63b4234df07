"""One step of the search, taken from any network: widen or add a bond, else prune one, else swap modes."""

from __future__ import annotations

from typing import NamedTuple

import networkx as nx

from tnet.core.fold import Fold
from tnet.core.graphs import Bond
from tnet.core.model.compression.bare import Fitted
from tnet.core.model.compression.growth import Growth
from tnet.core.network import Network
from tnet.core.observations import Observations
from tnet.solvers import ALS
from tnet.workflows.progress import Listener, Progress
from tnet.workflows.search.judging import THRIFT, HeldOut
from tnet.workflows.selection.holdout import hold_out
from tnet.workflows.selection.rules import EXACT

LEAST_GAIN = 1e-3  # of the score; less is the noise of stopping early


class Change(NamedTuple):
    """`bond`, which may be new, takes `rank`; if that is None, its two ends exchange their modes."""

    bond: Bond
    rank: int | None
    error_before: float
    error: float
    parameters: int


def suggest(
    network: Network, data: Observations, fold: Fold, seed: int = 0, progress: bool | Listener = False
) -> Change | None:
    """The change that improves the search's score most, or None if no single one does."""
    with Progress(progress) as watch:
        judge = HeldOut(hold_out(data, seed), fold, seed, watch)
        growth, now = Growth(judge, EXACT, {}, True, THRIFT), judge.afresh(network, ALS())

        def change(bond: Bond, rank: int | None, new: Fitted) -> Change | None:
            misses, score = growth.score(now)
            is_better = growth.score(new) < (misses, score - LEAST_GAIN)
            return Change(bond, rank, now.error, new.error, new.bare.n_parameters) if is_better else None

        for grows in (True, False) if now.error > EXACT else (False,):
            if step := growth.step(now, grows, {}, keeps_nodes=True):
                (cores, index, rank, _), new = step
                bonds = (bond for bond in network.edges if network.index(bond) == index)
                if found := change(
                    next(bonds, (network.nodes[cores[0]], network.nodes[cores[1]], 0)), rank, new
                ):
                    return found
        swaps = []
        for u, v, key in network.edges if now.error > EXACT else ():
            if key == 0 and network.modes(u) and network.modes(v):
                graph = nx.MultiGraph(network.graph)
                nx.set_node_attributes(graph, {u: network.modes(v), v: network.modes(u)}, "modes")
                swaps.append(
                    change((u, v, key), None, judge.afresh(Network(graph, network.shape), ALS(150, 0.01)))
                )
    return min(filter(None, swaps), key=lambda swap: swap.error, default=None)
