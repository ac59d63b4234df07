"""What each column holds: as the user says, as its type or file declares, or as its name and values show."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tnet.core.errors import TnetError, check_choice
from tnet.core.kinds import KINDS, TEXT, Field
from tnet.core.notices import Notice
from tnet.core.observations import Observations
from tnet.io.containers import Unwrapped

FEW, MOST_LEVELS = 20, 100  # more levels than the first must repeat; more than the second are identifiers
MOSTLY_BLANK = 0.6  # a column of words with more blanks than this holds remarks
MOST_COLUMNS = 2000  # more slices than this are no columns with kinds of their own
SAMPLE = 100_000  # values of a column that are looked at
PATCHY, FEWEST_PAIRS = 0.6, 100  # how much oftener than by chance a map's neighbours are equal: Cohen's kappa
FEW_STEPS, STEPWISE = 8, 0.9  # more levels in a row, which mostly change by one, are a rounded quantity
_CATEGORY = re.compile(r"(.* )?(p?class|category|type|group|sex|gender|species|status|label|region|code)")
_ANGLE = re.compile(r"(.* )?(w?dir|winddir|wd|direction|azimuth|bearing|heading|aspect|yaw)([ 0-9].*)?")
_REMARK = re.compile(r"(.* )?(note|comment|remark|description|text|flag|qc)s?")


def names_of(container: Unwrapped, axis: int | None, shape: tuple[int, ...]) -> list[Any]:
    """Those of the slices of the axis, or that of the whole array."""
    if axis is None:
        lone = (
            own.labels
            for own in container.axes
            if own.variables and own.labels is not None and len(own.labels) == 1
        )
        return np.asarray(next(lone, [container.name])).tolist()
    labels = container.axes[axis].labels
    return list(range(shape[axis])) if labels is None else np.asarray(labels).tolist()


def by_column(given: Mapping[Any, Any], names: Sequence[Any], argument: str) -> dict[int, Any]:
    """A mapping from names as one from positions."""
    places = {str(name): place for place, name in enumerate(names) if name is not None}
    for name in given:
        if str(name) not in places:
            known = f"choose from {', '.join(list(places)[:20])}" if places else "give one for all the data"
            raise TnetError(f"{argument} names {name!r}, which is no column or variable of the data; {known}")
    return {places[str(name)]: value for name, value in given.items()}


def declared(given: Any, container: Unwrapped, axis: int | None, data: Observations) -> dict[int, Field]:
    """By column, what the argument `kinds` and the container say. Columns of words are settled here."""
    names, found = names_of(container, axis, data.shape), dict(container.declared)
    if isinstance(given, str):
        asked = {
            k: given for k in range(len(names)) if given == "category" or not found.get(k, Field("")).words
        }
    elif given is None or isinstance(given, Mapping):
        asked = by_column(given or {}, names, "kinds")
    else:
        raise TnetError(
            f"kinds takes one of {', '.join(KINDS)}, or a mapping from columns to those; got {given!r}"
        )
    if asked and (data.is_listed or data.dtype.kind == "c"):
        raise TnetError("kinds is for real arrays and tables; leave it out, and use loss or bounds")
    if found.keys() - asked.keys():
        counts = np.bincount(data.along(axis), minlength=len(names)) if axis is not None else [len(data)]
        for k, field in found.items():
            if field.kind == "words" or (field.words and field.kind == "category"):
                found[k] = _of_words(field, str(names[k]), int(counts[k]), data.size // len(names))
    for k, kind in asked.items():
        check_choice("a kind", kind, KINDS)
        field = container.declared.get(k, Field(None))
        if (field.words and kind != "category") or (
            field.kind == TEXT and not field.words and not field.distinct
        ):
            raise TnetError(
                f"{names[k]!r} holds no numbers, so its kind cannot be {kind}; leave it out of kinds"
            )
        found[k] = field._replace(
            kind=kind, is_kept=False, is_whole=field.is_whole or kind == "count", is_said=True
        )
    return found


def _of_words(field: Field, name: str, known: int, rows: int) -> Field:
    from tnet.io.tables.roles import names_a_code, words

    count, is_typed = len(field.words), field.kind == "category"
    most = FEW if count < known or known < 3 or is_typed else 0
    if not count or count > max(most, min(known / 2, math.inf if is_typed else MOST_LEVELS)):
        return field._replace(kind=TEXT, is_kept=True)
    is_remark = count == 1 or known < (1 - MOSTLY_BLANK) * rows or _REMARK.fullmatch(words(name))
    is_code = name != "None" and names_a_code(name)
    return field._replace(kind="category", is_kept=not is_typed and bool(is_remark or is_code))


def fields_of(
    data: Observations,
    container: Unwrapped,
    axis: int | None,
    said: Mapping[int, Field],
    along: Sequence[int] | None,
) -> tuple[Field, ...]:
    """A field for each column, or none for an array of plain numbers.

    Patches of equal values show a category `along` these axes. With None, nothing is inferred.
    """
    if (
        data.is_listed
        or data.dtype.kind == "c"
        or (axis is not None and data.shape[axis] > MOST_COLUMNS and not said)
    ):
        return ()
    names = names_of(container, axis, data.shape)
    if (
        axis is None
        and not said
        and (along is None or not (names[0] or _are_few(data.values[:: 1 + len(data) // 1000])))
    ):
        return ()
    dense = np.where(data.mask, data.dense(), np.nan)
    columns = [dense] if axis is None else list(np.moveaxis(dense, axis, 0))
    steps = along and [k - (axis is not None and k > axis) for k in along]
    fields = [
        _field(said.get(k, Field(None))._replace(name=name), column, steps)
        for k, (name, column) in enumerate(zip(names, columns, strict=True))
    ]
    if along is not None and sum(field.distinct > 1 for field in fields):
        for k, (field, column) in enumerate(zip(fields, columns, strict=True)):
            if (
                field.distinct == 1
                and not field.is_said
                and isinstance(field.name, str)
                and np.nanmax(column) == 1
            ):
                fields[k] = field._replace(is_kept=int(np.count_nonzero(column == 1)) > 1)
    return () if axis is None and fields[0].is_number and not said else tuple(fields)


def _field(field: Field, column: np.ndarray, along: Sequence[int] | None) -> Field:
    values = column[~np.isnan(column)]
    distinct = np.unique(values if field.kind == "category" else values[:: 1 + len(values) // SAMPLE])
    field, kind = field._replace(distinct=len(distinct)), field.kind
    if not len(values) and not field.words:
        return field if kind == TEXT else field._replace(kind="real", is_kept=field.is_said)
    if kind == "real" and not field.is_said and along is not None:
        kind = _inferred(field.name, distinct, column, along)
    if kind == "category":
        levels = range(len(field.words)) if field.words else np.unique(values).tolist()
        if len(levels) > max(MOST_LEVELS, len(values) / 2) and not field.words:
            raise TnetError(
                f"{field.name or 'the data'} has {len(levels):,} different values, "
                "too many for a category; give it another kind"
            )
        return field._replace(kind=kind, levels=tuple(levels))
    if kind == "angle":
        is_radian = np.abs(distinct).max() <= 2 * math.pi + 1e-3 and (distinct != distinct.round()).any()
        turn = field.levels[1] if field.levels else 2 * math.pi if is_radian else 360.0
        return field._replace(kind=kind, levels=(-turn / 2, turn / 2) if distinct[0] < 0 else (0.0, turn))
    if kind in ("positive", "count") and values.min() < 0 and field.is_said:
        raise TnetError(
            f"{field.name or 'the data'} holds {values.min():g}, so its kind cannot be {kind}; make it real"
        )
    return field._replace(kind=kind)


def _are_few(values: np.ndarray) -> bool:
    return bool((values == values.round()).all() and len(np.unique(values)) <= FEW)


def _inferred(name: Any, distinct: np.ndarray, column: np.ndarray, along: Sequence[int]) -> str:
    key = ""
    if isinstance(name, str):
        from tnet.io.tables.roles import words

        key = words(name)
    if _ANGLE.fullmatch(key) and distinct[0] >= -180 and distinct[-1] <= 360 and np.ptp(distinct) > 180:
        return "angle"
    if _are_few(distinct) and len(distinct) > 1:
        is_share = distinct.tolist() == [0, 1]  # a fill between the two is the chance of a 1
        if _CATEGORY.fullmatch(key) or (not is_share and _is_patchy(column, distinct, along)):
            return "category"
    if distinct[0] >= 0 and (distinct == distinct.round()).all():
        return "count"
    return "positive" if distinct[0] > 0 else "real"


def _is_patchy(column: np.ndarray, distinct: np.ndarray, along: Sequence[int]) -> bool:
    """Whether the values are codes on a map or in a series, which stay the same and then jump."""
    if not along or len(along) < column.ndim:
        return False
    codes = np.where(np.isnan(column), np.nan, np.searchsorted(distinct, column).astype(np.float32))
    steps = np.abs(np.concatenate([np.diff(codes, axis=axis).ravel() for axis in along]))
    steps, shares = steps[~np.isnan(steps)], np.bincount(codes[~np.isnan(codes)].astype(int))
    chance = np.sum((shares / shares.sum()) ** 2)
    if len(steps) < FEWEST_PAIRS or np.mean(steps == 0) - chance < PATCHY * (1 - chance):
        return False
    is_run = len(distinct) > FEW_STEPS and np.ptp(np.diff(distinct)) == 0
    return not (is_run and np.count_nonzero(steps == 1) >= STEPWISE * np.count_nonzero(steps))


def kept_notice(names: Sequence[Any]) -> Notice:
    listed = ", ".join(map(repr, names[:6])) + ", …" * (len(names) > 6)
    return Notice(
        "left-alone",
        f"the gaps in {listed} stay, as identifiers, codes, remarks and lone marks are never invented",
        f"kinds={{{names[0]!r}: 'category'}} fills such a column",
    )
