"""How far to trust the components of a CP model."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from tnet.core.errors import TnetError
from tnet.core.limits import check_dense
from tnet.core.model import Model
from tnet.core.model.algebra.axes import axis_numbers
from tnet.core.model.compression.matrices import applied
from tnet.core.model.factors import kind_of
from tnet.core.model.links import refuse_link
from tnet.core.notices import Notice
from tnet.core.observations import norm
from tnet.workflows.complete import complete
from tnet.workflows.preparation.describe import describe

# The customary limits, below which each figure is a warning.
CANCELLING = -0.85  # the product of two components' cosines over all axes
CONSISTENT = 50.0  # per cent
AGREEING = 0.9


@dataclass(frozen=True, repr=False)
class Diagnostics:
    """What `diagnose` returns. Printing it gives the figures and the warnings.

    Attributes:
        error: The relative error on the known entries.
        core_consistency: At most 100, which means that a Tucker core would add nothing to the components.
            None with fewer than three axes, where it says nothing.
        split_half: The factor match score of fits to alternate slices: 1 if the two halves find the same
            components on the other axes. None if it was not asked for, or no axis is long enough.
        split_axis: The name or number of the axis that was halved.
        degeneracy: The least product of cosines between two components. Near −1 they cancel each other.
        slices: For each axis, a DataFrame of each slice's `residual`, as its share of the squared error,
            and its `leverage`, from 0 to 1. A slice that is high in both distorts the model.
        warnings: What looks wrong, with advice.

    >>> import tnet
    >>> data = tnet.topologies.star((8, 5, 6), 2, hub="diagonal").random().to_dense()
    >>> list(diagnose(tnet.decompose(data, "cp", 2), data, split=None).slices[0].columns)
    ['residual', 'leverage']
    """

    error: float
    core_consistency: float | None
    split_half: float | None
    split_axis: Hashable | None
    degeneracy: float
    slices: dict[Hashable, pd.DataFrame]
    warnings: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        lines = [f"error             {self.error:.3g}"]
        if self.core_consistency is not None:
            lines.append(f"core consistency  {self.core_consistency:.1f}%")
        if self.split_half is not None:
            lines.append(f"split-half match  {self.split_half:.3f}, on axis {self.split_axis}")
        lines.append(f"degeneracy        {self.degeneracy:.3f}")
        return "\n".join(lines + [f"warning: {warning}" for warning in self.warnings])


def diagnose(model: Model, data: Any, split: Any = "auto", solver: Any = "als", seed: int = 0) -> Diagnostics:
    """Check whether the components of a CP model can be read as the parts of the data.

    Args:
        model: A CP model.
        data: What it was fitted to. Gaps are allowed.
        split: The axis of samples, by number or name, whose alternate slices are fitted apart. "auto"
            takes the first axis whose halves each have as many slices as the rank. None saves the two fits.
        solver: The solver for them.
        seed: The source of their randomness.

    Returns:
        Core consistency, split-half agreement, cancelling components, and each slice's residual and leverage.

    References:
        Bro and Kiers, "A new efficient method for determining the number of components in PARAFAC
        models", J. Chemometrics 17, 2003.

    >>> import tnet
    >>> data = tnet.topologies.star((8, 5, 6), 2, hub="diagonal").random().to_dense()
    >>> found = diagnose(tnet.decompose(data, "cp", 2), data)
    >>> round(found.core_consistency), round(found.split_half, 3), found.warnings
    (100, 1.0, [])
    """
    if not isinstance(model, Model) or kind_of(model) != "cp":
        raise TnetError(f'diagnose takes a CP model without a fold, got {model!r:.80}; use topology "cp"')
    refuse_link(model.link, "diagnose")
    known = describe(data, ordered=(), bounds=None).data
    if known.shape != model.shape:
        raise TnetError(f"the model has the shape {model.shape} and the data {known.shape}")
    check_dense(known.shape, known.dtype, "diagnose a part of the data", 5)
    factors, fitted = model.factors(), model.to_dense()
    matrices = [table.to_numpy() for table in factors.values()]
    filled = np.where(known.mask, known.dense(), fitted)
    squares = np.abs(filled - fitted).astype(float) ** 2
    slices = {
        name: pd.DataFrame(
            {"residual": _shares(squares, axis), "leverage": _leverage(matrices[axis])}, table.index
        )
        for axis, (name, table) in enumerate(factors.items())
    }
    agreement, rank = None, len(factors.weights)
    if (axis := _split_axis(model, split, rank)) is not None:
        gappy = np.where(known.mask, filled, np.nan)
        agreement = _split_half(gappy, axis, rank, solver, seed)
    cosines = _cosines(matrices, matrices).real
    consistency = _core_consistency([matrices[0] * factors.weights.to_numpy(), *matrices[1:]], filled)
    error = norm(filled - fitted) / (norm(known.values) or 1.0)
    halved = None if axis is None else list(factors)[axis]
    found = Diagnostics(error, consistency, agreement, halved, float(cosines.min()), slices)
    found.warnings.extend(_warnings(found, cosines))
    return found


def _shares(squares: np.ndarray, axis: int) -> np.ndarray:
    sums = squares.sum(axis=tuple(k for k in range(squares.ndim) if k != axis))
    return np.asarray(sums / (sums.sum() or 1.0))


def _leverage(matrix: np.ndarray) -> np.ndarray:
    return np.asarray(np.einsum("ir,ri->i", matrix, np.linalg.pinv(matrix)).real)


def _cosines(first: Sequence[np.ndarray], second: Sequence[np.ndarray]) -> np.ndarray:
    """Between whole components, from factors with columns of length 1."""
    return np.asarray(np.prod([a.conj().T @ b for a, b in zip(first, second, strict=True)], axis=0))


def _core_consistency(matrices: list[np.ndarray], dense: np.ndarray) -> float | None:
    """How close the least-squares Tucker core for these factors is to CP's diagonal of ones."""
    rank = matrices[0].shape[1]
    if dense.ndim < 3:
        return None
    check_dense((rank,) * dense.ndim, dense.dtype, "core consistency needs a lower rank", 3)
    core = dense
    for axis in np.argsort(dense.shape)[::-1]:  # the longest first, so that the array shrinks soonest
        core = applied(np.linalg.pinv(matrices[axis]), core, int(axis))
    core[(np.arange(rank),) * dense.ndim] -= 1
    return 100 * (1 - norm(core) ** 2 / rank)


def _split_axis(model: Model, split: Any, rank: int) -> int | None:
    if split is None:
        return None
    if isinstance(split, str) and split == "auto":
        return next((axis for axis, size in enumerate(model.shape) if size >= 2 * rank), None)
    (axis,) = axis_numbers([split], len(model.shape), model.labels)
    if model.shape[axis] < 2:
        raise TnetError(f"axis {split!r} has one slice and cannot be halved; name another")
    return axis


def _split_half(data: np.ndarray, axis: int, rank: int, solver: Any, seed: int) -> float:
    halves = []
    for start in (0, 1):
        half = data.take(range(start, data.shape[axis], 2), axis)
        model = complete(half, None, "cp", solver, rank, None, seed, loss="squares", bounds=None).model
        if model is None:
            raise TnetError(f"the solver {solver!r} keeps no cores; use als or apg")
        halves.append([table.to_numpy() for k, table in model.factors().items() if k != axis])
    matches = np.abs(_cosines(*halves))
    return float(matches[linear_sum_assignment(matches, maximize=True)].mean())


def _warnings(found: Diagnostics, cosines: np.ndarray) -> list[Notice]:
    notices = [
        Notice(
            "cancelling",
            f"components {a} and {b} cancel each other (cosine {cosines[a, b]:.2f}), so neither is real",
            "lower the rank, or make the factors non-negative",
        )
        for a, b in np.argwhere(np.triu(cosines < CANCELLING))
    ]
    if len(found.slices) < 3 and len(cosines) > 1:
        cause = "with fewer than three axes any rotation of the components fits as well"
        notices.append(Notice("not-unique", cause, "read them only under constraints"))
    if found.core_consistency is not None and found.core_consistency < CONSISTENT:
        cause = f"the core consistency is {found.core_consistency:.0f}%, so the components interact"
        notices.append(Notice("inconsistent", cause, "lower the rank, or use tucker"))
    if found.split_half is not None and found.split_half < AGREEING:
        cause = f"two halves of the data give different components (match {found.split_half:.2f})"
        notices.append(Notice("unstable", cause, "the rank is too high, or the halves have too few samples"))
    return notices
