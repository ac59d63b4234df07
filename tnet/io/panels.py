"""Telling whether a table's rows are subjects' readings, each subject at its own times."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np

from tnet.io.tables.roles import names_a_code, words

_TIME = re.compile(
    r"(.* )?(t|time|timestamp|date|(second|minute|hour|day|week|month|year)s?|visit|age)( .*)?"
)
_SUBJECT = re.compile(r"(.* )?(name|person|animal|sensor|device|unit|machine|customer|country|firm|plot)")
READINGS = 3  # a subject has at least this many, on average
DISTINCT = 0.95  # the share of rows whose subject and time are their own
MANY = 10  # levels; fewer are more likely kinds than subjects, unless their name or their order says so
ROOMY = 0.25  # rows that fill less of the grid of subjects by times are not its entries


def names_a_time(name: str) -> bool:
    return bool(_TIME.fullmatch(words(name))) and not re.match(r"T\b", name)  # which is a temperature


def find_panel(
    names: Sequence[str], subjects: Mapping[int, np.ndarray], times: Mapping[int, np.ndarray]
) -> tuple[int, int] | None:
    """The columns of subjects and of times, among those offered: whole numbers from 0, and floats."""
    for when, moments in times.items():
        steps = np.unique(moments, return_inverse=True)[1]
        for who, codes in subjects.items():
            count, rows = int(codes.max()) + 1, len(codes)
            if who == when or not 2 <= count <= rows / READINGS or codes.min() < 0 or np.isnan(moments).any():
                continue
            is_named = names_a_code(names[who]) or _SUBJECT.fullmatch(words(names[who]))
            # Beside times that run on by themselves, a column of words is one more reading.
            starts_anew = np.count_nonzero(np.diff(codes)) < count and np.ptp(np.sign(np.diff(steps))) == 2
            is_needed = steps.max() < rows / 2
            tells = len(np.unique(codes * rows + steps)) >= DISTINCT * rows
            if tells and (is_named or starts_anew or is_needed or (count >= MANY and who < when)):
                return who, when
    return None


def is_roomy(panel: np.ndarray) -> bool:
    """Whether the subjects share few of their times. `panel` has each row's subject and time."""
    return len(panel) < ROOMY * len(np.unique(panel[:, 0])) * len(np.unique(panel[:, 1]))
