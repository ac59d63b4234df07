"""Users' names and the engine's numbers as text in pictures."""

from __future__ import annotations

import unicodedata
from decimal import Decimal


def printable(name: object, longest: int = 200) -> str:
    """One line without control characters, which neither XML nor TeX can hold."""
    barred = ("Cc", "Cs", "Cn", "Zl", "Zp")
    text = "".join(" " if unicodedata.category(letter) in barred else letter for letter in str(name))
    return text if len(text) <= longest else text[: longest - 1] + "…"


def text_width(text: str, size: float) -> float:
    """An upper estimate that holds for the usual sans-serif fonts, since the viewer picks the font."""

    def width(letter: str) -> float:
        if letter in "mwMW@%…" or unicodedata.east_asian_width(letter) in "WF":
            return 1.0
        if letter in "ijlI.,:;'| ":
            return 0.34
        return 0.84 if letter in "=+<>&#^~×" or letter.isupper() else 0.42 if letter in "-()ftr" else 0.64

    return size * sum(map(width, text))


def format_count(count: int) -> str:
    """12,345, or 1.23e+15 once the digits are too many to read."""
    return f"{count:,}" if count < 10**12 else f"{Decimal(count):.2e}"


def format_shape(shape: tuple[int, ...] | list[int]) -> str:
    return "×".join(map(str, shape)) or "a single number"
