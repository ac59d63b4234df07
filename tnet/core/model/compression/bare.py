"""Cores with numbered indices and nothing else: the form in which networks are compressed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tnet.core.contraction.tensor import Axes
from tnet.core.errors import TnetError
from tnet.core.model.base import BaseModel
from tnet.core.model.bonds import rescaled
from tnet.core.wiring import Wiring


class Bare(NamedTuple):
    """As in `Wiring`, the indices below `order` are modes, and they come first in each core."""

    indices: tuple[Axes, ...]
    cores: list[np.ndarray]
    order: int

    @classmethod
    def of(cls, model: BaseModel) -> Bare:
        """The model's cores in double precision."""
        wiring, dtype = model.network.wiring, np.result_type(model.dtype, float)
        cores = [core.astype(dtype, copy=False) for core in model.arrays()]
        if not all(np.isfinite(core).all() for core in cores):
            raise TnetError("this model's cores hold NaN or infinity; fit or build it again")
        return cls(wiring.cores, cores, wiring.order)

    @classmethod
    def ones(cls, wiring: Wiring, dtype: np.dtype) -> Bare:
        """The tensor of ones on this graph, at rank 1."""
        shapes = ([wiring.sizes[i] if i < wiring.order else 1 for i in axes] for axes in wiring.cores)
        return cls(wiring.cores, [np.ones(shape, dtype) for shape in shapes], wiring.order)

    @property
    def sizes(self) -> dict[int, int]:
        pairs = zip(self.indices, self.cores, strict=True)
        return {index: size for axes, core in pairs for index, size in zip(axes, core.shape, strict=True)}

    @property
    def ranks(self) -> dict[int, int]:
        return {index: size for index, size in self.sizes.items() if index >= self.order}

    @property
    def wiring(self) -> Wiring:
        sizes = self.sizes
        return Wiring(self.indices, tuple(sizes.get(i, 1) for i in range(max(sizes) + 1)), self.order)

    @property
    def n_parameters(self) -> int:
        return sum(core.size for core in self.cores)

    def with_cores(self, cores: Sequence[np.ndarray]) -> Bare:
        return Bare(self.indices, list(cores), self.order)

    def times(self, factor: float) -> Bare:
        """The tensor times a factor of at least 0, with cores of equal norm."""
        return self.with_cores(rescaled(self.cores, factor))

    def count_at(self, ranks: dict[int, int]) -> int:
        """The parameters that this graph has at other ranks."""
        sizes = self.sizes | ranks
        return sum(math.prod(sizes[index] for index in axes) for axes in self.indices)


class Fitted(NamedTuple):
    bare: Bare
    error: float


def holders(indices: Sequence[Axes], order: int) -> dict[int, list[int]]:
    """For each bond, the cores that have it."""
    found: dict[int, list[int]] = {}
    for core, axes in enumerate(indices):
        for index in axes:
            if index >= order:
                found.setdefault(index, []).append(core)
    return found


def connected(bare: Bare, dropped: Sequence[int] = ()) -> Bare:
    """The same tensor without the `dropped` bonds of rank 1, and with new ones between its pieces."""
    indices = [tuple(index for index in axes if index not in dropped) for axes in bare.indices]
    piece = list(range(len(indices)))
    for first, *others in holders(indices, bare.order).values():
        for other in others:
            old, new = piece[other], piece[first]
            piece = [new if label == old else label for label in piece]
    sizes = bare.sizes
    for core in range(1, len(indices)):
        if piece[core] not in piece[:core]:
            link = max(sizes) + 1
            sizes[link] = 1
            indices[core - 1] += (link,)
            indices[core] += (link,)
    cores = [c.reshape([sizes[i] for i in axes]) for c, axes in zip(bare.cores, indices, strict=True)]
    return Bare(tuple(indices), cores, bare.order)


def restored(bare: Bare, indices: tuple[Axes, ...]) -> Bare:
    """Undo `connected`: the cores on the graph that had these indices."""
    sizes = bare.sizes
    cores = [c.reshape([sizes.get(i, 1) for i in axes]) for c, axes in zip(bare.cores, indices, strict=True)]
    return Bare(indices, cores, bare.order)
