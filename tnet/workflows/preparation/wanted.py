"""Which gaps the user wants filled: those under `where` and no longer than `max_gap`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from tnet.core.errors import TnetError, check_choice
from tnet.core.gaps import picture_axes
from tnet.core.kinds import TEXT
from tnet.core.units import spread_along
from tnet.workflows.preparation.arguments import as_mask, axis_number
from tnet.workflows.preparation.description import Description
from tnet.workflows.preparation.spacing import panel_spacing, taken


def wanted_gaps(description: Description, where: Any, max_gap: Any) -> np.ndarray | None:
    """True at the gaps to fill, in the description's own order; None for all of them."""
    kept = np.array([field.is_kept or field.kind == TEXT for field in description.fields], bool)
    if where is None and max_gap is None and description.container.limits is None and not kept.any():
        return None
    data, container = description.data, description.container
    if data.is_listed:
        raise TnetError(
            "where and max_gap are for arrays and tables; ask for the entries you want with result.at"
        )
    wanted = (
        ~data.mask & ~spread_along(kept, description.variables, len(data.shape)) if kept.any() else ~data.mask
    )
    if container.limits is not None:
        wanted &= ~taken(container.limits, description.orders)
    if isinstance(where, str):
        check_choice("where, unless it is a mask,", where, ("inside",))
        wanted &= _enclosed(description)
    elif where is not None:
        wanted &= taken(as_mask(container.align(where), data.shape), description.orders)
    for axis, length in _lengths(description, max_gap).items():
        own = container.axes[axis]
        places = own.places()
        if axis == 0 and container.panel is not None and 0 in description.ordered:
            moments = container.panel[:, 1]
            own = own._replace(
                labels=moments.astype("m8[s]")
                if (isinstance(length, str) and length[-1:].isalpha()) or hasattr(length, "total_seconds")
                else None
            )
            places = panel_spacing(container.panel)[1]
            places = places / (
                np.median(np.diff(places)) if own.labels is None and np.nanmax(moments) > 1e8 else 1
            )
        elif places is None or np.isnan(places).any():
            places = description.coordinates.get(axis, np.arange(data.shape[axis]) * own.length(1))
        elif axis in description.orders:
            places = places[description.orders[axis]]
        wanted &= _gap_lengths(data.mask, axis, places) <= own.length(length) * (1 + 1e-9)
    return np.asarray(wanted)


def _enclosed(description: Description) -> np.ndarray:
    """All but the gaps that reach the edge of a map, or the end of a series. Frames share a footprint."""
    from scipy.ndimage import binary_fill_holes, generate_binary_structure

    known, ordered = description.data.mask, description.ordered
    if not ordered:
        raise TnetError("where='inside' needs an axis whose neighbours are alike; name it in ordered")
    if axes := picture_axes(known, ordered, description.time):
        ordered = axes[-2:]
        known = np.asarray(known.any(tuple(k for k in range(known.ndim) if k not in ordered), keepdims=True))
    steps = generate_binary_structure(len(ordered), 1)
    return np.asarray(
        binary_fill_holes(known, steps.reshape([3 if k in ordered else 1 for k in range(known.ndim)]))
    )


def _lengths(description: Description, max_gap: Any) -> dict[int, Any]:
    if max_gap is None:
        return {}
    if isinstance(max_gap, Mapping):
        return {
            axis_number(axis, description.container, "max_gap"): length for axis, length in max_gap.items()
        }
    # Someone who gives a length takes the rows to be in order, even if their values do not show it.
    return {(*description.ordered, 0)[0]: max_gap}


def _gap_lengths(mask: np.ndarray, axis: int, places: np.ndarray) -> np.ndarray:
    """As in xarray: from the value before a gap to the one after it, or to the end of the axis."""
    seen, last = np.moveaxis(mask, axis, -1), len(places) - 1
    steps = np.arange(last + 1, dtype=np.int32)
    before = np.maximum.accumulate(np.where(seen, steps, 0), axis=-1)
    after = np.minimum.accumulate(np.where(seen, steps, last)[..., ::-1], axis=-1)[..., ::-1]
    return np.moveaxis(np.abs(places[after] - places[before]), -1, axis)
