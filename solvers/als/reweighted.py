"""Losses other than squares: each sweep fits the weighted squares that match the loss at the last fit."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from tnet.core.contraction.partials import Cores
from tnet.core.entries import Entries
from tnet.core.errors import LimitError
from tnet.core.model import Model
from tnet.core.model.bonds import rescaled, resized
from tnet.core.model.links import LINKS
from tnet.core.network import Network
from tnet.core.observations import Observations, norm
from tnet.core.task import Fit, Solver, Task, unwatched
from tnet.solvers.als.descent import EXACT, LEVEL, LIMIT, Descent, exact_level
from tnet.solvers.als.first_cores import cores_from
from tnet.solvers.als.loss import Loss
from tnet.solvers.als.proximal import Proximal
from tnet.solvers.averages import Average
from tnet.solvers.constraints import Constraint
from tnet.solvers.losses import Likelihood, likelihoods

ROUGH = 0.01  # the tolerance of the least-squares fit that gives the start
TRIAL = 6  # sweeps under each link, or with spare rank, before it is judged
WINDOW = 3  # sweeps over which the gain is averaged
SETBACK = 1.01  # a sweep is undone if it raises the loss by more; the ridge may cost a little
RESTARTS = 3  # of each kind: fresh starts on a graph with loops, and attempts with spare rank
WIDE_SWEEPS = 40  # the most with spare rank
NOISE_GAIN = 2.0  # fitting noise lowers the deviation by less than this times parameters over values
NEARLY = 1.1  # cores that lose more than this by dropping their signs need them
UNSIGNED_SWEEPS = 25  # the most without signs; a term that had fitted noise takes so many to find its place
EXACTNESS = 4.0  # a sweep on written-out equations is worth this many by conjugate gradients
REWEIGHING = 120.0  # nanoseconds for each entry in a sweep


def fit_reweighted(
    task: Task,
    rough: Callable[..., Solver],
    loss_of: Callable[[Task, Network], Loss],
    descent: Descent,
    iterations: int,
    restarts: int | None = 0,
    links: Sequence[str] = LINKS,
    start: Model | None = None,
) -> Fit:
    """Fit `task.loss` by iteratively reweighted least squares, under the likeliest of `links`.

    Args:
        task: The fit to make.
        rough: Makes the solver for the least-squares start, given its `iterations` and `tolerance`.
        loss_of: Makes a task's squared loss.
        descent: How to sweep, and when to stop.
        iterations: The most sweeps from one start.
        restarts: The most attempts with spare rank; None for a few.
        links: Those that the solver can fit.
        start: A model to go on from, under its own link.

    Returns:
        The fit, with its `outliers` if the loss is robust.
    """
    losses, works = partial(_listed_if_affordable, loss_of, task), []
    loss = losses(task.network)

    def started(likelihood: Likelihood, seed: int) -> _Run:
        if start is not None:
            cores = cores_from(start, task, task.rng(), likelihood.unit)
            return _Run(task, likelihood, loss, descent, iterations, cores)
        first = task.data.with_values(likelihood.first())
        solver = rough(iterations=likelihood.start_sweeps, tolerance=ROUGH)
        fit = solver.fit(replace(task, loss="squares", data=first, seed=seed, progress=unwatched))
        assert fit.model is not None
        works.append(fit.work)
        return _Run(task, likelihood, loss, descent, iterations, fit.model.arrays()).advance(TRIAL)

    links = links if start is None else [start.link]
    runs = [started(each, task.seed) for each in likelihoods(task.loss, task.data) if each.link in links]
    best = min(runs, key=lambda run: run.deviation).advance()
    attempts = RESTARTS if restarts is None else restarts
    if start is None and best.stopped == LEVEL and len(task.network.edges) >= len(task.network.graph):
        # Spare rank does not undo a twist in a loop; a fresh start may have none.
        runs += [started(best.likelihood, task.seed + 1 + k).advance() for k in range(attempts)]
        best = min(runs, key=lambda run: run.deviation)
    best = _widened(best, attempts, losses, task.rng(), runs)
    if best.likelihood.needs_sign and not isinstance(descent, Proximal) and not descent.plain:
        best = _unsigned(best, runs)
    fit = best.close()
    fit.work = sum(works) + sum(len(run.history) * (run.loss.cost + REWEIGHING * loss.count) for run in runs)
    return fit


def _listed_if_affordable(loss_of: Callable[[Task, Network], Loss], task: Task, network: Network) -> Loss:
    """Conjugate gradients crawl under uneven weights, which written-out equations do not mind."""
    data, cheapest = task.data, loss_of(task, network)
    if not cheapest.is_dense:
        return cheapest
    listed = Observations.from_entries(Entries.unchecked(data.indices, data.values, data.shape), data.weights)
    try:
        exact = loss_of(replace(task, data=listed), network)
    except LimitError:
        return cheapest
    return exact if exact.cost < EXACTNESS * (cheapest.cost + REWEIGHING * len(data)) else cheapest


def _widened(
    best: _Run, attempts: int, loss_of: Callable[[Network], Loss], rng: np.random.Generator, runs: list[_Run]
) -> _Run:
    """Try spare rank for as long as that gains. The runs made are added to `runs`."""
    for _ in range(attempts):
        if best.stopped != LEVEL or not best.loss.network.edges:
            break
        runs += (tried := _with_spare_rank(best, loss_of, rng))
        if len(tried) < 2 or SETBACK * tried[-1].deviation > best.deviation:
            break
        best = tried[-1]
    return best


def _with_spare_rank(run: _Run, loss_of: Callable[[Network], Loss], rng: np.random.Generator) -> list[_Run]:
    """A run with one more direction on each bond; if that finds more than noise, another with it cut off."""
    network = run.loss.network
    roomy = network.with_ranks([rank + 1 for rank in network.ranks])
    try:
        wide = run.restarted(loss_of(roomy), resized(network, run.cores, roomy, rng, 0.3)).advance(TRIAL)
    except LimitError:
        return []
    spare = (roomy.n_parameters - network.n_parameters) / run.loss.count
    if wide.deviation > run.deviation * (1 - NOISE_GAIN * spare):
        return [wide]
    wide.advance(WIDE_SWEEPS)
    return [wide, run.restarted(run.loss, resized(roomy, wide.cores, network, rng)).advance()]


def _unsigned(best: _Run, runs: list[_Run]) -> _Run:
    """The fit with non-negative cores, if Akaike's criterion prefers it: its zeros fit no noise."""
    run = best.nonnegative()
    if run.deviation > NEARLY * best.deviation:
        return best
    runs.append(run.advance(UNSIGNED_SWEEPS))
    spared = sum(int(np.sum(core == 0)) for core in run.cores)
    if run.deviation**2 > best.deviation**2 * (1 + NOISE_GAIN * spared / run.loss.count):
        return best
    run.history, run.stopped = best.history + run.history, best.stopped
    return run


def relative_error(likelihood: Likelihood, fitted: np.ndarray) -> float:
    """The error of the expected values on the observed entries."""
    weights = likelihood.data.weights
    roots = 1.0 if weights is None else np.sqrt(weights)
    misses = likelihood.values - likelihood.mean(fitted)
    return norm(misses * roots) / (norm(likelihood.values * roots) or 1.0)


class _Run:
    """The descent from one start under one link, of at most `limit` sweeps."""

    def __init__(
        self, task: Task, likelihood: Likelihood, loss: Loss, descent: Descent, limit: int, cores: Cores
    ) -> None:
        self._task, self.likelihood, self._descent, self._limit = task, likelihood, descent, limit
        self.loss, self.stopped = loss, LIMIT
        self.cores = self._before = list(cores)
        self._fitted = loss.fitted(cores)
        self._pushes, self._damping = 0, 1.0
        self._deviations = [likelihood.deviation(self._fitted)]
        self.history: list[float] = []

    @property
    def deviation(self) -> float:
        return self._deviations[-1]

    def restarted(self, loss: Loss, cores: Cores) -> _Run:
        return _Run(self._task, self.likelihood, loss, self._descent, self._limit, cores)

    def nonnegative(self) -> _Run:
        """A run from the absolute values of these cores, which stay at least 0."""
        constraints = [Constraint(nonnegative=True)] * len(self.cores)
        descent = Proximal(self._descent.tolerance, self._descent.ridge, constraints=constraints)
        cores = [np.abs(core) for core in self.cores]
        return _Run(self._task, self.likelihood, self.loss, descent, self._limit, cores)

    def advance(self, until: float = math.inf) -> _Run:
        while self.stopped == LIMIT and len(self.history) < min(until, self._limit):
            self._step()
            self.history.append(relative_error(self.likelihood, self._fitted))
            self._task.progress(len(self.history), self._limit, self.history[-1])
            recent, earlier = self._deviations[-WINDOW:], self._deviations[1:-WINDOW]
            if self.deviation <= exact_level(self.loss.dtype):
                self.stopped = EXACT
            elif earlier and min(recent) >= min(earlier) * (1 - WINDOW * self._descent.tolerance):
                self.stopped = LEVEL
        return self

    def close(self) -> Fit:
        task, likelihood = self._task, self.likelihood
        cores = rescaled([core.astype(task.data.dtype) for core in self.cores], likelihood.unit)
        model = Model(
            task.network, dict(zip(task.network.nodes, cores, strict=True)), task.fold, link=likelihood.link
        )
        fit = Fit(model, None, self.history, self.stopped != LIMIT, self.stopped)
        fit.details = {**self.loss.describe(), "link": likelihood.link}
        fit.outliers = likelihood.outliers(self._fitted)
        if likelihood.limits is not None:
            fit.average = Average([model], limits=likelihood.limits)
        return fit

    def _step(self) -> None:
        """One sweep with momentum. If it fails, the next has none, or else takes a shorter step."""
        descent, start = self._descent, self.cores
        if self._pushes:
            start = descent.pushed(start, self._before, min(0.9, self._pushes / (self._pushes + 3)))
        cores = descent.sweep(self.loss, start, self._reweight(), 0.0, 1.0)
        fitted = self.loss.fitted(cores)
        deviation = self.likelihood.deviation(fitted)
        if deviation <= SETBACK * self.deviation:
            slow = 0.8 * self.deviation < deviation < self.deviation and not descent.plain
            self._pushes, self._damping = self._pushes + 1 if slow else 0, max(1.0, self._damping / 2)
            self._before, self.cores, self._fitted = self.cores, cores, fitted
            self._deviations.append(deviation)
        else:
            self._pushes, self._damping = 0, self._damping * (1 if self._pushes else 4)
            self._deviations.append(self.deviation)

    def _reweight(self) -> float:
        """Set the next least-squares problem. Returns the share of it that the ridge takes as noise."""
        values, weights = self.likelihood.working(self._fitted)
        assert weights is not None
        misses = (values - self._fitted) / self._damping
        self.loss.reweight(self._fitted + misses, weights / weights.mean())
        error = min(1.0, norm(misses * np.sqrt(weights / weights.mean())) / (self.loss.total**0.5 or 1.0))
        largest = max(core.size for core in self.cores)
        return min(self.likelihood.ridge * self._descent.ridge * error, self.loss.count / largest) * error
