"""Describing the data, once, for every way in."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from tnet.core.errors import TnetError, check_choice
from tnet.core.kinds import TEXT, Field, HoldsWords
from tnet.io.containers import Unwrapped, unwrap
from tnet.workflows.preparation import roles, spacing
from tnet.workflows.preparation.arguments import named_axes, observations
from tnet.workflows.preparation.description import Description
from tnet.workflows.preparation.kinds import declared
from tnet.workflows.preparation.sentinels import split_off


def describe(
    data: Any,
    observed: Any = None,
    ordered: Any = None,
    weights: Any = None,
    bounds: Any = "auto",
    sentinels: str | None = "auto",
    kinds: Any = None,
    reading: str = "numbers",
) -> Description:
    """The arguments are those of `complete`, but for `reading`.

    That is "numbers" for a network on the data's own axes, which gets no kinds but those that it
    could not do without; "kinds" to infer them; and "records" to take any matrix as a table too.
    """
    check_choice("sentinels", sentinels, ("auto", None))
    kinds = None if isinstance(kinds, str) and kinds == "auto" else kinds
    container = _opened(data, reading != "numbers")
    known, coded = observations(container, observed, weights), None
    if not len(known):
        raise TnetError("no entry is observed, so there is nothing to fill the gaps from; check the mask")
    axis = next((k for k, own in enumerate(container.axes) if own.variables), None)
    is_of_whole = (
        isinstance(kinds, Mapping) and container.name is not None and list(kinds) == [container.name]
    )
    if axis is None and (reading == "records" or (isinstance(kinds, Mapping) and not is_of_whole)):
        axis = 1 if len(known.shape) == 2 else None
    if reading == "records" and (axis is None or known.is_listed):
        raise TnetError(
            f"this solver needs a table of rows and columns, got the shape {known.shape}; use another"
        )
    said = declared(kinds, container, axis, known)
    if reading == "records":
        said = {0: Field(None), **said}
    elif reading == "numbers":
        said = {k: own for k, own in said.items() if own.words or own.is_whole or own.kind == TEXT}
    if sentinels:
        is_code = (
            np.isin(
                0 if axis is None else known.along(axis),
                [k for k, own in said.items() if own.kind in ("category", TEXT)],
            )
            if said
            else False
        )
        known, coded = split_off(known, roles.columns(known, container), exempt=is_code)
    hints = list(container.ordered if ordered is None else named_axes(ordered, container))
    if said and axis is not None:
        hints[axis] = False
    panel = container.panel if reading != "numbers" and hints[0] is not False else None
    hints[0] = hints[0] if panel is None else True
    orders, places = layout(container, hints)
    if any(hints[axis] is None for axis in orders):  # shuffled numbers: the values tell, once sorted
        found = roles.ordered_axes(spacing.reordered(known, orders), hints, roles.columns(known, container))
        hints = [axis in found if axis in orders else hint for axis, hint in enumerate(hints)]
        orders, places = layout(container, hints)
    time = roles.time_axis(container)
    if panel is not None:
        orders[0], places[0] = spacing.panel_spacing(panel)
        is_series = not panel[:, 0].any()
        time = 0 if is_series and (np.diff(orders[0]) > 0).all() else time
        panel, places = (
            None if is_series else panel[orders[0]],
            {k: own for k, own in places.items() if not spacing.is_even(own)},
        )
    description = Description(
        spacing.reordered(known, orders),
        container,
        (),
        axis if said else None,
        time,
        places,
        orders,
        declared=said,
        reading=reading,
        panel=panel,
    )
    coded = coded and spacing.reordered(coded, orders)
    return replace(description, sentinels=coded, said=(tuple(hints), bounds)).guessed()


def _opened(data: Any, records: bool) -> Unwrapped:
    """A frame with words can only be read as records."""
    if not records:
        with suppress(HoldsWords):
            return unwrap(data)
    return unwrap(data, records=True)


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
