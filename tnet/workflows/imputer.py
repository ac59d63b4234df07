"""The scikit-learn imputer."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from narwhals.dependencies import is_into_dataframe

from tnet.core.errors import TnetError, check_choice, check_shape, require
from tnet.core.kinds import ESTIMATES
from tnet.core.observations import Observations
from tnet.io.containers import unwrap
from tnet.io.objects.like_frames import Vocabulary
from tnet.io.objects.other_frames import as_pandas
from tnet.workflows.complete import complete
from tnet.workflows.completion.new_rows import RowFiller
from tnet.workflows.completion.new_samples import complete_new
from tnet.workflows.completion.settings import Settings
from tnet.workflows.decomposition.decompose import decompose
from tnet.workflows.preparation.bounds import bounds_of
from tnet.workflows.preparation.ordering import is_ordered
from tnet.workflows.preparation.sentinels import split_off, warn_of
from tnet.workflows.selection.candidates import resolve_solver

if not TYPE_CHECKING:
    require("sklearn", "sklearn")

from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

USUAL = 1000  # training samples that are kept, beside which a new value may be a sentinel
WIDE = 300  # features; the covariance of more costs too much
CLOSE = 0.1  # the relative error of `model_`, where it only stands for the method


class Imputer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Fills gaps by what was fitted to the training samples, which `transform` leaves as it is.

    By default it chooses among the methods of `tnet.complete` that can fill new rows, and takes frames with
    words. Naming a network, or passing more than 300 features, fits a low-rank network to numbers.

    Args:
        topology: As in `tnet.complete`, for the tensor whose first axis is the samples.
        solver: "auto", "density", "gaussian", "plain", or one that keeps cores, such as "als".
        rank: The bond ranks. By default they are chosen by held-out error.
        sample_shape: The shape of one sample, such as (8, 8), if its features form a tensor.
        standardize: Centre and scale each feature for a low-rank fit, so that their units do not matter.
        seed: The source of all randomness.
        kinds: As in `tnet.complete`.
        estimate: "mean" or "median".

    Attributes:
        model_: A `Model` of `(X - offset_) / scale_`: the fitted network, or else a matrix of low rank
            close to the filled samples. It is None if `X` has words.
        report_: The fit's report.

    Example:
        >>> imputer = Imputer(rank=1).fit([[1, 10], [2, 20], [3, 30], [4, 40]])
        >>> imputer.transform([[2.5, np.nan]]).round().tolist()
        [[2.0, 25.0]]
    """

    def __init__(
        self,
        topology: Any = "auto",
        solver: Any = "auto",
        rank: Any = None,
        *,
        sample_shape: Sequence[int] | None = None,
        standardize: bool = True,
        seed: int = 0,
        kinds: Any = None,
        estimate: str = "mean",
    ) -> None:
        self.topology, self.solver, self.rank = topology, solver, rank
        self.sample_shape, self.standardize, self.seed = sample_shape, standardize, seed
        self.kinds, self.estimate = kinds, estimate

    def fit(self, X: Any, y: Any = None) -> Imputer:
        """Choose and fit the method.

        Args:
            X: Samples by features, with NaN in the gaps.
            y: Ignored.

        Returns:
            The imputer itself.
        """
        check_choice("estimate", self.estimate, ESTIMATES[:2])
        self._rows: RowFiller | None = None
        frame, self._words = _mixed_frame(X)[0], None
        if frame is not None and not self._fills_rows:
            unwrap(frame)  # it names a column of words, which a low-rank network cannot take
            frame = None
        if frame is not None:
            validate_data(self, X, skip_check_array=True)
            self._words = Vocabulary(frame)
        values = self._validated(X, reset=True) if self._words is None else self._words.coded(frame)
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
        if frame is None and not (self._fills_rows and (self.solver != "auto" or values.shape[1] <= WIDE)):
            return self._fit_network(values, shape)
        if frame is None:
            frame = pd.DataFrame(values, columns=getattr(self, "feature_names_in_", None))
        else:
            frame = frame.mask(np.isnan(values))
        solver = self.solver if np.count_nonzero(values == values) > 1 else "plain"
        method = self.topology, solver, self.rank
        self._rows = RowFiller(
            frame,
            Settings(None, *method, seed=self.seed, tile=None, kinds=self.kinds, estimate=self.estimate),
        )
        self.model_, self.report_ = None, self._rows.report
        if self._words is None:
            standard = (self._filled(values, values) - self.offset_) / self.scale_
            self.model_ = decompose(standard.reshape(-1, *shape), "tt", tolerance=CLOSE)
        return self

    @property
    def _fills_rows(self) -> bool:
        if self.solver == "auto":
            return self.topology == "auto" and self.rank is None and self.sample_shape is None
        return resolve_solver(self.solver).fills_new_rows

    def _fit_network(self, values: np.ndarray, shape: tuple[int, ...]) -> Imputer:
        if self.kinds is not None:
            raise TnetError("a low-rank network takes all features as real; leave out kinds, or the network")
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
        self._bounds = bounds_of("auto", _observations(values), 1, unwrap(values))
        return self

    def transform(self, X: Any) -> Any:
        """Fill each sample on its own.

        Args:
            X: Samples by features, with NaN in the gaps.

        Returns:
            A copy with the gaps filled: an array, or a frame like `X` if the training samples had words.
        """
        check_is_fitted(self, "model_")
        if self._words is None:
            values = self._validated(X, reset=False)
            return self._filled(values, self._screened(values))
        validate_data(self, X, reset=False, skip_check_array=True)
        assert self._rows is not None
        frame, back = _mixed_frame(X, surely=True)
        values = self._words.coded(frame)
        return back(
            self._words.filled(frame, np.where(np.isnan(values), self._rows(self._screened(values)), values))
        )

    def _filled(self, values: np.ndarray, trusted: np.ndarray) -> np.ndarray:
        """Every gap gets a number, as the next step of a pipeline needs: at worst its feature's mean."""
        guesses = np.full(values.shape, np.nan)
        if self._rows is not None:
            guesses = self._rows(trusted)
        elif (rows := np.isnan(values).any(axis=1) & ~np.isnan(trusted).all(axis=1)).any():
            assert self.model_ is not None
            tensor = ((trusted[rows] - self.offset_) / self.scale_).reshape(-1, *self.model_.shape[1:])
            guesses[rows] = (
                complete_new(self.model_, tensor).filled.reshape(rows.sum(), -1) * self.scale_ + self.offset_
            )
            guesses = guesses if self._bounds is None else self._bounds.clip(guesses)
        guesses = np.where(np.isnan(guesses), self._mean, guesses)
        return np.where(np.isnan(values), guesses.astype(values.dtype), values)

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


def _mixed_frame(data: Any, surely: bool = False) -> tuple[Any, Callable[[Any], Any]]:
    """The data as a DataFrame, and the way back. Unless `surely`, data of plain numbers gives None."""
    frame, back = data, lambda filled: filled
    if isinstance(data, np.ndarray | list):
        cells = np.asarray(data, object if isinstance(data, list) else None)
        has_words = cells.dtype == object and cells.ndim == 2 and any(isinstance(c, str) for c in cells.flat)
        frame, back = pd.DataFrame(cells).infer_objects() if has_words or surely else None, np.asarray
    elif not isinstance(data, pd.DataFrame):
        frame, back = as_pandas(data) if is_into_dataframe(data) else (None, back)
    return frame if frame is not None and (
        surely or any(own.kind in "OMmT" for own in frame.dtypes)
    ) else None, back


def _observations(values: np.ndarray) -> Observations:
    return Observations.from_dense(values, ~np.isnan(values))
