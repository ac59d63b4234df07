"""Describing the data, once, for every way in."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from tnet.core.errors import TnetError, check_choice
from tnet.io.containers import Unwrapped, unwrap
from tnet.workflows.preparation import roles, spacing
from tnet.workflows.preparation.arguments import named_axes, observations
from tnet.workflows.preparation.description import Description
from tnet.workflows.preparation.sentinels import split_off


def describe(
    data: Any,
    observed: Any = None,
    ordered: Any = None,
    weights: Any = None,
    bounds: Any = "auto",
    sentinels: str | None = "auto",
) -> Description:
    """The arguments are those of `complete`."""
    check_choice("sentinels", sentinels, ("auto", None))
    container = unwrap(data)
    known, coded = observations(container, observed, weights), None
    if not len(known):
        raise TnetError("no entry is observed, so there is nothing to fill the gaps from; check the mask")
    if sentinels:
        known, coded = split_off(known, roles.columns(known, container))
    hints = list(container.ordered if ordered is None else named_axes(ordered, container))
    orders, places = layout(container, hints)
    if any(hints[axis] is None for axis in orders):  # shuffled numbers: the values tell, once sorted
        found = roles.ordered_axes(spacing.reordered(known, orders), hints, roles.columns(known, container))
        hints = [axis in found if axis in orders else hint for axis, hint in enumerate(hints)]
        orders, places = layout(container, hints)
    description = Description(spacing.reordered(known, orders), container, time=roles.time_axis(container))
    coded = coded and spacing.reordered(coded, orders)
    said = tuple(hints), bounds
    return replace(description, places=places, orders=orders, sentinels=coded, said=said).guessed()


def layout(
    container: Unwrapped, hints: list[bool | None]
) -> tuple[dict[int, np.ndarray], dict[int, np.ndarray]]:
    """`Description.orders` and `Description.places`, from the labels of the axes that may be ordered."""
    found = {
        axis: spacing.spacing(places)
        for axis, own in enumerate(container.axes)
        if hints[axis] is not False and not own.variables and (places := own.places()) is not None
    }
    return (
        {axis: order for axis, (order, _) in found.items() if order is not None},
        {axis: places for axis, (_, places) in found.items() if not spacing.is_even(places)},
    )
