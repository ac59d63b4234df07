"""From the winner's answer to the user's: exact relations, the asked estimate, and each column's kind."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from tnet.core.observations import Observations
from tnet.core.task import Fit, Predictor
from tnet.workflows.completion.relations import Relations
from tnet.workflows.preparation.description import Description
from tnet.workflows.preparation.encoding import decoded


def finished(fit: Fit, raw: Description, fitted: Description, loss: str, relations: Relations | None) -> Fit:
    """A fit to `fitted`, which is `encoded(raw)`, as one in the layout of `raw`. Its model stays as it is."""
    if fitted.estimate == "median" and loss in ("poisson", "bernoulli"):
        fit = replace(fit, dense=None, average=_Medians(fit, loss))
    if relations is None and fitted is raw and not any(field.is_whole for field in raw.fields):
        return fit
    outliers = fit.outliers
    if outliers is not None and fitted is not raw:
        outliers = _raw_marks(raw, fitted, outliers)
    dense = decoded(raw, with_relations(fit.to_dense(), fitted.data, fitted, relations))
    return replace(fit, dense=dense, outliers=outliers)


def with_relations(
    dense: np.ndarray, data: Observations, fitted: Description, relations: Relations | None
) -> np.ndarray:
    """Clipping a fill moves the others of its relation, so the two take turns."""
    if relations is None:
        return dense
    dense, bounds = np.where(data.mask, data.dense(), dense), fitted.bounds
    for _ in range(1 if bounds is None else 4):
        dense = relations.kept(
            dense if bounds is None else np.where(data.mask, dense, bounds.clip(dense)), data.mask
        )
    if (whole := np.array([field.is_whole for field in fitted.fields])[fitted.sources]).any():
        dense = relations.kept(np.where(whole, dense.round(), dense), data.mask | whole)
    if bounds is not None:  # a relation overrules a guessed bound, but for the sign
        dense = np.where((dense <= 0) & (bounds.ends[0] >= 0), bounds.ends[0].astype(dense.dtype), dense)
    given = bounds and bounds.only_given()
    return dense if given is None else given.clip(dense)


def _raw_marks(raw: Description, fitted: Description, marks: np.ndarray) -> np.ndarray:
    assert fitted.variables is not None
    if raw.variables is None:
        return np.zeros(len(raw.data), bool)
    firsts = np.cumsum([0] + [field.width for field in raw.fields[:-1]])
    dense = np.moveaxis(
        fitted.data.dense(marks).take(firsts, fitted.variables, mode="clip"), fitted.variables, -1
    )
    return raw.data.pick(np.moveaxis(dense & [field.is_number for field in raw.fields], -1, raw.variables))


@dataclass(frozen=True)
class _Medians:
    """Of counts or answers with these means."""

    means: Predictor
    loss: str

    def at(self, indices: np.ndarray) -> np.ndarray:
        return self._of(self.means.at(indices))

    def to_dense(self) -> np.ndarray:
        return self._of(self.means.to_dense())

    def _of(self, means: np.ndarray) -> np.ndarray:
        from scipy.special import pdtr

        if self.loss == "bernoulli":
            return means.round()
        low = np.floor(np.maximum(means, 0))  # the median is this or the next
        return np.asarray(low + (pdtr(low, np.maximum(means, 0)) < 0.5), means.dtype)
