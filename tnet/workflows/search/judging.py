"""Judging networks for data with gaps: by ALS on the known values, and the error on held-out ones."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from tnet.core.errors import LimitError
from tnet.core.fold import Fold
from tnet.core.model import Model
from tnet.core.model.compression.assembly import assembled, laid_out_like
from tnet.core.model.compression.bare import Bare, Fitted
from tnet.core.network import Network
from tnet.solvers import ALS
from tnet.workflows.parallel import processes
from tnet.workflows.progress import Progress
from tnet.workflows.selection.candidates import Candidate
from tnet.workflows.selection.graphs import resolve_topology
from tnet.workflows.selection.holdout import Split
from tnet.workflows.selection.trials import Trial, try_out

THRIFT = 0.1  # doubling the parameters must lower the error by this power of 2
GLANCE_SWEEPS = 6  # enough to tell which change helps most,
GLANCED, EACH = 12_000, 20  # on a sample of so many values, if that leaves so many for each parameter
PATIENT = 6  # fits to scattered values take this many times the sweeps of fits to a whole tensor


class HeldOut:
    """A `Judge` for `Growth`, on one split of the data."""

    def __init__(self, split: Split, fold: Fold, seed: int, progress: Progress) -> None:
        self.split, self._fold, self._seed, self._progress, self.spent = split, fold, seed, progress, 0.0
        chosen = np.random.default_rng(seed).random(len(split.train.data)) < GLANCED / len(split.train.data)
        self._sample, self._error = split._replace(train=split.train.subset(chosen)), 1.0

    def afresh(self, network: Network, solver: ALS, is_first: bool = False) -> Fitted:
        """A fit from the solver's own start. No time budget stops the first."""
        (trial,) = self._run([self._candidate(network, solver)], self.split, is_first, hurried=False)
        assert trial is not None and trial.model is not None
        return Fitted(Bare.of(trial.model), trial.error)

    def glances(self, changes: Sequence[tuple[Bare, tuple[int, ...]]]) -> list[Fitted | None]:
        is_small = all(EACH * bare.n_parameters <= GLANCED for bare, _ in changes)
        return self._from(
            [bare for bare, _ in changes], self._sample if is_small else self.split, GLANCE_SWEEPS
        )

    def settle(self, bare: Bare, goal: float, sweeps: int) -> Fitted:
        return self._from([bare], self.split, PATIENT * sweeps)[0] or Fitted(bare, 1.0)

    def _from(self, starts: list[Bare], split: Split, sweeps: int) -> list[Fitted | None]:
        """None for one with more unknowns than the data can settle, or that is too large to fit."""
        wanted = [bare for bare in starts if bare.n_parameters <= len(split.train.data)]
        models = [Model(*assembled(bare, self._fold.folded_shape), self._fold) for bare in wanted]
        candidates = [self._candidate(model.network, ALS(sweeps, start=model)) for model in models]
        found = {
            id(bare): Fitted(laid_out_like(bare, trial.model), trial.error)
            for bare, trial in zip(wanted, self._run(candidates, split), strict=True)
            if trial and trial.model
        }
        return [found.get(id(bare)) for bare in starts]

    def _candidate(self, network: Network, solver: ALS) -> Candidate:
        return Candidate(resolve_topology(network), self._fold, solver)

    def _run(
        self, candidates: list[Candidate], split: Split, is_first: bool = False, hurried: bool = True
    ) -> list[Trial | None]:
        watch = self._progress.watcher("searching", np.inf if is_first else self._progress.budget)
        job = partial(try_out, split=split, seed=self._seed, hurried=hurried)
        done: dict[int, Any] = dict(processes.run_jobs(job, candidates)) if processes.on_cluster() else {}
        for number, candidate in enumerate(candidates):
            watch(number, len(candidates), self._error)
            if not isinstance(done.get(number), Trial):
                done[number] = None
                with contextlib.suppress(*[LimitError] * hurried):
                    done[number] = job(
                        candidate, watch=lambda *_, k=number: watch(k, len(candidates), self._error)
                    )
        trials = [done[number] for number in range(len(candidates))]
        self.spent += sum(trial.work for trial in trials if trial)
        self._error = min([self._error, *(trial.error for trial in trials if trial)])
        return trials
