"""Given a row's observed levels, the chances of a network's bonds: one contraction, and the way back.

Every tensor has the rows as one more index. A blank is its mode summed over.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from tnet.core.contraction.plans import Branch, Expression, Plan, chain
from tnet.core.contraction.tensor import Tensor, merge
from tnet.core.limits import check_memory
from tnet.core.wiring import Wiring

# Rows are rescaled after so many merges, and kept above a floor, or single precision would underflow.
MERGES, FLOOR, TINY = 4, 1e-12, np.float32(1e-37)
BATCH = 2048  # rows at a time; more would leave the processor's cache


class Inference:
    """The contraction of one graph with rows.

    Attributes:
        order: The cores, each after a neighbour.
        drawn: For each core, the axes that no earlier core has. If each core sums to 1 over those, it
            holds their chances given the others, and the whole network sums to 1.
    """

    def __init__(self, wiring: Wiring) -> None:
        self.wiring, self._row = wiring, len(wiring.sizes)
        self.modes = [[index for index in core if index < wiring.order] for core in wiring.cores]
        self.order, self.drawn, bonds = _directed(wiring)
        self._axes = [
            (self._row,) * bool(modes) + core[len(modes) :]
            for core, modes in zip(wiring.cores, self.modes, strict=True)
        ]
        expression = Expression(self._axes, (self._row,), (*wiring.sizes, BATCH))
        trees = [_eliminated(expression, bonds[::-1])]
        if sum(len(core) for core in wiring.cores) - wiring.order >= len(bonds) + len(wiring.cores):
            trees += expression.trees()  # it has loops
        self.plan = min((Plan(expression, tree, (self._row,)) for tree in trees), key=lambda plan: plan.cost)
        held = sum(step.size for step in self.plan.steps)
        check_memory(8 * held, "this density", "lower the rank or use a graph with fewer loops")

    def tables(self, cores: Sequence[np.ndarray]) -> list[np.ndarray]:
        """The cores with one more level for a blank on each mode, which is the sum of the others."""
        tables = list(cores)
        for k, modes in enumerate(self.modes):
            for axis in range(len(modes)):
                tables[k] = np.concatenate([tables[k], tables[k].sum(axis, keepdims=True)], axis)
        return tables

    def places(self, codes: np.ndarray) -> list[np.ndarray]:
        """For each core, each row's place in its table. `codes` has a row for each mode."""
        return [
            np.ravel_multi_index(tuple(codes[modes]), [self.wiring.sizes[m] + 1 for m in modes])
            if modes
            else np.zeros(1, int)
            for modes in self.modes
        ]

    def posteriors(self, tables: Sequence[np.ndarray], places: Sequence[np.ndarray]) -> list[np.ndarray]:
        """For each core, the chances of its bonds in each row; summed over the rows if it has no mode."""
        held, depths, products = {}, {}, {}
        for k, table in enumerate(tables):
            bonds = [axis for axis in self._axes[k] if axis != self._row and self.wiring.sizes[axis] > 1]
            shape = [self.wiring.sizes[axis] for axis in bonds]
            if self.modes[k]:
                held[1 << k] = Tensor(table.reshape(-1, *shape).take(places[k], 0), (self._row, *bonds))
            else:
                held[1 << k] = Tensor(table.reshape(shape), tuple(bonds))
            depths[1 << k] = 1
        for step in self.plan.steps:
            a, b, both = held[step.first], held[step.second], step.first | step.second
            if a.axes == b.axes and len(step.indices) == len(a.axes):
                product = Tensor(a.data * b.data, a.axes)
            else:
                product = products[both] = self._merged(a, b, step.indices)
            depths[both] = depths[step.first] + depths[step.second]
            if depths[both] > MERGES and self._row in product.axes:
                flat = product.data.reshape(len(product.data), -1)
                sums = flat @ np.ones(flat.shape[1], np.float32) + TINY
                flat = flat * (1 / sums)[:, None]
                flat += np.float32(FLOOR)
                product, depths[both] = Tensor(flat.reshape(product.data.shape), product.axes), 1
            held[both] = product
        root = held[self.plan.tree.members]
        chances = {self.plan.tree.members: np.ones_like(root.data)}
        for step in reversed(self.plan.steps):
            both = step.first | step.second
            own = chances[step.first] = chances[step.second] = chances.pop(both)
            if both in products:  # else the two parts have the same indices, and so the same chances
                ratio = Tensor(own / (products[both].data + TINY), products[both].axes)
                for one, other in ((step.first, step.second), (step.second, step.first)):
                    rest = self._merged(ratio, held[other], frozenset(held[one].axes))
                    chances[one] = held[one].data * rest.arranged(held[one].axes)
        return [chances[1 << k].reshape(len(places[k]), -1) for k in range(len(tables))]

    def _merged(self, a: Tensor, b: Tensor, keep: frozenset[int]) -> Tensor:
        """With the rows first."""
        merged = merge(a, b, keep) if self._row in a.axes else merge(b, a, keep)
        axes = tuple(sorted(merged.axes, key=lambda axis: axis != self._row))
        return Tensor(merged.arranged(axes), axes)

    def conditionals(self, cores: Sequence[np.ndarray], codes: np.ndarray) -> list[np.ndarray]:
        """For each mode, the chances of its levels in each of the rows where it is blank."""
        tables, places, sizes = self.tables(cores), self.places(codes), self.wiring.sizes
        found: dict[int, np.ndarray] = {}
        for k, chances in enumerate(self.posteriors(tables, places)):
            table = tables[k].reshape(-1, chances.shape[1])
            for axis, mode in enumerate(self.modes[k]):
                rows = np.flatnonzero(codes[mode] == sizes[mode])
                steps = np.arange(-sizes[mode], 0) * math.prod(
                    sizes[m] + 1 for m in self.modes[k][axis + 1 :]
                )
                found[mode] = np.zeros((len(rows), sizes[mode]), np.float32)
                for place in np.unique(places[k][rows]):
                    alike = places[k][rows] == place
                    found[mode][alike] = chances[rows[alike]] @ (table[place + steps] / table[place]).T
        return [found[mode] for mode in range(self.wiring.order)]


def _directed(wiring: Wiring) -> tuple[list[int], list[tuple[int, ...]], list[int]]:
    """Breadth first through the graph: the cores, each one's new axes, and the bonds as they are met."""
    holders: dict[int, list[int]] = {}
    for k, core in enumerate(wiring.cores):
        for index in core:
            holders.setdefault(index, []).append(k)
    drawn: dict[int, tuple[int, ...]] = {}
    bonds: list[int] = []
    for root in range(len(wiring.cores)):
        queue = [root]
        for k in queue:
            if k not in drawn:
                core = wiring.cores[k]
                drawn[k] = tuple(axis for axis, index in enumerate(core) if index in holders)
                bonds += [core[axis] for axis in drawn[k] if core[axis] >= wiring.order]
                queue += [other for axis in drawn[k] for other in holders.pop(core[axis])]
    return list(drawn), [drawn[k] for k in range(len(drawn))], bonds


def _eliminated(expression: Expression, bonds: Sequence[int]) -> Branch:
    """Sum the bonds out in this order. On a tree, from the leaves in, no order is cheaper."""
    pool = [(Branch.leaf(k), set(axes)) for k, axes in enumerate(expression.inputs)]
    for bond in bonds:
        if holders := sorted(
            (own for own in pool if bond in own[1]), key=lambda own: expression.size(own[1])
        ):
            holders.sort(key=lambda own: len(own[1] - expression.output))
            joined = chain(branch for branch, _ in holders)
            pool = [own for own in pool if bond not in own[1]] + [
                (joined, set(expression.open(joined.members)))
            ]
    return chain(branch for branch, _ in pool)
