"""Schedules: how each node's environment is put together so that a sweep shares most of the work.

A schedule gives every node a list of layers, groups of the other nodes, which merge in that order. Partial
results are kept under their set of nodes, so layers that neighbouring nodes share are contracted once.
An environment plugin is a function that takes a network and yields such lists, or nothing if it does not
apply: `{node: [[nodes of the first layer], [nodes of the second], ...]}`.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

import numpy as np

from tnet.core import registry
from tnet.core.contraction.plans import Branch, Expression, chain
from tnet.core.errors import TnetError
from tnet.core.network import Network, Node
from tnet.core.wiring import Wiring

MOST_BISECTED = 16  # cores whose halvings are all tried; 16 have 12,870


class Schedule:
    """`layers[k]` surround core k, and `trees[k]` merges them. `layers` lists the cores in sweep order."""

    def __init__(self, name: str, layers: dict[int, list[Branch]]) -> None:
        self.name, self.layers = name, layers
        self.trees = {core: chain(around) for core, around in layers.items() if around}

    @classmethod
    def from_tree(cls, tree: Branch) -> Schedule:
        """A core's layers are the branches passed on the way to it; a sweep costs three contractions."""
        layers: dict[int, list[Branch]] = {}
        stack: list[tuple[Branch, list[Branch]]] = [(tree, [])]
        while stack:
            branch, passed = stack.pop()
            if branch.parts is None:
                layers[branch.operand] = passed
            else:
                left, right = branch.parts
                stack += [(right, [*passed, left]), (left, [*passed, right])]
        return cls("generic", layers)

    @classmethod
    def from_plugin(
        cls, name: str, network: Network, layers: Mapping[Node, Sequence[Sequence[Node]]]
    ) -> Schedule:
        place = {node: k for k, node in enumerate(network.nodes)}
        built = {}
        for node in network.nodes:
            groups = [[place.get(other, -1) for other in layer] for layer in layers.get(node, ()) if layer]
            if sorted([place[node], *(k for group in groups for k in group)]) != list(range(len(place))):
                raise TnetError(f"the {name} layers around node {node!r} must hold every other node once")
            built[place[node]] = [chain(map(Branch.leaf, group)) for group in groups]
        return cls(name, built)

    def mode_order(self, wiring: Wiring) -> list[int]:
        """An order of the modes in which the outermost layers are contiguous."""
        return [index for core in self.layers for index in wiring.cores[core] if index < wiring.order]


@lru_cache(maxsize=256)
def expression(wiring: Wiring) -> Expression:
    return Expression(wiring.cores, tuple(range(wiring.order)), wiring.sizes)


@lru_cache(maxsize=256)
def trees(wiring: Wiring) -> list[Branch]:
    """Candidate orders for the whole network: good ones for the dense tensor, and for a single entry."""
    one_entry = wiring._replace(sizes=(1,) * wiring.order + wiring.sizes[wiring.order :])
    found = [*expression(wiring).trees(), expression(one_entry).trees()[0]]
    has_loops = len(wiring.sizes) - wiring.order > len(wiring.cores)
    return [*found, _bisected(wiring, list(range(len(wiring.cores))))] if has_loops else found


def _bisected(wiring: Wiring, cores: list[int]) -> Branch:
    """Halve the graph again and again where it is narrowest. A grid falls into squares, with few bonds."""
    if len(cores) < 3 or len(cores) > MOST_BISECTED:
        middle = len(cores) // 2
        return (
            _bisected(wiring, cores[:middle]).join(_bisected(wiring, cores[middle:]))
            if middle
            else Branch.leaf(cores[0])
        )
    holds = np.array(
        [[index in wiring.cores[k] for index in range(wiring.order, len(wiring.sizes))] for k in cores], float
    )
    sides = np.array(list(itertools.combinations(range(len(cores)), len(cores) // 2)))
    inside = holds[sides].sum(axis=1)
    widths = ((inside > 0) & (inside < holds.sum(axis=0))) @ np.log(wiring.sizes[wiring.order :])
    side = [cores[k] for k in sides[widths.round(6).argmin()]]
    return _bisected(wiring, side).join(_bisected(wiring, [k for k in cores if k not in side]))


def schedules(network: Network, environment: str = "auto") -> list[Schedule]:
    """The schedules to choose among by cost: all that apply, the generic ones, or one plugin's."""
    found = list(_schedules(network, environment))
    if not found:
        raise TnetError(f"the {environment} environment does not apply to this {network.name}; use auto")
    return found


def _schedules(network: Network, environment: str) -> Iterator[Schedule]:
    if environment in ("auto", "generic"):
        yield from map(Schedule.from_tree, trees(network.wiring))
    if environment != "generic":
        for name in registry.environments.names() if environment == "auto" else [environment]:
            for layers in registry.environments.get(name)(network):
                yield Schedule.from_plugin(name, network, layers)
