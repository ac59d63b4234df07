"""The rules of one step of the search: the changes it tries, how it fits them, and how it scores them."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable, Sequence
from functools import partial

from tnet.core.errors import LimitError
from tnet.core.fold import Fold
from tnet.core.model import Model
from tnet.core.network import Network
from tnet.core.task import Solver
from tnet.solvers import ALS
from tnet.workflows.parallel import processes
from tnet.workflows.progress import Progress
from tnet.workflows.selection.candidates import Candidate
from tnet.workflows.selection.graphs import resolve_topology
from tnet.workflows.selection.holdout import Split
from tnet.workflows.selection.rules import EXACT
from tnet.workflows.selection.trials import Trial, try_out

MOST_MODES = 16  # every pair of modes is a bond to try, and 16 modes have 120 pairs
THRIFT = 0.1  # doubling the parameters must lower the error by this power of 2
LEAST_GAIN = 1e-3  # of the score; less is the noise of stopping early
GLANCE_SWEEPS = 8  # enough to tell which wider bond helps most
SETTLING_SWEEPS = 40  # for the one that did
# A pruned model has to recover what it lost, which takes longer; it gives up once progress is slow.
PRUNING_SWEEPS, PRUNING_TOLERANCE = 60, 0.02


def score(trial: Trial) -> float:
    """Lower is better."""
    return math.log(max(trial.error, EXACT)) + THRIFT * math.log(trial.candidate.network.n_parameters)


def best_of(trials: Iterable[Trial | None]) -> Trial | None:
    return min(filter(None, trials), key=score, default=None)


def improves(trial: Trial | None, on: Trial) -> bool:
    return trial is not None and score(trial) < score(on) - LEAST_GAIN


def wider(rank: int) -> int:
    """One more, and a fifth more for a thick bond, where one would hardly show."""
    return rank + 1 + rank // 5


def glancing(start: Model) -> Solver:
    return ALS(GLANCE_SWEEPS, start=start)


def settling(start: Model) -> Solver:
    return ALS(SETTLING_SWEEPS, start=start)


def pruning(start: Model) -> Solver:
    return ALS(PRUNING_SWEEPS, tolerance=PRUNING_TOLERANCE, start=start)


def model_of(trial: Trial) -> Model:
    assert trial.model is not None
    return trial.model


class Trials:
    """Fits networks to one split of the data, and sums their estimated `work`."""

    def __init__(self, split: Split, fold: Fold, seed: int, progress: Progress) -> None:
        self._split, self._fold, self._seed, self._progress = split, fold, seed, progress
        self.work = 0.0

    def candidate(self, network: Network, solver: Solver) -> Candidate:
        return Candidate(resolve_topology(network), self._fold, solver)

    def first(self, network: Network, hurried: bool = True) -> Trial:
        """The fit to start from, which no time budget stops."""
        watch = self._progress.watcher("fitting")
        return try_out(self.candidate(network, ALS()), self._split, self._seed, hurried, watch=watch)

    def run(self, candidates: Sequence[Candidate], label: str, hurried: bool = True) -> list[Trial | None]:
        """None for one with more unknowns than the data can settle, or that is too large to fit."""
        watch = self._progress.watcher(label, self._progress.budget)
        watch(0, 1, 1.0)
        job = partial(try_out, split=self._split, seed=self._seed, hurried=hurried)
        wanted = [c for c in candidates if c.network.n_parameters <= len(self._split.train.data)]
        done: dict[int, Trial] = {}
        if processes.on_cluster():
            done = {id(wanted[k]): t for k, t in processes.run_jobs(job, wanted) if isinstance(t, Trial)}
        for number, candidate in enumerate(wanted):

            def overall(step: int, steps: int, error: float, before: int = number) -> None:
                watch(before, len(wanted), error)

            if id(candidate) not in done:
                with contextlib.suppress(LimitError):
                    done[id(candidate)] = job(candidate, watch=overall)
        self.work += sum(trial.work for trial in done.values())
        return [done.get(id(candidate)) for candidate in candidates]

    def settled(self, trial: Trial) -> Trial:
        longer = self.candidate(trial.candidate.network, settling(model_of(trial)))
        return self.run([longer], "settling")[0] or trial
