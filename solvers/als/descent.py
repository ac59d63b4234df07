"""Sweep after sweep from one start: the ridge, the momentum and when to stop."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tnet.core.contraction.partials import Cores
from tnet.core.model.bonds import balanced, revived
from tnet.core.network import Wiring
from tnet.core.observations import norm
from tnet.solvers.als.loss import Loss
from tnet.solvers.als.sweep import sweep

EXACT = "fits the observed entries exactly"
LEVEL = "the error levelled off"
LIMIT = "reached the limit on sweeps"
CRAWL = "is crawling towards an exact fit"
SMALL = 0.01  # an error below this that still falls suggests exactly low-rank data
CLOSE, FAST = 0.1, 0.6  # a fit dives when its error is below the first, and shrinks by the second each sweep
WINDOW = 4  # sweeps over which the gain is averaged, as momentum makes single ones uneven
CRAWL_SWEEPS, CRAWL_GAIN = 10, 0.3  # a small error crawls if so many sweeps leave more than this share of it
SETBACK = 1.01  # a pushed sweep is undone if it raises the error by more
MOST_MOMENTUM = 0.9  # more overshoots the bends of a valley
IMBALANCE = 0.5  # between the ends of a bond, beside its weakest direction; less hardly tilts the ridge
BALANCING = 3  # sweeps between checks of that, which cost a small grid a sixth of each; hubs need every one
REVIVAL, STALLED = 4, 0.9  # dead directions are redrawn every so many sweeps, if the last left this share


class Run(NamedTuple):
    """Cores, their error, why the sweeps stopped, and the errors on the way to them."""

    cores: list[np.ndarray]
    error: float
    stopped: str
    history: tuple[float, ...] = ()


def exact_level(dtype: np.dtype) -> float:
    """The relative error at which a fit counts as exact."""
    return max(1e-9, 10 * float(np.finfo(dtype).eps))


def unbalanced(wiring: Wiring, cores: Cores) -> set[int]:
    """The bonds whose two ends have clearly different Gram matrices, and every diagonal hub."""
    grams: dict[int, list[np.ndarray]] = {}
    for core, indices in zip(cores, wiring.cores, strict=True):
        for axis, index in enumerate(indices):
            if index >= wiring.order:
                matrix = core.swapaxes(axis, 0).reshape(core.shape[axis], -1)
                grams.setdefault(index, []).append(matrix.dot(matrix.conj().T))
    return {
        index
        for index, ends in grams.items()
        if len(ends) != 2 or norm(ends[0] - ends[1].T) > IMBALANCE * min(ends[0].real.diagonal().tolist())
    }


def _over_relaxed(stretch: float, rate: float) -> float:
    """Young's best over-relaxation, given the rate at which the error shrank under this one."""
    if rate <= stretch - 1:
        return stretch
    unstretched = (rate + stretch - 1) ** 2 / (rate * stretch**2)
    return 2 / (1 + math.sqrt(1 - min(unstretched, FAST)))


@dataclass(frozen=True)
class Descent:
    """How to run sweeps.

    Attributes:
        tolerance: Stop when a sweep lowers the error by less than this share, averaged over four.
        ridge: The noise that sets the ridge, as a multiple of the squared error, so that it fades.
        boost: At first the ridge is this many times stronger; that excess shrinks by `fade` each sweep.
        damping: While the ridge is boosted, entries with long environment rows count for less.
        plain: No balancing, momentum or over-relaxation.
        goal: Stop at this error.
        impatient: Also stop when a small error falls slowly, as it does with rank to spare.
    """

    tolerance: float
    ridge: float
    boost: float = 1.0
    fade: float = 0.5
    damping: float = 0.0
    plain: bool = False
    goal: float = 0.0
    impatient: bool = False

    def run(
        self,
        loss: Loss,
        cores: Cores,
        sweeps: int,
        watch: Callable[[Run], None],
        past: tuple[float, ...] = (),
    ) -> Run:
        """At most `sweeps` sweeps from cores that came by the errors `past`."""
        now = Run(list(cores), min(1.0, loss.error(cores)), LIMIT, past)
        start, pushes, stretch = now.cores, 0, 1.0
        settled: list[float] = []  # the errors since the ridge's boost faded
        for step in range(sweeps):
            boost = max(1.0, self.boost * self.fade**step)
            # The cap keeps the ridge from holding up the very error that sets it.
            noise = min(self.ridge * boost * now.error, loss.count / max(c.size for c in cores)) * now.error
            new = self.sweep(loss, start, noise, self.damping if boost > 1 else 0.0, stretch)
            if not self.plain and stretch == 1 and (loss.has_hub or step % BALANCING == 0):
                new = self.balanced(loss, new)  # a dive's steps are too small to upset the balance
            before, error = now, loss.swept_error(new)
            if np.isfinite(error) and not (pushes and error > SETBACK * before.error):
                now = Run(new, error, LIMIT)
            now = now._replace(history=(*before.history, now.error))
            watch(now)
            if boost == 1:
                settled.append(now.error)
            if reason := self._reason_to_stop(now.error, settled, loss.dtype):
                return now._replace(stopped=reason)
            start = now.cores
            if self.plain:
                continue
            is_slow = (FAST / 2 if pushes else FAST) * before.error < error < before.error
            pushes = pushes + 1 if is_slow and step > 1 else 0
            is_diving = error < min(CLOSE, FAST * before.error) and not pushes
            stretch = _over_relaxed(stretch, error / before.error) if is_diving else 1.0
            if pushes:  # Nesterov's schedule
                start = self.pushed(now.cores, before.cores, min(MOST_MOMENTUM, (pushes + 1) / (pushes + 4)))
            if (step + 1) % REVIVAL == 0 and max(SMALL, STALLED * before.error) < now.error:
                start = list(self.revived(loss, start, step))
        return now

    def _reason_to_stop(self, error: float, settled: list[float], dtype: np.dtype) -> str | None:
        if error <= max(self.goal, exact_level(dtype)):
            return EXACT
        recent, earlier = settled[-WINDOW:], settled[:-WINDOW]
        if earlier and min(recent) >= min(earlier) * (1 - WINDOW * self.tolerance):
            return LEVEL
        if self.impatient and len(settled) > CRAWL_SWEEPS and CRAWL_GAIN * settled[-1 - CRAWL_SWEEPS] < error:
            return CRAWL if error < SMALL else None
        return None

    def revived(self, loss: Loss, cores: Cores, seed: int) -> Cores:
        return revived(loss.network.wiring, cores, np.random.default_rng(seed))

    def sweep(
        self, loss: Loss, cores: Cores, noise: float, damping: float, stretch: float
    ) -> list[np.ndarray]:
        return sweep(loss, cores, noise, damping, stretch)

    def balanced(self, loss: Loss, cores: list[np.ndarray]) -> list[np.ndarray]:
        wiring = loss.network.wiring
        return balanced(wiring, cores, sort=False, only=unbalanced(wiring, cores))[0]

    def pushed(self, cores: Cores, before: Cores, momentum: float) -> list[np.ndarray]:
        """Further along the last sweep's step, which shortens the long valleys that ALS crawls through."""
        return [np.asarray(new + momentum * (new - old)) for new, old in zip(cores, before, strict=True)]
