"""Alternating least squares on any graph. `sweep.py` is the algorithm; this module holds its options."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from tnet.core.contraction.partials import Cores
from tnet.core.errors import TnetError, check_amount, check_choice, check_count
from tnet.core.model import Model
from tnet.core.network import Network
from tnet.core.observations import Observations
from tnet.core.scene import Entry, Scene
from tnet.core.task import Fit, Solver, Task
from tnet.solvers.als import racing
from tnet.solvers.als.descent import Descent, Run
from tnet.solvers.als.first_cores import STARTS, checked_start, cores_from, first_cores, single
from tnet.solvers.als.fitting import Fitting
from tnet.solvers.als.journal import Journal, digest
from tnet.solvers.als.loss import Loss, scaled_loss
from tnet.solvers.als.restarts import fit_afresh
from tnet.solvers.als.reweighted import fit_reweighted
from tnet.solvers.losses import LOSSES

SWEEPS = 2000
DRAFT_COST = 2e6  # a sweep that is estimated at fewer nanoseconds needs no draft
DRAFT_GOAL = 1e-4  # single precision is trusted down to this error
DRAFT_ENOUGH = 1e-3  # a draft that ends above this would gain nothing from double precision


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
        plain: Zeros in the gaps for the start, and no balancing, momentum or over-relaxation.
        regime: "entries", "matrix_free", or "auto" to take the cheaper for each node.
        environment: "generic", a plugin such as "single_layer", or "auto" for the cheapest.
        checkpoint: A file to save the fit in every few seconds. If it exists, the fit resumes from it.

    Example:
        >>> import tnet
        >>> network = tnet.topologies.cycle((6, 6, 6, 6), 2)
        >>> truth = network.random(seed=1).to_dense()
        >>> seen = np.random.default_rng(0).random(truth.shape) < 0.5
        >>> bool(np.allclose(tnet.complete(truth, seen, network, ALS()).filled, truth, atol=1e-5))
        True

    References:
        Huang, Liu and Zhu, "Low-rank tensor grid for image completion", arXiv:1903.04735, 2019:
        the sweep, and the two-stage start.
        Tomasi and Bro, "PARAFAC and missing values", 2005: the Gauss-Newton steps that finish a crawl.
    """

    iterations: int = SWEEPS
    tolerance: float = 1e-4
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
    losses: ClassVar[tuple[str, ...]] = LOSSES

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
        """The paper's ALS-TG: pseudo-inverses, no ridge, no restarts.

        Args:
            start: The paper's applies to grids; elsewhere give another.

        Returns:
            The solver.
        """
        return cls(100, 1e-8, ridge=0.0, start=start, restarts=0, plain=True, regime="entries")

    def fit(self, task: Task) -> Fit:
        rng = task.rng()
        descent = Descent(self.tolerance, self.ridge, plain=self.plain)
        start = checked_start(self.start, task) if isinstance(self.start, Model) else None
        if task.loss != "squares":
            if self.checkpoint is not None:
                raise TnetError(
                    f"a checkpoint holds a fit of squares, not of the {task.loss} loss; leave it out"
                )
            rough = partial(replace, self, restarts=0)
            return fit_reweighted(
                task, rough, self.loss, descent, self.iterations, self.restarts, start=start
            )
        entries = 0 if self.checkpoint is None else self.digest(task.data)
        journal = Journal(task, self.iterations, self.checkpoint, entries)
        fitting = Fitting(task, partial(self.loss, task), descent, journal, rng)
        if saved := journal.resume():
            best = fitting.descend(saved.cores, saved.history)
        elif isinstance(self.start, Model):
            best = fitting.descend(cores_from(self.start, task, rng, task.data.rms))
        elif self._wants_draft(task.data, fitting.loss):
            best = self._drafted(fitting, first_cores(self.start, task, rng, self.plain))
        else:
            best = fit_afresh(fitting, first_cores(self.start, task, rng, self.plain), self.restarts)
        return journal.close(best, fitting.loss, **fitting.details)

    def entries(self, scene: Scene) -> Iterator[list[Entry]]:
        return racing.entries(self, scene)

    def variants(self, scene: Scene) -> Iterator[list[Entry]]:
        return racing.smoother(self.name, scene)

    def own_rank(self, build: Callable[[Any], Network], data: Observations) -> Any:
        return racing.generous_ranks(build, data) if self.smoothing == racing.AMPLE_SMOOTHING else None

    def hurried(self) -> ALS:
        tolerance = racing.HURRIED_TOLERANCE if self.tolerance == ALS.tolerance else self.tolerance
        sweeps = min(self.iterations, racing.HURRIED_SWEEPS)
        return replace(
            self, iterations=sweeps, tolerance=tolerance, restarts=self.restarts or 0, checkpoint=None
        )

    def careful(self) -> ALS:
        tolerance = max(self.tolerance, racing.CAREFUL_TOLERANCE)
        sweeps = min(self.iterations, racing.CAREFUL_SWEEPS)
        return replace(self, iterations=sweeps, tolerance=tolerance, checkpoint=None)

    def finished(self, error: float, blended: bool) -> ALS:
        if error <= racing.NOISY:
            return self
        # The rank was chosen for a fit that stopped early. On noisy data a polished one would overfit.
        return self.hurried() if blended else replace(self, tolerance=racing.NOISY_TOLERANCE)

    def warmed(self, model: Model) -> ALS:
        return replace(self, start=model, checkpoint=None)

    def loss(self, task: Task, network: Network) -> Loss:
        """The squared loss that sweeps minimise.

        Args:
            task: The data, which is scaled to a root mean square of 1.
            network: The task's, or one with other ranks.

        Returns:
            The loss, in the regime that is cheapest for each core.
        """
        return scaled_loss(task, network, self.regime, self.environment, self.smoothing)

    def digest(self, data: Observations) -> int:
        """What a checkpoint knows its data by.

        Args:
            data: The observed values.

        Returns:
            A hash of their indices, values and weights.
        """
        return digest(data.indices, data.values, data.weights)

    def _wants_draft(self, data: Observations, loss: Loss) -> bool:
        """Whether single precision pays: it halves the cost of dense work."""
        is_double = np.finfo(data.dtype).bits >= 64
        return is_double and loss.is_dense and loss.cost >= DRAFT_COST and not (self.plain or data.is_listed)

    def _drafted(self, fitting: Fitting, cores: Cores) -> Run:
        """Fit in single precision, and go on in double if the error is small enough to need it."""
        data, dtype = fitting.task.data, single(fitting.task.data.dtype)
        task = replace(fitting.task, data=data.with_values((data.values / data.rms).astype(dtype)))
        descent = replace(fitting.descent, goal=DRAFT_GOAL)
        draft = Fitting(task, partial(self.loss, task), descent, fitting.journal, fitting.rng)
        draft.details = fitting.details
        rough = fit_afresh(draft, [core.astype(dtype) for core in cores], self.restarts)
        cores = [core.astype(data.dtype) for core in rough.cores]
        if rough.error > DRAFT_ENOUGH:
            return rough._replace(cores=cores, error=fitting.loss.error(cores))
        return fitting.descend(cores, rough.history)
