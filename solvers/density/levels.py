"""A table as whole numbers: each column's values are sorted into a few levels."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tnet.core.kinds import Field


class Levels(NamedTuple):
    """One column's levels. A blank has the code `len(counts)`.

    Attributes:
        distinct: How many different values they were made from.
        edges: The values at which each level but the first begins.
        counts: How many values each level holds.
        means: Their mean, as `Field.encoded` gives it.
        middles: Their median.
    """

    field: Field
    distinct: int
    edges: np.ndarray
    counts: np.ndarray
    means: np.ndarray
    middles: np.ndarray

    @classmethod
    def of(cls, field: Field, vectors: np.ndarray, most: int) -> Levels:
        """From the observed values. A number gets at most `most` levels, which hold about as many each."""
        if not len(vectors):
            vectors = np.zeros((1, field.width))
        values = field._replace(is_whole=False).decoded(vectors)
        order = np.argsort(values)
        values, vectors = values[order], vectors[order]
        _, starts = np.unique(values, return_index=True)
        if (distinct := len(starts)) > most and field.kind != "category":
            starts = starts[_firsts(np.diff(starts, append=len(values)), most, 0.5)]
        counts = np.diff(starts, append=len(values))
        means = np.add.reduceat(vectors.astype(float), starts) / counts[:, None]
        return cls(field, distinct, values[starts[1:]], counts, means, values[starts + counts // 2])

    def codes(self, vectors: np.ndarray, seen: np.ndarray) -> np.ndarray:
        values = self.field._replace(is_whole=False).decoded(vectors)
        return np.where(seen, np.searchsorted(self.edges, values, "right"), len(self.counts))

    def groups(self, size: int, scale: float, rng: np.random.Generator) -> np.ndarray:
        """For each level and then for a blank, its place among `scale` times `size`, with random edges."""
        count, most = len(self.counts), max(2, int(scale * size))
        if count <= max(size, most) or self.field.kind == "category":
            return np.arange(count + 1)
        firsts = np.append(_firsts(self.counts, most, rng.random()), count)
        return np.asarray(np.searchsorted(firsts, np.arange(count + 1), "right") - 1)

    def labels(self) -> np.ndarray:
        field = self.field
        if field.words:
            return np.array(field.words)[np.searchsorted(field.levels, self.middles)]
        return self.middles if not field.is_number else self.means[:, 0]

    def estimate(self, chances: np.ndarray, median: bool) -> np.ndarray:
        """The mean under each row of chances, or a number's median."""
        if not (median and self.field.is_number):
            return np.asarray(chances @ self.means)
        return np.asarray(self.middles[(chances.cumsum(axis=1) >= 0.5).argmax(axis=1), None])


def points_of(column: Levels, shares: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Codes of levels with these shares as points of mean 0 and variance 1: ranks, or a simplex's corners."""
    table = (
        np.eye(len(shares)) if column.field.kind == "category" else (shares.cumsum() - shares / 2)[:, None]
    )
    table = table - shares @ table
    table /= math.sqrt((shares @ table**2).sum()) or 1.0
    return np.asarray(np.vstack([table, np.zeros(table.shape[1])])[codes])


def _firsts(counts: np.ndarray, most: int, shift: float) -> np.ndarray:
    """Where at most `most` runs of about equal weight begin. A pile of equal values weighs one run."""
    weights = counts.astype(float)
    for _ in range(8):
        weights = np.minimum(counts, weights.sum() / max(1, most - 1))
    places = (weights.cumsum() - weights / 2) / weights.sum() * (most - 1) + shift
    return np.asarray(np.unique(places.astype(int), return_index=True)[1])
