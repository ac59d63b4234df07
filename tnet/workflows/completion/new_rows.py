"""Filling further rows of a table by what was chosen and fitted for its first ones."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from tnet.core.kinds import sources
from tnet.core.observations import Observations
from tnet.workflows.completion.finish import with_relations
from tnet.workflows.completion.flow import fill
from tnet.workflows.completion.relations import Relations
from tnet.workflows.completion.settings import Settings
from tnet.workflows.preparation.describe import describe
from tnet.workflows.preparation.description import Description
from tnet.workflows.preparation.encoding import decoded, encoded, encoded_array


class RowFiller:
    """Keeps the method, the kinds and the bounds, and none of the rows. Each new row is filled on its own."""

    def __init__(self, table: Any, given: Settings) -> None:
        raw = describe(table, ordered=(), sentinels=None, kinds=given.kinds, reading="records")
        result, fitted = fill(raw, replace(given, for_new_rows=True)), encoded(raw)
        self.report, self.fields, self._extend = result.report, raw.fields, result._fit.extend
        self._relations = Relations.of(fitted)
        self._raw, self._fitted = _without_rows(raw), _without_rows(fitted)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """`values` has NaN in the gaps, and codes for words. A level never seen before tells nothing."""
        assert self._extend is not None
        if not (seen := ~np.isnan(values)).size:
            return values
        for k, field in enumerate(self.fields):
            seen[:, k] &= field.kind != "category" or np.isin(values[:, k], field.levels)
        dense = encoded_array(self._raw, np.where(seen, values, 0).astype(self._raw.data.dtype))
        rows, bounds = Observations.from_dense(dense, seen[:, sources(self.fields)]), self._fitted.bounds
        dense = self._extend(rows)
        dense = with_relations(bounds.clip(dense) if bounds else dense, rows, self._fitted, self._relations)
        is_filled = np.array(
            [bool(field.width and field.distinct and not field.is_kept) for field in self.fields]
        )
        return np.where(np.isnan(values) & is_filled, decoded(self._raw, dense), values)


def _without_rows(description: Description) -> Description:
    data = Observations((0, description.data.shape[1]), np.zeros(0, description.data.dtype))
    return Description(
        data,
        description.container.bare(),
        variables=1,
        bounds=description.bounds,
        fields=description.fields,
        is_encoded=description.is_encoded,
    )
