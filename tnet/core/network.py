"""A tensor network's shape: a graph whose nodes carry modes and whose edges carry ranks."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import DTypeLike

from tnet.core import registry
from tnet.core.errors import TnetError, check_shape, is_count
from tnet.core.limits import check_graph_size, check_memory

if TYPE_CHECKING:
    from tnet.core.model import Model

Node = Hashable
Bond = tuple[Node, Node, Hashable]
Rank = int | Sequence[int]


class Wiring(NamedTuple):
    """A network as einsum sees it. Indices below `order` are the modes; the rest are bonds."""

    cores: tuple[tuple[int, ...], ...]
    sizes: tuple[int, ...]
    order: int


class Network:
    """A graph that describes a tensor of the given shape. It holds no numbers and never changes.

    Args:
        graph: A networkx graph. Node attribute "modes" lists the modes a node carries (none for an
            inner node), and "diagonal" marks a hub that ties its bonds together and has no core.
            Edge attribute "rank" is a bond's size. The graph attributes "name" and "cuts", and the
            node attribute "pos" (a place in drawings), are optional.
        shape: The size of each mode.

    Attributes:
        graph: A frozen `MultiGraph` copy.
        nodes: The nodes that have a core, in the order of `wiring.cores`.
        edges: Every bond once, as (u, v, key), in the order of `ranks`.
    """

    def __init__(self, graph: nx.Graph, shape: Sequence[int]) -> None:
        self.shape = check_shape(shape)
        self.graph: nx.MultiGraph = nx.freeze(_canonical(graph))
        self.nodes = tuple(node for node in self.graph if not self.is_diagonal(node))
        self.edges: tuple[Bond, ...] = tuple(self.graph.edges(keys=True))
        _check_modes(self.graph, len(self.shape))
        self._index, sizes = self._number_bonds()
        cores = tuple((*self.modes(n), *map(self.index, self.bonds(n))) for n in self.nodes)
        self.wiring = Wiring(cores, (*self.shape, *sizes), len(self.shape))
        self._check_hubs()

    @property
    def name(self) -> str:
        return str(self.graph.graph.get("name") or "graph")

    @property
    def ranks(self) -> tuple[int, ...]:
        return tuple(self.rank(bond) for bond in self.edges)

    @property
    def n_parameters(self) -> int:
        return sum(math.prod(self.core_shape(node)) for node in self.nodes)

    def modes(self, node: Node) -> tuple[int, ...]:
        return tuple(self.graph.nodes[self._known(node)]["modes"])

    def bonds(self, node: Node) -> list[Bond]:
        """The node's edges (node, neighbour, key), in the order of its core's axes."""
        return [(node, other, key) for other, keys in self.graph[self._known(node)].items() for key in keys]

    def rank(self, bond: Bond) -> int:
        return int(self.graph.edges[bond]["rank"])

    def index(self, bond: Bond) -> int:
        """The bond's index in `wiring`. The bonds of a diagonal hub share one."""
        return self._index[bond]

    def is_diagonal(self, node: Node) -> bool:
        return bool(self.graph.nodes[self._known(node)].get("diagonal", False))

    def core_shape(self, node: Node) -> tuple[int, ...]:
        return (*(self.shape[mode] for mode in self.modes(node)), *map(self.rank, self.bonds(node)))

    def cuts(self) -> list[tuple[int, ...]]:
        """The ways this graph splits the modes in two. Each is given by the modes on one side."""
        from tnet.core.cuts import cuts

        return cuts(self)

    def with_ranks(self, rank: Rank) -> Network:
        """The same graph with one rank for all bonds, or one for each of `edges`."""
        graph = nx.MultiGraph(self.graph)
        for bond, size in zip(self.edges, spread_rank(rank, len(self.edges), self.name), strict=True):
            graph.edges[bond]["rank"] = size
        return Network(graph, self.shape)

    def random(self, seed: int | np.random.Generator | None = 0, dtype: DTypeLike = np.float64) -> Model:
        """A model whose cores hold N(0, 1) numbers."""
        from tnet.core.model import Model

        check_memory(self.n_parameters * 16, f"a {self.name} with these ranks", "lower the rank")
        rng = np.random.default_rng(seed)
        return Model(self, {node: gaussian(rng, self.core_shape(node), dtype) for node in self.nodes})

    def draw(self, path: Any = None, **options: Any) -> Any:
        """Draw the network, to `path` if one is given. The options are those of `tnet.drawing.draw`."""
        return registry.views.get("draw")(self, path, **options)

    def _repr_svg_(self) -> str:
        return str(registry.views.get("svg")(self))

    def __repr__(self) -> str:
        return (
            f"Network({self.name}, shape={self.shape}, {len(self.graph)} nodes, "
            f"{len(self.edges)} bonds, {self.n_parameters} parameters)"
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Network) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __reduce__(self) -> tuple[Any, ...]:
        return Network, (nx.MultiGraph(self.graph), self.shape)

    def _identity(self) -> tuple[Any, ...]:
        return self.wiring, self.nodes, self.edges

    def _known(self, node: Node) -> Node:
        if node not in self.graph:
            raise TnetError(f"no node {node!r} in this network; its nodes are {list(self.graph)}")
        return node

    def _number_bonds(self) -> tuple[dict[Bond, int], list[int]]:
        hubs = nx.connected_components(self.graph.subgraph(set(self.graph) - set(self.nodes)))
        hub_of = {node: number for number, group in enumerate(hubs) for node in group}
        numbers: dict[Hashable, int] = {}
        index: dict[Bond, int] = {}
        sizes: list[int] = []
        for u, v, key in self.edges:
            rank = self.rank((u, v, key))
            number = numbers.setdefault(hub_of.get(u, hub_of.get(v, (u, v, key))), len(sizes))
            if number == len(sizes):
                sizes.append(rank)
            elif sizes[number] != rank:
                raise TnetError(
                    f"the bonds of the diagonal hub {u if u in hub_of else v!r} need one rank, "
                    f"got {sizes[number]} and {rank}"
                )
            index[u, v, key] = index[v, u, key] = len(self.shape) + number
        return index, sizes

    def _check_hubs(self) -> None:
        for node, indices in zip(self.nodes, self.wiring.cores, strict=True):
            if len(set(indices)) < len(indices):
                raise TnetError(f"node {node!r} is bonded to one diagonal hub twice; keep one of the bonds")
        for hub in set(self.graph) - set(self.nodes):
            if self.modes(hub):
                raise TnetError(f"the diagonal hub {hub!r} cannot carry a mode; put it on a node beside it")
            bonds = self.bonds(hub)
            if not bonds or sum(self.index(bonds[0]) in core for core in self.wiring.cores) < 2:
                raise TnetError(f"the diagonal hub {hub!r} must join at least two nodes that have cores")


def gaussian(rng: np.random.Generator, shape: Sequence[int], dtype: DTypeLike) -> np.ndarray:
    """Normal numbers of variance 1, real or complex."""
    values = rng.standard_normal(shape)
    if np.dtype(dtype).kind == "c":
        values = (values + 1j * rng.standard_normal(shape)) / math.sqrt(2)
    return np.asarray(values, dtype)


def spread_rank(rank: Any, count: int, name: str, each: str = "bond") -> list[int]:
    """One rank for each of `count` bonds or cuts, from one number or a list."""
    many = isinstance(rank, Iterable) and not isinstance(rank, str | Mapping) and getattr(rank, "ndim", 1) > 0
    ranks = list(rank) if many else [rank]
    if not all(map(is_count, ranks)) or (many and len(ranks) != count):
        raise TnetError(
            f"{name} takes as its rank one whole number of at least 1, or a list of {count} "
            f"(one a {each}); got {rank!r}"
        )
    return [int(size) for size in (ranks if many else ranks * count)]


def _canonical(graph: nx.Graph) -> nx.MultiGraph:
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


def _check_modes(graph: nx.MultiGraph, order: int) -> None:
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
