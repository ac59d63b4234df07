"""Taking the numbers out of whatever holds them, and putting the filled ones back."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from tnet.core.entries import Entries, floating
from tnet.core.errors import TnetError
from tnet.core.kinds import Field
from tnet.io.axes import Axis, aligned, names_of
from tnet.io.dataset import Dataset, Words
from tnet.io.objects.xarray_objects import open_xarray
from tnet.io.storage.exact import restored


@dataclass(frozen=True, eq=False)
class Unwrapped:
    """Data without its container.

    Attributes:
        values: A floating-point array with NaN in the gaps, or `Entries`. It may be the input's own memory.
        wrap: Puts an array of the same shape into a container like the input's.
        place: Moves an unlabelled mask from the container's layout to that of `values`.
        boolean: Whether the values are true and false, as 1 and 0; where the slices of the variables axis
            differ in that, one answer for each.
        name: What the values are called, if they are one named variable.
        notes: Warnings about parts of the container that are not in `values`.
        limits: As `Dataset.limits`.
        exact: The numbers that `values` was made from, where it may round some.
        declared: As `Dataset.declared`.
        panel: As `Dataset.panel`. A lone series has one subject.
        inner: The container without its words, if those were added to `values` as further columns.
    """

    values: np.ndarray | Entries
    axes: tuple[Axis, ...]
    wrap: Callable[[np.ndarray], Any] = np.asarray
    place: Callable[[np.ndarray], np.ndarray] = np.asarray
    boolean: bool | tuple[bool, ...] = False
    name: Any = None
    notes: tuple[str, ...] = ()
    limits: np.ndarray | None = None
    exact: np.ndarray | None = None
    declared: Mapping[int, Field] = field(default_factory=dict)
    panel: np.ndarray | None = None
    inner: Unwrapped | None = None

    @property
    def ordered(self) -> tuple[bool | None, ...]:
        """For each axis, whether neighbours are alike; None where the container does not say."""
        return tuple(axis.ordered for axis in self.axes)

    @property
    def labels(self) -> dict[str, Any] | None:
        """As `Model.labels`."""
        if all(axis.name is None and axis.labels is None for axis in self.axes):
            return None
        return {name: axis.labels for name, axis in zip(names_of(self.axes), self.axes, strict=True)}

    def bare(self) -> Unwrapped:
        """Its axes without its values, light enough to send anywhere."""
        return Unwrapped(np.empty(0), self.axes, name=self.name)

    def align(self, mask: Any) -> np.ndarray:
        """A mask or weights in the layout of `values`. Labelled ones are matched by name and label."""
        if self.inner is not None and np.shape(mask) != self.values.shape:
            own = self.inner.align(mask)
            words = ~np.isnan(np.asarray(self.values)[:, math.prod(self.inner.values.shape[1:]) :])
            return np.column_stack([own, words * own.max(initial=True)]) if len(own) == len(words) else own
        if not isinstance(mask, Dataset) and _library(mask) not in ("pandas", "xarray"):
            array = self.place(np.ma.filled(mask, 0))
            if self.axes[-1].variables and array.shape == self.values.shape[:-1]:
                return np.broadcast_to(array[..., None], self.values.shape)
            return array
        other = unwrap(mask)
        array = np.nan_to_num(np.asarray(other.values), nan=0, posinf=np.inf, neginf=-np.inf)
        return aligned(array, other.axes, self.axes, self.values.shape)

    def shown(self, array: np.ndarray) -> np.ndarray:
        """An array like `values` without the columns that were added for words."""
        shape = (self.inner or self).values.shape
        return array if self.inner is None else array[:, : math.prod(shape[1:])].reshape(shape)


def unwrap(data: Any, records: bool = False) -> Unwrapped:
    """Open an array, a masked array, a table, an xarray object, `Entries` or what `tnet.read` returns.

    With `records`, a table's words come too, as codes.
    """
    if isinstance(data, Unwrapped):
        return data
    if isinstance(data, Dataset):
        inner = Unwrapped(
            data.values,
            data.axes,
            data.with_values,
            boolean=data.boolean,
            name=data.quantity,
            limits=data.limits,
            declared=data.declared,
            panel=data.panel,
        )
        return _with_words(data, inner) if records and data.words else inner
    if isinstance(data, Entries):
        return Unwrapped(data, (Axis(),) * len(data.shape))
    if isinstance(data, str | os.PathLike):
        raise TnetError(f"the data must be numbers, got a file name; pass tnet.read({str(data)!r})")
    if _library(data) == "pandas":
        from tnet.io.objects.pandas_objects import open_pandas

        return Unwrapped(**open_pandas(data, records))
    if _library(data) in ("polars", "pyarrow") and not type(data).__name__.endswith(("Array", "Tensor")):
        from tnet.io.objects.other_frames import open_frame

        return Unwrapped(**open_frame(data, records))
    if _library(data) == "xarray":
        return Unwrapped(**open_xarray(data))
    if _library(data) == "scipy" and hasattr(data, "tocoo"):
        raise TnetError(
            "a sparse matrix does not say whether its zeros are gaps; pass matrix.toarray() if they are "
            "values, or tnet.Entries of the known ones"
        )
    values, masked = floating(data), isinstance(data, np.ma.MaskedArray)
    stored = np.asarray(data) if isinstance(data, np.ndarray) else None
    if isinstance(data, list | tuple) and values.dtype.kind == "f" and (np.abs(values) >= 2**53).any():
        stored = np.array(data, object)  # beside a NaN, NumPy would round large integers
    values = np.where(np.ma.getmaskarray(data), np.nan, values) if masked else values
    wrap = partial(_masked if masked else restored, stored=stored)
    boolean = getattr(data, "dtype", None) == np.dtype(bool)
    return Unwrapped(values, (Axis(),) * values.ndim, wrap, boolean=boolean, exact=stored)


def _with_words(data: Dataset, inner: Unwrapped) -> Unwrapped:
    assert data.words is not None
    (codes, fields), count = data.words, math.prod(data.shape[1:])
    names = [data.quantity] if data.ndim == 1 else list(data.axes[1].labels)
    columns = Axis("column", np.array([*names, *(own.name for own in fields)], object), False, True)

    def wrap(filled: np.ndarray) -> Dataset:
        return replace(
            data.with_values(filled[:, :count].reshape(data.shape)), words=Words(filled[:, count:], fields)
        )

    return Unwrapped(
        np.column_stack([np.asarray(data), codes]),
        (data.axes[0], columns),
        wrap,
        limits=None if data.limits is None else np.column_stack([data.limits, np.zeros(codes.shape, bool)]),
        declared=dict(enumerate(fields, count)),
        panel=data.panel,
        inner=inner,
    )


def _library(data: Any) -> str | None:
    """Which library the object is from, found without importing any."""
    homes = (kind.__module__.partition(".")[0] for kind in type(data).__mro__)
    return next((home for home in homes if home in ("pandas", "xarray", "scipy", "polars", "pyarrow")), None)


def _masked(filled: np.ndarray, stored: np.ndarray | None) -> np.ndarray:
    return np.ma.MaskedArray(restored(filled, stored, masked=True), np.isnan(filled))
