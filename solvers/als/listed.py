"""The regime for few entries: a node's environment is contracted at the observed entries only."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, lru_cache
from typing import TypeVar

import numpy as np

from tnet.core.contraction import slices
from tnet.core.contraction.partials import Cores
from tnet.core.contraction.plans import CALL, FLOP, MOVE, Branch, capped
from tnet.core.contraction.products import Gathered
from tnet.core.contraction.sampled import ROWS, WORKING_NUMBERS, Rows, Sampled, block_length, estimate
from tnet.core.contraction.schedule import Schedule
from tnet.core.contraction.tensor import Tensor
from tnet.core.network import Wiring
from tnet.core.observations import norm
from tnet.core.threads import thread_map
from tnet.solvers.als import kronecker
from tnet.solvers.als.sorted_entries import SortedEntries, in_bond_order, open_bonds

LONGEST = 1 << 21  # entries in a block, which bounds the memory for sorting them
PER_SLICE = 200  # entries in a block; each block writes every slice's sums, which costs as much as 20
REUSED = 3_000_000  # numbers; a smaller block reuses its memory, which halves the time of an entry
PROBES = 1000  # random places that give the mean length of an environment's rows to a few percent
Sum = TypeVar("Sum")


@lru_cache(maxsize=1024)
def matrix_shape(wiring: Wiring, core: int) -> tuple[int, int]:
    """The core's slices, and the unknowns in each."""
    indices = wiring.cores[core]
    slices = math.prod(wiring.sizes[index] for index in indices if index < wiring.order)
    return slices, math.prod(wiring.sizes[index] for index in indices if index >= wiring.order)


class BySlice:
    """The entries sorted by their slice of one core, each with its row of that core's environment."""

    def __init__(self, sampled: Sampled, tree: Branch | None, core: int) -> None:
        self._sorted = SortedEntries(*sampled.prepare(Branch.leaf(core)))
        self._rows = None if tree is None else Rows(sampled, tree, self._sorted.order)
        self._bonds = open_bonds(sampled.wiring, core)
        self.reweight = self._sorted.reweight

    def normal_equations(self, damping: float) -> tuple[np.ndarray, np.ndarray]:
        rows = self._environment()
        grams, targets = self._sorted.normal_equations(rows, damping)
        return in_bond_order(grams, targets, rows.axes, rows.shape, self._bonds)

    def squared_error(self, core: np.ndarray) -> float:
        misses = self._sorted.values - self._fitted(core)
        return norm(misses if self._sorted.roots is None else misses * self._sorted.roots) ** 2

    def fitted(self, core: np.ndarray) -> np.ndarray:
        values = np.empty_like(self._sorted.values)
        values[self._sorted.order] = self._fitted(core)
        return values

    def _fitted(self, core: np.ndarray) -> np.ndarray:
        rows = self._environment()
        stack = core.reshape(-1, *(rows.shape[rows.axes.index(bond)] for bond in self._bonds))
        coefficients = Tensor(stack, (ROWS, *self._bonds)).arranged([ROWS, *rows.axes])
        return slices.fitted(rows, self._sorted.starts, coefficients.reshape(len(stack), -1))

    def _environment(self) -> Gathered:
        if self._rows is None:  # a network of one node
            values = self._sorted.values
            return Gathered(Tensor(np.ones(1, values.dtype), (ROWS,)), np.zeros(len(values), np.int32))
        return self._rows.get()


class Block:
    """Some of the entries, sorted once for each of the `wanted` cores."""

    def __init__(
        self,
        wiring: Wiring,
        schedule: Schedule,
        wanted: Sequence[int],
        indices: np.ndarray,
        values: np.ndarray,
        weights: np.ndarray | None,
    ) -> None:
        self.sampled = sampled = Sampled(wiring, indices)
        self._narrowest = min(wanted, key=lambda core: matrix_shape(wiring, core)[1])
        self._cheapest = BySlice(sampled, schedule.trees.get(self._narrowest), self._narrowest)
        self._sums: dict[int, BySlice | kronecker.Kronecker] = {self._narrowest: self._cheapest}
        for core in (core for core in wanted if core != self._narrowest):
            tree = schedule.trees[core]
            parts = kronecker.halves(sampled, tree, matrix_shape(wiring, core)[0], len(values))
            self._sums[core] = (
                kronecker.Kronecker(sampled, parts, core) if parts else BySlice(sampled, tree, core)
            )
        sampled.seal()
        self.reweight(values, weights)

    def reweight(self, values: np.ndarray, weights: np.ndarray | None) -> None:
        roots = None if weights is None else np.sqrt(weights).astype(values.real.dtype)
        for sums in self._sums.values():
            sums.reweight(values, roots)

    def normal_equations(self, cores: Cores, core: int, damping: float) -> tuple[np.ndarray, np.ndarray]:
        self.sampled.use(cores)
        return self._sums[core].normal_equations(damping)

    def squared_error(self, cores: Cores) -> float:
        self.sampled.use(cores)
        return self._cheapest.squared_error(cores[self._narrowest])

    def fitted(self, cores: Cores) -> np.ndarray:
        self.sampled.use(cores)
        return self._cheapest.fitted(cores[self._narrowest])


class Listed:
    """Normal equations summed over the entries, a block at a time."""

    def __init__(
        self,
        wiring: Wiring,
        schedule: Schedule,
        wanted: Sequence[int],
        indices: np.ndarray,
        values: np.ndarray,
        weights: np.ndarray | None = None,
    ) -> None:
        self._wiring, self._trees = wiring, schedule.trees
        length = _length(
            wiring, [schedule.trees[core] for core in wanted if core in schedule.trees], len(values)
        )
        self._spans = [slice(start, start + length) for start in range(0, len(values), length)]
        self._blocks = [
            Block(wiring, schedule, wanted, indices[s], values[s], None if weights is None else weights[s])
            for s in self._spans
        ]

    def reweight(self, values: np.ndarray, weights: np.ndarray | None) -> None:
        for block, span in zip(self._blocks, self._spans, strict=True):
            block.reweight(values[span], None if weights is None else weights[span])

    def normal_equations(
        self, cores: Cores, core: int, damping: float = 0.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each slice of the core, the Gram matrix and the right-hand side.

        With `damping`, an entry's weight is divided by 1 + damping × its row's squared length over the mean.
        """
        if damping:
            damping /= self._mean_length(cores, core) or 1.0
        parts = self._each_block(lambda block: block.normal_equations(cores, core, damping))
        grams, targets = next(parts)
        for gram, target in parts:
            grams += gram
            targets += target
        return grams, targets

    def squared_error(self, cores: Cores) -> float:
        return sum(self._each_block(lambda block: block.squared_error(cores)))

    def fitted(self, cores: Cores) -> np.ndarray:
        """The model's value at each entry."""
        return np.concatenate(list(self._each_block(lambda block: block.fitted(cores))))

    def _mean_length(self, cores: Cores, core: int) -> float:
        """The mean squared length of the environment's rows, however the entries are split up."""
        if core not in self._trees:
            return 1.0
        self._probe.use(cores)
        rows = Rows(self._probe, self._trees[core]).get().table()
        return norm(rows) ** 2 / len(rows)

    @cached_property
    def _probe(self) -> Sampled:
        sizes = self._wiring.sizes[: self._wiring.order]
        return Sampled(self._wiring, np.random.default_rng(0).integers(sizes, size=(PROBES, len(sizes))))

    def _each_block(self, term: Callable[[Block], Sum]) -> Iterator[Sum]:
        """Several blocks are spread over threads; a lone one spreads its own loops."""

        def alone(block: Block) -> Sum:
            done = term(block)
            block.sampled.forget()
            return done

        return thread_map(alone, self._blocks) if len(self._blocks) > 1 else map(term, self._blocks)


def _length(wiring: Wiring, trees: list[Branch], count: int) -> int:
    """The entries in a block. Several blocks keep nothing from core to core, so only one tree must fit."""
    if count <= LONGEST and block_length(wiring, trees, count) >= count:
        return count
    long, short = (
        min(LONGEST, -(-count // 2), *(block_length(wiring, [tree], count, numbers) for tree in trees))
        for numbers in (WORKING_NUMBERS, REUSED)
    )
    short = max(short, min(long, PER_SLICE * max(wiring.sizes[: wiring.order])))
    each = [sum(estimate(wiring, [tree], length)[0] for tree in trees) / length for length in (long, short)]
    return short if each[1] <= 2 * each[0] else long


def costs(wiring: Wiring, schedule: Schedule, count: int) -> list[float]:
    """The estimated cost of updating each core from `count` entries."""
    trees = list(schedule.trees.values())
    shared, held = estimate(wiring, trees, count)
    if held > WORKING_NUMBERS:
        length = max(1, int(count * WORKING_NUMBERS / held))
        shared = sum(estimate(wiring, [tree], length)[0] for tree in trees) * count / length
    shared /= len(wiring.cores)
    shapes = [tuple(map(capped, matrix_shape(wiring, core))) for core in range(len(wiring.cores))]
    return [
        shared
        + count * (w * w * FLOP + 3 * w * MOVE + 3)
        + s * (w * w * (w * FLOP + 5 * MOVE) + 300)
        + 15 * CALL
        for s, w in ((s, min(w, 1e50)) for s, w in shapes)
    ]
