"""Text forms of ranks, folds and shapes, shared by the commands."""

from __future__ import annotations

import ast
import dataclasses
import re
from collections.abc import Sequence
from typing import Any

import click

from tnet.core import registry
from tnet.core.errors import TnetError


def parse_numbers(text: str, name: str, example: str) -> tuple[int, ...]:
    """Whole numbers separated by commas, spaces or x, perhaps in brackets."""
    parts = re.split(r"\s*[,x×]\s*|\s+", text.strip().strip("()[]").strip().rstrip(","))
    if not all(re.fullmatch(r"-?[0-9]{1,18}", part) for part in parts):
        raise TnetError(f"{name} takes whole numbers such as {example}, got {text!r}")
    return tuple(map(int, parts))


def parse_rank(text: str | None) -> int | list[int] | str | None:
    if text is None or text.lower() == "auto":
        return None
    if text.lower() == "spectral":
        return "spectral"
    ranks = parse_numbers(text, "--rank", "5 or 2,3,2")
    return ranks[0] if len(ranks) == 1 else list(ranks)


def parse_fold(text: str) -> str | tuple[int, ...] | None:
    if text.lower().partition(":")[0] in ("auto", "ket", "none", "blocks"):
        return None if text.lower() == "none" else text.lower()
    return parse_numbers(text, "--fold (auto, none, ket or sizes)", "10,10,11,18")


def parse_solver(text: str) -> Any:
    """A name as it is, or the solver object for a name with options, as in als:smoothing=0.3,ridge=1."""
    name, colon, listed = text.partition(":")
    if not colon:
        return text
    kind, options = registry.solvers.get(name), {}
    known = [option.name for option in dataclasses.fields(kind)]
    for part in listed.split(","):
        option, equals, value = (piece.strip() for piece in part.partition("="))
        if not equals or option not in known:
            raise TnetError(
                f"{name} takes OPTION=VALUE after the colon, from {', '.join(known)}; got {part!r}"
            )
        try:
            options[option] = ast.literal_eval(value.title() if value.lower() in ("true", "false") else value)
        except (ValueError, SyntaxError):
            options[option] = value
    return kind(**options)


def parse_bounds(texts: Sequence[str]) -> Any:
    """One range for all the data, or NAME=LOW,HIGH for each of some columns. An end may be left empty."""
    if not texts:
        return "auto"
    if len(texts) == 1 and "=" not in texts[0]:
        return "auto" if texts[0].strip().lower() == "auto" else _range(texts[0])
    if not all("=" in text for text in texts):
        raise TnetError(
            "--bounds takes one range, or is repeated with a column's name in each, as in rain=0,"
        )
    return {name.strip(): _range(ends) for name, _, ends in (text.rpartition("=") for text in texts)}


def _range(text: str) -> tuple[float | None, ...] | None:
    if text.strip().lower() == "none":
        return None
    ends = [end.strip().lower().replace("−", "-") for end in text.strip().strip("()[]").split(",")]
    try:
        low, high = (None if end in ("", "none") else float(end) for end in ends)
    except ValueError:
        raise TnetError(
            f"--bounds takes LOW,HIGH, such as 0,100 or 0, for an open end; got {text!r}"
        ) from None
    return low, high


def parse_kinds(texts: Sequence[str]) -> Any:
    """One kind for all the data, or NAME=KIND for each of some columns."""
    if len(texts) == 1 and "=" not in texts[0]:
        return texts[0].strip().lower()
    if not all("=" in text for text in texts):
        raise TnetError(
            "--kind takes one kind, or is repeated with a column's name in each, as in wind=angle"
        )
    return {
        name.strip(): kind.strip().lower() for name, _, kind in (text.rpartition("=") for text in texts)
    } or None


def parse_max_gap(text: str | None) -> Any:
    """A length, or AXIS=LENGTH for some axes, separated by commas."""
    if text is None or "=" not in text:
        return text
    pairs = ((axis.strip(), length) for axis, _, length in (part.rpartition("=") for part in text.split(",")))
    return {int(axis) if axis.isdecimal() else axis: length.strip() for axis, length in pairs}


sentinels_option = click.option(
    "--sentinels",
    type=click.Choice(["auto", "none"]),
    default="auto",
    callback=lambda _, __, word: None if word == "none" else word,
    help="With none, values such as -9999 are fitted like any other.",
)
kind_option = click.option(
    "--kind",
    "kinds",
    multiple=True,
    metavar="COLUMN=KIND",
    callback=lambda _, __, texts: parse_kinds(texts),
    help="What a column holds, or all the data: real, positive, count, category or angle.",
)
