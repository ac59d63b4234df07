"""Dates, periods and times of day as people write them, and new ones written in the same way."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "januari februari maart april mei juni juli augustus september oktober november december",
)
_WEEKDAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
MONTHS = {"mrz": 3, "mrt": 3} | {
    name[:size]: k
    for names in _MONTH_NAMES
    for k, name in enumerate(names.split(), 1)
    for size in (3, 4, None)
}
WEEKDAYS = {name[:size]: k for k, name in enumerate(_WEEKDAY_NAMES) for size in (3, None)}
_ORDINALS = ("st", "nd", "rd", "th")
_FILLERS = (*_ORDINALS, *WEEKDAYS, "of", "de", "at", "fy", "年", "月", "日")
_MARKERS = {"q": "Q", "qtr": "Q", "quarter": "Q", "t": "Q", "h": "H", "s": "H", "m": "M"}
_MARKERS |= dict.fromkeys(("w", "wk", "kw", "week"), "W")
_TOKEN = re.compile(r"[0-9]+|[^\W\d_]+")
# 18.00.00 is a time of day if it follows a date, or cannot be one.
_POINT = r"(?:(?<=[0-9][ T][0-9]{2})|(?<=[0-9][ T][0-9])|(?<=00)|(?=.(?:00|1[3-9]|[2-5])))\.(?=..\...$)"
_CLOCK = re.compile(
    r"(?:^|(?<=[ ,_T]))(?P<H>[0-9]{1,2})"
    rf"(?:(?:[:h]|{_POINT})(?P<M>[0-5][0-9])(?:[:.](?P<S>[0-5][0-9](?:[.,][0-9]+)?))?|(?=\s?[aApP]\.?[mM]))"
    r"\s?(?:(?P<half>[aApP])\.?[mM]\.?)?\s?(?P<zone>Z|[A-Z]{3,4})?\s?(?P<offset>[+-][0-9]{2}:?(?:[0-9]{2})?)?$"
)
_SUMMER = re.compile(r"[A-Z]+DT|[CEW]EST|BST|MESZ")
# What each token stands for, by the tokens' kinds: Y a year, n a small number, b a month's name, Q H M W the
# marks of quarters, halves, months and weeks. Where there are three: day first, month first, year first.
_FIELDS = {
    "Ynn": "Ymd", "nnY": "dmY mdY dmY", "nnn": "dmy mdy ymd", "nbY": "dbY", "nbn": "dby", "bnY": "bdY",
    "bnn": "bdy", "Ybn": "Ybd", "bY": "bY", "Yb": "Yb", "Yn": "Ym", "nY": "mY", "bn": "by", "nb": "db",
    "YY": "YZ", "YMn": "Y-m", "YQn": "Y-q", "QnY": "-qY", "Qnn": "-qy", "nQY": "q-Y", "nQn": "q-y",
    "YHn": "Y-h", "HnY": "-hY", "nHY": "h-Y", "YWn": "Y-w", "WnY": "-wY",
}  # fmt: skip
_DAY_FIRST, _MONTH_FIRST, _YEAR_FIRST, _SEASONS = range(4)  # the last reads 2019/20 as a year
_EPOCH = datetime.datetime(1970, 1, 1)
_PIVOT = 69  # two-digit years from here on are of the 1900s, as in strptime


class _Day(NamedTuple):
    start: datetime.datetime
    fields: str
    tokens: list[re.Match[str]]


def dates(texts: Sequence[str], date_format: str | None = None) -> list[np.ndarray]:
    """Every different way to read all of `texts` as times. Those with a zone become UTC.

    A period is read as its start. A `date_format` that does not fit still says which of day and month leads.
    """
    return list(_readings(texts, date_format).values())


def is_time(text: str) -> bool:
    """Whether this one text can be a date, a period or a time of day."""
    return any(_moment(text, order) for order in (_DAY_FIRST, _MONTH_FIRST, _SEASONS))


def is_clock(text: str) -> bool:
    """Whether the text is a time of day and no more."""
    return _CLOCK.match(text) is not None


def is_period(text: str) -> bool:
    """Whether a date would be a poor name for it, as for a quarter, a week or a time of day."""
    day = _day(_split(text)[0], _SEASONS)
    return is_clock(text) or bool(day and (set(day.fields) & set("qhwzZ") or "y" not in day.fields.lower()))


def compact_format(text: str) -> str | None:
    """The format of a time that is all digits, such as 20240131."""
    fits = re.fullmatch(r"(1[89]|20)[0-9]{2}([0-9]{2}){1,5}", text)
    return "%Y%m%d%H%M%S"[: len(text) - 2] if fits else None


def spelled(
    moments: Sequence[datetime.datetime], likes: Sequence[str], texts: Sequence[str], date_format: str | None
) -> list[str]:
    """Each moment written as its like is, which is one of a column's `texts`."""
    order = next(iter(_readings(texts, date_format)), _DAY_FIRST)
    if isinstance(order, str):
        return [moment.strftime(order) for moment in moments]
    days = list(filter(None, (_day(_split(text)[0], order) for text in texts)))
    bare = {
        field
        for day in days
        for field, token in zip(day.fields, day.tokens, strict=True)
        if len(token[0]) == 1
    }
    bare |= {"H"} if any((clock := _split(text)[1]) and len(clock["H"]) == 1 for text in texts) else set()
    named = {
        (day.start.month - 1, day.tokens[day.fields.index("b")][0].lower())
        for day in days
        if "b" in day.fields
    }
    months = max(
        map(str.split, _MONTH_NAMES), key=lambda names: sum(n in (names[k], names[k][:3]) for k, n in named)
    )
    return [_spelled(moment, like, order, bare, months) for moment, like in zip(moments, likes, strict=True)]


def _readings(texts: Sequence[str], date_format: str | None) -> dict[int | str, np.ndarray]:
    """By the order of the fields, or by the format."""
    if date_format and (read := _by_pandas(texts, date_format)) is not None:
        return {date_format: read}
    iso = all(re.match(r"[0-9]{4}[-/][0-9]{2}[-/][0-9]{2}", text) for text in texts)
    if iso and (read := _by_pandas(texts, "ISO8601")) is not None:  # only for speed
        return {_DAY_FIRST: read}
    seasons = len(texts) > 1 and all(re.fullmatch(r"[0-9]{4}[-/–][0-9]{2}", text) for text in texts)
    usual = (_DAY_FIRST, _MONTH_FIRST)
    found: dict[int | str, np.ndarray] = {}
    for orders in ((_SEASONS,) if seasons else (), usual, (_YEAR_FIRST,)):
        for order in orders if not found else ():
            if all(_moment(text, order) for text in texts[:3]):
                read = np.array([_moment(text, order) for text in texts], "M8[us]")
                read = _past_midnight(read) if is_clock(texts[0]) else read
                if not np.isnat(read).any() and not any((read == other).all() for other in found.values()):
                    found[order] = read
    if len(found) > 1 and (lead := re.search("%[dm]", date_format or "")):
        del found[_MONTH_FIRST if lead[0] == "%d" else _DAY_FIRST]
    return found


def _by_pandas(texts: Sequence[str], form: str) -> np.ndarray | None:
    import pandas as pd

    try:
        read = pd.to_datetime(list(texts), format=form, utc=True).tz_localize(None).to_numpy("M8[us]")
    except (ValueError, OverflowError, re.error):
        return None
    return None if np.isnat(read).any() else read


def _past_midnight(clocks: np.ndarray) -> np.ndarray:
    """Times of day that run in order, but for one step over midnight, go on into the next day."""
    back = np.diff(clocks) < np.timedelta64(0, "s")
    if back.sum() != 1 or clocks[-1] >= clocks[0]:
        return clocks
    onward = clocks + np.r_[0, np.cumsum(back)] * np.timedelta64(1, "D")
    return np.asarray(onward if np.ptp(onward) <= np.ptp(clocks) else clocks)


def _split(text: str) -> tuple[str, re.Match[str] | None]:
    clock = _CLOCK.search(text)
    return text[: clock.start()].removesuffix("T") if clock else text, clock


def _moment(text: str, order: int) -> datetime.datetime | None:
    head, clock = _split(text)
    day = _day(head, order)
    if clock is None or (head and not day):
        return day.start if day else None
    hour, second = int(clock["H"]), float((clock["S"] or "0").replace(",", "."))
    if hour > (12 if clock["half"] else 24):
        return None
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] in "pP" else 0)
    passed = datetime.timedelta(hours=hour, minutes=int(clock["M"] or 0), seconds=second)
    return (day.start if day else _EPOCH) + passed - _offset(clock)


def _offset(clock: re.Match[str]) -> datetime.timedelta:
    """Of a zone's name, only whether it is summer time matters to the spacing."""
    if not clock["offset"]:
        return datetime.timedelta(hours=1 if _SUMMER.fullmatch(clock["zone"] or "") else 0)
    sign, digits = clock["offset"][0], clock["offset"][1:].replace(":", "")
    return datetime.timedelta(hours=int(sign + digits[:2]), minutes=int(sign + (digits[2:] or "0")))


def _kind(token: str) -> str:
    if token.isascii() and token.isdigit():
        return "n" if len(token) <= 2 else "Y" if len(token) == 4 and "1500" <= token < "2300" else "?"
    return "b" if token.lower() in MONTHS else _MARKERS.get(token.lower(), "?")


@lru_cache(4096)
def _day(text: str, order: int) -> _Day | None:
    tokens = [token for token in _TOKEN.finditer(text) if token[0].lower() not in _FILLERS]
    kinds = "".join(_kind(token[0]) for token in tokens)
    if kinds not in _FIELDS or (kinds in ("Yn", "nY", "YY") and not re.fullmatch(r"\w+[-/–年]\w+ ?", text)):
        return None
    choices = _FIELDS[kinds].split()
    dotted = order == _MONTH_FIRST and "." in text  # nobody writes the month first with points
    fields = choices[_DAY_FIRST if dotted else order % len(choices)]
    if kinds == "bn" and not re.search("[-'’]", text):
        fields = "bd"
    elif kinds == "Yn" and order == _SEASONS:
        fields = "Yz"
    numbers = {
        field: MONTHS[token[0].lower()] if field == "b" else int(token[0])
        for field, token in zip(fields, tokens, strict=True)
        if field != "-"
    }
    if "y" in fields and len(tokens[fields.index("y")][0]) != 2:
        return None
    start = _start(numbers)
    return _Day(start, fields, tokens) if start else None


def _start(numbers: dict[str, int]) -> datetime.datetime | None:
    year = numbers.get("Y") or 1900 + (numbers.get("y", 0) - _PIVOT) % 100 + _PIVOT
    if (numbers.get("Z", numbers.get("z", year + 1)) - year) % 100 != 1:
        return None
    month = numbers.get("m", numbers.get("b", 3 * numbers.get("q", 1) + 6 * numbers.get("h", 1) - 8))
    try:
        if "w" in numbers:
            return datetime.datetime.fromisocalendar(year, numbers["w"], 1)
        return datetime.datetime(year, month, numbers.get("d", 1))
    except ValueError:
        return None


def _spelled(moment: datetime.datetime, like: str, order: int, bare: set[str], months: list[str]) -> str:
    """`bare` holds the fields that the column writes without a leading zero, `months` its names."""
    head, clock = _split(like)
    moment += _offset(clock) if clock else datetime.timedelta()
    parts = _clock_parts(moment, clock, "H" in bare) if clock else {}
    if day := _day(head, order):
        year, week, _ = moment.isocalendar()
        year = year if "w" in day.fields else moment.year
        numbers = {"Y": year, "y": year % 100, "Z": year + 1, "z": (year + 1) % 100, "w": week}
        numbers |= {
            "m": moment.month,
            "d": moment.day,
            "q": (moment.month + 2) // 3,
            "h": (moment.month + 5) // 6,
        }
        for field, token in zip(day.fields, day.tokens, strict=True):
            if field in numbers:
                parts[token.span()] = str(numbers[field]).zfill(1 if field in bare else 2)
            elif field == "b":
                parts[token.span()] = _word(months[moment.month - 1], token[0])
        for token in _TOKEN.finditer(head):
            if token[0].lower() in WEEKDAYS:
                parts[token.span()] = _word(_WEEKDAY_NAMES[moment.weekday()], token[0])
            elif token[0].lower() in _ORDINALS:
                last = moment.day % 10 if moment.day // 10 != 1 else 0
                parts[token.span()] = _ORDINALS[last - 1] if last in (1, 2, 3) else "th"
    for (start, stop), part in sorted(parts.items(), reverse=True):
        like = like[:start] + part + like[stop:]
    return like


def _clock_parts(moment: datetime.datetime, clock: re.Match[str], bare: bool) -> dict[tuple[int, int], str]:
    hour = (moment.hour - 1) % 12 + 1 if clock["half"] else moment.hour
    second = clock["S"] or ""
    parts = {
        "H": str(hour).zfill(1 if bare else 2),
        "M": f"{moment.minute:02}",
        "S": f"{moment.second:02}{second[2:3]}{moment.microsecond:06}000"[: len(second)],
        "half": _word("p" if moment.hour >= 12 else "a", clock["half"] or ""),
    }
    return {clock.span(name): part for name, part in parts.items() if clock[name]}


def _word(name: str, like: str) -> str:
    name = name[:3] if len(like) <= 3 else name
    return name.upper() if like.isupper() else name.title() if like.istitle() else name
