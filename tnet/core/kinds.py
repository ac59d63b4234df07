"""What a column holds, and the plain numbers that stand for it in a fit."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tnet.core.errors import TnetError

KINDS = ("real", "positive", "count", "category", "angle")
ESTIMATES = ("mean", "median", "draw")
LEVELS = 32  # of a number, as a mode of a probability tensor; more would leave too few rows for each
TEXT = "label"  # identifiers and free text, which are neither fitted nor filled


class HoldsWords(TnetError):
    """A column holds something else where only numbers will do."""


class Field(NamedTuple):
    """One column or variable, or a whole array that has none.

    Attributes:
        name: What it is called; None for a whole array.
        kind: One of `KINDS`, or `TEXT`. A container says "words" where it cannot tell text from a category.
        distinct: How many different values are observed.
        levels: A category's values in rising order, or the two ends of an angle's turn.
        words: What each of a category's levels stands for, if they are codes.
        is_whole: Whether its fills are rounded.
        is_kept: Whether its gaps stay as they are.
        is_said: Whether the user gave its kind.
    """

    name: Any
    kind: str = "real"
    distinct: int = 0
    levels: tuple[float, ...] = ()
    words: tuple[str, ...] = ()
    is_whole: bool = False
    is_kept: bool = False
    is_said: bool = False

    @property
    def is_number(self) -> bool:
        return self.kind not in ("category", "angle", TEXT)

    @property
    def width(self) -> int:
        """A category has a chance for each level, but one will do for two. An angle has cosine and sine."""
        if self.kind == "category":
            return len(self.levels) if len(self.levels) > 2 else 1
        return {"angle": 2, TEXT: 0}.get(self.kind, 1)

    def encoded(self, values: np.ndarray) -> np.ndarray:
        """The values with a last axis of `width` numbers."""
        if self.kind == "category":
            return np.asarray(values[..., None] == np.array(self.levels[-self.width :], values.dtype))
        if self.kind == "angle":
            radians = values * (2 * math.pi / (self.levels[1] - self.levels[0]))
            return np.stack([np.cos(radians), np.sin(radians)], axis=-1)
        return values[..., None][..., : self.width]

    def decoded(self, vectors: np.ndarray) -> np.ndarray:
        """The way back: the likeliest level, or the mean direction."""
        if self.kind == "category":
            chosen = vectors.argmax(axis=-1) if self.width > 1 else (vectors[..., 0] > 0.5) * -1
            return np.asarray(np.array(self.levels, vectors.dtype)[chosen])
        if self.kind == "angle":
            low, high = self.levels
            turns = np.arctan2(vectors[..., 1], vectors[..., 0]) / (2 * math.pi)
            angles = (turns * (high - low)).round(0 if self.is_whole else np.finfo(turns.dtype).precision - 4)
            return np.asarray((angles - low) % (high - low) + low)
        if self.kind == TEXT:
            return np.zeros(vectors.shape[:-1], vectors.dtype)
        return np.asarray(vectors[..., 0].round() if self.is_whole else vectors[..., 0])


def spans(fields: Sequence[Field]) -> list[slice]:
    """Where each field's numbers lie among those of all."""
    ends = np.cumsum([field.width for field in fields]).tolist()
    return [slice(end - field.width, end) for field, end in zip(fields, ends, strict=True)]


def sources(fields: Sequence[Field]) -> np.ndarray:
    """For each of those numbers, which field it belongs to."""
    return np.repeat(np.arange(len(fields)), [field.width for field in fields])


def level_counts(fields: Sequence[Field]) -> tuple[int, ...]:
    """The shape of the probability tensor of these fields."""
    counts = (
        len(own.levels) if own.kind == "category" else min(own.distinct, LEVELS)
        for own in fields
        if own.width
    )
    return tuple(max(1, count) for count in counts)
