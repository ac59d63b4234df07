"""Cuts: the ways a graph splits its modes in two, each of which unfolds the tensor into a matrix."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import networkx as nx

from tnet.core.errors import TnetError, is_count
from tnet.core.network import Network

Cut = tuple[int, ...]


def cuts(network: Network) -> list[Cut]:
    """The builder's cuts (graph attribute "cuts") if it gave any, else those of the graph."""
    everything = frozenset(range(len(network.shape)))
    found: dict[frozenset[int], Cut] = {}
    for side in network.graph.graph.get("cuts") or _sides(network):
        if not all(is_count(mode, 0) and mode in everything for mode in side):
            raise TnetError(f"the cut {side!r} must list modes from 0 to {len(everything) - 1}")
        modes = frozenset(side)
        if modes and modes != everything and everything - modes not in found:
            found.setdefault(modes, tuple(sorted(modes)))
    return list(found.values())


def _sides(network: Network) -> Iterator[list[int]]:
    """For each bond, the modes nearer to one end than to the other.

    On a tree that is the bond's own cut, on a grid the line between two rows or columns, and on a
    ring a half.
    """
    graph = network.graph
    distance = dict(nx.all_pairs_shortest_path_length(graph))
    for u, v, _ in network.edges:
        for near, far in ((u, v), (v, u)):
            nodes = [node for node, steps in distance[near].items() if steps < distance[far][node]]
            yield [mode for node in nodes for mode in network.modes(node)]
    for piece in nx.connected_components(graph):
        yield [mode for node in piece for mode in network.modes(node)]


def matrix_shape(shape: Sequence[int], cut: Cut) -> tuple[int, int]:
    """The rows and columns of the unfolding."""
    rows = math.prod(shape[mode] for mode in cut)
    return rows, math.prod(shape) // rows


def rank_bound(network: Network, cut: Cut) -> int:
    """The largest rank that any model on this network can have across the cut: a minimum cut of the ranks."""
    wiring = network.wiring
    flow = nx.DiGraph()
    flow.add_nodes_from(["source", "sink"])
    for index, size in enumerate(wiring.sizes):
        # An index is an arc of its own, so that a hub shared by many cores is paid for once.
        flow.add_edge(("in", index), ("out", index), capacity=round(math.log(size) * 2**40))
        ends: list[object] = [core for core, indices in enumerate(wiring.cores) if index in indices]
        if index < wiring.order:
            ends.append("source" if index in cut else "sink")
        for end in ends:
            flow.add_edge(end, ("in", index))
            flow.add_edge(("out", index), end)
    _, (near, far) = nx.minimum_cut(flow, "source", "sink")
    return math.prod(s for i, s in enumerate(wiring.sizes) if ("in", i) in near and ("out", i) in far)
