"""The regime for few entries: a node's environment is contracted at the observed entries only."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tnet.core.contraction import CALL, FLOP, MOVE, Branch, capped
from tnet.core.network import Wiring
from tnet.core.partials import Cores
from tnet.core.sampled import PIECE, ROWS, Sampled, block_length, estimate
from tnet.core.schedule import Schedule


def matrix_shape(wiring: Wiring, core: int) -> tuple[int, int]:
    """The core's slices, and the unknowns in each."""
    indices = wiring.cores[core]
    slices = math.prod(wiring.sizes[index] for index in indices if index < wiring.order)
    return slices, math.prod(wiring.sizes[index] for index in indices if index >= wiring.order)


class Piece(NamedTuple):
    """A few slices with about as many entries each. Short ones are padded to the longest."""

    slices: np.ndarray
    rows: np.ndarray  # (slices, entries): each entry's row of the environment
    values: np.ndarray  # likewise, times the root of the weight
    roots: np.ndarray | None  # the roots of the weights
    padding: np.ndarray


class Block:
    """Some of the entries, sorted by slice once for each of the `wanted` cores."""

    def __init__(
        self,
        wiring: Wiring,
        schedule: Schedule,
        wanted: Sequence[int],
        indices: np.ndarray,
        values: np.ndarray,
        weights: np.ndarray | None,
    ) -> None:
        self._wiring, self._trees, self.dtype = wiring, schedule.trees, values.dtype
        self.sampled = Sampled(wiring, indices)
        self._pieces = {}
        roots = None if weights is None else np.sqrt(weights).astype(values.real.dtype)
        for core in wanted:
            slices, _ = self.sampled.prepare(Branch.leaf(core))
            rows = self.sampled.prepare(self._trees[core])[0] if self._trees else np.zeros_like(slices)
            shape = matrix_shape(wiring, core)
            self._pieces[core] = list(_pieces(slices, rows, values, roots, *shape))
        self.sampled.seal()

    def designs(self, cores: Cores, core: int, temper: float = 0.0) -> Iterator[tuple[np.ndarray, ...]]:
        """Piece by piece: the slices, their entries' rows of the environment, and their values.

        With `temper`, an entry whose row is longer than `temper` times the typical one counts for less.
        """
        table = self._environment(cores, core)
        damping = None
        if temper:
            lengths = np.einsum("ij,ij->i", table, table.conj()).real
            typical = temper * float(np.mean(lengths)) or 1.0
            damping = (typical / (typical + lengths)) ** 0.5
            table = table * damping[:, None]
        for piece in self._pieces[core]:
            design = table.take(piece.rows, axis=0)
            design.reshape(-1, table.shape[1])[piece.padding] = 0
            if piece.roots is not None:
                design *= piece.roots[..., None]
            yield (
                piece.slices,
                design,
                piece.values if damping is None else piece.values * damping[piece.rows],
            )

    def _environment(self, cores: Cores, core: int) -> np.ndarray:
        if not self._trees:
            return np.ones((1, 1), self.dtype)
        self.sampled.use(cores)
        tensor = self.sampled.get(self._trees[core])
        bonds = [i for i in self._wiring.cores[core] if i in tensor.axes]
        return np.ascontiguousarray(tensor.arranged([ROWS, *bonds])).reshape(len(tensor.data), -1)


def _pieces(
    slices: np.ndarray, rows: np.ndarray, values: np.ndarray, roots: np.ndarray | None, count: int, width: int
) -> Iterator[Piece]:
    order = np.argsort(
        slices.astype(np.uint16) if count <= 1 << 16 else slices, kind="stable"
    )  # a radix sort
    lengths = np.bincount(slices, minlength=count)
    starts = np.cumsum(lengths) - lengths
    by_length = np.argsort(-lengths, kind="stable")[: np.count_nonzero(lengths)]
    most = max(PIECE // width, 8 * width)
    done = 0
    while done < len(by_length):
        longest = int(lengths[by_length[done]])
        group = by_length[done : done + max(1, most // longest)]
        group = group[2 * lengths[group] >= longest]
        done += len(group)
        for first in range(0, longest, most):
            steps = np.arange(first, min(longest, first + most))
            padding = np.flatnonzero(steps >= lengths[group, None])
            entries = order.take(starts[group, None] + steps, mode="clip")
            own_roots = None if roots is None else roots.take(entries)
            own = values.take(entries) if own_roots is None else values.take(entries) * own_roots
            own.reshape(-1)[padding] = 0
            yield Piece(group, rows.take(entries), own, own_roots, padding)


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
        self._wiring, self._dtype = wiring, values.dtype
        self._narrowest = min(wanted, key=lambda core: matrix_shape(wiring, core)[1])
        trees = [schedule.trees[core] for core in wanted if core in schedule.trees]
        length = min(block_length(wiring, trees, len(values)), 1 << 21)
        spans = [slice(start, start + length) for start in range(0, len(values), length)]
        self._blocks = [
            Block(wiring, schedule, wanted, indices[s], values[s], None if weights is None else weights[s])
            for s in spans
        ]

    def normal_equations(self, cores: Cores, core: int, temper: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """For each slice of the core, the Gram matrix and the right-hand side."""
        count, width = matrix_shape(self._wiring, core)
        grams, targets = np.zeros((count, width, width), self._dtype), np.zeros((count, width), self._dtype)
        for slices, design, values in self._designs(cores, core, temper):
            adjoint = design.conj().transpose(0, 2, 1)
            grams[slices] += adjoint @ design
            targets[slices] += (adjoint @ values[..., None])[..., 0]
        return grams, targets

    def squared_error(self, cores: Cores) -> float:
        matrix = cores[self._narrowest].reshape(matrix_shape(self._wiring, self._narrowest))
        total = 0.0
        for slices, design, values in self._designs(cores, self._narrowest):
            residual = values - (design @ matrix[slices, :, None])[..., 0]
            total += float(np.vdot(residual, residual).real)
        return total

    def _designs(self, cores: Cores, core: int, temper: float = 0.0) -> Iterator[tuple[np.ndarray, ...]]:
        for block in self._blocks:
            yield from block.designs(cores, core, temper)
            if len(self._blocks) > 1:
                block.sampled.forget()


def costs(wiring: Wiring, schedule: Schedule, count: int) -> list[float]:
    """The estimated cost of updating each core from `count` entries."""
    shared = estimate(wiring, schedule.trees.values(), count)[0] / len(wiring.cores)
    shapes = [tuple(map(capped, matrix_shape(wiring, core))) for core in range(len(wiring.cores))]
    return [
        shared
        + count * (w * w * FLOP + 3 * w * MOVE + 3)
        + s * (w * w * (w * FLOP + 5 * MOVE) + 300)
        + 15 * CALL
        for s, w in ((s, min(w, 1e50)) for s, w in shapes)
    ]
