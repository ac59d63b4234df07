"""One fit by sampling: start the chains, keep some of their draws, and sum those up."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from tnet.core.contraction.partials import Cores
from tnet.core.entries import Entries
from tnet.core.limits import memory_limit
from tnet.core.model import Model
from tnet.core.model.bonds import rescaled, resized
from tnet.core.observations import Observations
from tnet.core.task import Fit, Task
from tnet.solvers.als import ALS
from tnet.solvers.als.descent import LIMIT
from tnet.solvers.als.first_cores import checked_start
from tnet.solvers.als.reweighted import relative_error
from tnet.solvers.averages import Average, Shift, Spread
from tnet.solvers.bayes.chain import Chain
from tnet.solvers.bayes.effort import SHIFT_START, chains_for, sweep_cost, sweeps_for
from tnet.solvers.bayes.evidence import Evidence, Smoothed, folded_axes
from tnet.solvers.bayes.start import lean_fit
from tnet.solvers.losses import Likelihood, likelihoods

BURN_IN = 1 / 3  # the share of a chain that is dropped
UNLEARNED = 4  # first sweeps under wide priors, in which spare directions can find something to fit
SPARE = 0.1  # the size at which those directions start, beside the others
NOTHING_LEFT = 1e-4  # a start with less error than this would only be disturbed by them
SETTLED = 20  # fewer sweeps in all do not count as converged
KEPT_SHARE = 0.1  # of the memory limit, for the kept draws
FURTHEST = 32  # the largest shift; the seams of coarser blocks are too few to matter
SUMMARY_SWEEPS, SUMMARY_SAMPLES = 8, 32  # more of either hardly brings one network nearer to the average


class Sampling:
    """The arguments are those of `Bayes`."""

    def __init__(
        self,
        task: Task,
        iterations: int | None,
        samples: int,
        chains: int | None,
        start: Model | None,
        effort: float,
    ) -> None:
        self._dtype, self._rng, self._work = task.data.dtype, task.rng(), 0.0
        self._task = task = replace(task, data=task.data.with_values(task.data.values.astype(float)))
        self._shifted = folded_axes(task) if start is None else ()
        self._start = None if self._shifted else checked_start(start, task) if start else self._lean(effort)
        self._likelihood = self._linked()
        self._evidence = Smoothed(task, self._likelihood.first()) if self._shifted else Evidence(task)
        self._sweeps = iterations or sweeps_for(self._evidence.loss, effort, bool(self._shifted))
        chains = chains or chains_for(task.network, self._sweeps, bool(self._shifted))
        room = int(KEPT_SHARE * memory_limit() / (task.network.n_parameters * self._dtype.itemsize))
        self._samples = max(1, min(samples, room))
        self._chains = min(chains, self._sweeps, self._samples)
        self._models: list[Model] = []
        self._shifts: list[Shift] = []
        self._history: list[float] = []

    def run(self) -> Fit:
        """Run the chains one after another."""
        settled, variance = np.zeros(len(self._task.data)), 0.0
        for number in range(self._chains):
            chain = self._run_chain(number)
            settled += chain.settled / self._chains
            variance += chain.variance / self._chains
        likelihood, enough = self._likelihood, self._sweeps >= SETTLED
        fit = Fit(self._summary(), None, self._history, enough, "drew its samples" if enough else LIMIT)
        fit.average = average = Average(self._models, self._shifts, likelihood.limits)
        fit.spread = Spread(self._models, self._shifts, likelihood.limits)
        fit.outliers = likelihood.outliers(settled)
        fit.details = {"chains": self._chains, "samples": len(self._models), "link": likelihood.link}
        if self._task.loss == "squares":
            fit.details["noise"] = variance**0.5 * likelihood.unit
        if self._task.loss != "robust":  # the noise of counts and answers follows from their means
            fit.draw = partial(average.drawn, fit.details.get("noise", 0.0))
        fit.work = self._work + self._sweeps * sweep_cost(self._evidence.loss, self._task.loss)
        return fit

    def _run_chain(self, number: int) -> Chain:
        shift = tuple(
            int(self._rng.integers(min(size, FURTHEST))) if number and axis in self._shifted else 0
            for axis, size in enumerate(self._task.data.shape)
        )
        chain = Chain(self._task, self._likelihood, self._evidence, self._first_cores(shift), self._rng)
        sweeps, samples = (_part(total, self._chains, number) for total in (self._sweeps, self._samples))
        burn_in = int(BURN_IN * sweeps)
        kept = set(np.linspace(sweeps - 1, burn_in, samples).round().astype(int).tolist())
        unlearned = min(UNLEARNED, burn_in) if chain.error > NOTHING_LEFT else 0
        for step in range(sweeps):
            if step == burn_in > UNLEARNED:
                chain.end_burn_in()
            chain.sweep(learn=step >= unlearned)
            self._history.append(chain.error)
            self._task.progress(len(self._history), self._sweeps, chain.error)
            if step in kept:
                self._models.append(self._model(chain.cores))
                self._shifts.append(shift)
        return chain

    def _first_cores(self, shift: Shift) -> Cores:
        if isinstance(self._evidence, Smoothed):
            self._work += SHIFT_START * self._evidence.loss.cost
            return self._evidence.rolled(shift)
        assert self._start is not None
        cores = rescaled(
            [core.real.astype(float) for core in self._start.arrays()], 1 / self._likelihood.unit
        )
        padded = partial(resized, self._start.network, cores, self._task.network, self._rng)
        left = relative_error(self._likelihood, self._evidence.fitted(padded(0.0)))
        return padded(SPARE if left > NOTHING_LEFT else 0.0)

    def _lean(self, effort: float) -> Model | None:
        fit = lean_fit(self._task, effort)
        self._work += fit.work
        return fit.model

    def _linked(self) -> Likelihood:
        """The loss under the start's link."""
        options = likelihoods(self._task.loss, self._task.data)
        return next(each for each in options if self._start is None or each.link == self._start.link)

    def _model(self, cores: Cores) -> Model:
        task, likelihood = self._task, self._likelihood
        arrays = [core.astype(self._dtype) for core in rescaled(cores, likelihood.unit)]
        cores_of = dict(zip(task.network.nodes, arrays, strict=True))
        return Model(task.network, cores_of, task.fold, link=likelihood.link)

    def _summary(self) -> Model:
        """One network fitted to the average, at the observed entries and as many others."""
        task, data = self._task, self._task.data
        some = slice(None, None, -(-len(self._models) // SUMMARY_SAMPLES))
        linear = Average([model.replace(link="identity") for model in self._models[some]], self._shifts[some])
        if self._evidence.loss.is_dense:
            dense = linear.to_dense()
            target = Observations.from_dense(dense, np.ones(data.shape, bool))
        else:
            count = max(len(data), 4 * task.network.n_parameters)
            indices = np.vstack([data.indices, self._rng.integers(data.shape, size=(count, len(data.shape)))])
            target = Observations.from_entries(Entries.unchecked(indices, linear.at(indices), data.shape))
        solver = ALS(SUMMARY_SWEEPS, 0.01, start=linear.models[0])
        fit = solver.fit(Task(target, task.network, task.fold, seed=task.seed))
        assert fit.model is not None
        self._work += fit.work
        return fit.model.replace(link=self._likelihood.link)


def _part(total: int, parts: int, number: int) -> int:
    return total // parts + (number < total % parts)
