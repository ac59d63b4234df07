"""Numbers such as −9999 that stand for "no data" and were not declared so."""

from __future__ import annotations

import re
import warnings
from typing import Any

import numpy as np

from tnet.core.notices import Notice
from tnet.core.observations import Observations

HUGE = 1e19  # no measurement is this large beside others that are not
APART = 3.0  # a sentinel lies this many times the other values' range beyond them
MOST_KINDS = 4  # distinct sentinels at each end
REPEATS, VARIED = 3, 12  # a value that comes this often stands out if the others take this many values
_LIMITS = {sign * (2.0**bits - less) for bits in (15, 16, 31, 32) for less in (0, 1) for sign in (1, -1)}
_REPEATED = re.compile(r"-?(99+(\.9+)?|(777|888)[78]*)|-9\.99+|-[67]999")  # the last are Campbell loggers’


def split_off(
    data: Observations, columns: int | None, usual: Observations | None = None, exempt: Any = False
) -> tuple[Observations, Observations | None]:
    """The values to trust, and the sentinels if there are any.

    A few new values are judged together with `usual` ones, which have the same columns. Those that are
    `exempt` are never sentinels.
    """
    if data.dtype.kind == "c" or not len(data):
        return data, None
    parts = [data] if usual is None else [data, usual]
    values = np.concatenate([part.values for part in parts]) if usual else data.values
    if columns is None:
        codes = _sentinels(values)
        if (
            len(data.shape) == 2 and codes and not data.is_listed
        ):  # a short table's constant column repeats too
            constant = (dense := data.dense())[0, (dense == dense[0]).all(axis=0)]
            codes = [code for code in codes if _looks_made_up(code) or code not in constant]
        found = np.isin(values, codes)
    else:
        slices, found = np.concatenate([part.along(columns) for part in parts]), np.zeros(len(values), bool)
        order = np.argsort(slices, kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(slices[order])) + 1):
            found[own] = np.isin(values[own], _sentinels(values[own]))
        # What is a sentinel in one column is one also in a column that holds little else.
        codes = [code for code in np.unique(values[found]) if not 0 <= code <= HUGE]
        found |= np.isin(values, [code for code in codes if _looks_made_up(code)])
    if found.all() or not (found := found[: len(data)] & ~np.asarray(exempt)).any():
        return data, None
    return data.subset(~found), data.subset(found)


def _sentinels(values: np.ndarray) -> list[np.floating]:
    """The extreme values that look made up or repeat, and lie far from the rest."""
    distinct, counts = np.unique(values, return_counts=True)
    # Zero is often true however far off it lies, and so is white in a dark picture.
    is_picture = distinct[0] >= 0 and distinct[-1] == 255
    repeats = (counts >= REPEATS) & (2 * counts <= len(values)) & (distinct != 0)
    repeats &= len(distinct) > VARIED + 2 * MOST_KINDS and not is_picture
    low, high = 0, len(distinct)
    while low < min(MOST_KINDS, high) and (repeats[low] or _looks_made_up(distinct[low])):
        low += 1
    while high > max(low, len(distinct) - MOST_KINDS) and (
        repeats[high - 1] or _looks_made_up(distinct[high - 1])
    ):
        high -= 1
    if low == high:
        return []
    # The ones nearest to the rest come first: a real 99 stays, and widens the range for a 999.
    rest, found = distinct[low:high].astype(float), []
    least, most = rest[0], rest[-1]
    for value in sorted([*distinct[:low], *distinct[high:]], key=lambda value: abs(float(value) - rest[0])):
        reach = APART * (most - least or abs(most))
        if len(rest) >= VARIED and counts[np.searchsorted(distinct, value)] > 1 and _looks_made_up(value):
            reach /= APART  # two signs at once, as of 999 among directions
        if value < 0 <= least and (value <= -999 or len(rest) >= VARIED):  # the wrong sign is evidence too
            reach = min(
                reach,
                999,
                max(-np.subtract(*np.quantile(rest, [0.25, 0.5])), 2 * np.diff(rest[:VARIED]).max(initial=0)),
            )
        if least - reach <= value <= most + reach:
            least, most = min(least, float(value)), max(most, float(value))
        else:
            found.append(value)
    return found


def _looks_made_up(value: np.floating) -> bool:
    text = np.format_float_positional(value, precision=7, fractional=False, trim="-")
    return bool(abs(value) >= HUGE or float(value) in _LIMITS or _REPEATED.fullmatch(text))


def sentinel_notice(values: np.ndarray, count: int | None = None) -> Notice:
    kinds = [
        f"{value:.7g}" if abs(value) >= HUGE else str(value).removesuffix(".0") for value in np.unique(values)
    ]
    declared = kinds[0] if len(kinds) == 1 else f"[{', '.join(kinds)}]"
    return Notice(
        "sentinels",
        f"{' and '.join(kinds)}, in {count or len(values):,} of the entries, seems to mean that there "
        "is no data; it was kept out of the fit and left as it is",
        f"to fill such entries, set them to NaN or read the file with missing_value={declared}; "
        "sentinels=None fits them",
    )


def warn_of(sentinels: Observations | None) -> None:
    """For the calls that return no report."""
    if sentinels is not None:
        warnings.warn(sentinel_notice(sentinels.values), stacklevel=3)
