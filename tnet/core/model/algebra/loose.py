"""A model taken apart into tensors with named indices, in which the user's axes can be worked on."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from typing import Any, Generic, NamedTuple

import networkx as nx
import numpy as np

from tnet.core.fold import Fold
from tnet.core.graphs import Node, add_bonds
from tnet.core.limits import check_memory
from tnet.core.model.base import M
from tnet.core.model.bonds import narrowed
from tnet.core.network import Network

SMALLER = "round the model first"


class Digit(NamedTuple):
    """The index for one digit of one of the user's axes. Bonds are named by plain numbers."""

    axis: int
    place: int


class Part(NamedTuple):
    """An array with a name for each axis."""

    array: np.ndarray
    names: tuple[Any, ...]

    def size(self, name: Hashable) -> int:
        return int(self.array.shape[self.names.index(name)])

    def grouped(self, groups: Sequence[Sequence[Hashable]]) -> np.ndarray:
        """The array with one axis for each group of names, within which the last varies fastest."""
        ordered = self.array.transpose([self.names.index(name) for group in groups for name in group])
        return ordered.reshape([math.prod(map(self.size, group)) for group in groups])

    def without(self, *names: Hashable) -> tuple[Any, ...]:
        return tuple(name for name in self.names if name not in names)

    def summed(self, name: Hashable) -> Part:
        return Part(np.asarray(self.array.sum(axis=self.names.index(name))), self.without(name))

    def times(self, other: Part, summed: Sequence[Hashable]) -> Part:
        """The product with another part. Shared names that are not `summed` stay, once."""
        kept = [name for name in self.names if name in other.names and name not in summed]
        left, right = self.without(*other.names), other.without(*self.names)
        shape = [*map(self.size, (*kept, *left)), *map(other.size, right)]
        check_memory(3 * math.prod(shape) * self.array.itemsize, "joining two cores", SMALLER)
        product = self.grouped([kept, left, summed]) @ other.grouped([kept, summed, right])
        return Part(product.reshape(shape), (*kept, *left, *right))


class Loose(Generic[M]):
    """A model's cores with their modes split into digits, to be changed and then put together again.

    The pieces of a graph get bonds of rank 1 between them, without which it could not hold a sum.

    Attributes:
        lengths: For each of the user's axes that is left, in order, its length.
        groups: For each mode, its digits, finest first.
    """

    def __init__(self, model: M) -> None:
        network, fold = model.network, model.fold
        self.model = model
        self.lengths = dict(enumerate(fold.shape))
        self.labels = dict(enumerate((model.labels or {}).items()))
        self.groups = [[Digit(*digit) for digit in group] for group in fold.modes]
        self.parts: dict[Node, Part] = {}
        for node, indices in zip(network.nodes, network.wiring.cores, strict=True):
            modes, core = network.modes(node), model.cores[node]
            digits = [digit for mode in modes for digit in reversed(self.groups[mode])]
            sizes = [fold.factors[axis][place] for axis, place in digits]
            shape = (*sizes, *core.shape[len(modes) :])
            self.parts[node] = Part(core.reshape(shape), (*digits, *indices[len(modes) :]))
        self.bonds = list(dict.fromkeys(map(network.index, network.edges)))
        hubs = [bond for node in network.graph if network.is_diagonal(node) for bond in network.bonds(node)]
        self.hubs = {network.index(bond): bond[0] for bond in hubs}
        self._connect()

    def holders(self, name: Hashable) -> list[Node]:
        return [node for node, part in self.parts.items() if name in part.names]

    def digits(self, axis: int) -> list[Digit]:
        """The axis's digits, finest first."""
        return sorted(digit for group in self.groups for digit in group if digit.axis == axis)

    def size(self, name: Hashable) -> int:
        return self.parts[self.holders(name)[0]].size(name)

    def sum_out(self, digit: Digit) -> None:
        (node,) = self.holders(digit)
        self.parts[node] = self.parts[node].summed(digit)
        self.groups = [kept for group in self.groups if (kept := [d for d in group if d != digit])]

    def join(self, node: Node, into: Node) -> None:
        """Contract one node into another, in double precision, since many in a row may overflow single."""
        part = self.parts.pop(node)
        part = part._replace(array=part.array.astype(np.result_type(part.array, float), copy=False))
        closed = [name for name in part.names if self.holders(name) == [into]]
        self.parts[into] = self.parts[into].times(part, closed)
        self.bonds = [bond for bond in self.bonds if bond not in closed]

    def incidence(self) -> nx.Graph:
        """The graph in which each ("node", node) is joined to its ("bond", number)s."""
        graph = nx.Graph()
        for node, part in self.parts.items():
            digits = frozenset(name for name in part.names if isinstance(name, Digit))
            graph.add_node(("node", node), digits=digits)
            graph.add_edges_from((("node", node), ("bond", n)) for n in part.names if isinstance(n, int))
        return graph

    def assembled(self, keep_order: bool = False) -> M:
        """The model. Its modes go in the order of their first digits, so an unfolded one stays unfolded."""
        self._absorb_emptied()
        new_axis = {axis: number for number, axis in enumerate(self.lengths)}
        groups = self.groups
        if not keep_order:
            groups = sorted(groups, key=lambda group: min((new_axis[axis], k) for axis, k in group))
        factors = [[self.size(digit) for digit in self.digits(axis)] for axis in self.lengths]
        modes = [[(new_axis[axis], place) for axis, place in group] for group in groups]
        fold = Fold(list(self.lengths.values()), factors, modes)
        network = Network(self._graph(groups), fold.folded_shape)
        cores = {}
        for node, part in self.parts.items():
            bonds = [[self.bonds[network.graph.edges[bond]["of"]]] for bond in network.bonds(node)]
            own = [groups[mode][::-1] for mode in network.modes(node)]
            cores[node] = np.array(part.grouped([*own, *bonds]), order="C")
        cores = dict(zip(cores, narrowed(list(cores.values()), self.model.dtype), strict=True))
        for *_, attributes in network.graph.edges(data=True):
            del attributes["of"]
        labels = dict(self.labels[axis] for axis in self.lengths if axis in self.labels) or None
        return self.model.replace(network=network, cores=cores, fold=fold, labels=labels)

    def _connect(self) -> None:
        def first_digit(node: Node) -> tuple[float, ...]:
            return min((n for n in self.parts[node].names if isinstance(n, Digit)), default=(math.inf,))

        pieces = nx.connected_components(self.model.network.graph)
        ends = [min((n for n in self.parts if n in piece), key=first_digit) for piece in pieces]
        ends.sort(key=first_digit)
        for k in range(1, len(ends)):
            self.bonds.append(-k)
            for node in ends[k - 1 : k + 1]:
                self.parts[node] = Part(self.parts[node].array[..., None], (*self.parts[node].names, -k))

    def _absorb_emptied(self) -> None:
        """A vector or matrix that has lost its modes joins a neighbour, so a train stays a train."""
        waiting = [node for node in self.parts if self.model.network.modes(node)]
        for node in waiting:
            names = self.parts[node].names if node in self.parts else ()
            most = 2 if self.model.network.modes(node) else 1  # an inner node with two bonds may be a hub
            if 0 < len(names) <= most and not any(isinstance(name, Digit) for name in names):
                into = next(other for other in self.holders(names[0]) if other != node)
                self.join(node, into)
                waiting.append(into)

    def _graph(self, groups: list[list[Digit]]) -> nx.MultiGraph:
        old = self.model.network.graph
        graph = nx.MultiGraph(name=old.name)
        same_nodes = len(self.parts) == len(self.model.cores)
        if same_nodes and [tuple(group) for group in groups] == list(self.model.fold.modes):
            graph.graph.update(old.graph)
        elif not same_nodes:
            graph.name = old.name.partition(":")[0]  # without the size of a grid
        for node, part in self.parts.items():
            modes = [mode for mode, group in enumerate(groups) if group[0] in part.names]
            place = {key: value for key, value in old.nodes[node].items() if same_nodes or key != "cell"}
            graph.add_nodes_from([(node, {**place, "modes": modes})])
        bonds: list[tuple[Node, Node, dict[str, object]]] = []
        for number, bond in enumerate(self.bonds):
            ends, about = self.holders(bond), {"rank": self.size(bond), "of": number}
            if bond in self.hubs:
                graph.add_nodes_from([(self.hubs[bond], old.nodes[self.hubs[bond]])])
                bonds += [(end, self.hubs[bond], dict(about)) for end in ends]
            else:
                bonds.append((ends[0], ends[1], dict(about)))
        add_bonds(graph, bonds)
        return graph
