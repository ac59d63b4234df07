"""The gaps given the observed values: their mean, and a few draws, by conjugate gradients."""

from __future__ import annotations

import math

import numpy as np
from scipy.ndimage import uniform_filter1d

from tnet.solvers.gaussian.process import Process

MOST_DRAWS, DRAWN = 8, 3000  # draws enough to hold this many gaps; more gaps need fewer to average over
STEPS, LAST_STEPS = 40, 250  # each round goes on from the last one's solution
ROUGH, FINE = 1e-4, 1e-6  # stop once a step gains this little for each gap, in its own variances
HUBER, NEARBY, PULLS = 1.5, 5, 4  # local scales at which a value is pulled in, rows, and half steps
WIDE = 8  # with fewer columns a value has too few witnesses to be contradicted
STEP_WORK, ENTRY_WORK = 6e4, 35.0  # nanoseconds


class Posterior:
    """`mean` is the data with its gaps filled; `deviations` are draws less that mean."""

    def __init__(self, values: np.ndarray, gaps: np.ndarray, rng: np.random.Generator) -> None:
        self.mean, self._gaps = values, gaps
        self.deviations = np.zeros((0, *values.shape), np.float32)
        self._count = max(1, int(np.count_nonzero(gaps)))
        self._draws = min(MOST_DRAWS, math.ceil(DRAWN / self._count))
        self._seed = rng.integers(2**32)
        self.work = 0.0

    def update(self, process: Process, last: bool) -> float:
        """The E step. Returns how far the mean moved in the gaps."""
        before = self.mean
        if last:
            if before.shape[-1] >= WIDE:
                self._pull_in(process)
            self.mean = self._solved(process, self.mean[None], np.zeros(()), LAST_STEPS, FINE)[0]
        else:
            # The same random numbers in every round, so that the last draws are a start for the next.
            noise = process.noise(self._draws, np.random.default_rng(self._seed))
            start = self.deviations if len(self.deviations) else np.zeros_like(noise)
            targets = np.concatenate([np.zeros_like(noise[:1]), noise])
            solved = self._solved(process, np.concatenate([before[None], start]), targets, STEPS, ROUGH)
            self.mean, self.deviations = solved[0], solved[1:]
        return float(np.linalg.norm((self.mean - before)[self._gaps])) / math.sqrt(self._count)

    def drawn(self, process: Process, rng: np.random.Generator) -> np.ndarray:
        noise = process.noise(1, rng)
        return np.asarray(self.mean + self._solved(process, np.zeros_like(noise), noise, LAST_STEPS, FINE)[0])

    def _pull_in(self, process: Process) -> None:
        """Pull in the observed values that all the others contradict, as Huber's loss would.

        A value is judged beside the others of its row and the rows around it, which share its weather.
        """
        seen = ~self._gaps
        for _ in range(PULLS):
            # The errors of leaving each value out.
            misses = process.precision(self.mean[None])[0] / process.diagonal * seen
            rows = misses.reshape(-1, misses.shape[-1])
            scales = (
                np.sqrt((rows**2).sum(axis=0) / np.maximum(seen.reshape(rows.shape).sum(axis=0), 1)) + 1e-12
            )
            squares, counts = (
                uniform_filter1d(a.sum(axis=-1, keepdims=True, dtype=np.float32), NEARBY, axis=-2)
                for a in ((misses / scales) ** 2, seen)
            )
            limits = HUBER * scales * np.sqrt(np.maximum(squares, 0) / (counts + 1e-3) + 0.05)
            self.mean = self.mean - (0.5 * (misses - misses.clip(-limits, limits))).astype(np.float32)

    def _solved(
        self, process: Process, x: np.ndarray, targets: np.ndarray, steps: int, enough: float
    ) -> np.ndarray:
        """Change the gaps of each x until the precision times it equals its target there."""

        def dots(a: np.ndarray, b: np.ndarray) -> np.ndarray:
            return np.einsum("ij,ij->i", a, b)[:, None] + np.float32(1e-30)

        places = np.flatnonzero(self._gaps)
        scales = 1 / process.diagonal[places % x.shape[-1]]
        flat, spread = x.reshape(len(x), -1).copy(), np.zeros((len(x), self._gaps.size), np.float32)
        residual = (targets - process.precision(x)).reshape(len(x), -1).take(places, 1).astype(np.float32)
        direction = residual * scales
        size, moved = dots(residual, direction), np.zeros_like(residual)
        for _ in range(steps):
            spread[:, places] = direction
            image = process.precision(spread.reshape(x.shape)).reshape(len(x), -1).take(places, 1)
            length = size / np.abs(dots(direction, image))
            moved += length * direction
            self.work += STEP_WORK + ENTRY_WORK * x.size
            if (length * size).max() < enough * self._count:
                break
            residual -= length * image
            size, previous = dots(residual, scaled := residual * scales), size
            direction = scaled + size / previous * direction
        flat[:, places] += moved
        return flat.reshape(x.shape)
