"""The mean and the spread of several models' values, worked out on demand."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tnet.core.entries import check_indices
from tnet.core.model import Model

Shift = tuple[int, ...]


@dataclass(frozen=True)
class Average:
    """The mean of the models' values.

    Attributes:
        models: Models of one shape.
        shifts: For each model, how far the data was rolled along each axis before it was fitted.
        limits: The range to which each model's values are clipped.
    """

    models: Sequence[Model]
    shifts: Sequence[Shift] | None = None
    limits: tuple[float, float] | None = None

    def at(self, indices: np.ndarray) -> np.ndarray:
        return self._summary(self._each(check_indices(indices, self.models[0].shape)))

    def to_dense(self) -> np.ndarray:
        return self._summary(self._each(None))

    def drawn(self, noise: float, rng: np.random.Generator) -> np.ndarray:
        """One model's values, with noise of this standard deviation."""
        k = int(rng.integers(len(self.models)))
        values = Average([self.models[k]], self.shifts and [self.shifts[k]], self.limits).to_dense()
        return np.asarray(values + noise * rng.standard_normal(values.shape))

    def _each(self, indices: np.ndarray | None) -> Iterator[np.ndarray]:
        for number, model in enumerate(self.models):
            shift = self.shifts[number] if self.shifts else ()
            if indices is not None:
                values = model.at((indices + shift) % model.shape if any(shift) else indices)
            elif any(shift):
                values = np.roll(model.to_dense(), np.negative(shift), tuple(range(len(shift))))
            else:
                values = model.to_dense()
            yield values if self.limits is None else np.clip(values, *self.limits)

    def _summary(self, each: Iterator[np.ndarray]) -> np.ndarray:
        mean = next(each) / len(self.models)
        for values in each:
            mean += values / len(self.models)
        return mean


class Spread(Average):
    """The standard deviation of the models' values."""

    def _summary(self, each: Iterator[np.ndarray]) -> np.ndarray:
        # Sums of differences from the first, in its units, neither cancel nor overflow.
        first = next(each)
        unit = float(np.abs(first).max(initial=0)) or 1.0
        sums, squares = np.zeros_like(first), np.zeros_like(first)
        for values in each:
            difference = (values - first) / unit
            sums += difference
            squares += difference**2
        count = len(self.models)
        return np.asarray(unit * np.sqrt(np.maximum(squares - sums**2 / count, 0) / max(1, count - 1)))
