"""The errors tnet raises for a user's mistake, and the checks that many modules share."""

from __future__ import annotations

import importlib
import numbers
from types import ModuleType


class TnetError(ValueError):
    """A mistake in the input. The message is one line: the cause, then the cure."""


class LimitError(TnetError, MemoryError):
    """The job would pass a stated limit. Raised before anything large is allocated."""


class MissingExtra(TnetError, ImportError):
    """An optional library is needed and is not installed."""


def require(module: str, extra: str) -> ModuleType:
    """Import an optional library, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtra(
            f'this needs {module.split(".")[0]}: run pip install ".[{extra}]" in the tnet checkout'
        ) from error


def is_count(value: object, least: int = 1) -> bool:
    """Whether `value` is a whole number of at least `least`. True and 2.0 are not."""
    return isinstance(value, numbers.Integral) and not isinstance(value, bool) and int(value) >= least


def check_count(name: str, value: object, least: int = 1) -> None:
    if not is_count(value, least):
        raise TnetError(f"{name} must be a whole number of at least {least}, got {value!r}")


def check_amount(name: str, value: object) -> None:
    if not isinstance(value, numbers.Real) or not 0 <= float(value) < float("inf"):
        raise TnetError(f"{name} must be a number of at least 0, got {value!r}")


def check_positive(name: str, value: object) -> None:
    if not isinstance(value, numbers.Real) or not 0 < float(value) < float("inf"):
        raise TnetError(f"{name} must be a number above 0, got {value!r}")


def check_choice(name: str, value: object, choices: tuple[str | None, ...]) -> None:
    if value not in choices:
        raise TnetError(f"{name} must be one of {', '.join(map(str, choices))}; got {value!r}")


def check_shape(shape: object) -> tuple[int, ...]:
    """`shape` as a tuple of plain positive integers."""
    sizes = tuple(shape) if hasattr(shape, "__iter__") else ()
    if not sizes or not all(is_count(size) for size in sizes):
        raise TnetError(f"a shape is one or more whole numbers of at least 1, got {shape!r}")
    return tuple(int(size) for size in sizes)
