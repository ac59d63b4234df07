"""What a solver may see of the data: the observed values and nothing else."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from tnet.core.entries import Entries
from tnet.core.limits import check_dense

_ADVICE = "use solver='als' with a named topology, which works on the entries alone"


class Observations:
    """Observed values in the user's axes, as a list or as a dense array; each is made from the other on use.

    Attributes:
        values: The observed values, in the order of `indices`.
        weights: How much each counts, or None for all alike.
    """

    def __init__(self, shape: tuple[int, ...], values: np.ndarray, weights: np.ndarray | None = None) -> None:
        self.shape, self.values, self.weights = shape, values, weights
        self.dtype = values.dtype
        self.is_listed = False

    @classmethod
    def from_dense(
        cls, array: np.ndarray, mask: np.ndarray, weights: np.ndarray | None = None
    ) -> Observations:
        data = cls(array.shape, np.empty(0, array.dtype))
        data.__dict__["mask"] = mask
        data.values, data.weights = data.pick(array), None if weights is None else data.pick(weights)
        return data

    @classmethod
    def from_entries(cls, entries: Entries, weights: np.ndarray | None = None) -> Observations:
        data = cls(entries.shape, entries.values, weights)
        data.__dict__["indices"] = entries.indices
        data.is_listed = True
        return data

    def __len__(self) -> int:
        return len(self.values)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def indices(self) -> np.ndarray:
        """Integers of shape (n, order)."""
        return np.array(
            np.unravel_index(self.positions, self.shape), np.int32 if self.size < 2**31 else int
        ).T

    @cached_property
    def positions(self) -> np.ndarray:
        """Each value's place in the flattened dense array."""
        if self.is_listed:
            return np.asarray(np.ravel_multi_index(tuple(self.indices.T), self.shape))
        return np.flatnonzero(self.mask)

    @cached_property
    def mask(self) -> np.ndarray:
        """True where a value is observed."""
        check_dense(self.shape, bool, _ADVICE)
        mask = np.zeros(self.shape, bool)
        mask.reshape(-1)[self.positions] = True
        return mask

    @cached_property
    def rms(self) -> float:
        """The root mean square of the values, or 1 if all are zero."""
        largest = float(np.abs(self.values).max(initial=0))
        return largest * norm(self.values / largest) / math.sqrt(len(self)) if largest else 1.0

    def dense(self, values: np.ndarray | None = None) -> np.ndarray:
        """A new array with the observed values, or `values` in their place, and zero in the gaps."""
        values = self.values if values is None else values
        check_dense(self.shape, values.dtype, _ADVICE)
        array = np.zeros(self.shape, values.dtype)
        self.restore(array, values)
        return array

    def restore(self, array: np.ndarray, values: np.ndarray | None = None) -> None:
        """Write the observed values into `array`."""
        view, places = self._places_in(array)
        view[places] = self.values if values is None else values

    def find(self, indices: np.ndarray) -> np.ndarray:
        """For each row of `indices`, which of the values lies there, or −1."""
        rows = np.concatenate([self.indices, indices])
        if self.size < 2**63 and len(self.shape) < 64:
            keys = np.unique(np.ravel_multi_index(tuple(rows.T), self.shape), return_inverse=True)[1]
        else:
            keys = np.unique(rows, axis=0, return_inverse=True)[1].ravel()
        owners = np.full(len(rows), -1)
        owners[keys[: len(self)]] = np.arange(len(self))
        return owners[keys[len(self) :]]

    def restore_at(self, values: np.ndarray, indices: np.ndarray) -> None:
        """Write the observed values into `values`, which stand for the entries at `indices`."""
        found = self.find(indices)
        values[found >= 0] = self.values[found[found >= 0]]

    def pick(self, array: np.ndarray) -> np.ndarray:
        """The values of a dense array at the observed entries."""
        view, places = self._places_in(array)
        return np.asarray(view[places])

    def _places_in(self, array: np.ndarray) -> tuple[np.ndarray, Any]:
        """A view of the array and an index into it. Positions are several times quicker than a mask."""
        if array.flags.c_contiguous and array.shape == self.shape:
            return array.reshape(-1), self.positions
        return array, tuple(self.indices.T) if self.is_listed else self.mask

    def along(self, axis: int) -> np.ndarray:
        """Each value's index along one axis."""
        if self.is_listed or "indices" in vars(self):
            return self.indices[:, axis]
        return self.positions // math.prod(self.shape[axis + 1 :]) % self.shape[axis]

    def subset(self, keep: np.ndarray) -> Observations:
        """Only the values where `keep`, one boolean for each, is true."""
        weights = None if self.weights is None else self.weights[keep]
        if self.is_listed:
            entries = Entries.unchecked(self.indices[keep], self.values[keep], self.shape)
            return Observations.from_entries(entries, weights)
        part = Observations(self.shape, self.values[keep], weights)
        part.__dict__["mask"] = self.dense(keep)
        return part

    def window(self, box: tuple[slice, ...]) -> Observations:
        """The values inside a box of an array."""
        mask = np.ascontiguousarray(self.mask[box])
        inside = tuple(along + part.start for along, part in zip(np.nonzero(mask), box, strict=True))
        found = np.searchsorted(self.positions, np.ravel_multi_index(inside, self.shape))
        part = Observations(
            mask.shape, self.values[found], None if self.weights is None else self.weights[found]
        )
        part.__dict__["mask"] = mask
        return part

    def at_hand(self) -> Observations | None:
        """These observations in this process. A stand-in for distant ones gives None if they are too many."""
        return self

    def with_values(self, values: np.ndarray) -> Observations:
        """The same entries holding other values."""
        other = Observations(self.shape, values, self.weights)
        other.is_listed = self.is_listed
        other.__dict__.update({k: v for k, v in vars(self).items() if k in ("mask", "indices", "positions")})
        return other


def norm(array: np.ndarray) -> float:
    flat = array.ravel(order="K")
    return math.sqrt(np.vdot(flat, flat).real)
