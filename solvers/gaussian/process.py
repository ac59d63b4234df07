"""The Gaussian process. Its coefficients are independent, with a covariance over the columns for each."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tnet.solvers.gaussian import spectra
from tnet.solvers.gaussian.bases import Cosines
from tnet.solvers.gaussian.cycles import find_cycles

UPDATES = 15  # of the spectra's weights in a round; stopping early keeps them broad on little data
MOST_FREQUENCIES = 30_000  # that those updates look at
FLOOR = 1e-6  # the least white noise, which keeps the equations solvable in single precision
BAND_STEP = 4.0  # each band has this many times the frequencies of the next slower one
FEWEST_IN_BAND = 12
FOLDS = 6
PRIOR_COUNTS = np.geomspace(0.01, 3000, 14)  # the samples that a covariance's target may count for


class Process:
    """`values` has a first guess in its `gaps`; it and all other arrays are laid out as `bases` says."""

    def __init__(self, values: np.ndarray, gaps: np.ndarray, ordered: Sequence[int], basis: Cosines) -> None:
        self._basis, self._shape, width = basis, values.shape, values.shape[-1]
        longest = max((values.shape[axis] for axis in ordered), default=0)
        cycles = {k: find_cycles(values, gaps, k) for k in ordered if values.shape[k] == longest}
        self.details: dict[str, Any] = {"season": next((found.period for found in cycles.values()), None)}
        self.longest_season = next((found.longer or found.period for found in cycles.values()), None)
        plain_rows = not ordered and values.ndim == 2
        atoms = basis.laid_out(spectra.dictionary(basis.sizes, ordered, cycles))
        self._atoms = atoms[:, :1] if plain_rows else atoms
        self._weights = np.full((self._atoms.shape[1], width), 1 / self._atoms.shape[1])
        slowest_first = np.argsort(-self._atoms.mean(axis=1), kind="stable")
        self._bands = np.ones((1, len(atoms)), np.float32) if plain_rows else _bands(slowest_first, width)
        self._sample, self._counts = _thinned(slowest_first)

    def learn(self, mean: np.ndarray, deviations: np.ndarray) -> None:
        """The M step, given the posterior's mean and some draws less that mean."""
        draws = self._basis.forward(
            np.concatenate([mean[None], deviations / math.sqrt(max(1, len(deviations)))])
        )
        power = (np.abs(draws[:, self._sample]).astype(float) ** 2).sum(axis=0) + FLOOR
        atoms = self._atoms[self._sample].astype(float)
        counted = (atoms * self._counts[:, None]).T
        for _ in range(UPDATES):  # towards the greatest Whittle likelihood
            inverse = 1 / (atoms @ self._weights + FLOOR)
            self._weights *= (counted @ (power * inverse**2)) / (counted @ inverse + 1e-300)
        self._whitening = (self._atoms @ self._weights.astype(np.float32) + np.float32(FLOOR)) ** -0.5
        precisions = _precisions(draws * self._whitening, self._bands)
        self._precisions = precisions.astype(draws.dtype)
        self._roots = np.linalg.cholesky(precisions).astype(draws.dtype).conj().swapaxes(1, 2)
        diagonals = self._bands.T @ np.einsum("bii->bi", self._precisions).real
        self.diagonal = (diagonals * self._whitening**2).mean(axis=0)

    def precision(self, arrays: np.ndarray) -> np.ndarray:
        """The inverse covariance times each array."""
        white = self._basis.forward(arrays) * self._whitening
        mixed = sum(
            (white @ own) * band[:, None] for own, band in zip(self._precisions, self._bands, strict=True)
        )
        return self._basis.backward(mixed * self._whitening)

    def row_precision(self) -> np.ndarray:
        """The inverse covariance of one row of a table without order."""
        return np.asarray(self._precisions[0] * np.outer(self._whitening[0], self._whitening[0]), float)

    def noise(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draws whose covariance is the inverse covariance."""
        mixed = sum(
            (self._basis.forward(rng.standard_normal((count, *self._shape), np.float32)) @ root)
            * np.sqrt(band)[:, None]
            for root, band in zip(self._roots, self._bands, strict=True)
        )
        return self._basis.backward(mixed * self._whitening)


def _bands(slowest_first: np.ndarray, width: int) -> np.ndarray:
    """For each band, each frequency's share in it. The slowest has enough for a rough covariance."""
    count = len(slowest_first)
    bands = (
        1
        if width == 1
        else int(np.clip(math.log(count / max(FEWEST_IN_BAND, width / 2), BAND_STEP) + 1, 1, 5))
    )
    places = np.empty(count)
    places[slowest_first] = np.clip(
        np.log(count / np.arange(1, count + 1)) / math.log(BAND_STEP), 0, bands - 1
    )
    return np.maximum(1 - np.abs(places - np.arange(bands)[:, None]), 0).astype(np.float32)


def _thinned(slowest_first: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All slow frequencies and a sample of the others, with how many each stands for."""
    half = MOST_FREQUENCIES // 2
    step = max(1, len(slowest_first) // half - 1)
    sample = np.concatenate([slowest_first[:half], slowest_first[half::step]])
    return sample, np.where(np.arange(len(sample)) < half, 1.0, step)


def _precisions(white: np.ndarray, bands: np.ndarray) -> np.ndarray:
    """Each band's inverse covariance, drawn towards that of all bands, and that towards independence."""
    width = white.shape[-1]
    if width == 1:
        return np.ones((1, 1, 1))
    precise = np.result_type(white, float)
    scatters, counts = np.zeros((len(bands), FOLDS, width, width), precise), np.zeros((len(bands), FOLDS))
    for fold in range(FOLDS):
        rows, shares = white[:, fold::FOLDS].astype(precise), bands[:, fold::FOLDS]
        for number, share in enumerate(shares):
            weighted = (rows[:, share > 0] * np.sqrt(share[share > 0])[:, None]).reshape(-1, width)
            scatters[number, fold], counts[number, fold] = weighted.conj().T @ weighted, share.sum()
    whole = _shrunk(scatters.sum(axis=0), counts.sum(axis=0), np.eye(width))
    if len(bands) == 1:
        return np.linalg.inv(whole)[None]
    others = (
        _shrunk(scatters.sum(axis=0) - own, counts.sum(axis=0) - count, np.eye(width))
        for own, count in zip(scatters, counts, strict=True)
    )
    return np.linalg.inv([_shrunk(*band) for band in zip(scatters, counts, others, strict=True)])


def _shrunk(scatters: np.ndarray, counts: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The covariance of all folds, with the target counting for as much as predicts each fold best."""
    whitening = np.linalg.inv(np.linalg.cholesky(target))
    white = whitening @ scatters @ whitening.conj().T
    values, vectors = np.linalg.eigh(white.sum(axis=0) - white)
    tested = ((white @ vectors) * vectors.conj()).sum(axis=1).real
    prior, rest = PRIOR_COUNTS[:, None, None], (counts.sum() - counts)[:, None]
    variances = (np.maximum(values, 0) + prior) / (rest + prior)
    surprise = (counts[:, None] * np.log(variances) + tested / variances).sum(axis=(1, 2)) / 2
    chances = np.exp(surprise.min() - surprise)
    count = np.exp(chances @ np.log(PRIOR_COUNTS) / chances.sum())
    return np.asarray((scatters.sum(axis=0) + count * target) / (counts.sum() + count))
