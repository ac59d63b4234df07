"""Large pictures are filled in overlapping tiles of one shape, which fade into each other."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from tnet.core.errors import TnetError, check_shape
from tnet.core.observations import Observations
from tnet.core.task import Fit
from tnet.core.threads import thread_map
from tnet.solvers.smooth import smooth_fill
from tnet.workflows.preparation.description import Box, Description

Shape = tuple[int, ...]
ENTRIES = 800_000  # in a tile, about
SHORTEST = 320  # an axis up to this length, such as a spectrum, is never split
OVERLAP = 32  # enough for a patch to find its like on either side of a seam
SHORT = 64  # an ordered axis is not cut below this while an unordered one is longer
BLOCK = 16  # sides are multiples of this, so that they fold into blocks without padding
SMALL = 5  # around scratches, tiles hold this many times fewer entries: a picture's are then 240 pixels wide
# A small tile tells a race less, so they are taken only if they cover this share of what large ones would,
SAVING = 0.4
SURROUNDED = 0.85  # and if this share of each is observed: a hole needs a wide view


def tile_shape(
    tile: Any, shape: Shape, ordered: Sequence[int], mask: np.ndarray | None = None
) -> Shape | None:
    """The shape that `tile` asks for, or None if one tile would hold everything.

    Given the `mask` of observed entries, "auto" takes small tiles where the gaps are few and thin.
    """
    if isinstance(tile, str) and tile == "auto":
        large, count = _split(shape, ordered, ENTRIES, SHORTEST)
        if count <= 2:
            return None
        split = [axis for axis in ordered if shape[axis] > SHORTEST]
        small, _ = _split(shape, split, ENTRIES // SMALL, max(SHORTEST // 2, 2 * OVERLAP))
        return small if mask is not None and _suits_gaps(mask, small, large) else large
    if tile is None:
        return None
    if len(check_shape(tile)) != len(shape):
        raise TnetError(f'tile takes "auto", None or a size for each of the {len(shape)} axes, got {tile!r}')
    sizes = tuple(map(min, check_shape(tile), shape))
    return None if sizes == shape else sizes


def _split(shape: Shape, axes: Sequence[int], entries: int, shortest: int) -> tuple[Shape, int]:
    """Cut the longest side into more and more parts. Returns a tile's shape and the number of tiles."""
    counts, sides = [1] * len(shape), list(shape)
    while math.prod(sides) > entries and (long := [axis for axis in axes if sides[axis] > shortest]):
        axis = max(long, key=sides.__getitem__)
        counts[axis] += 1
        sides[axis] = BLOCK * math.ceil((OVERLAP + (shape[axis] - OVERLAP) / counts[axis]) / BLOCK)
    return tuple(sides), math.prod(counts)


def shrunk(shape: Shape, ordered: Sequence[int], entries: int) -> Shape:
    """The shape with its longest sides shortened until it holds at most so many entries."""
    sides = list(shape)
    while math.prod(sides) > entries:
        axis = max([k for k in ordered if sides[k] > SHORT] or range(len(shape)), key=sides.__getitem__)
        sides[axis] = sides[axis] * 7 // 8
    return tuple(sides)


def _suits_gaps(mask: np.ndarray, small: Shape, large: Shape) -> bool:
    def observed(tile: Shape) -> list[float]:
        """The observed share of each tile with gaps."""
        shares = (np.count_nonzero(mask[box]) / math.prod(tile) for box in boxes(mask.shape, tile))
        return [share for share in shares if share < 1]

    few, many = observed(small), observed(large)
    is_cheaper = len(few) * math.prod(small) <= SAVING * len(many) * math.prod(large)
    return is_cheaper and min(few, default=0.0) >= SURROUNDED


def boxes(shape: Shape, tile: Shape) -> list[Box]:
    runs = []
    for size, side in zip(shape, tile, strict=True):
        overlap = min(OVERLAP, side // 4)
        starts = np.linspace(0, size - side, math.ceil((size - overlap) / (side - overlap))).round()
        runs.append([slice(int(start), int(start) + side) for start in starts])
    return list(itertools.product(*runs))


def fade(box: Box, shape: Shape) -> np.ndarray:
    """A tile's weights: they fall to nearly 0 at the sides that other tiles overlap."""
    weights = np.ones((), np.float32)
    for part, size in zip(box, shape, strict=True):
        places = np.arange(part.start, part.stop)
        inside = np.minimum(
            places - part.start + 1 if part.start else size, part.stop - places if part.stop < size else size
        )
        ramp = np.minimum((inside - 0.9) / OVERLAP, 1) ** 2 if len(places) < size else [1]
        weights = np.multiply.outer(weights, np.asarray(ramp, np.float32))
    return weights


def with_gaps(data: Observations, tile: Shape) -> list[Box]:
    every = boxes(data.shape, tile)
    return [box for box in every if not data.mask[box].all()] or every[:1]


def most_typical(observed: Sequence[int], size: int, contrast: Callable[[int], float]) -> int:
    """The tile to choose by: of those with a fair share of data and gaps, one of usual contrast."""
    fair = [k for k, count in enumerate(observed) if 0 < count < size] or list(range(len(observed)))
    fair = [k for k in fair if 2 * observed[k] >= max(observed[k] for k in fair)]
    # Held-out entries are shaped like the gaps, so the tip of a scratch would tell a race little.
    fair = [k for k in fair if 2 * (size - observed[k]) >= size - min(observed[k] for k in fair)]
    contrasts = np.array(list(map(contrast, fair)))
    return fair[int(np.abs(contrasts - np.sqrt(np.mean(contrasts**2))).argmin())]


def typical(description: Description, tile: Shape | None) -> Description:
    """One typical tile; the whole if there are no tiles, or if those with gaps hold no values."""
    data = description.data
    every = with_gaps(data, tile) if tile else []
    if not any(observed := [int(np.count_nonzero(data.mask[box])) for box in every]):
        return description
    number = most_typical(
        observed, data.mask[every[0]].size, lambda k: np.std(data.window(every[k]).values / data.rms)
    )
    return description.window(every[number])


def fill(
    description: Description,
    tile: Shape,
    fit: Callable[[Description], Fit],
    watch: Callable[[int, int, float], None],
) -> Fit:
    """Fit each tile that has gaps. The history and the reason for stopping are those of the worst."""
    data, every = description.data, with_gaps(description.data, tile)
    sums = np.zeros(data.shape, data.dtype)
    weights = np.zeros(
        [size if side < size else 1 for size, side in zip(data.shape, tile, strict=True)], np.float32
    )
    worst, fallback = Fit(), None
    fits = thread_map(lambda box: fit(part) if len((part := description.window(box)).data) else None, every)
    for done, (box, one) in enumerate(zip(every, fits, strict=True), 1):
        if one is None:  # nothing is observed in it
            fallback = smooth_fill(data, description.ordered) if fallback is None else fallback
            one = Fit(dense=fallback[box])
        share = fade(box, data.shape)
        sums[box] += share * one.to_dense()
        weights[box] += share
        worst = max(worst, one, key=lambda f: f.history[-1:])
        watch(done, len(every), (worst.history or [0.0])[-1])
    sums /= np.where(weights, weights, 1)
    details = {**worst.details, "tiles": len(every)}
    return Fit(None, sums, worst.history, worst.converged, worst.stopped, details=details)
