"""The spectra that a column's own is mixed from, over the frequencies of the cosine transform."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from tnet.solvers.gaussian.cycles import Cycles

STEP, MAP_STEP = 3.0, 5.0  # between the lengths of neighbouring kernels, along one axis and along several
SMOOTHNESS = (1, 2)  # the powers that give Matérn kernels: in time, of order 1/2 and 3/2
WIDTHS = (0.5, 4.0)  # of a lone peak, in frequencies
MEMORIES = (0.3, 0.02, 0.001)  # how fast a season's shape drifts from cycle to cycle


def eigenvalues(size: int) -> np.ndarray:
    """Of the path's Laplacian, whose eigenvectors are the cosines."""
    return 2 - 2 * np.cos(np.pi * np.arange(size) / size)


def dictionary(shape: Sequence[int], ordered: Sequence[int], cycles: dict[int, Cycles]) -> np.ndarray:
    """Spectra of mean 1, as (frequencies, spectra), the first of them white."""

    def along(axis: int, spectrum: np.ndarray) -> np.ndarray:
        return spectrum.reshape([-1 if k == axis else 1 for k in range(len(shape))])

    roughness = {axis: along(axis, eigenvalues(shape[axis])) for axis in ordered}
    # The first or the last ordered axis of several may be time, and unlike the others.
    groups = [list(ordered)] if ordered else []
    if len(ordered) > 1:
        groups += [list(ordered[1:]), list(ordered[:-1])]
    spectra = [np.ones([1] * len(shape))]
    for group in groups or [[]]:
        total = sum((roughness[axis] for axis in group), np.zeros(()))
        shapes = _matern(total, max(shape[axis] for axis in group), len(ordered)) if group else []
        for axis in set(group) & set(cycles):
            short, peak, longer = cycles[axis]
            for period in filter(None, (short, longer)):
                envelopes = [1.0, *(1 / (total + 1 / period**2) ** power for power in (1, 2))]
                shapes += [along(axis, comb) * e for comb in _combs(shape[axis], period) for e in envelopes]
            if peak is not None and len(group) == 1:
                shapes += [along(axis, resonance) for resonance in _resonances(shape[axis], peak)]
        # Along each other axis a part is independent, or shared by all slices.
        others: list[list[Any]] = [
            [1.0, along(axis, np.arange(shape[axis]) == 0)] for axis in range(len(shape)) if axis not in group
        ]
        for own, *factors in itertools.islice(itertools.product([np.ones(()), *shapes], *others), 1, None):
            for factor in factors:
                own = own * factor
            spectra.append(np.asarray(own))
    return np.stack(
        [np.broadcast_to(s / s.mean(), shape).ravel().astype(np.float32) for s in spectra], axis=1
    )


def _matern(roughness: np.ndarray, size: int, axes: int) -> list[np.ndarray]:
    step = STEP if axes == 1 else MAP_STEP
    lengths = step ** np.arange(int(np.log(size) / np.log(step)) + 2)
    return [
        1 / (roughness + (2 * power - 1) / length**2) ** power for power in SMOOTHNESS for length in lengths
    ]


def _combs(size: int, period: int) -> list[np.ndarray]:
    """Peaks at a season's harmonics, each at least as wide as a frequency."""
    teeth = np.sin(np.pi * np.arange(size) / size * period / 2) ** 2
    floors = sorted({max(memory, (period / size) ** 2) for memory in MEMORIES})
    return [1 / (teeth + floor) for floor in floors]


def _resonances(size: int, frequency: float) -> list[np.ndarray]:
    """One peak, as a damped oscillator has it."""
    offsets = eigenvalues(size) - (2 - 2 * np.cos(frequency))
    return [1 / (offsets**2 + (2 * np.sin(frequency) * width * np.pi / size) ** 2) for width in WIDTHS]
