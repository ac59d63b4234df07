"""The search for one rank: up while the error falls, and once it is small enough, down while it stays so."""

from __future__ import annotations

import math
from collections.abc import Callable

GROWTH = 1.26  # three steps double the rank: 1, 2, 3, 4, 5, 6, 8, 10, 13, 16, …
GAIN = 0.99  # a step helps if it leaves less than this share of the least error so far
PATIENCE = 2  # steps in a row that may fail to help; one alone is often an unlucky fit


class RankSearch:
    """Ask it for the `next` rank, and `note` the error there.

    Args:
        size: The number of parameters at a rank.
        most: The most parameters to try.
        first: The rank to begin at.
        growth: The factor from one rank to the next.
        goal: An error that is small enough.

    >>> search = RankSearch(lambda rank: rank, most=100, growth=2, goal=0.0)
    >>> while rank := search.next():
    ...     search.note(rank, max(0, 11 - rank))
    >>> list(search.errors), search.best
    ([1, 2, 4, 8, 16, 15, 7, 11, 9, 10], 11)
    """

    def __init__(
        self,
        size: Callable[[int], float],
        most: float,
        first: int = 1,
        growth: float = GROWTH,
        goal: float = 0.0,
    ) -> None:
        self._size, self._most, self._first, self._growth, self._goal = size, most, first, growth, goal
        self.errors: dict[int, float] = {}
        self.stalled = 0
        # Only failures after the goal was met count: an earlier fit may just have been stuck.
        self._too_low = 0

    @property
    def best(self) -> int:
        """The rank of least error; of those that meet the goal, the lowest."""
        return min(self.errors, key=lambda rank: (max(self.errors[rank], self._goal), rank))

    @property
    def error(self) -> float:
        return min(self.errors.values(), default=math.inf)

    def next(self, patience: int = PATIENCE) -> int | None:
        if not self.errors:
            return self._first
        if self.error <= self._goal:
            met = sum(error <= self._goal for error in self.errors.values())
            rank = self.best - 1 if met == 1 else (self._too_low + self.best) // 2
            return rank if rank > self._too_low else None
        last = max(self.errors)
        rank = max(last + 1, round(self._growth * last))
        return rank if self.stalled < patience and self._size(last) < self._size(rank) <= self._most else None

    def note(self, rank: int, error: float) -> None:
        if self.error <= self._goal < error:
            self._too_low = rank
        self.stalled = 0 if error < GAIN * self.error else self.stalled + 1
        self.errors[rank] = error
