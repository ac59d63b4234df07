"""The networkx graph behind a network: its checks, the order of its bonds, and its cuts."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator
from functools import partialmethod
from typing import Any

import networkx as nx

from tnet.core.errors import TnetError, is_count
from tnet.core.limits import check_graph_size

Node = Hashable
Bond = tuple[Node, Node, Hashable]

# The edge attribute with a bond's place in lists of ranks. networkx forgets the order in which edges were
# added, and an attribute survives every copy, pickle and saved model.
NUMBER = "bond_number"
FIXED = ("rank", NUMBER, "modes", "diagonal", "pos", "cell", "name", "cuts", "periodic")


class _Attributes(dict[str, Any]):
    """Those in `FIXED` cannot change. Others can, because networkx keeps notes of its own here."""

    def _change(self, method: str, /, *arguments: Any, **named: Any) -> Any:
        changed = dict(self)
        result = getattr(changed, method)(*arguments, **named)
        if keys := [key for key in FIXED if changed.get(key) is not self.get(key)]:
            raise TnetError(
                f"a network never changes, so {keys[0]!r} is read-only; use network.with_ranks, or change "
                "a copy, graph = network.graph.copy(), and make tnet.Network(graph, network.shape)"
            )
        dict.clear(self)
        dict.update(self, changed)
        return result

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


for _method in ("__setitem__", "__delitem__", "__ior__", "clear", "pop", "popitem", "setdefault", "update"):
    setattr(_Attributes, _method, partialmethod(_Attributes._change, _method))


def frozen(graph: nx.MultiGraph) -> nx.MultiGraph:
    """Make a graph read-only, in place. `nx.freeze` alone would leave its attributes open."""
    if graph.graph.get("cuts"):
        graph.graph["cuts"] = tuple(map(tuple, graph.graph["cuts"]))
    graph.graph = _Attributes(graph.graph)
    for holder in (graph._node, *(graph.get_edge_data(u, v) for u, v in graph.edges())):
        holder.update({key: _Attributes(attributes) for key, attributes in holder.items()})
    return nx.freeze(graph)


def add_bonds(graph: nx.MultiGraph, bonds: Iterable[tuple[Node, Node, dict[str, object]]]) -> None:
    """Give a graph its bonds, as (u, v, attributes), in the order that lists of ranks will follow."""
    for number, (u, v, attributes) in enumerate(bonds):
        graph.edges[u, v, graph.add_edge(u, v)].update({**attributes, NUMBER: number})


def listed_bonds(graph: nx.MultiGraph) -> tuple[Bond, ...]:
    """The bonds by their places. Those with none follow, in the graph's order."""
    places = {(u, v, key): place for u, v, key, place in graph.edges(keys=True, data=NUMBER)}
    return tuple(sorted(places, key=lambda bond: places[bond] if is_count(places[bond], 0) else math.inf))


def canonical(graph: nx.Graph) -> nx.MultiGraph:
    """A copy in which every node meets its neighbours in node order, so that copies keep their core axes."""
    if not isinstance(graph, nx.Graph):
        raise TnetError(f"a network is made from a networkx graph, got {type(graph).__name__}")
    check_graph_size(len(graph), graph.number_of_edges())
    copy = nx.MultiGraph()
    copy.graph.update(graph.graph)
    for node, attributes in graph.nodes(data=True):
        given = attributes.get("modes", ())
        modes = list(given) if isinstance(given, Iterable) else [given]
        if not all(is_count(mode, 0) for mode in modes):
            raise TnetError(f"the modes of node {node!r} must be whole numbers from 0, got {given!r}")
        copy.add_nodes_from([(node, {**attributes, "modes": tuple(map(int, modes))})])
    place = {node: number for number, node in enumerate(graph)}
    for u, v, attributes in sorted(graph.edges(data=True), key=lambda e: sorted((place[e[0]], place[e[1]]))):
        rank = attributes.get("rank")
        if u == v:
            raise TnetError(f"node {u!r} is bonded to itself; remove the self-loop, which adds nothing")
        if not is_count(rank):
            raise TnetError(f"the bond {u!r}–{v!r} needs a whole rank of at least 1, got {rank!r}")
        copy.edges[u, v, copy.add_edge(u, v)].update(attributes, rank=int(rank))
    return copy


def check_modes(graph: nx.MultiGraph, order: int) -> None:
    """Refuse a graph unless each of the `order` modes is on exactly one node."""
    owner: dict[int, Node] = {}
    for node, modes in graph.nodes(data="modes"):
        for mode in modes:
            if mode >= order:
                raise TnetError(
                    f"node {node!r} carries mode {mode}, but the shape has modes 0 to {order - 1}"
                )
            if mode in owner:
                raise TnetError(f"mode {mode} is on two nodes, {owner[mode]!r} and {node!r}; keep it on one")
            owner[mode] = node
    for mode in range(order):
        if mode not in owner:
            raise TnetError(f"mode {mode} is on no node; add it to one node's modes")


def find_cuts(graph: nx.MultiGraph, order: int) -> list[tuple[int, ...]]:
    """The builder's cuts (graph attribute "cuts") if it gave any, else those of the graph."""
    everything = frozenset(range(order))
    found: dict[frozenset[int], tuple[int, ...]] = {}
    for side in graph.graph.get("cuts") or _sides(graph):
        if not all(is_count(mode, 0) and mode in everything for mode in side):
            raise TnetError(f"the cut {side!r} must list modes from 0 to {order - 1}")
        modes = frozenset(side)
        if modes and modes != everything and everything - modes not in found:
            found.setdefault(modes, tuple(sorted(modes)))
    return list(found.values())


def _sides(graph: nx.MultiGraph) -> Iterator[list[int]]:
    """For each bond, the modes nearer to one end than to the other.

    On a tree that is the bond's own cut, on a grid the line between two rows or columns, and on a
    ring a half.
    """
    modes = dict(graph.nodes(data="modes"))
    distance = dict(nx.all_pairs_shortest_path_length(graph))
    for u, v in graph.edges():
        for near, far in ((u, v), (v, u)):
            nodes = [node for node, steps in distance[near].items() if steps < distance[far][node]]
            yield [mode for node in nodes for mode in modes[node]]
    for piece in nx.connected_components(graph):
        yield [mode for node in piece for mode in modes[node]]
