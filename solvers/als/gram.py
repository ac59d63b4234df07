"""The Gram matrix of a whole environment, from the network contracted with its own mirror image."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import networkx as nx
import numpy as np
import scipy.linalg

from tnet.core.contraction import FLOP, Branch, Expression, Plan
from tnet.core.network import Wiring
from tnet.core.partials import Cores
from tnet.core.tensor import Axes, Tensor
from tnet.solvers.als.quadratic import Operator

LARGEST = 2500  # a wider Gram matrix costs more to factor than it saves
PEAK = 10**8


class Factor(NamedTuple):
    """Without the core the graph may fall into pieces. The Gram matrix is a Kronecker product over them."""

    cores: tuple[int, ...]
    bonds: Axes
    width: int
    plan: Plan


def mirrored(wiring: Wiring, axes: Axes) -> Axes:
    """The indices of a core's mirror image: the same modes, and bonds of its own."""
    return tuple(i if i < wiring.order else i + len(wiring.sizes) for i in axes)


@lru_cache(maxsize=1024)
def factors(wiring: Wiring, core: int) -> tuple[Factor, ...]:
    links = nx.Graph((k, ~i) for k, axes in enumerate(wiring.cores) if k != core for i in axes)
    links.add_nodes_from(k for k in range(len(wiring.cores)) if k != core)
    found = []
    for piece in nx.connected_components(links):
        cores = tuple(sorted(k for k in piece if k >= 0))
        bonds = tuple(i for i in wiring.cores[core] if ~i in piece)
        width = math.prod(wiring.sizes[i] for i in bonds)
        found.append(Factor(cores, bonds, width, _plan(wiring, cores, bonds)))
    return tuple(found)


def _plan(wiring: Wiring, cores: tuple[int, ...], bonds: Axes) -> Plan:
    inputs = [axes for k in cores for axes in (mirrored(wiring, wiring.cores[k]), wiring.cores[k])]
    output = (*mirrored(wiring, bonds), *bonds)
    doubled = Expression(inputs, output, wiring.sizes * 2)
    # A search over the cores, each with its image as one, is quicker and better than one over both.
    squares = [1 if i < wiring.order else size**2 for i, size in enumerate(wiring.sizes)]
    outlines = Expression([wiring.cores[k] for k in cores], bonds, squares).trees()

    def pair(leaf: Branch) -> tuple[Branch, Branch]:
        return Branch.leaf(2 * leaf.operand), Branch.leaf(2 * leaf.operand + 1)

    def expand(branch: Branch) -> Branch:
        if branch.parts is None:
            return Branch.join(*pair(branch))
        a, b = sorted(branch.parts, key=lambda part: (part.parts is None, -part.members.bit_count()))
        grown = expand(a)
        if b.parts is not None:
            return grown.join(expand(b))
        image, own = pair(b)
        ways = [grown.join(image).join(own), grown.join(image.join(own))]
        return min(
            ways,
            key=lambda w: sum(doubled.step(x.members, y.members).cost for x, y in w.merges({grown.members})),
        )

    trees = [*map(expand, outlines), *(doubled.trees()[:1] if len(cores) <= 30 else ())]
    return min((Plan(doubled, tree, output) for tree in trees), key=lambda plan: plan.cost)


def affordable(wiring: Wiring, core: int) -> bool:
    return all(f.width <= LARGEST and f.plan.peak <= PEAK for f in factors(wiring, core))


def cost(wiring: Wiring, core: int) -> float:
    parts = factors(wiring, core)
    factoring = FLOP * (1 if len(parts) == 1 else 20)
    return sum(f.plan.cost + f.width**3 * factoring for f in parts)


class Gram:
    """The Gram matrix of one core's environment over all entries, observed or not."""

    def __init__(self, wiring: Wiring, cores: Cores, core: int) -> None:
        parts = factors(wiring, core)
        self._matrices = []
        for f in parts:
            operands = [
                Tensor.of(*operand)
                for k in f.cores
                for operand in (
                    (cores[k].conj(), mirrored(wiring, wiring.cores[k])),
                    (cores[k], wiring.cores[k]),
                )
            ]
            self._matrices.append(f.plan(operands).reshape(f.width, f.width))
        bonds = [i for i in wiring.cores[core] if i >= wiring.order]
        self._sizes = [wiring.sizes[i] for i in bonds]
        self._order = [0, *(1 + bonds.index(i) for f in parts for i in f.bonds)]
        self.scale = math.prod(float(np.trace(m).real) / len(m) for m in self._matrices)

    def largest(self) -> float:
        return math.prod(float(np.linalg.eigvalsh(m)[-1]) for m in self._matrices)

    def inverse(self, ridge: float) -> Operator:
        """Solves (G + ridge) y = x for each row x."""
        if len(self._matrices) == 1:
            return self._cholesky(self._matrices[0], ridge)
        pairs = [np.linalg.eigh(matrix) for matrix in self._matrices]
        values = np.ones((), float)
        for own, _ in pairs:
            values = np.multiply.outer(values, np.maximum(own, 0))

        def solve(x: np.ndarray) -> np.ndarray:
            arranged = x.reshape(-1, *self._sizes).transpose(self._order)
            y = arranged.reshape(-1, *values.shape)
            for _, vectors in pairs:
                y = np.tensordot(y, vectors.conj(), (1, 0))
            floor = 30 * np.finfo(x.dtype).eps * values.max() + np.finfo(x.dtype).tiny ** 0.5
            y = y / (values + ridge + floor).astype(x.real.dtype)
            for _, vectors in pairs:
                y = np.tensordot(y, vectors, (1, 1))
            return y.reshape(arranged.shape).transpose(np.argsort(self._order)).reshape(x.shape)

        return solve

    def _cholesky(self, matrix: np.ndarray, ridge: float) -> Operator:
        limits = np.finfo(matrix.dtype)
        floor = 4 * limits.eps * self.scale * len(matrix) + limits.tiny**0.5
        while True:
            shifted = matrix.copy()
            np.einsum("ii->i", shifted)[:] += ridge + floor
            try:
                lower = np.linalg.cholesky(shifted)
                return lambda x: (
                    scipy.linalg.cho_solve((lower.T, False), x.conj().T, check_finite=False).conj().T
                )
            except np.linalg.LinAlgError:
                if not floor < self.scale:
                    return lambda x: x
                floor *= 30
