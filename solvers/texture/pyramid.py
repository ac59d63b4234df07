"""Filling holes from coarse to fine. Arrays have the axes frame, row, column and channel."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from tnet.solvers.smooth import halved, spread
from tnet.solvers.texture.search import PLANE, Level

# These were picked on the photographs of `benchmarks/holes.py`, by eye and by score.
STILL, MOVING = (0, 3, 3), (1, 2, 2)  # a patch's radius along each axis
COLOURS = 3  # the main components of the channels, by which patches are matched
GRAIN = 3.0  # the weight of the local roughness beside them; without it, smooth patches win everywhere
SHALLOW = 5  # the coarsest level is the first whose holes are no deeper than this,
FREE = 0.1  # or the last that has this share of whole patches
ROUNDS, FINEST_ROUNDS, FIRST_PASSES = 8, 3, 12  # of search and vote; the finest level only adds detail


class Pyramid:
    """`values` has a smooth guess in its gaps. Those of `hole` are filled; `void` ones are only avoided."""

    def __init__(self, values: np.ndarray, hole: np.ndarray, void: np.ndarray) -> None:
        self._radius = MOVING if len(hole) > 2 * MOVING[0] else STILL
        guides, size = _guides(values, ~(hole | void)), [2 * r + 1 for r in self._radius]
        self._guides = guides.shape[3]
        arrays = [np.concatenate([guides, values], axis=3), np.stack([hole, void], 3).astype(np.float32)]
        self.levels: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        while True:
            hole, void = np.moveaxis(arrays[1] > 0.25, 3, 0)
            free = ~ndimage.maximum_filter(hole | void, size, mode="constant", cval=1)
            if not hole.any() or free.sum() < (FREE * hole.size if self.levels else 1):
                break
            self.levels.append((arrays[0], hole, void))
            if not ndimage.minimum_filter(hole, 2 * SHALLOW + 1, axes=PLANE).any():
                break
            counts = halved(np.ones((1, *hole.shape[1:], 1), np.float32), PLANE)
            arrays = [halved(own, PLANE) / counts for own in arrays]

    def drawn(self, rng: np.random.Generator, is_sharp: bool) -> np.ndarray:
        """One fill. If it need not be sharp, it may be smoother than the picture, and is quicker."""
        coarse = None
        for number in reversed(range(len(self.levels))):
            level = Level(*self.levels[number], self._radius, self._guides)
            level.start(coarse, rng)
            if coarse is not None:
                level.vote(is_sharp)
            rounds = ROUNDS + 2 * number if number or coarse is None else FINEST_ROUNDS * is_sharp
            for step in range(rounds if is_sharp else rounds // 2):
                level.search(FIRST_PASSES if coarse is None and not step else 2, rng)
                level.vote(is_sharp)
            coarse = level
        return level.seamless(is_sharp)


def _guides(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The colours' main components, and how rough the picture is along its rows and columns."""
    sample = values[known][:: 1 + known.size // 20_000].astype(float)
    colours = values @ np.linalg.eigh(sample.T @ sample)[1][:, : -COLOURS - 1 : -1].astype(np.float32)
    sure, grey = ndimage.minimum_filter(known, 3, axes=PLANE).astype(np.float32)[..., None], colours[..., 0]
    slopes = np.abs(np.stack([np.diff(grey, axis=a, prepend=grey.take([0], a)) for a in PLANE], axis=-1))
    grain = spread(slopes * sure, sure, PLANE, 2.0) if sure.any() else slopes
    return np.concatenate([colours, GRAIN * grain], axis=3)
