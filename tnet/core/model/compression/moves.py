"""Small changes to a network, each of which keeps the tensor about as it was."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from tnet.core.contraction.plans import contract
from tnet.core.contraction.tensor import Axes
from tnet.core.model.bonds import fitted
from tnet.core.model.compression.bare import Bare, connected, holders

NEW_DIRECTIONS = 0.1  # their size beside the core's own numbers
THICK = 8  # a bond widens by one for every so many directions that it has, where one alone would hardly show
SPLITS, MOST_INDICES = 2, 7  # the likeliest splits are tried, of cores with at most so many indices


class Move(NamedTuple):
    """The `bond` between these cores takes `rank`. If that is None it is new: it joins two cores, or it
    splits the indices `apart` off one."""

    cores: tuple[int, ...]
    bond: int | None
    rank: int
    apart: Axes = ()

    def on(self, bare: Bare, rng: np.random.Generator) -> tuple[Bare, tuple[int, ...]]:
        """The changed network, and the cores to fit again. A bond that narrows loses its last directions."""
        indices, cores, index = list(bare.indices), list(bare.cores), self.bond or max(bare.sizes) + 1
        if self.apart:
            k, rest = self.cores[0], tuple(i for i in indices[self.cores[0]] if i not in self.apart)
            u, s, vh = np.linalg.svd(_matrix(bare, k, self.apart), full_matrices=False)
            halves = (u * s**0.5)[:, : self.rank], (vh.T * s**0.5)[:, : self.rank]
            cores.append(halves[0].reshape([bare.sizes[i] for i in self.apart] + [-1]))
            cores[k], indices[k] = halves[1].reshape([bare.sizes[i] for i in rest] + [-1]), (*rest, index)
            return Bare((*indices, (*self.apart, index)), cores, bare.order), (k, len(indices))
        for k in self.cores:
            if self.bond is None:
                indices[k], cores[k] = (*indices[k], index), cores[k][..., None]
            shape = [self.rank if i == index else n for i, n in zip(indices[k], cores[k].shape, strict=True)]
            cores[k] = fitted(cores[k], tuple(shape), rng, NEW_DIRECTIONS)
        return Bare(tuple(indices), cores, bare.order), self.cores


def widenings(bare: Bare, caps: Mapping[int, int], is_free: bool) -> Iterator[Move]:
    """In a free graph, any two cores may also be joined."""
    ranks, ends = bare.ranks, holders(bare.indices, bare.order)
    for index, cores in ends.items():
        # Beyond the size of the rest of a core, a bond between two can add nothing.
        rests = [bare.cores[k].size // ranks[index] for k in cores]
        most = min(caps.get(index, math.inf), min(rests) if len(cores) == 2 else math.inf)
        if ranks[index] < most:
            yield Move(tuple(cores), index, int(min(most, ranks[index] + 1 + ranks[index] // THICK)))
    for pair in itertools.combinations(range(len(bare.cores)), 2) if is_free else ():
        if list(pair) not in ends.values():
            yield Move(pair, None, 2)


def narrowings(bare: Bare, is_free: bool) -> Iterator[Move]:
    """In a free graph, a core may also split in two that are smaller together. That makes inner nodes."""
    for index, cores in holders(bare.indices, bare.order).items():
        if bare.ranks[index] > 1:
            yield Move(tuple(cores), index, bare.ranks[index] - 1)
    splits, sizes = [], bare.sizes
    for k, core in enumerate(bare.cores) if is_free else ():
        own = [index for index in bare.indices[k] if sizes[index] > 1]
        parts = (itertools.combinations(own, n) for n in range(1, 1 + len(own) // 2))
        for apart in itertools.chain(*parts) if 2 < len(own) <= MOST_INDICES else ():
            if len(apart) > 1 or apart[0] < bare.order:
                matrix = _matrix(bare, k, apart)
                energies = np.linalg.svd(matrix, compute_uv=False)[::-1] ** 2
                ranks = np.arange(1, (core.size - 1) // sum(matrix.shape) + 1)
                costs = (energies.cumsum()[::-1][ranks] / energies.sum() + 1e-14) / (
                    core.size - ranks * sum(matrix.shape)
                )
                if len(ranks):
                    splits.append((costs.min(), Move((k,), None, int(ranks[costs.argmin()]), apart)))
    yield from (move for _, move in sorted(splits, key=lambda split: split[0])[:SPLITS])


def tidied(bare: Bare) -> Bare:
    """The same tensor without needless bonds of rank 1, and without inner nodes that save nothing."""
    bare = connected(bare, [index for index, rank in bare.ranks.items() if rank == 1])
    ends, sizes = holders(bare.indices, bare.order), bare.sizes
    for a, b, *more in ends.values():
        both = bare.indices[a] + bare.indices[b]
        kept = tuple(sorted(index for index in set(both) if ends.get(index) != [a, b]))
        others = [k for index in kept for k in ends.get(index, ()) if k not in (a, b)]
        is_inner = max(min(bare.indices[a]), min(bare.indices[b])) >= bare.order
        is_smaller = math.prod(sizes[index] for index in kept) <= bare.cores[a].size + bare.cores[b].size
        if is_inner and is_smaller and not more and len(set(others)) == len(others):
            indices, cores = list(bare.indices), list(bare.cores)
            indices[a], cores[a] = kept, contract([cores[a], cores[b]], [indices[a], indices[b]], kept)
            del indices[b], cores[b]
            return tidied(Bare(tuple(indices), cores, bare.order))
    return bare


def _matrix(bare: Bare, k: int, apart: Axes) -> np.ndarray:
    axes = [bare.indices[k].index(index) for index in apart]
    moved = np.moveaxis(bare.cores[k], axes, range(len(axes)))
    return moved.reshape(math.prod(moved.shape[: len(axes)]), -1)
