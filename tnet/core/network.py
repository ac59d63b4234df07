"""A tensor network's shape: a graph whose nodes carry modes and whose edges carry ranks."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import DTypeLike

from tnet.core import registry
from tnet.core.errors import TnetError, check_shape, is_count
from tnet.core.graphs import Bond, Node, canonical, check_modes, find_cuts, frozen, listed_bonds
from tnet.core.wiring import Wiring

Rank = int | Sequence[int]


class Network:
    """A graph that describes a tensor of the given shape. It holds no numbers and never changes.

    Args:
        graph: A networkx graph. Node attribute "modes" lists the modes a node carries (none for an
            inner node), and "diagonal" marks a hub that ties its bonds together and has no core.
            Edge attribute "rank" is a bond's size. The graph attributes "name" and "cuts", and the
            node attribute "pos" (a place in drawings), are optional.
        shape: The size of each mode.

    Attributes:
        nodes: The nodes that have a core, in the order of `wiring.cores`.
        edges: Every bond once, as (u, v, key), in the order of `ranks`. That is the order in which the
            builder or the network file takes ranks, which the edge attribute "bond_number" records.
        wiring: The network as numbered indices.

    >>> graph = nx.Graph()
    >>> graph.add_nodes_from([("a", {"modes": [0, 1]}), ("b", {"modes": [2]})])
    >>> graph.add_edge("a", "b", rank=2)
    >>> network = Network(graph, (3, 4, 5))
    >>> network.core_shape("a"), network.bonds("b"), network.cuts()
    ((3, 4, 2), [('b', 'a', 0)], [(0, 1)])
    >>> network.with_ranks(3).random(seed=1)
    Model(graph, shape=(3, 4, 5), 51 parameters, float64)
    """

    def __init__(self, graph: nx.Graph, shape: Sequence[int]) -> None:
        self.shape = check_shape(shape)
        self._source = self.graph = frozen(canonical(graph))
        self.nodes = tuple(node for node in self.graph if not self.is_diagonal(node))
        self.edges = listed_bonds(self.graph)
        check_modes(self.graph, len(self.shape))
        self._index = self._number_bonds()
        cores = tuple((*self.modes(n), *map(self.index, self.bonds(n))) for n in self.nodes)
        self._cores = dict(zip(self.nodes, cores, strict=True))
        ranks = {bond: self.graph.edges[bond]["rank"] for bond in self.edges}
        self.wiring = Wiring(cores, self._sizes(ranks), len(self.shape))
        self._check_hubs()

    @cached_property
    def graph(self) -> nx.MultiGraph:
        """A read-only `MultiGraph`. Its `copy()` can be changed."""
        # After `with_ranks` it is made on first use: copying a graph costs more than rounding a small train.
        graph = nx.MultiGraph(self._source)
        nx.set_edge_attributes(graph, dict(zip(self.edges, self.ranks, strict=True)), "rank")
        return frozen(graph)

    @property
    def name(self) -> str:
        """The graph's name, such as "cycle" or "grid:3x2"."""
        return str(self._source.graph.get("name") or "graph")

    @property
    def ranks(self) -> tuple[int, ...]:
        """The size of each of `edges`. The builder and `with_ranks` take them back unchanged."""
        return tuple(self.rank(bond) for bond in self.edges)

    @property
    def n_parameters(self) -> int:
        """How many numbers the cores hold."""
        return sum(math.prod(self.core_shape(node)) for node in self.nodes)

    def modes(self, node: Node) -> tuple[int, ...]:
        """The modes that a node carries.

        Args:
            node: A node of `graph`.

        Returns:
            Their numbers, in the order of its core's first axes.
        """
        return tuple(self._source.nodes[self._known(node)]["modes"])

    def bonds(self, node: Node) -> list[Bond]:
        """The bonds that meet at a node.

        Args:
            node: A node of `graph`.

        Returns:
            Each as (node, neighbour, key), in the order of its core's last axes.
        """
        return [(node, other, key) for other, keys in self._source[self._known(node)].items() for key in keys]

    def rank(self, bond: Bond) -> int:
        """The size of one bond.

        Args:
            bond: One of `edges`, with its ends in either order.

        Returns:
            Its rank.
        """
        return self.wiring.sizes[self._index[bond]]

    def index(self, bond: Bond) -> int:
        """Where a bond is in `wiring`.

        Args:
            bond: One of `edges`, with its ends in either order.

        Returns:
            Its index. The bonds of a diagonal hub share one.
        """
        return self._index[bond]

    def is_diagonal(self, node: Node) -> bool:
        """Whether a node is a diagonal hub.

        Args:
            node: A node of `graph`.

        Returns:
            True if it ties its bonds together and has no core.
        """
        return bool(self._source.nodes[self._known(node)].get("diagonal", False))

    def core_shape(self, node: Node) -> tuple[int, ...]:
        """The shape of a node's core.

        Args:
            node: A node of `graph`.

        Returns:
            The sizes of its modes, then the ranks of its bonds.
        """
        if node in self._cores:
            return tuple(self.wiring.sizes[index] for index in self._cores[node])
        return tuple(map(self.rank, self.bonds(node)))

    def cuts(self) -> list[tuple[int, ...]]:
        """The ways this graph splits the modes in two.

        Returns:
            For each cut, the modes on one side.
        """
        return find_cuts(self.graph, len(self.shape))

    def with_ranks(self, rank: Rank) -> Network:
        """The same graph with other ranks.

        Args:
            rank: One number for all bonds, or one for each of `edges`.

        Returns:
            A new network.
        """
        ranks = dict(zip(self.edges, spread_rank(rank, len(self.edges), self.name), strict=True))
        other = object.__new__(Network)
        vars(other).update({name: value for name, value in vars(self).items() if name != "graph"})
        other._source = vars(self).get("graph", self._source)
        other.wiring = self.wiring._replace(sizes=self._sizes(ranks))
        return other

    def random(self, seed: int | np.random.Generator | None = 0, dtype: DTypeLike = np.float64) -> Any:
        """Fill the cores with N(0, 1) numbers.

        Args:
            seed: The source of the numbers.
            dtype: A real or complex floating type.

        Returns:
            A `Model`.
        """
        return registry.verbs.get("random")(self, seed, dtype)

    def draw(self, path: Any = None, **options: Any) -> Any:
        """Draw the network.

        Args:
            path: A file to write the drawing to.
            **options: Those of `tnet.drawing.draw`.

        Returns:
            The `Diagram`.
        """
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
        return self.wiring, self.nodes, frozenset(self.edges)

    def _known(self, node: Node) -> Node:
        if node not in self._source:
            raise TnetError(f"no node {node!r} in this network; its nodes are {list(self.graph)}")
        return node

    def _number_bonds(self) -> dict[Bond, int]:
        hubs = nx.connected_components(self.graph.subgraph(set(self.graph) - set(self.nodes)))
        hub_of = {node: number for number, group in enumerate(hubs) for node in group}
        numbers: dict[Hashable, int] = {}
        index: dict[Bond, int] = {}
        # In the graph's order, so that equal networks have one wiring however their ranks are listed.
        for u, v, key in self.graph.edges(keys=True):
            number = numbers.setdefault(hub_of.get(u, hub_of.get(v, (u, v, key))), len(numbers))
            index[u, v, key] = index[v, u, key] = len(self.shape) + number
        return index

    def _sizes(self, ranks: Mapping[Bond, int]) -> tuple[int, ...]:
        sizes: dict[int, int] = {}
        for bond, rank in ranks.items():
            if (first := sizes.setdefault(self._index[bond], rank)) != rank:
                hub = bond[0] if self.is_diagonal(bond[0]) else bond[1]
                raise TnetError(
                    f"the bonds of the diagonal hub {hub!r} need one rank, got {first} and {rank}"
                )
        return (*self.shape, *(sizes[index] for index in sorted(sizes)))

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
