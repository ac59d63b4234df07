"""What reading a file gives, and what its readers share."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tnet.core.entries import Entries, floating
from tnet.core.errors import TnetError, check_choice, check_count
from tnet.core.kinds import Field
from tnet.core.limits import check_dense
from tnet.io.axes import Axis
from tnet.io.storage.exact import is_rounded

DUPLICATES = ("mean", "median", "sum", "min", "max", "first", "last")


@dataclass(frozen=True)
class Options:
    """How to read a file. `tnet.read` describes each; `missing_text` holds the marks that are not numbers."""

    variable: str | None = None
    missing_value: tuple[float, ...] = ()
    index: tuple[str, ...] = ()
    value: tuple[str, ...] = ()
    duplicates: str | None = None
    header: bool | None = None
    decimal: str | None = None
    date_format: str | None = None
    encoding: str | None = None
    missing_text: tuple[str, ...] = ()
    fill: tuple[str, ...] = ()
    leave: tuple[str, ...] = ()
    add_times: bool = False
    header_rows: int | None = None

    @classmethod
    def of(cls, **given: Any) -> Options:
        """Check the arguments of `tnet.read`.

        Args:
            **given: Any of them but the path.

        Returns:
            The options.

        Example:
            >>> Options.of(missing_value=["-99", "***"]).missing_value
            (-99.0,)
        """
        for name, choices in (("duplicates", DUPLICATES), ("decimal", (".", ","))):
            if given.get(name) is not None:
                check_choice(name, given[name], choices)
        if given.get("header_rows") is not None:
            check_count("header_rows", given["header_rows"], 0)
        given |= {name: _names(given.get(name)) for name in ("index", "value", "fill", "leave")}
        given["variable"] = joined(_names(given.get("variable")))
        given["missing_value"], given["missing_text"] = _marks(given.get("missing_value"))
        return cls(**given)

    def beyond(self, *names: str) -> list[str]:
        """Find the options that were given although they do not apply.

        Args:
            *names: Those that apply.

        Returns:
            The names of the others that are set.
        """
        return [
            name for name, usual in vars(Options()).items() if name not in names and vars(self)[name] != usual
        ]


def _names(names: Any) -> tuple[str, ...]:
    if isinstance(names, str) or not isinstance(names, Iterable):
        return () if names is None else (str(names),)
    return tuple(map(str, names))


def _marks(given: Any) -> tuple[tuple[float, ...], tuple[str, ...]]:
    numbers, texts = [], []
    for mark in np.ravel(np.array([] if given is None else given, object)):
        try:
            numbers.append(float(mark))
        except (TypeError, ValueError):
            if not isinstance(mark, str):
                raise TnetError(f"missing_value takes numbers or text, got {given!r}") from None
            texts.append(mark.strip())
    return tuple(numbers), tuple(texts)


def joined(names: Sequence[str]) -> str | None:
    """Variables' names in one text, which `choose` takes apart again."""
    if len(names) < 2:
        return names[0] if names else None
    return ",".join(f'"{name}"' if "," in name else name for name in names)


class Column(NamedTuple):
    """A column of a table.

    Attributes:
        role: What it holds: label, code, time, coordinate, total or measurement.
        use: What is done with it: axis, filled, words or left alone.
        flag: The option that changes that, if one can.
    """

    name: str
    role: str
    use: str
    flag: str


class Words(NamedTuple):
    """A table's columns of words. `codes` has each cell's place in its field's `words`, or NaN."""

    codes: np.ndarray
    fields: tuple[Field, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """The data in a file. `numpy.asarray` of it is floating point, in the file's scale, with NaN in the gaps.

    Attributes:
        values: That array, or `Entries` if the file lists a few entries of a large tensor.
        stored: The type of the numbers in the file.
        axes: For each axis, its name, its labels and whether it is ordered; None where the file is silent.
        variable: The variable or sheet that was read.
        notes: What was assumed while reading.
        path: The file. Writing the same format again copies everything but the values from it.
        boolean: Whether the values are true and false; one answer for each variable where they differ.
        quantity: What the values are called, if they are one variable or column.
        columns: How each column of a table was understood.
        limits: True where a table has a detection limit such as <0.01, if it has any. These are NaN, but
            no gaps: they are neither fitted nor filled.
        exact: The file's own numbers in the same layout, if `values` rounds integers among them.
        declared: By variable, what the file says that it holds.
        words: A table's columns of words, which are not among `values`.
        panel: For a table of subjects with their own times, each row's subject and time.

    Example:
        >>> data = Dataset(np.array([[1, np.nan]]), np.dtype("uint8"))
        >>> data.shape, data.n_missing
        ((1, 2), 1)
    """

    values: np.ndarray | Entries
    stored: np.dtype
    axes: tuple[Axis, ...] = ()
    variable: str | None = None
    notes: tuple[str, ...] = ()
    path: Path | None = None
    format: str | None = None
    options: Options = field(default_factory=Options)
    boolean: bool | tuple[bool, ...] = False
    quantity: str | None = None
    columns: tuple[Column, ...] = ()
    limits: np.ndarray | None = None
    exact: np.ndarray | None = None
    declared: Mapping[int, Field] = field(default_factory=dict)
    words: Words | None = None
    panel: np.ndarray | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "axes", self.axes or (Axis(),) * self.ndim)
        object.__setattr__(self, "boolean", self.boolean or self.stored.kind == "b")
        object.__setattr__(self, "quantity", self.quantity or self.variable)
        if self.exact is not None and not (self.exact.dtype.kind in "iuO" and is_rounded(self.exact)):
            object.__setattr__(self, "exact", None)

    @property
    def shape(self) -> tuple[int, ...]:
        """The size of each axis."""
        return self.values.shape

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return len(self.shape)

    @property
    def dtype(self) -> np.dtype:
        """The floating-point type of the values."""
        return self.values.values.dtype if isinstance(self.values, Entries) else self.values.dtype

    @property
    def name(self) -> str:
        """What to call the values in a new file: a name that every format allows."""
        last = (self.quantity or "").rpartition("/")[2]
        return last if re.fullmatch(r"[A-Za-z]\w{0,30}", last, re.ASCII) else "data"

    @property
    def n_missing(self) -> int:
        """The number of gaps."""
        if isinstance(self.values, Entries):
            return math.prod(self.shape) - len(self.values)
        blank = np.isnan(self.values)
        return int((blank if self.limits is None else blank & ~self.limits).sum())

    def with_values(self, values: ArrayLike) -> Dataset:
        """The same file holding other values, ready for `tnet.io.write`.

        Args:
            values: An array of this shape. NaN leaves a gap.

        Returns:
            A copy with these values.

        Example:
            >>> Dataset(np.array([1, np.nan]), np.dtype(float)).with_values([1, 2]).n_missing
            0
        """
        array = floating(values)
        if array.shape != self.shape:
            raise TnetError(f"this file holds the shape {self.shape}, got values of shape {array.shape}")
        return replace(self, values=array)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.values, dtype, copy=copy)

    def __getitem__(self, key: Any) -> Any:
        return np.asarray(self)[key]

    def __repr__(self) -> str:
        return f"Dataset({self.path and self.path.name}, shape={self.shape}, {self.n_missing} missing)"


def check_size(shape: Sequence[int], dtype: Any = np.float64) -> None:
    """Refuse an array from what its header says, before it is read."""
    width = 16 if np.dtype(dtype).kind == "c" else 4 if np.dtype(dtype).str[1:] == "f4" else 8
    copies = width + np.dtype(dtype).itemsize
    check_dense(list(map(int, shape)), np.uint8, "cut the file into smaller parts", copies)


def as_flags(flags: Sequence[Any]) -> bool | tuple[bool, ...]:
    """One answer for all the variables if they agree, else one each."""
    return bool(flags[0]) if len(set(flags)) == 1 else tuple(map(bool, flags))


class Several(TnetError):
    """Several variables were asked for, or could be meant."""

    def __init__(self, message: str, names: Sequence[str] = (), asked: bool = False) -> None:
        super().__init__(message)
        self.names, self.asked = names, asked


def choose(shapes: Mapping[str, Sequence[int]], asked: str | None, kind: str = "variable") -> str:
    """The variable that was asked for, or the only one that could be meant."""
    if not shapes:
        raise TnetError("it holds no array of numbers; save the data as a plain numeric array")
    if asked is not None:
        listed = [asked] if asked.lstrip("/") in shapes else next(csv.reader([asked], skipinitialspace=True))
        names = list(dict.fromkeys(name.lstrip("/") for name in listed or [""]))
        for name in names:
            if name not in shapes:
                raise TnetError(f"it has no numeric {kind} {name!r}; choose from {_listing(shapes)}")
        if len(names) > 1:
            raise Several(f"only one {kind} can be used here; choose from {_listing(shapes)}", names, True)
        return names[0]
    # Scalars and vectors beside one matrix are its settings and coordinates.
    for least in (2, 1, 0):
        found = [name for name, shape in shapes.items() if sum(size > 1 for size in shape) >= least]
        if found:
            break
    if len(found) > 1:
        listing = _listing({name: shapes[name] for name in found})
        raise Several(f"it holds several {kind}s; choose one with --{kind}: {listing}", found)
    return found[0]


def _listing(shapes: Mapping[str, Sequence[int]]) -> str:
    return ", ".join(f"{name} ({'×'.join(map(str, shape))})" for name, shape in list(shapes.items())[:40])


def is_sparse(shape: Sequence[int], count: int) -> bool:
    """Whether `count` listed values are better kept as a list than spread over an array of this shape."""
    return math.prod(shape) > max(10**7, 20 * count) or len(shape) > 32
