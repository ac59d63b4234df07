"""Exact linear relations between a table's columns, such as a total or a copy. Fills must keep them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tnet.core.kinds import sources
from tnet.core.units import Units
from tnet.workflows.preparation.description import Description

MOST_COLUMNS, MOST_ROWS = 200, 20_000  # that are looked at
SPARE = 5  # complete rows beyond the number of columns, so that no relation is an accident
ROUNDING = 100  # times the precision of the numbers; a smaller misfit is exact
VARIED = 3  # each column in a relation must leave its commonest value this often in the complete rows


class Relations(NamedTuple):
    """In standard units, each of `rules` times a row's `columns` is 0."""

    columns: np.ndarray
    mean: np.ndarray
    scale: np.ndarray
    rules: np.ndarray

    @classmethod
    def of(cls, description: Description) -> Relations | None:
        data, fields = description.data, description.fields
        if description.variables != 1 or len(data.shape) != 2 or not 1 < len(fields) <= MOST_COLUMNS:
            return None
        columns = np.flatnonzero(
            np.array([field.is_number and field.distinct > 2 for field in fields])[sources(fields)]
        )
        if description.bounds is not None and not isinstance(description.said[1], str):
            return None  # the user's bounds come first
        rows = data.dense()[data.mask[:, columns].all(axis=1)][:, columns]
        rows = np.unique(rows[:: 1 + len(rows) // MOST_ROWS], axis=0).astype(float)
        if len(rows) < len(columns) + SPARE:
            return None
        varied = np.count_nonzero(rows != np.median(rows, axis=0), axis=0) >= VARIED
        columns, rows = columns[varied], rows[:, varied]
        mean, scale = rows.mean(axis=0), Units.of(data, 1).scale[columns]
        _, weights, vectors = np.linalg.svd((rows - mean) / scale, full_matrices=False)
        noise = ROUNDING * np.finfo(data.dtype).eps * np.linalg.norm(rows / scale)
        rules = vectors[weights <= min(noise, 1e-4 * np.sqrt(len(rows)))]
        used = np.abs(rules).max(axis=0, initial=0) > 1e-4
        return cls(columns[used], mean[used], scale[used], rules[:, used]) if len(rules) else None

    def kept(self, dense: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """A copy in which the fills have moved as little as the relations need."""
        values, gaps = (dense[:, self.columns] - self.mean) / self.scale, ~seen[:, self.columns]
        patterns, kinds = np.unique(gaps, axis=0, return_inverse=True)
        order = np.argsort(kinds.ravel(), kind="stable")
        for free, rows in zip(patterns, np.split(order, np.cumsum(np.bincount(kinds.ravel()))), strict=False):
            if free.any():
                values[np.ix_(rows, free)] -= (
                    values[rows] @ self.rules.T @ np.linalg.pinv(self.rules[:, free], 1e-4).T
                )
        dense = dense.copy()
        dense[:, self.columns] = np.where(gaps, values * self.scale + self.mean, dense[:, self.columns])
        return dense
