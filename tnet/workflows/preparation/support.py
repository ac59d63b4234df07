"""Gaps that the data says little about: empty slices, and entries with nothing observed near them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from tnet.core.entries import Entries
from tnet.core.fold import Fold
from tnet.core.gaps import run_length
from tnet.core.limits import check_dense
from tnet.core.model import Model
from tnet.core.notices import Notice
from tnet.core.observations import Observations
from tnet.core.task import Fit

LONG = 5  # a shorter axis is more likely colours or variables than times


def empty_slices(data: Observations) -> dict[int, np.ndarray]:
    """For each axis that has any, true at the indices where nothing is observed."""
    found = {}
    for axis, size in enumerate(data.shape):
        if data.is_listed:
            seen = np.bincount(data.indices[:, axis], minlength=size) > 0
        else:
            slices = data.mask.reshape(math.prod(data.shape[:axis]), -1).any(axis=0)
            seen = np.asarray(np.reshape(slices, (size, -1)).any(axis=1))
        if data.size > size and not seen.all():
            found[axis] = ~seen
    return found


def fill_empty_slices(fit: Fit, data: Observations, ordered: Sequence[int], interpolated: bool) -> Fit:
    """No low-rank model knows an empty slice. Take it from its neighbours, or from the mean of the others."""
    only_a_model = fit.dense is None and fit.average is None
    if fit.model is not None and only_a_model and not fit.model.fold.is_identity:
        fit = replace(fit, model=_with_unseen_digits(fit.model, data))
    for axis, empty in empty_slices(data).items():
        source = "the neighbouring slices" if axis in ordered else "the mean of the other slices"
        if fit.model is not None and (mode := whole_mode(fit.model.fold, axis)) is not None:
            model = changed_along(fit.model, mode, partial(_patched, empty=empty, ordered=axis in ordered))
            fit = replace(fit, model=model)
        elif only_a_model:
            source = "the other slices that share its part of the fold"
        if not only_a_model and not data.is_listed and not (interpolated and axis in ordered):
            fit = replace(fit, dense=_patched(fit.to_dense(), axis, empty, axis in ordered))
        fit = fit if interpolated else replace(fit, draw=None)
        places = np.flatnonzero(empty)
        shown = ", ".join(map(str, places[:6])) + (f" and {len(places) - 6} more" if len(places) > 6 else "")
        cause = f"nothing is observed on axis {axis} at index {shown}"
        fit.warnings.append(Notice("empty-slice", f"{cause}; filled from {source}"))
    return fit


def whole_mode(fold: Fold, axis: int) -> int | None:
    """The mode that is this axis and nothing else, if there is one."""
    whole = fold.factors[axis] == (fold.shape[axis],) and ((axis, 0),) in fold.modes
    return fold.modes.index(((axis, 0),)) if whole else None


def changed_along(model: Model, mode: int, change: Callable[[np.ndarray, int], np.ndarray]) -> Model:
    """The model with `change` of the core that carries the mode, and of the mode's axis in it."""
    network = model.network
    node = next(node for node in network.nodes if mode in network.modes(node))
    return model.replace(
        cores={**model.cores, node: change(model.cores[node], network.modes(node).index(mode))}
    )


def _with_unseen_digits(model: Model, data: Observations) -> Model:
    """Gaps at a regular step can empty a slice of the folded tensor. It takes the mean of the others."""
    fold = model.fold
    if data.is_listed:
        folded = Observations.from_entries(
            Entries.unchecked(fold.indices(data.indices), data.values, fold.folded_shape)
        )
    else:
        mask = fold.apply(data.mask)
        folded = Observations.from_dense(mask, mask)
    for mode, empty in empty_slices(folded).items():
        model = changed_along(model, mode, partial(_patched, empty=empty, ordered=False))
    return model


def _patched(array: np.ndarray, axis: int, empty: np.ndarray, ordered: bool) -> np.ndarray:
    patched = array.copy()
    slices = np.moveaxis(patched, axis, 0)
    full = np.flatnonzero(~empty)
    if ordered:
        place = np.interp(np.flatnonzero(empty), full, np.arange(len(full)))
        part = (place % 1).reshape(-1, *[1] * (array.ndim - 1))
        before, after = full[place.astype(int)], full[np.ceil(place).astype(int)]
        slices[empty] = (1 - part) * slices[before] + part * slices[after]
    else:
        slices[empty] = slices[full].mean(axis=0)
    return patched


def reach(data: Observations, ordered: Sequence[int]) -> int:
    """How many steps count as near: 2, or more if scattered gaps would often leave nothing in reach."""
    needed = math.log(1e-5) / math.log1p(-min(len(data) / data.size, 0.5))
    # An entry on a border has neighbours on one side only.
    return max(2, math.ceil(needed ** (1 / len(ordered)) * (1 if len(ordered) == 1 else 0.8) - 1))


def unsupported(data: Observations, ordered: Sequence[int], time: int | None = None) -> np.ndarray:
    """True at gaps with nothing observed in `reach` along ordered axes, at any time, or in their slice."""
    check_dense(data.shape, bool, "the report's warnings name the empty slices", 3)
    near = data.mask if ordered else np.ones(data.shape, bool)
    for axis in ordered:
        source, near = np.moveaxis(near, axis, 0), near.copy()
        grown = np.moveaxis(near, axis, 0)
        for step in range(1, min(reach(data, ordered), data.shape[axis] - 1) + 1):
            grown[step:] |= source[:-step]
            grown[:-step] |= source[step:]
    for axis, empty in ({} if ordered else empty_slices(data)).items():
        np.moveaxis(near, axis, 0)[empty] = False
    return np.asarray(~near | never_observed(data, time))


def never_observed(data: Observations, time: int | None) -> np.ndarray:
    """The cells that are blank at every time, as land is in sea data, if chance does not explain them.

    Where no axis is labelled as time, a long one counts if such cells lie together on a map of the others.
    """
    long = [axis for axis, size in enumerate(data.shape) if size >= LONG]
    for axis in [time] if time is not None else long[:1] + long[-1:] if len(long) > 2 else []:
        blank = ~np.asarray(data.mask.any(axis=axis, keepdims=True))
        cells = blank.size - np.count_nonzero(blank)
        by_chance = (1 - len(data) / (cells * data.shape[axis])) ** data.shape[axis]
        is_region = time is not None or all(run_length(blank, k) > 1 for k in long if k != axis)
        if data.shape[axis] > 1 and blank.mean() > 3 * by_chance and is_region:
            return np.asarray(blank)
    return np.zeros((), bool)
