"""The size of patches, where they are taken, and how far to look for similar ones."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

WIDEST = 400  # entries of a patch along the axes that it spans whole
KNOWN = 130  # observed entries of a patch; the cost grows with their cube
CANDIDATES = 1500  # patches that a tile's references are matched against
AREA = 64  # entries of a grey picture's patch
VARIETY = 0.04  # below this, an ordered axis is taken for a spectrum


class Tile(NamedTuple):
    """`corners` are where candidate patches start; `references` number those that get a stack."""

    corners: tuple[slice, ...]
    references: np.ndarray


class Geometry:
    """Arranges an array as (layers, other axes). Layers share their gaps, as colours of lost pixels do.

    Attributes:
        mask: True where observed, over the other axes.
        window: A patch's size along the other axes.
        ordered: Those of them along which a patch slides and neighbours are alike.
        stack: The patches in a stack.
        filled: How many of them, nearest first, are filled from it.
    """

    def __init__(
        self,
        start: np.ndarray,
        mask: np.ndarray,
        ordered: Sequence[int],
        window: Sequence[int] | None,
        stack: int | None,
    ) -> None:
        whole = _whole_axes(start, ordered) if window is None else _spanned(window, start.shape)
        self._layers = [axis for axis in whole if mask.ndim > len(whole) and _is_constant(mask, axis)]
        self._rest = [axis for axis in range(mask.ndim) if axis not in self._layers]
        self._shape = mask.shape
        self.mask = np.ascontiguousarray(self.arranged(mask)[0])
        coupled = math.prod(mask.shape[axis] for axis in whole if axis not in self._layers)
        self.user_window = tuple(window or _window(mask, whole, ordered, coupled))
        self.window = tuple(self.user_window[axis] for axis in self._rest)
        self.room = tuple(n - w + 1 for n, w in zip(self.mask.shape, self.window, strict=True))
        self.ordered = [k for k, axis in enumerate(self._rest) if axis in ordered and self.room[k] > 1]
        self.stack = stack or (36 if self._layers else 60 if coupled < 16 else 100)
        overlap = math.prod(self.window[k] for k in self.ordered)
        self.filled = min(3, (overlap + 1) // 2)

    def arranged(self, array: np.ndarray) -> np.ndarray:
        sizes = [self._shape[axis] for axis in self._rest]
        return np.ascontiguousarray(array.transpose(self._layers + self._rest)).reshape(-1, *sizes)

    def restored(self, array: np.ndarray) -> np.ndarray:
        order = self._layers + self._rest
        return array.reshape([self._shape[axis] for axis in order]).transpose(np.argsort(order))

    def tiles(self, rng: np.random.Generator) -> Iterator[Tile]:
        """Reference patches on a lattice with a random origin, in tiles that overlap."""
        runs = []
        for room, size, span in zip(self.room, self.window, self._spans(), strict=True):
            stride = math.ceil((0.6 if len(self.ordered) < 3 else 0.8) * size)
            starts = np.unique([0, *range(int(rng.integers(stride)), room, stride), room - 1])
            reach = span // 4
            parts = np.array_split(starts, min(len(starts), math.ceil(room / (span - 2 * reach))))
            # At the array's edge the box slides inwards, so that it always holds as many candidates.
            lows = [int(np.clip((part[0] + part[-1] + 1 - span) // 2, 0, room - span)) for part in parts]
            runs.append(
                [
                    (slice(min(low, p[0]), max(low + span, p[-1] + 1)), p)
                    for low, p in zip(lows, parts, strict=True)
                ]
            )
        for run in itertools.product(*runs):
            corners = tuple(box for box, _ in run)
            places = np.ix_(*(part - box.start for box, part in run))
            yield Tile(
                corners, np.ravel_multi_index(places, [box.stop - box.start for box in corners]).ravel()
            )

    def _spans(self) -> list[int]:
        """The sides of a box of about `CANDIDATES` corners, as even as the array allows."""
        spans, left = list(self.room), float(CANDIDATES)
        for done, axis in enumerate(sorted(range(len(spans)), key=spans.__getitem__)):
            spans[axis] = min(spans[axis], max(1, round(left ** (1 / (len(spans) - done)))))
            left /= spans[axis]
        return spans


def _spanned(window: Sequence[int], shape: Sequence[int]) -> list[int]:
    return [axis for axis, size in enumerate(shape) if window[axis] == size]


def _is_constant(mask: np.ndarray, axis: int) -> bool:
    return bool((mask == mask.take([0], axis)).all())


def _whole_axes(start: np.ndarray, ordered: Sequence[int]) -> list[int]:
    """The axes that a patch spans whole: unordered ones, and one whose fibres are alike, as spectra are."""
    shape = start.shape
    axes = sorted((axis for axis in range(start.ndim) if axis not in ordered), key=shape.__getitem__)
    if len(ordered) > 2:
        variety = {axis: _variety(start, axis, ordered) for axis in ordered if shape[axis] <= WIDEST}
        axes += [axis for axis in sorted(variety, key=variety.__getitem__)[:1] if variety[axis] < VARIETY]
    whole: list[int] = []
    for axis in axes[: start.ndim - 1]:
        if math.prod(shape[k] for k in (*whole, axis)) <= WIDEST:
            whole.append(axis)
    return whole


def _variety(start: np.ndarray, axis: int, ordered: Sequence[int]) -> float:
    """The effective rank of the fibres' differences from their neighbours, over their length."""
    steps = np.moveaxis(np.diff(start, axis=next(k for k in ordered if k != axis)), axis, -1)
    fibres = steps.reshape(-1, start.shape[axis])
    fibres = fibres[:: 1 + len(fibres) // 5000]
    gram = (fibres.T @ fibres).astype(float)
    return float(np.trace(gram) ** 2 / (np.sum(gram**2) or 1.0)) / start.shape[axis]


def _window(mask: np.ndarray, whole: Sequence[int], ordered: Sequence[int], coupled: int) -> list[int]:
    sliding = [axis for axis in ordered if axis not in whole]
    window = [size if axis in whole else 1 for axis, size in enumerate(mask.shape)]
    area = min(
        AREA * max(1, len(sliding) - 1) / math.sqrt(coupled),
        (KNOWN if coupled > 4 else KNOWN / 3) / (coupled * float(mask.mean())),
    )
    area = min(area, 16) if len(sliding) == 1 else area
    for done, axis in enumerate(sorted(sliding, key=mask.shape.__getitem__)):
        side = round(area ** (1 / (len(sliding) - done)))
        window[axis] = max(1, min(side, mask.shape[axis] // 4))
        area /= window[axis]
    return window
