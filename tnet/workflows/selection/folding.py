"""Choosing folds from a shape and its ordered axes."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

from tnet.core.errors import TnetError
from tnet.core.fold import Fold, digit_sizes
from tnet.core.kinds import Field, level_counts
from tnet.solvers.blocks import block_folds

Shape = tuple[int, ...]


def named_fold(fold: Any, shape: Shape, ordered: Sequence[int] = ()) -> Fold:
    """The fold for anything the user may give but "auto"."""
    if fold is None:
        return Fold(shape)
    if isinstance(fold, Fold):
        if fold.shape != shape:
            raise TnetError(f"the fold is for the shape {fold.shape}, and the data has {shape}")
        return fold
    if isinstance(fold, str) and fold == "ket":
        return Fold.ket(shape)
    if isinstance(fold, str) and fold.startswith("blocks"):
        if fold not in (blocks := block_folds(shape, ordered)):
            offered = f"use {' or '.join(blocks)}" if blocks else "name the ordered axes, or use no fold"
            raise TnetError(
                f"the shape {shape} with ordered axes {tuple(ordered)} has no fold {fold}; {offered}"
            )
        return blocks[fold]
    if isinstance(fold, Iterable) and not isinstance(fold, str):
        return Fold.split(shape, tuple(fold))
    raise TnetError(
        f'fold takes "auto", "ket", "blocks", None, a Fold or sizes such as (10, 10, 11, 18); got {fold!r}'
    )


def short_name(fold: Fold, ordered: Sequence[int]) -> Any:
    """The shortest thing that `named_fold` turns into this fold."""
    for name in (None, fold.folded_shape, "ket", *block_folds(fold.shape, ordered)):
        with suppress(TnetError):
            if named_fold(name, fold.shape, ordered) == fold:
                return name
    return fold


def like(fold: Fold, shape: Shape, ordered: Sequence[int]) -> Fold:
    """The fold that is to this shape what `fold` is to a window of it."""
    name = next((name for name, own in block_folds(fold.shape, ordered).items() if own == fold), "")
    return block_folds(shape, ordered).get(name) or least_fold(shape)


def levels_fold(fields: Sequence[Field], shape: Shape | None = None) -> Fold:
    """The modes of a table's probability tensor. A network's own `shape` sets how many levels numbers get."""
    counts = level_counts(fields)
    return Fold(shape if shape is not None and len(shape) == len(counts) else counts)


def least_fold(shape: Shape) -> Fold:
    """None, but for a series: a graph needs several modes."""
    return Fold(shape) if len(shape) > 1 else split_fold(shape, 3 if shape[0] > 100 else 2)


def picture_plane(shape: Shape, ordered: Sequence[int]) -> tuple[int, int] | None:
    """The axes of rows and columns, if the data looks like a picture or a colour video."""
    long = [axis for axis, size in enumerate(shape) if size > 4]
    colour = [axis for axis, size in enumerate(shape) if 1 < size <= 4]
    if len(long) == 3 and len(colour) == 1:
        long = long[1:] if colour == [len(shape) - 1] else long[:2]
    if len(long) != 2 or len(colour) > 1 or not all(axis in ordered and shape[axis] >= 16 for axis in long):
        return None
    return long[0], long[1]


def scale_fold(shape: Shape, plane: tuple[int, int], order: int | None = None) -> Fold | None:
    """The ket fold of any two axes, in `order` modes if given. Other long axes are split if there is room."""
    others = [axis for axis in range(len(shape)) if axis not in plane]
    most = int(math.log2(max(shape[axis] for axis in plane)))
    counts = {axis: max(1, round(math.log(shape[axis], 5))) for axis in others}
    if order is not None and order < most + sum(counts.values()):
        counts = {axis: max(1, min(count, order // 3)) for axis, count in counts.items()}
    levels = most if order is None else order - sum(counts.values())
    if not 1 <= levels <= most:
        return None
    factors = [digit_sizes(size, counts.get(axis, levels)) for axis, size in enumerate(shape)]
    scales = [[(axis, k) for axis in plane] for k in range(levels)]
    return Fold(shape, factors, scales + [[(axis, k)] for axis in others for k in range(counts[axis])])


def split_fold(shape: Shape, order: int | None = None) -> Fold:
    """Split the longest axes until there are `order` modes, or by default until none is longer than 24."""
    counts = [1] * len(shape)
    while order is None or sum(counts) < order:
        axis = max(range(len(shape)), key=lambda k: shape[k] ** (1 / counts[k]))
        if order is None and shape[axis] ** (1 / counts[axis]) <= 24:
            break
        counts[axis] += 1
    return Fold(shape, list(map(digit_sizes, shape, counts)))
