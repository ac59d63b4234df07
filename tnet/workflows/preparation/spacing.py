"""From the labels of an ordered axis to the order of its slices and the distances between them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tnet.core.entries import Entries
from tnet.core.observations import Observations

FEW = 0.1  # the share of labels that may repeat in an axis that is taken to be in order
FAR = 1000  # usual steps; a slice with no label in a shuffled axis is near nothing
UNEVEN = 5.0  # a step of this many usual ones, or this much shorter, makes positions misleading


class Spacing(NamedTuple):
    """`order` sorts the slices, or is None if they are in order. `places` then rise strictly."""

    order: np.ndarray | None
    places: np.ndarray


def spacing(labels: np.ndarray) -> Spacing:
    """`labels` are numbers in any order, with ties and NaN."""
    known = np.flatnonzero(~np.isnan(labels))
    distinct, firsts = np.unique(labels[known], return_index=True)
    if len(distinct) < 2:
        return Spacing(None, np.arange(len(labels), dtype=float))
    usual = float(np.median(np.diff(distinct)))
    # A clock that is put back repeats some labels, and the rows are still in order.
    fresh = np.diff(labels[known[np.sort(firsts)]])
    falls = (fresh < 0).all()
    repeats_few = len(known) - len(distinct) <= max(1, FEW * len(known))
    steps = np.diff(labels[known]) * (-1 if falls else 1)
    if (falls or (fresh > 0).all()) and (repeats_few or (steps >= 0).all()):
        rising = np.cumsum([0, *np.where(steps > 0, steps, usual)])
        rows = np.arange(len(labels))
        beyond = rows - rows.clip(known[0], known[-1])
        return Spacing(None, np.interp(rows, known, rising) + usual * beyond)
    order = np.argsort(labels, kind="stable")
    steps = np.nan_to_num(np.diff(labels[order]), nan=FAR * usual)
    return Spacing(order, np.cumsum([0, *np.where(steps > 0, steps, usual)]))


def panel_spacing(panel: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The order of rows by subject and time, and their places. One subject ends far from the next."""
    order = np.lexsort(panel.T[::-1])
    steps, is_new = np.diff(panel[order, 1]), np.diff(panel[order, 0]) > 0
    usual = float(np.median(steps[steps > 0])) if (steps > 0).any() else 1.0
    steps = np.where(
        is_new | np.isnan(steps),
        FAR * np.nanmax(steps, initial=usual),
        np.where(steps > 0, steps, usual / FAR),
    )
    return order, np.cumsum([0, *steps])


def is_even(places: np.ndarray) -> bool:
    steps = np.diff(places)
    return len(steps) < 2 or bool(np.ptp(steps) <= 1e-9 * steps.max())


def is_uneven(places: np.ndarray) -> bool:
    steps = np.diff(places)
    return bool(max(steps.max() / np.median(steps), np.median(steps) / steps.min()) > UNEVEN)


def reordered(data: Observations, orders: dict[int, np.ndarray]) -> Observations:
    """The observations with the slices of each of these axes taken in its order."""
    if not orders:
        return data
    if data.is_listed:
        entries = Entries.unchecked(sorted_indices(data.indices, orders), data.values, data.shape)
        return Observations.from_entries(entries, data.weights)
    weights = None if data.weights is None else taken(data.dense(data.weights), orders)
    return Observations.from_dense(taken(data.dense(), orders), taken(data.mask, orders), weights)


def taken(array: np.ndarray, orders: dict[int, np.ndarray]) -> np.ndarray:
    for axis, order in orders.items():
        array = np.take(array, order, axis)
    return array


def inverse(orders: dict[int, np.ndarray]) -> dict[int, np.ndarray]:
    return {axis: np.argsort(order) for axis, order in orders.items()}


def sorted_indices(indices: np.ndarray, orders: dict[int, np.ndarray]) -> np.ndarray:
    """Where the entries at these indices lie once the axes are sorted."""
    if orders:
        indices = indices.copy()
    for axis, places in inverse(orders).items():
        indices[:, axis] = places[indices[:, axis]]
    return indices
