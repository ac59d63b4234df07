"""The steps that a regular time axis lacks."""

from __future__ import annotations

import datetime
from typing import Any

import numpy as np

from tnet.core.limits import check_memory
from tnet.io.tables.cells import text
from tnet.io.tables.dates import spelled
from tnet.io.tables.grid import BYTES_A_CELL

_REGULAR = 0.5  # the share of neighbours that must be one step apart


def absent_count(times: np.ndarray) -> int:
    """How many steps lack between these dates or numbers; 0 if they have no regular step."""
    counted = _counted(times)
    return 0 if counted is None else int(counted[0][-1] - counted[0][0]) // counted[1] + 1 - len(counted[0])


def absent(times: np.ndarray) -> np.ndarray:
    """The steps that `absent_count` counts, in rising order."""
    counted, count = _counted(times), absent_count(times)
    if counted is None:
        return times[:0]
    check_memory(count * BYTES_A_CELL, f"adding {count:,} times", "leave out --add-times")
    counts, step, back = counted
    return np.asarray(back(np.setdiff1d(np.arange(counts[0], counts[-1], step), counts)), times.dtype)


def _counted(times: np.ndarray) -> tuple[np.ndarray, int, Any] | None:
    """The times as whole numbers of months, working days or ticks, their step, and the way back."""
    times = np.unique(times[times == times])
    if len(times) < 3:
        return None
    counts, back = _in_calendar(times) if times.dtype.kind == "M" else _in_decimals(times)
    steps = np.diff(counts)
    step = int(steps.min())
    regular = step > 0 and not (steps % step).any() and np.mean(steps == step) >= _REGULAR
    return (counts, step, back) if regular else None


def _in_decimals(numbers: np.ndarray) -> tuple[np.ndarray, Any]:
    scale = next(
        (10**k for k in range(6) if np.allclose(numbers * 10**k, np.rint(numbers * 10**k), 0, 1e-6)), 1
    )
    return np.rint(numbers * scale).astype(np.int64), lambda counts: counts / scale


def _in_calendar(times: np.ndarray) -> tuple[np.ndarray, Any]:
    months, days = times.astype("M8[M]"), times.astype("M8[D]")
    are_ends = ((days + np.timedelta64(1, "D")).astype("M8[M]") != months).all()
    shift = np.timedelta64(int(are_ends), "M")  # months' ends are counted from the next
    offsets = times - (months + shift)
    if (offsets == offsets[0]).all():
        return (months + shift).astype(np.int64), lambda counts: counts.astype("M8[M]") + offsets[0]
    daily = (times - days == times[0] - days[0]).all() and np.diff(days).min() == np.timedelta64(1, "D")
    if daily and np.is_busday(days).all():
        clock = times[0] - days[0]
        return np.busday_count(days[0], days), lambda counts: np.busday_offset(days[0], counts) + clock
    return times.astype(np.int64), lambda counts: counts.astype(times.dtype)


def cells_at(times: np.ndarray, likes: list[Any], column: np.ndarray, date_format: str | None) -> list[Any]:
    """New cells of a column of times, each of the type and spelling of its like."""
    if times.dtype.kind != "M":
        return list(map(number_like, times.tolist(), likes))
    moments = times.astype("M8[us]").tolist()
    if all(isinstance(like, str) for like in likes):
        texts = [item for item in dict.fromkeys(map(text, column)) if item]
        return spelled(moments, list(map(text, likes)), texts, date_format)
    return [_typed(moment, like, date_format) for moment, like in zip(moments, likes, strict=True)]


def number_like(value: float, like: Any) -> Any:
    """A number as a cell like another: text stays text, with its decimal mark and leading zeros."""
    if not isinstance(like, str):
        return type(like)(value)
    like = text(like)
    mark = "," if "," in like else "."
    places = len(like.partition(mark)[2])
    digits = np.format_float_positional(value, min_digits=places or None, trim="k" if places else "-")
    return digits.replace(".", mark).zfill(len(like) if like.startswith("0") and not places else 0)


def _typed(moment: datetime.datetime, like: Any, date_format: str | None) -> Any:
    if isinstance(like, datetime.datetime):
        return moment.replace(tzinfo=datetime.UTC) if like.tzinfo else moment
    if isinstance(like, datetime.date | datetime.time):
        return moment.date() if isinstance(like, datetime.date) else moment.time()
    return type(like)(spelled([moment], [text(like)], [text(like)], date_format)[0])
