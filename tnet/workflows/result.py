"""What `complete` returns."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tnet.core import registry
from tnet.core.entries import check_indices
from tnet.core.errors import TnetError, check_count
from tnet.core.limits import check_dense
from tnet.core.model import Model
from tnet.core.notices import Notice
from tnet.core.task import Fit
from tnet.workflows.preparation import spacing, support
from tnet.workflows.preparation.description import Description
from tnet.workflows.report import Report


class Result:
    """A completion. Dense arrays are made on first use, so huge `Entries` cost nothing until then.

    Attributes:
        model: The fitted network in the user's axes, or None if the winner keeps no cores. It knows no
            bounds, and where the fill is an average it is one network close to that. With
            `solver="density"` it is the probability tensor of the columns.
        report: What was chosen, the errors, and any warnings.

    >>> import tnet
    >>> result = tnet.complete([1, np.nan, 3])
    >>> result.filled.tolist(), result.at([[1]]).tolist(), result.report.solver
    ([1.0, 2.0, 3.0], [2.0], 'plain')
    """

    def __init__(
        self,
        description: Description,
        fit: Fit,
        report: Report,
        radius: Callable[[], np.ndarray] | None = None,
        fitted: Description | None = None,
        draw: Callable[[np.random.Generator], np.ndarray] | None = None,
    ) -> None:
        self._draw = draw
        self._description, self._fit, self._widths = description, fit, radius
        self.report = report
        self._fitted, self.model = fitted or description, fit.model
        if fit.model is not None and fit.model is not fit.density:
            self.model = self._in_the_users_order(fit.model)

    @cached_property
    def filled(self) -> Any:
        """The input with its gaps filled: the same shape and container, with observed entries untouched."""
        return self._wrapped(self._dense)

    @cached_property
    def lower(self) -> Any:
        """The lower end of each entry's interval. Observed entries have no width."""
        return self._wrapped(self._end(-1))

    @cached_property
    def upper(self) -> Any:
        """The upper end of each entry's interval."""
        return self._wrapped(self._end(1))

    @cached_property
    def unsupported(self) -> np.ndarray:
        """True at the gaps that have no data near them, whose values are guesses from afar."""
        description = self._description
        far = support.unsupported(description.data, description.ordered, description.time)
        return self._shown(far & description.gaps)

    @cached_property
    def outliers(self) -> np.ndarray:
        """True at the observed values that the fit distrusted. They stay untouched in `filled`.

        For `Entries` it has one boolean for each entry, in their order.
        """
        description, marked = self._description, self._fit.outliers
        parts = [*description.observed[1:], *([] if marked is None else [description.data.subset(marked)])]
        if description.data.is_listed:
            listed = spacing.sorted_indices(description.container.values.indices, description.orders)  # type: ignore[union-attr]
            return np.any([np.zeros(len(listed), bool), *(part.find(listed) >= 0 for part in parts)], axis=0)
        return self._shown(
            np.any([np.zeros(description.data.shape, bool), *(part.mask for part in parts)], axis=0)
        )

    def draws(self, n: int, seed: int = 0) -> list[Any]:
        """Plausible completions, with their noise, as multiple imputation needs them.

        Args:
            n: How many.
            seed: The same seed repeats the draws.

        Returns:
            A list of n completed copies of the input, each in its container.

        References:
            Rubin, "Multiple imputation for nonresponse in surveys", 1987.
        """
        check_count("n", n)
        check_count("seed", seed, 0)
        if (draw := getattr(self, "_draw", None)) is None:
            raise TnetError(
                "only tnet.complete on data in memory can draw; pass it the data, or a part of it"
            )
        data = self._description.data
        check_dense(data.shape, data.dtype, "each draw is a whole array; draw fewer, or use result.at", n + 6)
        return [self._wrapped(self._kept(draw(np.random.default_rng([seed, 3, k])), True)) for k in range(n)]

    def at(self, indices: ArrayLike) -> np.ndarray:
        """The completed values at some entries, whichever method won. `Entries` are not made dense.

        Args:
            indices: Integers of shape (n, order).

        Returns:
            The n values that `filled` holds there.
        """
        description = self._description
        shape = (
            description.container.inner.values.shape
            if description.container.inner
            else description.data.shape
        )
        indices = check_indices(indices, shape)
        indices = np.pad(indices, [(0, 0), (0, len(description.data.shape) - len(shape))])
        return self._at(spacing.sorted_indices(indices, description.orders))

    def _at(self, places: np.ndarray) -> np.ndarray:
        description = self._description
        if not description.data.is_listed:
            return np.asarray(self._dense[tuple(places.T)])
        values = np.array(self._fit.at(places), description.data.dtype)
        for part in description.observed:
            part.restore_at(values, places)
        return values

    @cached_property
    def _dense(self) -> np.ndarray:
        # Sentinels must not get into the fit's own array, from which the intervals are made.
        return self._kept(self._fit.to_dense(), True if self._description.sentinels else None)

    def _kept(self, dense: np.ndarray, copy: bool | None) -> np.ndarray:
        """With the known values, and the gaps that were not to be filled."""
        dense = np.array(dense, self._description.data.dtype, order="C", copy=copy)
        if self._description.wanted is not None:
            dense = np.where(self._description.wanted, dense, np.nan)
        return self._restored(dense)

    @cached_property
    def _radius(self) -> np.ndarray:
        if self._widths is None:
            raise AttributeError("no interval was asked for; call complete with interval=0.9")
        return self._widths()

    def _end(self, sign: int) -> np.ndarray:
        end, bounds = self._dense + sign * self._radius, self._description.bounds
        if bounds is not None:  # an interval always holds its fill
            end = (np.minimum if sign < 0 else np.maximum)(bounds.clip(end), self._dense)
        return self._restored(end)

    def _restored(self, dense: np.ndarray) -> np.ndarray:
        for part in self._description.observed:
            part.restore(dense)
        return dense

    def _shown(self, marks: np.ndarray) -> np.ndarray:
        return self._description.container.shown(self._description.unsorted(marks))

    def _wrapped(self, array: np.ndarray) -> Any:
        return self._description.container.wrap(self._description.unsorted(array))

    def _in_the_users_order(self, model: Model) -> Model:
        labels = self._fitted.container.labels
        for axis, order in self._description.orders.items():
            if (mode := support.whole_mode(model.fold, axis)) is not None:
                places = np.argsort(order)
                model = support.changed_along(model, mode, lambda core, own, p=places: core.take(p, own))  # type: ignore[misc]
            elif labels is not None:
                name = list(labels)[axis]
                labels[name] = np.asarray(labels[name])[order]
                cause = (
                    f"the model's fold splits {name}, so the model has that axis sorted, as its labels show"
                )
                self.report.warnings.append(Notice("sorted-model", cause))
        return model.replace(labels=labels)

    def _repr_html_(self) -> str:
        return str(registry.views.get("result")(self))

    def __repr__(self) -> str:
        return str(self.report)
