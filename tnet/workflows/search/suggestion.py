"""One step of the search, taken from any network: widen or add a bond, else prune one, else swap modes."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import networkx as nx

from tnet.core.fold import Fold
from tnet.core.graphs import Bond
from tnet.core.model import Model
from tnet.core.network import Network
from tnet.core.observations import Observations
from tnet.solvers import ALS
from tnet.workflows.progress import Listener, Progress
from tnet.workflows.search import moves
from tnet.workflows.selection.candidates import Candidate
from tnet.workflows.selection.holdout import hold_out
from tnet.workflows.selection.rules import EXACT
from tnet.workflows.selection.trials import Trial


class Change(NamedTuple):
    """`bond`, which may be new, takes `rank`; if that is None, its two ends exchange their modes."""

    bond: Bond
    rank: int | None
    error_before: float
    error: float
    parameters: int


Option = tuple[Bond, int | None, Candidate]


def suggest(
    network: Network, data: Observations, fold: Fold, seed: int = 0, progress: bool | Listener = False
) -> Change | None:
    """The change that improves the search's score most, or None if no single one does."""
    with Progress(progress) as watch:
        trials = moves.Trials(hold_out(data, seed), fold, seed, watch)
        now = trials.first(network, hurried=False)
        stages = {"trying wider bonds": _widenings, "trying thinner bonds": _prunings, "trying swaps": _swaps}
        for label, stage in stages.items():
            if now.error < EXACT and stage is not _prunings:
                continue
            options = list(stage(now, trials))
            tried = trials.run([candidate for *_, candidate in options], label)
            if best := moves.best_of(tried):
                bond, rank, candidate = next(o for o, t in zip(options, tried, strict=True) if t is best)
                best = trials.settled(best)
                if moves.improves(best, now):
                    return Change(bond, rank, now.error, best.error, candidate.network.n_parameters)
    return None


def _widenings(now: Trial, trials: moves.Trials) -> Iterator[Option]:
    model = moves.model_of(now)
    starts = dict.fromkeys(_distinct_bonds(model.network), model)
    carriers = [node for node in model.network.nodes if model.network.modes(node)]
    for u, v in itertools.combinations(carriers, 2):
        if len(carriers) <= moves.MOST_MODES and not model.network.graph.has_edge(u, v):
            starts[u, v, 0] = _joined(model, (u, v, 0))
    for bond, start in starts.items():
        rank = moves.wider(start.network.rank(bond))
        yield bond, rank, trials.candidate(_with_rank(start.network, bond, rank), moves.glancing(start))


def _prunings(now: Trial, trials: moves.Trials) -> Iterator[Option]:
    model = moves.model_of(now)
    for bond in _distinct_bonds(model.network):
        if rank := model.network.rank(bond) - 1:
            yield bond, rank, trials.candidate(_with_rank(model.network, bond, rank), moves.pruning(model))


def _swaps(now: Trial, trials: moves.Trials) -> Iterator[Option]:
    network = now.candidate.network
    for u, v, key in network.edges:
        if key == 0 and network.modes(u) and network.modes(v):
            graph = nx.MultiGraph(network.graph)
            nx.set_node_attributes(graph, {u: network.modes(v), v: network.modes(u)}, "modes")
            yield (u, v, key), None, trials.candidate(Network(graph, network.shape), ALS())


def _distinct_bonds(network: Network) -> list[Bond]:
    """The bonds of a diagonal hub change together, so one stands for all."""
    return list({network.index(bond): bond for bond in network.edges}.values())


def _with_rank(network: Network, bond: Bond, rank: int) -> Network:
    index = network.index(bond)
    return network.with_ranks([rank if network.index(b) == index else network.rank(b) for b in network.edges])


def _joined(model: Model, bond: Bond) -> Model:
    """The same tensor, with a new bond of rank 1."""
    graph = nx.MultiGraph(model.network.graph)
    graph.add_edge(*bond, rank=1)
    network = Network(graph, model.network.shape)
    cores = {node: core.reshape(network.core_shape(node)) for node, core in model.cores.items()}
    return Model(network, cores, model.fold)
