"""What a topology's builder says of itself, so that nothing else need know its name."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

Builder = TypeVar("Builder", bound=Callable[..., Any])


@dataclass(frozen=True)
class Traits:
    """Used as a decorator on a builder.

    Attributes:
        entries: For a number of modes, the names under which it enters the race. By default it stays out.
        turn: Its place in the race; of two equal networks the earlier gives the name.
        folds: Whether more, smaller modes suit it. They do not where all nodes meet at once.
        fewest_modes: Data with fewer axes is folded for it.
        sized: From the text after the colon in "name:size", the builder's keywords and its number of modes.
    """

    entries: Callable[[int], Iterable[str]] | None = None
    turn: int = 9
    folds: bool = True
    fewest_modes: int = 1
    sized: Callable[[str], tuple[dict[str, Any], int]] | None = None

    def __call__(self, builder: Builder) -> Builder:
        vars(builder)["traits"] = self
        return builder


def traits_of(builder: Any) -> Traits:
    return getattr(builder, "traits", Traits())


def from_order(least: int, name: str) -> Callable[[int], list[str]]:
    """`entries` for a topology that differs from a train once there are `least` modes."""
    return partial(_if_enough, least, name)


def _if_enough(least: int, name: str, order: int) -> list[str]:
    return [name] if order >= least else []
