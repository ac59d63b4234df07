"""From bare cores to a network on a graph of their own, and back."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import networkx as nx
import numpy as np

from tnet.core.graphs import Node
from tnet.core.model.base import BaseModel
from tnet.core.model.compression.bare import Bare, holders
from tnet.core.network import Network


def assembled(
    bare: Bare, shape: Sequence[int], name: str = "searched"
) -> tuple[Network, dict[Node, np.ndarray]]:
    """A node is named by its first mode, and inner ones are numbered. Parallel bonds keep their order."""
    graph, names = nx.MultiGraph(name=name), _names(bare)
    for node, axes in sorted(
        zip(names, bare.indices, strict=True), key=lambda own: min([bare.order, *own[1]])
    ):
        graph.add_node(node, modes=[index for index in axes if index < bare.order])
    for index, ends in sorted(holders(bare.indices, bare.order).items()):
        if len(ends) > 2:
            graph.add_node(hub := f"hub {len(graph) - len(names) + 1}", diagonal=True)
        pairs = [(names[k], hub) for k in ends] if len(ends) > 2 else [tuple(names[k] for k in ends)]
        graph.add_edges_from(pairs, rank=bare.sizes[index])
    network = Network(graph, shape)
    return network, {
        name: bare.cores[k].transpose(axes) for k, (name, axes) in enumerate(_axes(bare, network))
    }


def laid_out_like(bare: Bare, model: BaseModel) -> Bare:
    """The cores of a model on the network that was `assembled` from `bare`, with the indices of that."""
    return bare.with_cores(
        [model.cores[name].transpose(np.argsort(axes)) for name, axes in _axes(bare, model.network)]
    )


def _names(bare: Bare) -> list[Node]:
    inner = (f"inner {number}" for number in range(1, len(bare.cores) + 1))
    return [axes[0] if axes and axes[0] < bare.order else next(inner) for axes in bare.indices]


def _axes(bare: Bare, network: Network) -> Iterator[tuple[Node, list[int]]]:
    """For each core, its node and the order in which the network has its axes."""
    names, ends = _names(bare), holders(bare.indices, bare.order)
    hubs = {index: f"hub {n}" for n, index in enumerate(sorted(i for i in ends if len(ends[i]) > 2), 1)}
    for k, (name, axes) in enumerate(zip(names, bare.indices, strict=True)):
        others = {index: hubs.get(index) or names[sum(ends[index]) - k] for index in axes if index in ends}
        bonds = sorted(others, key=lambda index: (list(network.graph).index(others[index]), index))
        yield name, [*range(len(axes) - len(bonds)), *map(axes.index, bonds)]
