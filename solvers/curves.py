"""Panels: each subject's readings lie on a curve of its own, drawn from a family that all subjects share."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.sparse import csr_array

from tnet.core.errors import TnetError, check_count
from tnet.core.limits import check_memory
from tnet.core.scene import Entry, Scene
from tnet.core.task import Fit, Solver, Task
from tnet.solvers.standard import StandardData

ROUNDS = 15  # of EM; more would fit the family to the noise of few subjects
PRIOR = 3.0  # subjects that a family of smooth curves counts for
KNOTS = (5, 12, 30)  # tried in turn while they help
SHARED_SPAN = 0.5  # subjects that cover less of the whole span are matched by the time since their start


@dataclass(frozen=True, repr=False)
class Curves(Solver):
    """Fit a spline to each subject and column, with the splines' mean and covariance learned by EM.

    It is for tables in which each subject has its own times. It has no graph and no rank.

    Args:
        knots: The knots of the cubic splines, which are evenly spaced.

    References:
        Rice and Wu, "Nonparametric mixed effects models for unequally sampled noisy curves", Biometrics 57,
        2001.

    >>> import pandas as pd, tnet
    >>> days = np.random.default_rng(0).uniform(0, 10, 60).round(2)
    >>> table = pd.DataFrame({"patient": np.repeat(list("abcdef"), 10), "day": days, "dose": 2 * days})
    >>> table.loc[0, "dose"] = np.nan
    >>> float(days[0]), round(float(tnet.complete(table, solver=Curves()).filled["dose"][0]))
    (6.37, 13)
    """

    knots: int = KNOTS[1]

    name: ClassVar[str] = "curves"
    rank_of: ClassVar[str | None] = None
    uses_graph: ClassVar[bool] = False
    takes_complex: ClassVar[bool] = False
    interpolates: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_count("knots", self.knots, 2)

    def fit(self, task: Task) -> Fit:
        if task.panel is None:
            raise TnetError("curves needs a table with a column of subjects and one of times; use gaussian")
        subjects = np.unique(task.panel[:, 0], return_inverse=True)[1]
        check_memory(40 * (subjects.max() + 1) * (self.knots + 2) ** 2, "these curves", "use fewer knots")
        basis, standard = (
            _splines(subjects, task.panel[:, 1], self.knots),
            StandardData(task.data, task.variables),
        )
        values, seen = (array.reshape(len(subjects), -1) for array in (standard.data.dense(), task.data.mask))
        for k in np.flatnonzero(seen.any(axis=0) & ~seen.all(axis=0)):
            values[:, k] = _fitted(basis, values[:, k], seen[:, k])
            task.progress(k + 1, values.shape[1], 0.0)
        dense = standard.undo(values.reshape(task.data.shape))
        return Fit(dense=dense, stopped="ran its rounds", work=300.0 * self.knots * dense.size)

    def entries(self, scene: Scene) -> Iterator[list[Entry]]:
        for knots in KNOTS if scene.is_panel else ():
            before = scene.error(self.name)
            yield [Entry(Curves(knots))]
            if scene.error(self.name) >= before:
                return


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
