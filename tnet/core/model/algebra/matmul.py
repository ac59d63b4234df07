"""The matrix product of two models. Cores that share a digit of the summed axis join, and bonds fuse."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np

from tnet.core.errors import TnetError
from tnet.core.fold import Fold
from tnet.core.model.algebra.digits import zero_padding
from tnet.core.model.algebra.loose import Digit, Loose, Part
from tnet.core.model.algebra.matching import check_labels, check_operands
from tnet.core.model.algebra.products import contracted
from tnet.core.model.base import BaseModel
from tnet.core.model.compression.assembly import assembled
from tnet.core.model.compression.bare import Bare
from tnet.core.model.compression.moves import tidied

SUMMED = -1  # the number of the summed axis in a digit


def matrix_product(a: BaseModel, b: Any) -> Any:
    """As `numpy.matmul`, for matrices and vectors. Two vectors give a number."""
    check_operands(a, b, "a @ b")
    if max(len(a.shape), len(b.shape)) > 2 or a.shape[-1] != b.shape[0]:
        raise TnetError(
            f"a @ b takes matrices and vectors whose inner sizes agree, got {a.shape} and {b.shape}"
        )
    first, second, last = Loose(a), Loose(b), len(a.shape) - 1
    check_labels(a, last, b, 0, "a @ b")
    zero_padding(first, last)
    (ours, our_groups), (theirs, their_groups) = _renamed(first, "a", last, 0), _renamed(second, "b", 0, last)
    parts, groups = ours + theirs, our_groups + their_groups
    if a.fold.factors[last] != b.fold.factors[0]:
        parts = ours + _regrouped(theirs, b.fold.factors[0], a.fold.factors[last], b.shape[0])
        groups = our_groups + [[digit for digit in group if digit.axis != SUMMED] for group in their_groups]
    if len(a.shape) + len(b.shape) == 2:
        return contracted(parts).item()
    for name in sorted({name for part in parts for name in part.names if name[0] == SUMMED}):
        if ends := [part for part in parts if name in part.names]:
            parts = [part for part in parts if name not in part.names]
            closed = [
                own
                for own in ends[0].names
                if own in ends[1].names and not any(own in part.names for part in parts)
            ]
            parts.append(ends[0].times(ends[1], closed))
    # Modes that shared a summed digit become one mode.
    links = nx.Graph([(group[0], digit) for group in groups for digit in group])
    modes = sorted(
        filter(None, (sorted(d for d in own if d.axis != SUMMED) for own in nx.connected_components(links)))
    )
    kept = [(a, 0)] * last + [(b, 1)] * (len(b.shape) - 1)
    fold = Fold(
        [own.shape[axis] for own, axis in kept], [own.fold.factors[axis] for own, axis in kept], modes
    )
    network, cores = assembled(
        tidied(_fused(parts, modes)),
        fold.folded_shape,
        a.network.name if a.network.name == b.network.name else "graph",
    )
    labels = dict(list(own.labels.items())[axis] for own, axis in kept if own.labels)
    return a.replace(
        network=network, cores=cores, fold=fold, labels=labels if len(labels) == len(kept) else None
    )


def _renamed(loose: Loose[Any], side: str, summed: int, other: int) -> tuple[list[Part], list[list[Digit]]]:
    def new(name: Any) -> Any:
        return (
            Digit(SUMMED if name.axis == summed else other, name.place)
            if isinstance(name, Digit)
            else (side, name)
        )

    parts = [Part(array, tuple(map(new, names))) for array, names in loose.parts.values()]
    return parts, [list(map(new, group)) for group in loose.groups]


def _regrouped(parts: list[Part], old: tuple[int, ...], new: tuple[int, ...], length: int) -> list[Part]:
    """With the summed axis in other digits. That takes one core for the whole axis."""
    whole, *others = (part for part in parts if any(name[0] == SUMMED for name in part.names))
    parts = [part for part in parts if not any(name[0] == SUMMED for name in part.names)]
    for number, part in enumerate(others, 1):
        whole = whole.times(
            part,
            [
                name
                for name in part.names
                if name in whole.names and not any(name in own.names for own in parts + others[number:])
            ],
        )
    digits = [[Digit(SUMMED, place) for place in reversed(range(len(sizes)))] for sizes in (old, new)]
    rest = whole.without(*digits[0])
    matrix = np.pad(whole.grouped([digits[0], rest])[:length], [(0, int(np.prod(new)) - length), (0, 0)])
    return [*parts, Part(matrix.reshape(*new[::-1], *map(whole.size, rest)), (*digits[1], *rest))]


def _fused(parts: list[Part], modes: list[list[Digit]]) -> Bare:
    """The cores in the order of their modes, with one bond for all those between the same cores."""
    parts = sorted(
        parts, key=lambda part: min((n for n in part.names if isinstance(n, Digit)), default=(np.inf,))
    )
    bonds: dict[tuple[int, ...], list[Hashable]] = {}
    for name in dict.fromkeys(name for part in parts for name in part.names if not isinstance(name, Digit)):
        bonds.setdefault(tuple(k for k, part in enumerate(parts) if name in part.names), []).append(name)
    groups: list[Any] = [*(mode[::-1] for mode in modes), *bonds.values()]
    indices = tuple(tuple(i for i, group in enumerate(groups) if group[0] in part.names) for part in parts)
    return Bare(
        indices,
        [part.grouped([groups[i] for i in axes]) for part, axes in zip(parts, indices, strict=True)],
        len(modes),
    )
