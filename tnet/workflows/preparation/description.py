"""All that is known of the data before any fit. Tiles, hold-outs and chunks are cut from it here."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from tnet.core.kinds import TEXT, Field, sources
from tnet.core.observations import Observations
from tnet.io.containers import Unwrapped
from tnet.solvers.outliers import screen
from tnet.workflows.preparation import kinds, roles, spacing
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
        declared: By column, what the user and the container said that it holds.
        reading: How far kinds go: see `describe`.
        fields: What each slice of `variables` holds, or the whole array; empty for plain numbers.
        is_encoded: Whether categories and angles have become several slices each.
        panel: For subjects with their own times, each row's subject and time.
        estimate: What the fills are to be.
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
    declared: Mapping[int, Field] = field(default_factory=dict)
    reading: str = "numbers"
    fields: tuple[Field, ...] = ()
    is_encoded: bool = False
    panel: np.ndarray | None = None
    estimate: str = "mean"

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
        if self.variables is None or all(own.is_number for own in self.fields):
            return screen(self.data, self.ordered, variables=self.variables)
        numbers = np.array([own.is_number for own in self.fields])[self.sources][
            self.data.along(self.variables)
        ]
        marks = np.zeros(len(self.data), bool)
        marks[numbers] = screen(self.data.subset(numbers), self.ordered, variables=self.variables)
        return marks

    @property
    def sources(self) -> np.ndarray:
        """For each slice of `variables`, the user's column that it stands for."""
        count = 1 if self.variables is None else self.data.shape[self.variables]
        return sources(self.fields) if self.is_encoded else np.arange(count)

    def compact(self) -> Description:
        """With only the first slice of each field, so that its gaps are the user's again."""
        if not self.is_encoded or self.variables is None:
            return self
        firsts, axis = np.unique(self.sources, return_index=True)[1], self.variables
        data = Observations.from_dense(
            *(own.take(firsts, axis) for own in (self.data.dense(), self.data.mask))
        )
        part = replace(self, data=data, sentinels=None, wanted=self.gaps.take(firsts, axis), is_encoded=False)
        if "outliers" in vars(self):
            vars(part)["outliers"] = data.pick(self.data.dense(self.outliers).take(firsts, axis))
        return part

    def guessed(self) -> Description:
        """With what the values show of the axes and the bounds, wherever nothing was said."""
        (hints, bounds), data, container = self.said, self.data, self.container
        columns, judged = roles.columns(data, container), data
        if (text := [k for k, own in self.declared.items() if own.kind == TEXT]) and columns is not None:
            judged = data.subset(~np.isin(data.along(columns), text))
        ordered = roles.ordered_axes(judged, hints, columns)
        variables = (
            roles.variables_axis(data, ordered, container)
            if self.variables is None or not self.declared
            else self.variables
        )
        is_series = len(ordered) > 1 or variables is None or self.time is not None
        along = None if self.reading == "numbers" else ordered if is_series else ()
        said = self.declared
        if variables is not None and list(said) == [0] and self.variables is None:  # said of the whole array
            said = dict.fromkeys(range(data.shape[variables]), said[0])
        fields = kinds.fields_of(data, container, variables, said, along)
        bounds = bounds_of(bounds, data, variables, container, fields)
        return replace(
            self, ordered=ordered, variables=variables, bounds=bounds, fields=fields, declared=said
        )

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
        count = len(self.sources)
        is_whole = self.variables is None or len(range(count)[box[self.variables]]) == count
        return Description(
            self.data.window(box) if data is None else data,
            self.container.bare(),
            *(self.ordered, self.variables, self.time),
            places={axis: places[box[axis]] for axis, places in self.places.items()},
            sentinels=self.sentinels.window(box) if self.sentinels and data is None else None,
            bounds=self.bounds and self.bounds.window(box),
            wanted=None if self.wanted is None else self.wanted[box],
            fields=self.fields if is_whole else (),
            is_encoded=self.is_encoded and is_whole,
            panel=None if self.panel is None else self.panel[box[0]],
            estimate=self.estimate,
        )

    def unsorted(self, array: np.ndarray) -> np.ndarray:
        """An array of the data's shape in the user's order."""
        return spacing.taken(array, spacing.inverse(self.orders))
