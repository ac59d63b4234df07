"""What each column of a table holds: a label, a code, a time, a coordinate, a total or a measurement."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from tnet.io.tables.cells import any_number, is_error, is_gap, is_numeric, known_cells, number, text, truths
from tnet.io.tables.dates import MONTHS, WEEKDAYS, compact_format, is_time

LABEL, CODE, TIME, COORDINATE, TOTAL, MEASUREMENT = (
    "label",
    "code",
    "time",
    "coordinate",
    "total",
    "measurement",
)

# These are matched against a name's words, as `words` gives them.
_CODE = re.compile(
    r"(.* )?(u?id|code|zip|zipcode|postcode|plz|cep|fips|geoid|(tele)?phone|sku|isbn|ean|key|nr|flag|qc)"
    r"|.+ (no|number)|(id|qc|zip|code) .+|(user|item|movie|passenger|station|site|customer)id"
    r"|index|row|record|station|site|subject|sample|user|item|respondent|participant|patient|obs"
    r"|unnamed 0|index level [0-9]+|null dask index|#|"
)
_MAP = re.compile(r"(.* )?(lat|lon|lng|latitude|longitude|easting|northing)( dd| deg)?|long")
_HEIGHT = re.compile(r"elev|elevation|alt|altitude")
_ALONG = re.compile(r"depth|wavelength|wavenumber|frequency|distance|position")
_ELAPSED = re.compile(r"t|time|step|time step|timepoint|elapsed( time)?|seconds|period|zeit")
_STAMP = re.compile(r"(.* )?(date|datetime|timestamp|datum|fecha|epoch|yyyymm(dd)?)( .*)?")
_CLOCK = re.compile(r"ts|dt|utc|gmt|(.* )?(unix|unixtime|time)( .*)?")
_EPOCHS = (6e8, 2.5e9)  # seconds from 1970 to 1989 and to 2049
_YEAR = re.compile(r"(.* )?(year|yr|yy|yyyy|jahr|año|année|anno|ano)( .*)?")
FIELDS = {
    "year": re.compile(r"year|yr|yy(yy)?|jahr|año|année"),
    "month": re.compile(r"month|mo|mon|mm|monat|mes|mois"),
    "day": re.compile(r"day|dy|dd|tag|día|jour"),
    "hour": re.compile(r"hour|hr|hh|stunde|hora|heure"),
    "minute": re.compile(r"minute|mn"),
}
_CYCLE = re.compile(r"month|day|hour|minute|week|quarter|weekday|doy|day of (year|week)|monat")
_TOTAL = re.compile(r"(grand |row )?totals?|sum|summe|gesamt|insgesamt|totale")
_SUMMARY = re.compile(r"(.* )?(totals?|sum|all|annual|ann|year|average|avg|mean)( .*)?")
_TOLERANCE = 0.01  # by which a total of rounded numbers may miss their sum


def words(name: str) -> str:
    """A column's name in lower case, its words apart and its unit gone: "StationID (new)" is "station id"."""
    bare = re.sub(r"^#|[(\[].*", "", name) or name
    return " ".join(re.findall(r"[^\W_]+|#", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", bare))).lower()


def names_a_code(name: str) -> bool:
    """Whether whole numbers under this name only identify something. NO is a gas, and No. a number."""
    return bool(_CODE.fullmatch(words(name))) or name in ("No.", "No")


def varies_in_length(name: str) -> bool:
    """Whether this part of a date runs further in some months or years than in others."""
    return bool(FIELDS["day"].fullmatch(words(name))) or words(name) in ("doy", "day of year", "week")


def year_in(name: str) -> str:
    """The bare year in X2000, FY00, 2000 [YR2000] and the provisional 2000*; any other name as it is."""
    if short := re.fullmatch(r"[FC]Y ?'?([0-9]{2})", name.upper()):
        return str(datetime.datetime.strptime(short[1], "%y").year)
    found = re.fullmatch(
        r"(?i:[XYF]|YR|[FC]Y ?)?((?:1[89]|20)[0-9]{2})(?: \[YR[0-9]{4}\]|\*+| ?\([a-z]\))?", name
    )
    return found[1] if found else name


def series_in(header: Sequence[str] | None, columns: Sequence[int]) -> list[int]:
    """Those of the columns that are one quantity at several years, dates or wavelengths."""
    if header is None:
        return []
    names = {k: year_in(header[k]) for k in columns if header[k]}
    timed = [k for k, name in names.items() if re.fullmatch("(1[89]|20)[0-9]{2}", name) or is_time(name)]
    months = [k for k, name in names.items() if name.lower() in MONTHS]
    series = [
        k
        for k, name in names.items()
        if k in timed + months or (number(name) is not None and not is_gap(name))
    ]
    return series if len(timed) > 1 or len(months) > 2 or len(series) > max(2, len(columns) / 2) else []


def find_roles(cells: np.ndarray, header: Sequence[str] | None) -> list[str | None]:
    """The role of each column. One with neither a name nor cells has none."""
    used = [k for k, column in enumerate(cells.T) if any(map(text, column))]
    numeric = [k for k in used if is_numeric(cells[:, k])]
    empty = [k for k, column in enumerate(cells.T) if all(map(is_gap, column))]
    series = series_in(header, sorted(numeric + empty))
    roles: list[str | None] = []
    for k, column in enumerate(cells.T):
        if k in series:
            roles.append(MEASUREMENT)
        elif k in numeric:
            goes_on = roles[-1:] == [TIME] and k - 1 in numeric
            roles.append(
                _of_numbers(column, header[k] if header else None, k == used[0], goes_on, TIME in roles)
            )
        elif truths(column) and (not numeric or any(map(is_gap, column))):
            roles.append(MEASUREMENT)
        else:
            roles.append(_of_words(column) if k in used or (header and header[k]) else None)
    measured = [k for k, role in enumerate(roles) if role == MEASUREMENT]
    is_records = header is None and TIME in roles  # whose empty columns are no part of a matrix
    broken = {k for k in empty if any(map(is_error, cells[:, k]))}
    for k in _to_be_filled([] if is_records else sorted({*empty} - broken), header, measured, used):
        roles[k] = MEASUREMENT
    for k in measured if header else ():
        assert header is not None
        name, others = words(header[k]), [other for other in measured if other != k]
        if len(others) > 1 and (
            _TOTAL.fullmatch(name) or (_SUMMARY.fullmatch(name) and _sums(cells, k, others))
        ):
            roles[k] = TOTAL
        elif COORDINATE in roles and _HEIGHT.fullmatch(name) and others:
            roles[k] = COORDINATE
        elif series and k not in series:  # it says something of the row, as a station's height does
            roles[k] = TOTAL if _SUMMARY.fullmatch(name) else LABEL
    return roles


def _of_words(column: np.ndarray) -> str:
    known = [text(cell) for cell in known_cells(column[:50])]
    timed = sum(is_time(item) or item.lower() in MONTHS or item.lower() in WEEKDAYS for item in known)
    return TIME if 2 * timed > len(known) else LABEL


def _of_numbers(column: np.ndarray, name: str | None, first: bool, goes_on: bool, is_dated: bool) -> str:
    """`goes_on` says that the column before is part of a date, `is_dated` that any before is a time."""
    known = known_cells(column)
    numbers = np.array(list(map(any_number, known)), float)
    whole, key = (numbers == np.rint(numbers))[~np.isnan(numbers)].all(), words(name or "")
    numbers[np.isinf(numbers)] = np.finfo(float).max / 4
    rising = len(known) > 1 and ((np.diff(numbers) > 0).all() or (np.diff(numbers) < 0).all())
    if name is not None:
        complete = not any(map(is_gap, column))
        if _STAMP.fullmatch(key) and (first or rising or np.nanmin(numbers) > 1500):
            return TIME
        if _counts_from_1970(numbers, named=bool(_CLOCK.fullmatch(key)), first=first and complete):
            return TIME
        if _YEAR.fullmatch(key) and ((numbers > 1500) & (numbers < 2300)).mean() > 0.9:
            return TIME
        is_field = complete and goes_on and _is_field(key, numbers)
        if (whole or is_field) if _CYCLE.fullmatch(key) else (whole and is_field):  # an hour may be 0.5
            return TIME
        is_elapsed = not is_dated and _is_stepped(numbers) if key == "t" else first or _runs(numbers)
        if complete and _ELAPSED.fullmatch(key) and is_elapsed:
            return TIME
        if _MAP.fullmatch(key) and (key.endswith("ing") or np.nanmedian(np.abs(numbers)) <= 360):
            return COORDINATE
        if complete and first and _ALONG.fullmatch(key) and rising:
            return COORDINATE
        if whole and names_a_code(name) and (key or first):
            return CODE
    if first and len(known) > 2 and all(len(text(c)) == 8 and _is_compact(text(c)) for c in known):
        return TIME
    # Among measurements a word is a slip or a remark; among tickets and part numbers it is one more of them.
    mixed = {
        text(cell)
        for cell in known
        if re.fullmatch(r"[A-Z].*[0-9]{2}", text(cell)) and any_number(cell) is None
    }
    if whole and len(mixed) > max(1, len(known) / 20):
        return CODE
    return CODE if whole and any(re.fullmatch("0[0-9]+", text(cell)) for cell in known) else MEASUREMENT


def _counts_from_1970(numbers: np.ndarray, named: bool, first: bool) -> bool:
    """Whether these are Unix times, in seconds or their thousandths down to nanoseconds.

    Without a telling name they must come first, and rise by a day or less, as no population does.
    """
    for seconds in (numbers[~np.isnan(numbers)] / 1000**power for power in range(4)):
        if len(seconds) > 2 and _EPOCHS[0] < seconds.min() and seconds.max() < _EPOCHS[1]:
            steps = np.diff(seconds)
            return named or bool(first and steps.min() >= 0 and 0 < np.median(steps) <= 86_400)
    return False


def _is_field(key: str, numbers: np.ndarray) -> bool:
    """Whether an abbreviation such as HR or mm is part of a date, and not a heart rate or rainfall."""
    ranges = {"year": (0, 2300), "month": (1, 12), "day": (1, 31), "hour": (0, 24), "minute": (0, 59)}
    named = next((ranges[field] for field, pattern in FIELDS.items() if pattern.fullmatch(key)), None)
    return bool(named and named[0] <= np.nanmin(numbers) and np.nanmax(numbers) <= named[1])


def _runs(numbers: np.ndarray) -> bool:
    """Whether the numbers only rise, or come round again and again."""
    return bool((np.diff(numbers) >= 0).all() or 2 * len(np.unique(numbers)) <= len(numbers))


def _is_stepped(numbers: np.ndarray) -> bool:
    """Whether the numbers always rise, or are a few even steps that each come about as often."""
    levels, counts = np.unique(numbers, return_counts=True)
    is_even = len(levels) > 1 and np.allclose(np.diff(levels), levels[1] - levels[0])
    return bool((np.diff(numbers) > 0).all() or (is_even and 2 * counts.min() > counts.max() > 1))


def _is_compact(item: str) -> bool:
    return bool(compact_format(item)) and is_time(f"{item[:4]}-{item[4:6]}-{item[6:]}")


def _to_be_filled(
    empty: list[int], header: Sequence[str] | None, measured: list[int], used: list[int]
) -> list[int]:
    """The columns of nothing but gaps that lie within a matrix, or are named like measurements."""
    if header is None:
        return [k for k in empty if measured and used[0] <= k <= used[-1]]
    kinds = {re.sub("[0-9]+", "0", header[k]) for k in measured}
    return [k for k in empty if header[k] and re.sub("[0-9]+", "0", header[k]) in kinds]


def _sums(cells: np.ndarray, column: int, others: list[int]) -> bool:
    """Whether the column is the sum or the mean of the two or more just before it, or just after."""

    def numbers(columns: Any) -> np.ndarray:
        return np.array([list(map(any_number, row)) for row in cells[:100, columns]], float)

    total = numbers([column])
    for side in ([k for k in others if k < column][::-1], [k for k in others if k > column]):
        sums = np.cumsum(numbers(side), axis=1)
        for made in (sums[:, 1:], sums[:, 1:] / np.arange(2, len(side) + 1)):
            known = ~np.isnan(made + total)
            close = np.isclose(made, total, _TOLERANCE) | ~known
            if (close.all(axis=0) & (known.sum(axis=0) > 1)).any():
                return True
    return False
