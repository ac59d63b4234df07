"""Wide holes in pictures, rasters and video. They are filled from their surroundings alone."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from tnet.core.gaps import MOST_COLOURS, picture_axes
from tnet.core.scene import LARGE
from tnet.workflows.preparation.description import Box, Description

WIDE = 13  # pixels; across a narrower gap the patches on both sides still meet
MOSTLY, MOST_GAPS = 0.8, 0.4  # the share of the gaps that is in holes, and of the pixels that is gaps
CELL, MARGIN = 8, 64  # surroundings are whole cells, and reach this far or as far as the hole is wide
LOW_RANK = 1e-3  # of the first singular value, an eighth of the way down: a network then fills holes exactly


class Holes(NamedTuple):
    """`mask` is true in them, and spreads over the data's shape. With `are_all`, other gaps hardly count."""

    mask: np.ndarray
    boxes: list[Box]
    are_all: bool

    @classmethod
    def of(cls, description: Description) -> Holes | None:
        data = description.data
        if data.is_listed or data.weights is not None or data.dtype.kind == "c":
            return None
        if (axes := picture_axes(data.mask, description.ordered, description.time)) is None:
            return None
        others, plane = tuple(k for k in range(len(data.shape)) if k not in axes), axes[-2:]
        gaps = description.gaps
        pixels = gaps.all(axis=others, keepdims=True)
        channels = data.size // pixels.size
        if len(axes) == 3 and channels == 1 and np.ptp(pixels.view(np.uint8), axis=axes[0]).any():
            return None  # clouds over a field, of which other times tell more than other places
        if not (cores := ndimage.minimum_filter(pixels, WIDE, axes=plane)).any():
            return None
        mask = ndimage.maximum_filter(cores, 2 * WIDE - 1, axes=plane) & pixels
        are_all = bool(np.count_nonzero(mask) * channels >= MOSTLY * np.count_nonzero(gaps))
        boxes = _surroundings(gaps if are_all else mask, plane)
        if are_all and description.estimate != "draw":  # for the mean, other methods may well be better
            is_picture = channels <= MOST_COLOURS and pixels.size >= LARGE and not description.is_encoded
            are_all = (
                is_picture
                and bool(pixels.mean() <= MOST_GAPS)
                and not _is_low_rank(description.window(boxes[0]), plane)
            )
        return cls(mask, boxes, are_all)


def _surroundings(gaps: np.ndarray, plane: tuple[int, ...]) -> list[Box]:
    """Boxes that hold all the gaps and do not overlap, the largest first."""
    cells = np.moveaxis(gaps, plane, (0, 1)).any(axis=tuple(range(2, gaps.ndim)))
    for axis in (0, 1):
        cells = np.logical_or.reduceat(cells, np.arange(0, cells.shape[axis], CELL), axis)
    covered = np.zeros_like(cells)
    for box in ndimage.find_objects(ndimage.label(cells)[0]):
        reach = max(MARGIN // CELL, min(own.stop - own.start for own in box))
        covered[tuple(slice(max(0, own.start - reach), own.stop + reach) for own in box)] = True
    found: list[Box] = []
    while found != (found := ndimage.find_objects(ndimage.label(covered)[0])):
        for box in found:
            covered[box] = True
    spans = [dict(zip(plane, box, strict=True)) for box in sorted(found, key=lambda box: -covered[box].size)]
    return [
        tuple(
            slice(*((own[k].start * CELL, min(own[k].stop * CELL, n)) if k in own else (0, n)))
            for k, n in enumerate(gaps.shape)
        )
        for own in spans
    ]


def _is_low_rank(part: Description, plane: tuple[int, ...]) -> bool:
    first: Any = (..., *[0] * (len(part.data.shape) - 2))
    values, seen = (np.moveaxis(own, plane, (0, 1))[first] for own in (part.data.dense(), part.data.mask))
    rows = values[seen.all(axis=1)][:128]
    weights = np.linalg.svd(rows - rows.mean(), compute_uv=False) if len(rows) > WIDE else [0]
    return bool(weights[len(weights) // 8] < LOW_RANK * weights[0])
