"""Panels: each subject's readings lie on a curve of its own, drawn from a family that all subjects share."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from tnet.core.errors import TnetError
from tnet.core.limits import check_memory
from tnet.core.task import Fit, Task
from tnet.solvers.standard import StandardData

ROUNDS = 15  # of EM; more would fit the family to the noise of few subjects
PRIOR = 3.0  # subjects that a family of smooth curves counts for
SHARED_SPAN = 0.5  # subjects that cover less of the whole span are matched by the time since their start


def fit_curves(task: Task, knots: int) -> Fit:
    """A spline for each subject and column, with the splines' mean and covariance learned by EM."""
    if task.panel is None:
        raise TnetError("knots are for a table with a column of subjects and one of times; leave them out")
    subjects = np.unique(task.panel[:, 0], return_inverse=True)[1]
    check_memory(40 * (subjects.max() + 1) * (knots + 2) ** 2, "these curves", "use fewer knots")
    basis, standard = _splines(subjects, task.panel[:, 1], knots), StandardData(task.data, task.variables)
    values, seen = (array.reshape(len(subjects), -1) for array in (standard.data.dense(), task.data.mask))
    for k in np.flatnonzero(seen.any(axis=0) & ~seen.all(axis=0)):
        values[:, k] = _fitted(basis, values[:, k], seen[:, k])
        task.progress(int(k) + 1, values.shape[1], 0.0)
    dense = standard.undo(values.reshape(task.data.shape))
    return Fit(dense=dense, stopped="ran its rounds", work=300.0 * knots * dense.size)


def _splines(subjects: np.ndarray, times: np.ndarray, knots: int) -> tuple[csr_array, int]:
    """The matrix from all subjects' coefficients to the rows' values, and how many each subject has."""
    from scipy.interpolate import BSpline

    since = times - times[np.searchsorted(subjects, subjects)]
    times = since if since.max() < SHARED_SPAN * np.ptp(times) else times - times.min()
    own = BSpline.design_matrix(times / (times.max() or 1) * (knots - 1), np.arange(-3.0, knots + 3), 3)
    places = own.indices + (knots + 2) * np.repeat(subjects, np.diff(own.indptr))
    return csr_array(
        (own.data, places, own.indptr), (len(times), (knots + 2) * (subjects[-1] + 1))
    ), knots + 2


def _fitted(splines: tuple[csr_array, int], values: np.ndarray, seen: np.ndarray) -> np.ndarray:
    (whole, size), values = splines, values[seen].astype(float)
    basis, count = whole[np.flatnonzero(seen)], whole.shape[1] // size
    products, grams = (basis.T @ basis).tocoo(), np.zeros((count * size, size))
    grams[products.row, products.col % size] = products.data
    grams, targets = grams.reshape(count, size, size), (basis.T @ values).reshape(count, size)
    steps = np.abs(np.subtract.outer(np.arange(size), np.arange(size))) / size
    smooth = (1 + np.exp(-3 * steps)) / 2
    family, noise = smooth, 0.1
    for _ in range(ROUNDS):
        doubts = np.linalg.inv(grams / noise + np.linalg.inv(family))
        # The mean curve is solved for with the subjects' own summed out, which EM would do only slowly.
        pulls = np.linalg.inv(family) @ doubts / noise
        precision = (pulls @ grams).sum(axis=0) + np.linalg.inv(10 * smooth)
        mean = np.linalg.solve(precision, np.einsum("sij,sj->i", pulls, targets))
        own = np.einsum("sij,sj->si", doubts, targets - grams @ mean) / noise
        scatter = own.T @ own + doubts.sum(axis=0)
        prior = PRIOR * smooth * np.trace(scatter) / count / size
        family = (scatter + prior) / (count + PRIOR) + 1e-9 * np.eye(size)
        misses = values - basis @ (own + mean).ravel()
        noise = (misses @ misses + np.sum(doubts * grams)) / len(values) + 1e-9
    return np.asarray(whole @ (own + mean).ravel())
