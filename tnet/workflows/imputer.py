"""The scikit-learn imputer."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tnet.core.errors import TnetError, check_shape, require
from tnet.core.observations import Observations
from tnet.workflows.complete import complete
from tnet.workflows.completion.new_samples import complete_new
from tnet.workflows.preparation.ordering import is_ordered
from tnet.workflows.preparation.sentinels import split_off, warn_of

if not TYPE_CHECKING:
    require("sklearn", "sklearn")

from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

USUAL = 1000  # training samples that are kept, beside which a new value may be a sentinel


class Imputer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Fills NaN from a network fitted to the training samples, which `transform` leaves as it is.

    Args:
        topology: As in `tnet.complete`, for the tensor whose first axis is the samples.
        solver: One that keeps cores: "als", or an object such as `solvers.ALS(smoothing=0.1)`.
        rank: The bond ranks. By default they are chosen by held-out error.
        sample_shape: The shape of one sample, such as (8, 8), if its features form a tensor.
        standardize: Centre and scale each feature for the fit, so that their units do not matter.
        seed: The source of all randomness.

    Attributes:
        model_: The fitted `Model`, of `(X - offset_) / scale_`.
        report_: The fit's report.

    Example:
        >>> imputer = Imputer(rank=1).fit([[1, 10], [2, 20], [3, 30], [4, 40]])
        >>> imputer.transform([[2.5, np.nan]]).round().tolist()
        [[2.0, 25.0]]
    """

    def __init__(
        self,
        topology: Any = "auto",
        solver: Any = "als",
        rank: Any = None,
        *,
        sample_shape: Sequence[int] | None = None,
        standardize: bool = True,
        seed: int = 0,
    ) -> None:
        self.topology, self.solver, self.rank = topology, solver, rank
        self.sample_shape, self.standardize, self.seed = sample_shape, standardize, seed

    def fit(self, X: Any, y: Any = None) -> Imputer:
        """Fit the network.

        Args:
            X: Samples by features, with NaN in the gaps.
            y: Ignored.

        Returns:
            The imputer itself.
        """
        values = self._validated(X, reset=True)
        shape = values.shape[1:] if self.sample_shape is None else check_shape(self.sample_shape)
        if math.prod(shape) != values.shape[1]:
            raise TnetError(
                f"sample_shape {shape} holds {math.prod(shape)} features, and X has {values.shape[1]}"
            )
        self._usual: Observations | None = None
        values = self._screened(values)
        self._usual = _observations(values[:: 1 + len(values) // USUAL])
        known = np.ma.masked_invalid(values.astype(float))
        self._mean, spread = known.mean(axis=0).filled(0), known.std(axis=0).filled(0)
        self.offset_ = self._mean * bool(self.standardize)
        self.scale_ = np.where(bool(self.standardize) & (spread > 1e-12 * np.abs(self._mean)), spread, 1)
        tensor = ((values - self.offset_) / self.scale_).reshape(-1, *shape)
        # Samples and plain features are in no order, whatever their values suggest.
        axes = range(1, tensor.ndim) if self.sample_shape is not None else ()
        ordered = [axis for axis in axes if is_ordered(_observations(tensor), axis)]
        solver = "als" if self.solver == "auto" else self.solver
        result = complete(
            tensor,
            None,
            self.topology,
            solver,
            self.rank,
            None,
            self.seed,
            ordered=ordered,
            loss="squares",
            sentinels=None,
        )
        if result.model is None:
            raise TnetError(f"the {result.report.solver} solver keeps no cores for new samples; use als")
        self.model_, self.report_ = result.model, result.report
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Fill each sample on its own.

        Args:
            X: Samples by features, with NaN in the gaps.

        Returns:
            A copy with the gaps filled.
        """
        check_is_fitted(self, "model_")
        values = self._validated(X, reset=False)
        gaps = np.isnan(values)
        filled = np.where(gaps, self._mean.astype(values.dtype), values)
        trusted = self._screened(values)
        rows = gaps.any(axis=1) & ~np.isnan(trusted).all(axis=1)
        if rows.any():
            tensor = ((trusted[rows] - self.offset_) / self.scale_).reshape(-1, *self.model_.shape[1:])
            guesses = complete_new(self.model_, tensor).filled.reshape(rows.sum(), -1)
            filled[rows] = np.where(gaps[rows], guesses * self.scale_ + self.offset_, values[rows])
        return filled

    def _screened(self, values: np.ndarray) -> np.ndarray:
        """With NaN in place of sentinels, which must not reach the means and scales."""
        warn_of(sentinels := split_off(_observations(values), 1, self._usual)[1])
        return values if sentinels is None else np.where(sentinels.mask, np.nan, values)

    def _validated(self, X: Any, reset: bool) -> np.ndarray:
        kinds = (np.float64, np.float32)
        return np.asarray(validate_data(self, X, reset=reset, dtype=kinds, ensure_all_finite="allow-nan"))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _observations(values: np.ndarray) -> Observations:
    return Observations.from_dense(values, ~np.isnan(values))
