"""Sweeps under constraints: each core by accelerated proximal gradients."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tnet.core.contraction.partials import Cores
from tnet.core.model.bonds import hub_curvatures, rescaled
from tnet.solvers.als.descent import Descent
from tnet.solvers.als.listed import matrix_shape
from tnet.solvers.als.loss import Loss
from tnet.solvers.als.sweep import least_squares, penalties, ridge_of
from tnet.solvers.constraints import Constraint

# Gradient steps for one core: few if each needs a contraction, more on written-out equations.
COSTLY_STEPS, CHEAP_STEPS = 6, 40


@dataclass(frozen=True)
class Proximal(Descent):
    """Fixed cores keep their direction. Their size follows the others', and is put back at the end."""

    constraints: Sequence[Constraint] = ()

    def sweep(
        self, loss: Loss, cores: Cores, noise: float, damping: float, stretch: float
    ) -> list[np.ndarray]:
        cores = list(cores)
        for k in loss.order:
            if self.constraints[k].fixed is None:
                cores[k] = solved(loss, cores, k, noise, self.constraints[k]).reshape(cores[k].shape)
                loss.moved_to(k, cores[k])
        return rescaled(cores, 1.0)

    def balanced(self, loss: Loss, cores: list[np.ndarray]) -> list[np.ndarray]:
        return cores

    def revived(self, loss: Loss, cores: Cores, seed: int) -> Cores:
        return cores  # rotating a bond would break every constraint

    def pushed(self, cores: Cores, before: Cores, momentum: float) -> list[np.ndarray]:
        pairs = zip(super().pushed(cores, before, momentum), self.constraints, strict=True)
        return [own.nearest(core, 0.0) for core, own in pairs]


def solved(loss: Loss, cores: Cores, k: int, noise: float, constraint: Constraint) -> np.ndarray:
    """Core k with the least misfit plus penalties that its constraint allows, by FISTA."""
    misfit, wiring = loss.misfit(cores, k), loss.network.wiring
    ridge = ridge_of(loss, misfit, cores, k, noise)
    if not constraint.nonnegative and not constraint.l1:
        return least_squares(loss, misfit, cores, k, ridge)
    terms = [misfit, *penalties(loss, cores, k, ridge)]
    core = ahead = cores[k].reshape(matrix_shape(wiring, k))
    steepest = misfit.largest() + np.max(ridge) + np.finfo(core.dtype).tiny ** 0.5
    if loss.roughness is not None:
        steepest = steepest + loss.roughness.bound() * steepest.max() / loss.density
    threshold: Any = 0.0
    if constraint.l1:
        # In proportion to the environment's size, so that no fit escapes by moving size to other cores.
        energy = misfit.scale * hub_curvatures(wiring, cores, k)
        threshold = constraint.l1 * np.sqrt(energy * loss.count / len(core)) / steepest
    steps = COSTLY_STEPS if misfit.steps or loss.roughness else CHEAP_STEPS
    for step in range(1, steps + 1):
        descent = sum(term.descent() for term in terms)
        new = constraint.nearest(ahead + descent / steepest, threshold).astype(core.dtype)
        target = new if step == steps else new + (step - 1) / (step + 2) * (new - core)
        for term in terms:
            term.curvature(target - ahead)
            term.move(1.0)
        core, ahead = new, target
    return core
