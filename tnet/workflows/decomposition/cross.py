"""Cross approximation: a train that equals a function on a few well-chosen fibres.

Each bond has as many prefixes and suffixes of entries as its rank. A core is the function on (prefixes of
the bond before, its own mode, suffixes of the bond after), over its rows at the next prefixes. Pivots are
only ever added, so every value that was asked for once stays in use.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tnet.core.model.compression.matrices import EPS, orthonormal
from tnet.workflows.decomposition.sampling import Sampler

NOISE = 64 * EPS  # a smaller residual, beside the values it is made of, would be a singular pivot


class Cross:
    """The train, started at rank 1 from a point where the function is not 0.

    Attributes:
        cores: Each as (left rank, mode, right rank).
    """

    def __init__(self, sample: Sampler, shape: Sequence[int], point: np.ndarray) -> None:
        self._sample, self._shape = sample, shape
        self._rows = [[int(index)] for index in point[:-1]]  # the pivots, as rows of each core's matrix
        self._suffixes = [point[None, k + 1 :] for k in range(len(shape))]
        self._prefixes = [point[None, :k] for k in range(len(shape))]
        self._matrices = [np.zeros((0, 0))] * len(shape)
        self.cores: list[np.ndarray] = [np.zeros(0)] * len(shape)
        for k in range(len(shape)):
            self._refresh(k)

    def at(self, points: np.ndarray) -> np.ndarray:
        left = np.ones((len(points), 1), np.result_type(*{core.dtype for core in self.cores}))
        for core, indices in zip(self.cores, points.T, strict=True):
            onward, order = np.empty((len(points), core.shape[2]), left.dtype), indices.argsort()
            for rows in np.split(order, np.flatnonzero(np.diff(indices[order])) + 1):
                onward[rows] = left[rows] @ core[:, indices[rows[0]]]
            left = onward
        return left[:, 0]

    def neighbours(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Random points just off the fibres that the train fits, where a missing pivot shows first."""
        points = rng.integers(0, self._shape, (count, len(self._shape)))
        for number, point in enumerate(points):
            k = number % (len(self._shape) - 1)
            point[:k] = self._prefixes[k][rng.integers(len(self._prefixes[k]))]
            point[k + 2 :] = self._suffixes[k + 1][rng.integers(len(self._suffixes[k + 1]))]
        return points

    def pivots(self) -> np.ndarray:
        """The entries at which the fibres of each bond cross."""
        return np.vstack([np.hstack(pair) for pair in zip(self._prefixes[1:], self._suffixes, strict=False)])

    def climb(self, point: np.ndarray) -> tuple[np.ndarray, float]:
        """Move a point along each mode in turn to where the error is largest. Returns it and that error."""
        rights = [np.ones(1)]
        for core, index in zip(self.cores[:0:-1], point[:0:-1], strict=True):
            rights.append(core[:, index] @ rights[-1])
        point, left = point.copy(), np.ones(1)
        for k, core in enumerate(self.cores):
            along = np.tensordot(left, core, 1)
            errors = np.abs(
                self._block(point[None, :k], k, point[None, k + 1 :])[:, 0] - along @ rights.pop()
            )
            point[k] = errors.argmax()
            left = along[point[k]]
        return point, float(errors.max())

    def learn(self, point: np.ndarray, slight: float) -> bool:
        """Give the point's suffixes to the bonds whose part in its error is more than `slight`.

        Returns whether any bond could use one.
        """
        parts = np.abs(self._error_parts(point))
        grown = False
        for k in range(len(self._shape)):
            self._refresh(k)
            if k < len(parts) and parts[k] > min(slight, parts.max() / 2):
                grown |= self._add_pivot(k, point[None, k + 1 :])
        return grown

    def _error_parts(self, point: np.ndarray) -> np.ndarray:
        """The error at a point is a sum with one term a bond, and each term takes only a rank of values."""
        left, exact = np.ones(1), [self._sample(point[None])[0]]
        for k, core in enumerate(self.cores[:-1]):
            left = left @ core[:, point[k]]
            exact.append(left @ self._sample(_pairs(self._prefixes[k + 1], point[None, k + 1 :])))
        return np.diff(exact)

    def _add_pivot(self, k: int, suffix: np.ndarray) -> bool:
        column = self._block(self._prefixes[k], k, suffix)[:, 0]
        weights = self.cores[k].reshape(len(column), -1)
        residuals = np.abs(column - weights @ column[self._rows[k]])
        residuals[self._rows[k]] = 0
        row = int(residuals.argmax())
        if residuals[row] <= NOISE * (
            abs(column[row]) + np.abs(weights[row]) @ np.abs(column[self._rows[k]])
        ):
            return False
        before, index = divmod(row, self._shape[k])
        self._rows[k].append(row)
        self._suffixes[k] = np.vstack([self._suffixes[k], suffix])
        self._prefixes[k + 1] = np.vstack(
            [self._prefixes[k + 1], np.append(self._prefixes[k][before], index)]
        )
        self._matrices[k] = np.column_stack([self._matrices[k], column])
        self._solve(k)
        return True

    def _refresh(self, k: int) -> None:
        """Give core k the rows for prefixes that the bond before it has gained."""
        known = self._matrices[k]
        if len(new := self._prefixes[k][len(known) // self._shape[k] :]):
            block = self._block(new, k, self._suffixes[k])
            self._matrices[k] = np.vstack([known, block]) if known.size else block
            self._solve(k)

    def _solve(self, k: int) -> None:
        matrix = self._matrices[k]
        if k < len(self._rows):
            basis = orthonormal(matrix)  # the pivots' own matrix is as ill-conditioned as the fit is good
            matrix = np.linalg.solve(basis[self._rows[k]].T, basis.T).T
        self.cores[k] = matrix.reshape(-1, self._shape[k], matrix.shape[1])

    def _block(self, prefixes: np.ndarray, k: int, suffixes: np.ndarray) -> np.ndarray:
        rows = _pairs(prefixes, np.arange(self._shape[k])[:, None])
        return self._sample(_pairs(rows, suffixes)).reshape(len(rows), len(suffixes))


def _pairs(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Each row of the first followed by each row of the second."""
    return np.hstack([np.repeat(first, len(second), axis=0), np.tile(second, (len(first), 1))])
