"""Which columns of a table become axes, which are filled, and which are left alone."""

from __future__ import annotations

import math
import shlex
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from tnet.core.errors import TnetError
from tnet.io.dataset import Column, Options
from tnet.io.panels import find_panel, is_roomy, names_a_time
from tnet.io.tables.cells import any_number, coded, is_gap, is_numeric, known_cells, text, truths
from tnet.io.tables.dates import is_clock, is_time
from tnet.io.tables.labels import label_axis
from tnet.io.tables.roles import (
    CODE,
    COORDINATE,
    FIELDS,
    LABEL,
    MEASUREMENT,
    TIME,
    TOTAL,
    find_roles,
    series_in,
    words,
)

Key = tuple[int, ...]  # the columns of one axis: several where a time is spread over them

# How many combinations of labels there may be for each row, if the rows are to be entries of a tensor.
_FULL, _NEARLY, _GAPPY, _SPARSE = 1.5, 3, 10, 1000
# Shares of the rows that have labels of their own. The rest are then reported as duplicates.
_MOST, _NEARLY_ALL = 0.6, 0.8
_FEW = 0.1  # a column of words with more blanks than this holds remarks


class Layout(NamedTuple):
    """The columns of each use. `panel` is as `Dataset.panel`."""

    keys: list[Key]
    values: list[int]
    roles: list[str | None]
    words: list[int]
    panel: np.ndarray | None = None


def find_layout(cells: np.ndarray, header: list[str] | None, options: Options) -> Layout:
    """What the options say; what they leave open is told from the columns' roles."""
    names, roles = column_names(header, cells.shape[1]), find_roles(cells, header)
    asked = (options.index, (*options.value, *options.fill), options.leave)
    index, wanted, kept = ([find_column(name, names) for name in group] for group in asked)
    if len({*index, *wanted, *kept}) < len(index + wanted + kept):
        raise TnetError("a column is named twice in --index, --value, --fill and --leave; name each once")
    used = [k for k, role in enumerate(roles) if role]
    values = [k for k in used if roles[k] == MEASUREMENT and k not in index + kept and not options.value]
    worded = [k for k in used if roles[k] == LABEL and _holds_words(cells[:, k]) and k not in index + kept]
    values = [k for k in (wanted if options.value else sorted({*values, *wanted})) if k not in worded]
    worded = [k for k in worded if header and (k in wanted or not options.value)]
    if not values and not any(is_gap(cell) for k in worded for cell in cells[:, k]):
        numeric = [k for k in used if k not in index + kept and is_numeric(cells[:, k])]
        raise TnetError(
            f"none of its columns ({listed(names, used)}) holds measurements; "
            + (
                f"name the one to fill, as in --value {quoted(names[numeric[-1]])}"
                if numeric
                else "name fewer in --leave"
                if kept
                else "check the file"
            )
        )
    offered = index or [k for k in used if k not in wanted]
    if header and len(index) in (0, 2) and (found := _panel(cells, header, roles, offered, values, options)):
        (who, when), panel = found
        roles[when] = TIME
        return Layout([], [k for k in values if k != when], roles, [k for k in worded if k != who], panel)
    keys: list[Key] = [(k,) for k in index]
    if not index and values:
        series = series_in(header, values)
        spare = [k for k in used if roles[k] != TOTAL and k not in (*wanted, *kept, *series, values[-1])]
        keys = _guess(cells, header, roles, spare, values, bool(series), options)
        values = [k for k in values if not any(k in key for key in keys)]
    if len(keys) > 1 and not options.value:
        if len(values) == 1 and coded(cells[:, values[0]])[1] == ["1"]:
            name = quoted(names[values[0]])
            raise TnetError(f"{name} is always 1, so absent rows may be zeros; if not, add --value {name}")
        fixed = [k for k in values if k not in wanted and _goes_with_a_label(cells, k, keys)]
        values = [k for k in values if k not in fixed] or values
    others = [k for k in used if k not in values and any(map(text, cells[:, k]))]
    places = [
        k for k in others if roles[k] == COORDINATE and k not in kept and not any(map(is_gap, cells[:, k]))
    ]
    is_flat = len(keys) < 2 and not series_in(header, values) and not options.duplicates
    worded = [k for k in worded if is_flat and (k,) not in keys]
    if len(values) == 1 and not keys and places and not options.value:
        values = sorted(values + places)  # scattered points, of which nothing else is known
    elif len(values) == 1 and not keys and others and not _are_samples(cells, values[0], worded):
        example = ",".join(names[k] for k in [k for k in others if roles[k] != MEASUREMENT][:3] or others[:1])
        raise TnetError(
            f"nothing says where each {names[values[0]]} belongs; name its label columns, from "
            f"{listed(names, others, 40)}, as in --index {shlex.quote(example)}"
        )
    return Layout(keys, values, roles, worded)


def _holds_words(column: np.ndarray) -> bool:
    return (
        bool(known_cells(column))
        and not is_numeric(column)
        and not truths(column)
        and all(isinstance(c, str | None) for c in column)
    )


def _are_samples(cells: np.ndarray, value: int, worded: list[int]) -> bool:
    """Whether a lone column of values has gaps that words beside it may explain, as a team does the pay."""
    repeats = any(2 * len(coded(cells[:, k])[1]) <= len(cells) for k in worded)
    return repeats and any(is_gap(cell) for k in (value, *worded) for cell in cells[:, k])


def _panel(
    cells: np.ndarray,
    header: list[str],
    roles: list[str | None],
    offered: list[int],
    values: list[int],
    options: Options,
) -> tuple[tuple[int, int], np.ndarray] | None:
    """The columns of subjects and times, and `Dataset.panel`, if the rows are far too few for their grid."""
    timed = [k for k in offered if roles[k] == TIME or (roles[k] == MEASUREMENT and names_a_time(header[k]))]
    subjects = {
        k: _codes(cells, (k,))
        for k in offered
        if roles[k] in (CODE, LABEL) or (options.index and k not in timed)
    }
    times: dict[int, np.ndarray] = {}
    for k in timed if subjects and sum(roles[k] == TIME for k in timed) < 2 else ():
        if not any(map(is_gap, cells[:, k])):
            with suppress(TnetError):
                axis, codes = label_axis(header[k], cells[:, k], options.date_format, False)
                times |= {} if (places := axis.places()) is None else {k: places[codes]}
    if (pair := find_panel(header, subjects, times)) is None or not set(values) - set(pair):
        return None
    panel = np.column_stack([subjects[pair[0]], times[pair[1]]])
    # Without blanks, absent rows are the gaps, unless the subjects hardly share a time.
    has_blanks = any(is_gap(cell) for k in values for cell in cells[:, k])
    return (
        (pair, panel)
        if is_roomy(panel) and (has_blanks or 2 * len(np.unique(panel[:, 1])) > len(panel))
        else None
    )


def describe(layout: Layout, cells: np.ndarray, header: list[str] | None) -> tuple[Column, ...]:
    """Each column's role and use, and the flag that changes it."""
    columns, index = [], [k for key in layout.keys for k in key]
    for k, (name, role) in enumerate(zip(column_names(header, cells.shape[1]), layout.roles, strict=True)):
        shown = name if header and header[k] else f"column {name}"
        if k in index:
            columns.append(Column(shown, role if role and role != MEASUREMENT else LABEL, "axis", "--index"))
        elif k in layout.values:
            columns.append(Column(shown, role or MEASUREMENT, "filled", f"--leave {quoted(name)}"))
        elif k in layout.words:
            columns.append(Column(shown, LABEL, "words", f"--leave {quoted(name)}"))
        elif role:
            can_be_filled = is_numeric(cells[:, k]) or truths(cells[:, k])
            columns.append(
                Column(shown, role, "left alone", f"--fill {quoted(name)}" if can_be_filled else "--index")
            )
    return tuple(columns)


def summary(columns: Sequence[Column]) -> str:
    """The columns' uses in one line."""

    def used_as(use: str, roles: bool = False) -> str:
        shown = [f"{c.name} ({c.role})" if roles else c.name for c in columns if c.use == use]
        return listed(shown, range(len(shown)))

    parts = [f"labels from {used_as('axis')}" if used_as("axis") else "one row a sample"]
    parts += [
        f"{what} from {used_as(use)}"
        for what, use in (("values", "filled"), ("words", "words"))
        if used_as(use)
    ]
    if used_as("left alone"):
        parts.append(f"{used_as('left alone', roles=True)} left alone")
    return f"{'; '.join(parts)} (--index, --value, --fill and --leave change this)"


def column_names(header: list[str] | None, width: int) -> list[str]:
    """A column without a name goes by its number. A name is one line."""
    return [" ".join(((header and header[k]) or str(k + 1)).split()) for k in range(width)]


def find_column(asked: str, names: Sequence[str]) -> int:
    for same in (text, lambda name: " ".join(text(name).casefold().split())):
        found = [k for k, name in enumerate(names) if same(name) == same(asked)]
        if len(found) > 1:
            raise TnetError(f"it has {len(found)} columns called {asked!r}; give each its own name")
        if found:
            return found[0]
    raise TnetError(f"it has no column {asked!r}; choose from {listed(names, range(len(names)), 40)}")


def listed(names: Sequence[str], columns: Sequence[int], most: int = 6) -> str:
    shown = [names[k][:60] for k in columns]
    return ", ".join(shown if len(shown) <= most else [*shown[: most - 2], "…", shown[-1]])


def quoted(name: str) -> str:
    """A name as it must be typed in a list of columns, in a shell."""
    return shlex.quote(f'"{name}"' if "," in name else name)


def _guess(
    cells: np.ndarray,
    header: list[str] | None,
    roles: list[str | None],
    spare: list[int],
    values: list[int],
    wide: bool,
    options: Options,
) -> list[Key]:
    """The first columns that together tell the rows apart, or none if the rows are separate samples."""
    spread = _spread_time(cells, header, [k for k in spare if roles[k] == TIME])
    # Days by times of day are a long table like any other, if they fill a grid with what is to be filled.
    if len(spread) == 2 and (options.value or len(values) == 1) and not options.add_times:
        days, clocks = (int(_codes(cells, (k,)).max()) + 1 for k in spread)
        moments = int(_codes(cells, spread).max()) + 1
        repeats = moments < len(cells) and set(spare) <= {*spread, *values}  # as in the autumn's hour
        if min(days, clocks) > 1 and days * clocks <= _FULL * moments and not repeats:
            spread = ()
    keys = [spread if k in spread else (k,) for k in spare if k not in spread[1:]]
    keys = [key for key in keys if roles[key[0]] != MEASUREMENT or not any(map(is_gap, cells[:, key[0]]))]
    codes = {key: _codes(cells, key) for key in keys}
    keys = [key for key in keys if _may_label(cells, key[0], codes[key], roles, header is not None)]
    counters = [key for key in keys if roles[key[0]] == CODE and codes[key].max() + 1 == len(cells)]
    # Row numbers tell the rows apart too, but say less than times or labels that do.
    for candidates in ([key for key in keys if key not in counters], counters[:1]):
        found, distinct = _telling(candidates, codes)
        kinds, share = [roles[key[0]] for key in found], distinct / len(cells)
        single = len(set(values) - {key[0] for key in found}) == 1
        if len(found) > 1:
            room = math.prod(int(codes[key].max()) + 1 for key in found) / len(cells)
            named = bool(options.value) or (single and not any(map(is_gap, cells[:, values[-1]])))
            if _is_grid(kinds, share, room, single, wide, named):
                return found
        elif found and (kinds != [MEASUREMENT] or options.value):
            # A repeat is a mistake in a series, but samples may share a name.
            labels = tuple(k for k in spare if roles[k] != MEASUREMENT)
            twins = wide and _codes(cells, labels).max() + 1 < len(cells)
            series = twins or single or options.duplicates or (kinds == [TIME] and found[0] == keys[0])
            if share == 1 or (series and share > _MOST):
                return found
    return []


def _is_grid(
    kinds: list[str | None], share: float, room: float, single: bool, wide: bool, listed: bool
) -> bool:
    """Whether rows with these kinds of label are the entries of a tensor.

    `share` of them have labels of their own, and the labels have `room` combinations for each row. `single`
    says that there is one value column, `listed` that only absent rows can be the gaps in it.
    """
    if MEASUREMENT in kinds and not (listed and kinds.count(MEASUREMENT) <= 2):
        # Enough rounded measurements also tell rows apart, but they do not fill a grid.
        return share == 1 and (room <= _NEARLY if single else room <= _FULL and set(kinds) != {MEASUREMENT})
    if single or wide or listed or TIME in kinds:
        return share >= _NEARLY_ALL and room <= (_SPARSE if single else _GAPPY)
    return share == 1 and room <= _FULL


def _telling(keys: list[Key], codes: dict[Key, np.ndarray]) -> tuple[list[Key], int]:
    """The keys that each tell more rows apart than those before, and how many rows they tell apart."""
    found: list[Key] = []
    joint, distinct = 0, 0
    for key in keys:
        size, rows = int(codes[key].max()) + 1, len(codes[key])
        together, kinds = pd.factorize(joint * size + codes[key])
        if size == rows and not found:
            return [key], rows
        # A second column of names that only tells duplicates apart would hide them.
        if len(kinds) > distinct and (size <= _NEARLY_ALL * rows or not found):
            found, joint, distinct = [*found, key], together, len(kinds)
    return found, distinct


def _codes(cells: np.ndarray, key: Key) -> np.ndarray:
    """Equal for rows with the same labels. Blanks all differ."""
    joint = np.zeros(len(cells), np.int64)
    for k in key:
        codes, texts = coded(cells[:, k])
        if "" in texts:
            codes = np.where(codes == texts.index(""), len(texts) + np.arange(len(cells)), codes)
        joint = pd.factorize(joint * (codes.max() + 1) + codes)[0]
    return joint


def _may_label(
    cells: np.ndarray, column: int, codes: np.ndarray, roles: list[str | None], named: bool
) -> bool:
    """Measurements have gaps and fractions; labels have neither, or come round again and again."""
    size, rows, role = int(codes.max()) + 1, len(cells), roles[column]
    if role in (MEASUREMENT, COORDINATE) and (not named or size > _NEARLY_ALL * rows):
        return size == rows and role == COORDINATE and roles.count(COORDINATE) == 1  # such as depth
    blank = sum(not text(cell) for cell in cells[:, column]) / rows
    if (size == 1 and rows > 1) or blank > (_FEW if role == LABEL else 1 - _MOST):
        return False
    if role not in (MEASUREMENT, COORDINATE):
        return True
    found = np.array([any_number(item) for item in coded(cells[:, column])[1]], float)
    return not np.isnan(found).any() and bool((found == np.rint(found)).all() or 2 * size <= rows)


def _spread_time(cells: np.ndarray, header: list[str] | None, timed: list[int]) -> Key:
    """The columns that make one time: a date and a time of day, or year, month, day and so on."""
    texts = {k: next(filter(None, map(text, cells[:, k])), "").removesuffix(" 00:00:00") for k in timed}
    clocks = [
        k for k in timed if any(is_clock(text(cell).removesuffix(" 00:00:00")) for cell in cells[:60, k])
    ]
    days = [k for k in timed if is_time(texts[k]) and ":" not in texts[k] and k not in clocks]
    if days and clocks:
        return days[0], clocks[0]
    fields = []
    for pattern in FIELDS.values():
        found = [k for k in timed if header and pattern.fullmatch(words(header[k])) and texts[k].isdigit()]
        if not found or any("." in text(cell) for cell in cells[:60, found[0]]):
            break
        fields.append(found[0])
    return tuple(fields) if len(fields) > 2 else ()


def _goes_with_a_label(cells: np.ndarray, column: int, keys: list[Key]) -> bool:
    """Whether the column only repeats something of one label, as a station's height does."""
    if any(map(is_gap, cells[:, column])):
        return False
    own = coded(cells[:, column])[0]
    for codes in (_codes(cells, key) for key in keys):
        if (
            2 * (codes.max() + 1) <= len(own)
            and (own[np.unique(codes, return_index=True)[1]][codes] == own).all()
        ):
            return True
    return False
