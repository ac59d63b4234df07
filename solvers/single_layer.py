"""The single-layer environment of an open grid, from Huang, Liu and Zhu."""

from __future__ import annotations

from collections.abc import Iterator

from tnet.core.network import Network, Node


def single_layer(network: Network) -> Iterator[dict[Node, list[list[Node]]]]:
    """Surround each node with four layers: the columns to its left and right, the nodes above and below it.

    Each layer grows from the grid's edge inwards, so the next node's layers extend this one's.
    """
    cell = dict(network.graph.nodes(data="cell"))
    if network.graph.graph.get("periodic") or None in cell.values() or len(cell) != len(network.nodes):
        return
    nodes = sorted(network.nodes, key=lambda node: tuple(cell[node])[::-1])
    layers = {}
    for k, node in enumerate(nodes):
        column = cell[node][1]
        before, after = nodes[:k], nodes[:k:-1]
        left, above = ([n for n in before if (cell[n][1] == column) == own] for own in (False, True))
        right, below = ([n for n in after if (cell[n][1] == column) == own] for own in (False, True))
        layers[node] = left, above, below, right
    yield {node: [left, above, below, right] for node, (left, above, below, right) in layers.items()}
    # Against a dense residual it pays to take the two large layers first.
    yield {node: [left, right, above, below] for node, (left, above, below, right) in layers.items()}
