"""Choosing by held-out error. Lanes of candidates race, and the work goes to those that are ahead."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from tnet.core.errors import LimitError
from tnet.core.observations import norm
from tnet.solvers import ALS
from tnet.workflows.candidates import Candidate
from tnet.workflows.holdout import Split
from tnet.workflows.progress import OutOfTime, Progress

EXACT = 2e-5  # a held-out error below this ends the race
# Work is estimated, in nanoseconds, and never timed, so that a seed always gives the same winner.
LEAST_WORK, MOST_WORK = 4e8, 3e10


class Trial(NamedTuple):
    """A candidate fitted without the held-out entries: its guesses at those, and their relative error."""

    candidate: Candidate
    guesses: np.ndarray
    error: float
    work: float
    seconds: float
    fit_error: float


@dataclass
class Lane:
    """Candidates from cheap to costly, such as one topology at growing ranks. It ends when they stop helping."""

    waiting: Iterator[Candidate]
    trials: list[Trial] = field(default_factory=list)
    open: bool = True

    @property
    def error(self) -> float:
        return min((trial.error for trial in self.trials), default=math.inf)

    @property
    def work(self) -> float:
        return sum(trial.work for trial in self.trials)

    def stalled(self) -> int:
        """How many trials in a row have brought no clear gain."""
        errors = [trial.error for trial in self.trials]
        return (
            len(errors)
            - 1
            - max(k for k, e in enumerate(errors) if e < 0.99 * min(errors[:k], default=math.inf) or not k)
        )


class Race:
    """Runs trials on one split, and keeps them."""

    def __init__(self, split: Split, ordered: tuple[int, ...], seed: int, progress: Progress) -> None:
        self.split, self.ordered, self.seed, self.progress = split, ordered, seed, progress
        self.trials: list[Trial] = []
        self.out_of_time = False
        self.refusal: LimitError | None = None
        self.baseline = held_error(split, np.full(len(split.held), split.train.values.mean()))

    @property
    def best(self) -> Trial:
        return min(self.trials, key=lambda trial: trial.error)

    @property
    def is_over(self) -> bool:
        return self.out_of_time or (bool(self.trials) and self.best.error < EXACT)

    def run(self, candidates: Sequence[Candidate]) -> list[Trial | None]:
        """Try each. None stands for one that was too large, or for which no time was left."""
        outcomes: list[Trial | None] = []
        for candidate in candidates:
            outcomes.append(None if self.is_over else self._try(candidate))
            self.trials += filter(None, outcomes[-1:])
        return outcomes

    def climb(self, lanes: Sequence[Lane]) -> None:
        """Give the lanes work in doubling rounds. One that trails must be that much cheaper to go on."""
        others = sum(trial.work for trial in self.trials)
        allowance = 2e7
        while not self.is_over and (running := [lane for lane in lanes if lane.open]):
            due = [lane for lane in running if not lane.trials or self._price(lane) <= allowance]
            if not due:
                leading = min(lane.error for lane in lanes) < 1.1 * self.best.error
                if allowance > (MOST_WORK / 4 if leading or self._is_lost() else max(LEAST_WORK, others / 4)):
                    return
                allowance *= 2
            picks = [(lane, next(lane.waiting, None)) for lane in due]
            outcomes = iter(self.run([candidate for _, candidate in picks if candidate is not None]))
            for lane, candidate in picks:
                trial = None if candidate is None else next(outcomes)
                lane.trials += [trial] if trial else []
                lane.open = trial is not None and lane.stalled() < (4 if self._is_lost() else 2)

    def _is_lost(self) -> bool:
        """Whether nothing explains the data yet. An exact low-rank model may still lie ahead."""
        return self.best.error > 0.5 * self.baseline

    def _price(self, lane: Lane) -> float:
        behind = min(lane.error, self.baseline) / (self.best.error or 1.0)
        return (lane.work + 2 * lane.trials[-1].work) * max(1.0, behind) ** 3

    def _try(self, candidate: Candidate) -> Trial | None:
        progress, train = self.progress, self.split.train
        # The winner is fitted again, which takes about as long as its trial did.
        deadline = math.inf
        if self.trials:
            deadline = min(
                progress.budget - 1.3 * self.best.seconds, (progress.budget + progress.elapsed) / 2.2
            )
        watch = progress.watcher(f"trying {candidate.solver.name} on {candidate.topology.label}", deadline)
        started = progress.elapsed
        try:
            watch(0, 1, self.best.error if self.trials else 1.0)
            fit = _hurried(candidate).fit(train, self.ordered, self.seed, watch)
        except OutOfTime:
            self.out_of_time = True
            return None
        except LimitError as error:
            self.refusal = error
            return None
        guesses = fit.at(self.split.held.indices)
        work = fit.work or 100.0 * len(train) * max(1, len(fit.history))
        error = held_error(self.split, guesses)
        return Trial(candidate, guesses, error, work, progress.elapsed - started, (fit.history or [0.0])[-1])


def held_error(split: Split, guesses: np.ndarray) -> float:
    held = split.held
    roots = 1 / split.train.rms if held.weights is None else np.sqrt(held.weights) / split.train.rms
    error = norm((guesses - held.values) * roots) / (norm(held.values * roots) or 1.0)
    return error if math.isfinite(error) else math.inf


def _hurried(candidate: Candidate) -> Candidate:
    """A trial need not be polished, and leaves no checkpoint."""
    solver = candidate.solver
    if not isinstance(solver, ALS):
        return candidate
    tolerance = 0.01 if solver.tolerance == ALS.tolerance else solver.tolerance
    quick = replace(solver, tolerance=tolerance, restarts=solver.restarts or 0, checkpoint=None)
    return replace(candidate, solver=replace(quick, iterations=min(solver.iterations, 150)))
