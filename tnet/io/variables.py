"""Several variables as one tensor, so that each helps to fill the others."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from tnet.core.limits import check_memory
from tnet.core.notices import Notice
from tnet.io.axes import Axis, names_of, same_labels
from tnet.io.dataset import Dataset, Several, as_flags, check_size, joined
from tnet.io.storage.exact import is_rounded

VARIABLE = "variable"  # the name of the axis along which they are stacked
_READ = 1 << 22  # entries of a lazy array that are read in a moment


class Variable(NamedTuple):
    """`values` is floating point with NaN in the gaps, in NumPy or Dask."""

    values: Any
    axes: tuple[Axis, ...]

    @property
    def sizes(self) -> dict[str, int]:
        return dict(zip(names_of(self.axes), self.values.shape, strict=True))

    @property
    def missing(self) -> float:
        """The share of gaps. A large lazy array is not read to find out, but taken to have some."""
        unread = not isinstance(self.values, np.ndarray) and self.values.size > _READ
        return 0.5 if unread else float(np.isnan(self.values).sum()) / max(1, self.values.size)

    def lies_in(self, other: Variable) -> bool:
        """Whether each of its axes is one of the other's."""
        theirs = dict(zip(other.sizes, other.axes, strict=True))
        return self.sizes.items() <= other.sizes.items() and all(
            same_labels(axis.labels, theirs[name].labels)
            for name, axis in zip(self.sizes, self.axes, strict=True)
        )


class Stack:
    """The variables that share the axes of the largest one with gaps, along a last axis if they are several.

    One with fewer axes joins them, repeated along the others, only if it has gaps itself.

    Attributes:
        names: The variables in the stack.
        notes: Names the variables with gaps that do not fit in it.
    """

    def __init__(self, variables: Mapping[Any, Variable], names: list[Any] | None = None) -> None:
        missing = {name: variable.missing for name, variable in variables.items()}
        # Others in other units say nothing about a variable that has no value of its own.
        empty = [name for name in missing if missing[name] == 1 > min(missing.values()) and not names]
        variables = {name: own for name, own in variables.items() if name not in empty}
        gappy = [name for name in variables if missing[name]]
        self._variables = variables
        self._main = main = max((variables[name] for name in names or gappy or variables), key=_extent)
        self.names = names or [
            name
            for name, variable in variables.items()
            if variable.lies_in(main) and (name in gappy or len(variable.axes) == len(main.axes))
        ]
        self.axes = main.axes
        if len(self.names) > 1:
            self.axes += (Axis(VARIABLE, np.array(list(map(str, self.names)), object), False, True),)
        self.notes: tuple[str, ...] = ()
        if left := [str(name) for name in gappy if name not in self.names]:
            cause = f"the gaps in {', '.join(left)} stay: the axes are not those of {self.names[0]}"
            self.notes = (Notice("other_axes", cause, "fill each such variable on its own"),)
        if empty:
            self.notes += (f"no value is known in {', '.join(map(str, empty))}, so none is filled",)

    def values(self) -> Any:
        """The tensor."""
        layers = [self._spread(self._variables[name]) for name in self.names]
        if len(layers) == 1:
            return layers[0]
        if isinstance(layers[0], np.ndarray):
            check_size((*layers[0].shape, len(layers)), layers[0].dtype)
        return np.stack(layers, axis=-1)

    def exact(self, stored: Mapping[Any, np.ndarray | None]) -> np.ndarray | None:
        """The tensor as objects, if floats round some of the numbers that the variables were made from."""
        wide = {name: own for name, own in stored.items() if own is not None and is_rounded(own)}
        if not wide or any(self._variables[name].values.dtype.kind == "c" for name in self.names):
            return None
        parts = ((wide.get(n, self._variables[n].values), self._variables[n].axes) for n in self.names)
        layers = [self._spread(Variable(own.astype(object), axes)) for own, axes in parts]
        return np.stack(layers, axis=-1) if len(layers) > 1 else layers[0]

    def split(self, filled: Any) -> dict[Any, Any]:
        """Each variable's part of a tensor like `values()`, in the variable's own layout and type."""
        layers = [filled] if len(self.names) == 1 else [filled[..., k] for k in range(len(self.names))]
        return {
            n: self._gathered(layer, self._variables[n]) for n, layer in zip(self.names, layers, strict=True)
        }

    def _places(self, variable: Variable) -> list[int]:
        return [list(self._main.sizes).index(name) for name in variable.sizes]

    def _spread(self, variable: Variable) -> Any:
        places, shape = self._places(variable), self._main.values.shape
        padded = tuple(slice(None) if k in places else None for k in range(len(shape)))
        return np.broadcast_to(variable.values.transpose(np.argsort(places).tolist())[padded], shape)

    def _gathered(self, layer: Any, variable: Variable) -> Any:
        places, own = self._places(variable), variable.values
        repeats = tuple(k for k in range(layer.ndim) if k not in places)
        layer = (layer if own.dtype.kind == "c" else layer.real).transpose([*places, *repeats])
        if repeats:
            copies = layer.reshape(*own.shape, -1)
            with np.errstate(invalid="ignore"):  # 0/0 where the gap was left
                mean = np.nansum(copies, axis=-1) / (~np.isnan(copies)).sum(axis=-1)
            layer = np.where(np.isnan(own), mean, own)
        return layer.astype(own.dtype)


def read_stacked(wanted: Several, read: Callable[[str], Dataset]) -> Dataset:
    """A file's variables as one dataset. `read` gives each by its name."""
    parts: dict[str, Dataset] = {}
    for name in wanted.names:
        parts[name] = read(name)
        # The others are likely of this size too, and the stack is a second copy.
        size = max(math.prod(part.shape) * part.dtype.itemsize for part in parts.values())
        check_memory(
            2 * size * len(wanted.names), "reading its variables together", "name one with --variable"
        )
    stack = Stack({name: Variable(np.asarray(part), part.axes) for name, part in parts.items()})
    used = [parts[name] for name in stack.names]
    notes = [*dict.fromkeys(note for part in used for note in part.notes), *stack.notes]
    if not wanted.asked or len(used) < len(parts):
        notes.append(f"values from {', '.join(stack.names)} (--variable changes this)")
    stored, boolean = np.result_type(*(part.stored for part in used)), as_flags([p.boolean for p in used])
    names, exact = joined(stack.names), stack.exact({name: parts[name].exact for name in stack.names})
    declared = {k: part.declared[0] for k, part in enumerate(used) if part.declared}
    return Dataset(
        stack.values(),
        stored,
        stack.axes,
        names,
        tuple(notes),
        boolean=boolean,
        exact=exact,
        declared=declared,
    )


def is_stacked(data: Dataset) -> bool:
    """Whether the last axis runs over separate variables."""
    return data.axes[-1].variables and data.axes[-1].name == VARIABLE


def unstacked(data: Dataset, read: Callable[[str], Dataset]) -> list[Dataset]:
    """Each variable as `read` gives it, holding its part of the stacked `data`."""
    parts = {name: read(name) for name in data.axes[-1].labels}
    stack = Stack({name: Variable(np.asarray(part), part.axes) for name, part in parts.items()}, list(parts))
    return [parts[name].with_values(values) for name, values in stack.split(np.asarray(data)).items()]


def _extent(variable: Variable) -> tuple[int, int]:
    return math.prod(variable.values.shape), len(variable.axes)
