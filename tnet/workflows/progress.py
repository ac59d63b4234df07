"""The progress bar, and the time budget."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any

from tnet.core.errors import check_amount

Listener = Callable[[str, int, int, float], None]
"""It is told what is being done, the step, the most steps there will be, and the error."""


class OutOfTime(Exception):
    """Raised from a solver's progress callback to abandon a trial."""


class Progress:
    """Shows one bar on standard error, if `shown`, and knows how much of `budget` seconds is left."""

    def __init__(self, shown: bool | Listener = False, budget: float | None = None) -> None:
        if budget is not None:
            check_amount("budget (in seconds)", budget)
        self.budget = math.inf if budget is None else float(budget)
        self._started = time.monotonic()
        self._bar: Any = None
        self._listener = shown if callable(shown) else None
        if shown and self._listener is None:
            from tqdm import tqdm

            layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
            self._bar = tqdm(total=1, bar_format=layout, leave=False, dynamic_ncols=True, miniters=0)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def left(self) -> float:
        return self.budget - self.elapsed

    def watcher(self, label: str, deadline: float = math.inf) -> Callable[[int, int, float], None]:
        """A solver's progress callback. It raises `OutOfTime` once `elapsed` passes the deadline."""

        def watch(step: int, steps: int, error: float) -> None:
            if self.elapsed > deadline:
                raise OutOfTime
            if self._listener is not None:
                self._listener(label, step, steps, error)
            if self._bar is not None:
                self._bar.set_description_str(label, refresh=False)
                self._bar.set_postfix_str(f"error {error:.3g}", refresh=False)
                self._bar.update(step / steps - self._bar.n)

        return watch

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()
