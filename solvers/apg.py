"""Non-negative, sparse or fixed cores on any graph, by accelerated proximal gradients."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from tnet.core.contraction.sampled import values_at
from tnet.core.entries import floating
from tnet.core.errors import check_amount, check_count
from tnet.core.model.bonds import rescaled
from tnet.core.notices import Notice
from tnet.core.task import Fit, Solver, Task
from tnet.solvers.als.journal import Journal
from tnet.solvers.als.loss import Loss, scaled_loss
from tnet.solvers.als.proximal import Proximal, solved
from tnet.solvers.als.reweighted import fit_reweighted
from tnet.solvers.constraints import Constraint, by_core, check_options, with_fixed
from tnet.solvers.losses import LOSSES

SAMPLE = 500  # entries at which the start's size is measured


@dataclass(frozen=True, repr=False)
class APG(Solver):
    """Fit under constraints. By default every core, and so every filled value, is at least 0.

    On "cp" this is CP-APG. An axis's factor is the core that carries it, which a fold must not split.

    Args:
        iterations: The most sweeps.
        tolerance: Stop when a sweep lowers the error by less than this share.
        ridge: As for `ALS`.
        smoothing: As for `ALS`.
        nonnegative: True for every core, False for none, or the axes whose factors are at least 0.
        fixed: For some axes, the factor to hold as it is. For CP or Tucker that is labels × components.
        l1: A penalty on absolute values, for all free factors or as a mapping from axes. An entry becomes
            0 if it adds less to its slice than about this share of the data's root mean square.

    References:
        Xu and Yin, "A block coordinate descent method for regularized multiconvex optimization", SIAM J.
        Imaging Sci. 6, 2013.

    >>> import tnet
    >>> solver = APG(nonnegative=[0], fixed={1: [[1.0], [-2.0]]})
    >>> tnet.decompose(np.outer([1.0, 3], [1, -2]), "cp", 1, solver).cores[0].round(3).tolist()
    [[1.0], [3.0]]
    """

    iterations: int = 1000
    tolerance: float = 5e-4
    ridge: float = 1.0
    smoothing: float = 0.0
    nonnegative: bool | Sequence[int] = True
    fixed: Mapping[int, Any] | None = None
    l1: float | Mapping[int, float] = 0.0

    name: ClassVar[str] = "apg"
    takes_complex: ClassVar[bool] = False
    takes_weights: ClassVar[bool] = True
    losses: ClassVar[tuple[str, ...]] = LOSSES

    def __post_init__(self) -> None:
        check_count("iterations", self.iterations)
        for name in ("tolerance", "ridge", "smoothing"):
            check_amount(name, getattr(self, name))
        check_options(self.nonnegative, self.fixed, self.l1)
        if not isinstance(self.nonnegative, bool):
            object.__setattr__(self, "nonnegative", tuple(map(int, self.nonnegative)))
        if self.fixed is not None:  # as lists, which compare and print as the other options do
            fixed = {int(axis): floating(factor).tolist() for axis, factor in self.fixed.items()}
            object.__setattr__(self, "fixed", fixed)

    def fit(self, task: Task) -> Fit:
        """Fit the task's network.

        Args:
            task: The data, the network and the fold.

        Returns:
            The model and the course of the fit.
        """
        constraints = by_core(task, self.nonnegative, self.fixed, self.l1)
        descent = Proximal(self.tolerance, self.ridge, constraints=constraints)
        loss_of = partial(scaled_loss, smoothing=self.smoothing)
        if task.loss == "squares":
            loss, journal = loss_of(task, task.network), Journal(task, self.iterations)
            run = descent.run(loss, _start(task, loss, constraints), self.iterations, journal.note)
            fit = journal.close(run, loss)
        else:
            rough = partial(replace, self)
            fit = fit_reweighted(task, rough, loss_of, descent, self.iterations, 0, ["identity", "odds"])
        if all(own.nonnegative for own in constraints) and task.data.values.min() < 0:
            cause = "the data has negative values, which apg's non-negative model cannot reach"
            fit.warnings.append(Notice("negative", cause))
        assert fit.model is not None
        fit.model = with_fixed(fit.model, constraints)
        return fit


def _start(task: Task, loss: Loss, constraints: Sequence[Constraint]) -> list[np.ndarray]:
    network, data, rng = task.network, task.data, task.rng()
    spread = min(1.0, 2 * float(np.std(data.values / data.rms)))  # flat data gets a flat start
    draws = (1.01 + spread * (rng.random(network.core_shape(node)) ** 2 - 1) for node in network.nodes)
    pairs = zip(draws, constraints, strict=True)
    cores = [np.asarray(draw if own.fixed is None else own.fixed, data.dtype) for draw, own in pairs]
    sample = values_at(network.wiring, cores, task.fold.indices(data.indices[:: 1 + len(data) // SAMPLE]))
    cores = rescaled(cores, 1 / (float(np.abs(sample).mean()) or 1.0))
    # Signed cores move first, or negative data would clip the others to 0 for good.
    for k in loss.order:
        if not constraints[k].nonnegative and constraints[k].fixed is None:
            cores[k] = solved(loss, cores, k, 1.0, Constraint()).reshape(cores[k].shape)
            loss.moved_to(k, cores[k])
    return rescaled(cores, 1.0)
