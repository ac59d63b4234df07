"""All that is known of the data before any fit. Tiles, hold-outs and chunks are cut from it here."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from tnet.core.observations import Observations
from tnet.io.containers import Unwrapped
from tnet.solvers.outliers import screen
from tnet.workflows.preparation import roles, spacing
from tnet.workflows.preparation.bounds import Bounds, bounds_of

Box = tuple[slice, ...]


@dataclass(frozen=True, eq=False)
class Description:
    """Arrays and observations in it are sorted by `orders`.

    Attributes:
        data: The values to fit.
        container: The way back to the user's type. In a part it holds the axes alone.
        ordered: The axes along which neighbours are alike.
        variables: The axis whose slices each have their own zero and unit.
        time: The axis that is labelled as time.
        places: For labelled axes that are not evenly spaced, the place of each slice.
        orders: For axes that came shuffled, the user's slices in sorted order.
        sentinels: Observed values that stand for "no data", and are kept out of every fit.
        bounds: The range that fills must stay in.
        wanted: True at the gaps to fill, or None for all.
        said: What the user or the file said of each axis's order, and the argument `bounds`.
    """

    data: Observations
    container: Unwrapped
    ordered: tuple[int, ...] = ()
    variables: int | None = None
    time: int | None = None
    places: dict[int, np.ndarray] = field(default_factory=dict)
    orders: dict[int, np.ndarray] = field(default_factory=dict)
    sentinels: Observations | None = None
    bounds: Bounds | None = None
    wanted: np.ndarray | None = None
    said: tuple[tuple[bool | None, ...], Any] = ((), None)

    @property
    def coordinates(self) -> dict[int, np.ndarray]:
        return {axis: places for axis, places in self.places.items() if axis in self.ordered}

    @property
    def observed(self) -> list[Observations]:
        """All that the user gave."""
        return [self.data] if self.sentinels is None else [self.data, self.sentinels]

    @property
    def gaps(self) -> np.ndarray:
        """True at the entries to fill."""
        gaps = ~self.data.mask if self.wanted is None else self.wanted
        return gaps if self.sentinels is None else gaps & ~self.sentinels.mask

    @cached_property
    def outliers(self) -> np.ndarray:
        """For each value, whether the screen marks it."""
        return screen(self.data, self.ordered, variables=self.variables)

    def guessed(self) -> Description:
        """With what the values show of the axes and the bounds, wherever nothing was said."""
        (hints, bounds), data = self.said, self.data
        ordered = roles.ordered_axes(data, hints, roles.columns(data, self.container))
        variables = roles.variables_axis(data, ordered, self.container)
        bounds = bounds_of(bounds, data, variables, self.container)
        return replace(self, ordered=ordered, variables=variables, bounds=bounds)

    def subset(self, keep: np.ndarray) -> Description:
        """Some of the values, one boolean for each, with all that was found out about them."""
        part = replace(self, data=self.data.subset(keep), container=self.container.bare(), wanted=None)
        if "outliers" in vars(self):
            vars(part)["outliers"] = self.outliers[keep]
        return part

    def blind_to(self, hidden: np.ndarray) -> Description:
        """The data as if these values had never been observed: no guess rests on them."""
        return self.subset(~hidden).guessed()

    def window(self, box: Box, data: Observations | None = None) -> Description:
        """A tile. For an array that is not in memory, `data` holds the values read from the box."""
        return Description(
            self.data.window(box) if data is None else data,
            self.container.bare(),
            *(self.ordered, self.variables, self.time),
            places={axis: places[box[axis]] for axis, places in self.places.items()},
            sentinels=self.sentinels.window(box) if self.sentinels and data is None else None,
            bounds=self.bounds and self.bounds.window(box),
            wanted=None if self.wanted is None else self.wanted[box],
        )

    def unsorted(self, array: np.ndarray) -> np.ndarray:
        """An array of the data's shape in the user's order."""
        return spacing.taken(array, spacing.inverse(self.orders))

    def unsorted_indices(self, indices: np.ndarray) -> np.ndarray:
        return spacing.sorted_indices(indices, spacing.inverse(self.orders))
