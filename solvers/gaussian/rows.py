"""A table without order: each row's gaps given its own values."""

from __future__ import annotations

import numpy as np

from tnet.core.observations import Observations
from tnet.solvers.standard import StandardData

SOLVED = 2_000_000  # numbers in the equations that are solved at once
STEPS = 12  # of a draw's chain; with half of the information missing, 0.5¹² of its start remains


def regressed(precision: np.ndarray, standard: StandardData, rows: Observations) -> np.ndarray:
    return standard.undo(_conditional(precision, standard.applied(rows), rows.mask))


def drawn(precision: np.ndarray, standard: StandardData, rng: np.random.Generator) -> np.ndarray:
    """Draw the gaps, then the mean and covariance, in turn, so that the doubt about those counts too.

    Reference: Schafer, "Analysis of incomplete multivariate data", 1997: data augmentation.
    """
    values, (count, width) = standard.data.dense().astype(float), standard.data.shape
    prior, mean = np.linalg.inv(precision), np.zeros(width)
    root = np.linalg.cholesky(precision)
    for _ in range(STEPS):
        noise = rng.standard_normal(values.shape) @ root.T
        values = mean + _conditional(root @ root.T, values - mean, standard.data.mask, noise)
        rest = values - values.mean(axis=0)
        # Bartlett's factor of a Wishart draw. The fitted covariance counts for one row a column.
        factor = np.tril(rng.standard_normal((width, width)), -1)
        factor += np.diag(np.sqrt(rng.chisquare(count + width - np.arange(width))))
        root = np.linalg.cholesky(np.linalg.inv(rest.T @ rest + width * prior)) @ factor
        mean = values.mean(axis=0) + np.linalg.solve(root.T, rng.standard_normal(width)) / np.sqrt(count)
    return standard.undo(values)


def _conditional(
    precision: np.ndarray, values: np.ndarray, seen: np.ndarray, noise: np.ndarray | None = None
) -> np.ndarray:
    """Changes the gaps of `values` to their means; with `noise` of covariance `precision`, to a draw."""
    pulls, counts = values @ precision - (0 if noise is None else noise), (~seen).sum(axis=1)
    for count in np.unique(counts[counts > 0]):
        rows, size = np.flatnonzero(counts == count), max(1, SOLVED // count**2)
        for part in np.split(rows, range(size, len(rows), size)):
            gaps = np.nonzero(~seen[part])[1].reshape(-1, count)
            matrices = precision[gaps[:, :, None], gaps[:, None]]
            values[part[:, None], gaps] -= np.linalg.solve(matrices, pulls[part[:, None], gaps, None])[..., 0]
    return values
