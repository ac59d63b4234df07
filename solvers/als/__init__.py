"""Alternating least squares on any graph. `sweep.py` is the algorithm; this module chooses how to run it."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from tnet.core.bonds import rescaled, resized
from tnet.core.errors import LimitError, TnetError, check_amount, check_choice, check_count
from tnet.core.model import Model
from tnet.core.network import Network
from tnet.core.task import Fit, Solver, Task
from tnet.solvers import starts
from tnet.solvers.als.descent import EXACT, Descent, Run
from tnet.solvers.als.journal import Journal
from tnet.solvers.als.loss import Loss
from tnet.solvers.smooth import smooth_fill

STARTS = ("auto", "random", "svd", "two_stage")
SWEEPS = 2000
# The estimated work, in nanoseconds, that restarts may take. Data with an ordered axis is a measured
# signal, on which a large error is seldom a sign of being stuck.
RESTART_WORK, RESTART_WORK_ORDERED = 4e10, 5e8


@dataclass(frozen=True, repr=False)
class ALS(Solver):
    """Fit one core at a time by least squares. A fit that ends with a large error restarts with spare rank.

    Args:
        iterations: The most sweeps, restarts included.
        tolerance: Stop when a sweep lowers the error by less than this share.
        ridge: The strength of the ridge, which follows the squared error and so vanishes on exact data.
        smoothing: The weight of the squared differences between neighbours along ordered axes.
        start: "auto", "random", "svd" (TT-SVD, HOSVD), "two_stage" (grids), or a `Model` to go on from.
        restarts: The most restarts. By default there are as many as are cheap, until two fits agree.
        plain: Zeros in the gaps for the start, no balancing and no momentum.
        regime: "entries", "matrix_free", or "auto" to take the cheaper for each node.
        environment: "generic", a plugin such as "single_layer", or "auto" for the cheapest.
        checkpoint: A file to save the fit in every few seconds. If it exists, the fit resumes from it.
    """

    iterations: int = SWEEPS
    tolerance: float = 1e-3
    ridge: float = 2.0
    smoothing: float = 0.0
    start: str | Model = "auto"
    restarts: int | None = None
    plain: bool = False
    regime: str = "auto"
    environment: str = "auto"
    checkpoint: str | os.PathLike[str] | None = None

    name: ClassVar[str] = "als"
    takes_weights: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_count("iterations", self.iterations)
        check_count("restarts", self.restarts or 0, 0)
        for name in ("tolerance", "ridge", "smoothing"):
            check_amount(name, getattr(self, name))
        check_choice("regime", self.regime, ("auto", "entries", "matrix_free"))
        if not isinstance(self.start, Model):
            check_choice("start", self.start, STARTS)

    @classmethod
    def as_printed(cls, start: str = "two_stage") -> ALS:
        """The paper's ALS-TG: pseudo-inverses, no ridge, no restarts. Off grids, give another `start`."""
        return cls(100, 1e-8, ridge=0.0, start=start, restarts=0, plain=True, regime="entries")

    def fit(self, task: Task) -> Fit:
        rng = np.random.default_rng(task.seed)
        journal = Journal(task, self.iterations, self.checkpoint)
        loss = self.loss(task, task.network)
        descent = Descent(self.tolerance, self.ridge, plain=self.plain)
        cores = journal.resume()
        fresh = cores is None and not isinstance(self.start, Model)
        first = replace(descent, boost=16.0) if fresh and self.ridge else descent
        best = first.run(loss, cores or self._start(task, rng), journal.left, journal.note)
        restarts = 0
        if fresh and best.stopped != EXACT and self.restarts != 0 and journal.left:
            best, restarts = self._restart(task, loss, best, journal, rng)
        return journal.close(best, loss, restarts=restarts)

    def loss(self, task: Task, network: Network) -> Loss:
        """The loss on the data scaled to a root mean square of 1."""
        data = task.data.with_values(task.data.values / task.data.rms)
        return Loss(data, network, task.fold, self.regime, self.environment, self.smoothing, task.ordered)

    def _start(self, task: Task, rng: np.random.Generator) -> list[np.ndarray]:
        data, network, start = task.data, task.network, self.start
        if isinstance(start, Model):
            if start.fold != task.fold:
                raise TnetError(f"the start has the fold {start.fold}, and this fit has {task.fold}")
            cores = [np.asarray(c if data.dtype.kind == "c" else c.real, data.dtype) for c in start.arrays()]
            return rescaled(resized(start.network, cores, network, rng, 0.1), 1 / data.rms)
        if start == "auto":
            dense_is_cheap = data.size <= 30 * len(data) and not data.is_listed
            start = "svd" if dense_is_cheap and starts.is_tree(network) else "random"
        if start == "random":
            return starts.random_start(network, rng, data.dtype, data.values.mean() / data.rms)
        if task.ordered and not self.plain:
            dense = task.fold.apply(smooth_fill(data, task.ordered), pad="symmetric")
        else:
            # Dividing by the observed share makes the fill right on average.
            mean, gain = (0, 1) if self.plain else (data.values.mean(), data.size / len(data))
            dense = task.fold.apply(data.dense((data.values - mean) * gain)) + mean
        return (starts.svd_start if start == "svd" else starts.two_stage_start)(
            network, dense / data.rms, rng
        )

    def _restart(
        self, task: Task, loss: Loss, best: Run, journal: Journal, rng: np.random.Generator
    ) -> tuple[Run, int]:
        """Fit afresh with one spare rank on every bond under a strong fading ridge, cut it off, and polish."""
        allowed = RESTART_WORK_ORDERED if task.ordered else RESTART_WORK
        if self.restarts is not None:
            allowed = math.inf
        if 100 * loss.cost > allowed or not task.network.edges:
            return best, 0
        try:
            roomy = self.loss(task, task.network.with_ranks([rank + 1 for rank in task.network.ranks]))
        except LimitError:
            roomy = loss
        if 50 * roomy.cost > allowed:
            roomy = loss
        polish = Descent(self.tolerance, self.ridge, plain=self.plain)
        explore = replace(polish, tolerance=0.01, boost=50.0, fade=0.93, temper=0.3, goal=1e-3)
        mean = task.data.values.mean() / task.data.rms
        count = agreeing = 0
        while count != self.restarts and allowed > 0 and journal.left and best.stopped != EXACT:
            count, left = count + 1, journal.left
            cores = starts.random_start(roomy.network, rng, loss.dtype, mean)
            cores = explore.run(roomy, cores, min(100, left // 2), journal.note).cores
            run = polish.run(
                loss, resized(roomy.network, cores, loss.network, rng), journal.left, journal.note
            )
            allowed -= (left - journal.left) * roomy.cost
            near = abs(run.error - best.error) <= 0.02 * best.error
            agreeing = agreeing + 1 if near else 0 if run.error < best.error else agreeing
            best = min(best, run, key=lambda run: run.error)
            if self.restarts is None and agreeing >= (1 if best.error < 0.2 else 2):
                break
        return best, count
