"""One sweep of alternating least squares, on any graph."""

from __future__ import annotations

import numpy as np

from tnet.core.contraction.partials import Cores
from tnet.core.model.bonds import hub_curvatures
from tnet.solvers.als.listed import matrix_shape
from tnet.solvers.als.loss import Loss
from tnet.solvers.als.quadratic import Linear, Misfit, NormalEquations, Ridge, Term, conjugate_gradients

STIFFNESS = (
    0.1  # the share of the roughness's curvature that the preconditioner adds: fitted cores are smooth
)


def sweep(loss: Loss, cores: Cores, noise: float, damping: float, stretch: float) -> list[np.ndarray]:
    """Fit each core in turn to the observed entries, holding the others still.

    `noise` is the share of the data's energy to treat as noise, which sets the ridge. A core whose
    equations are solved exactly moves `stretch` times as far as they say. With `damping`, entries with long
    rows of the environment count for less.
    """
    cores = list(cores)
    for k in loss.order:
        misfit = loss.misfit(cores, k, damping)
        ridge = ridge_of(loss, misfit, cores, k, noise)
        best = least_squares(loss, misfit, cores, k, ridge).reshape(cores[k].shape)
        cores[k] = (
            best if stretch == 1 or misfit.steps else np.asarray(best + (stretch - 1) * (best - cores[k]))
        )
        loss.moved_to(k, cores[k])
    return cores


def ridge_of(loss: Loss, misfit: Misfit, cores: Cores, k: int, noise: float) -> Ridge:
    """As a Gaussian prior on the core would set it: in proportion to its unknowns for each observed entry."""
    ridge = float(noise * misfit.scale * cores[k].size / loss.count)
    # A diagonal hub's term shrinks in all its cores at once, so an even ridge would wipe out a weak one.
    return ridge * hub_curvatures(loss.network.wiring, cores, k) if ridge and loss.has_hub else ridge


def least_squares(loss: Loss, misfit: Misfit, cores: Cores, k: int, ridge: Ridge) -> np.ndarray:
    """Core k with the least misfit plus penalties."""
    if (
        isinstance(misfit, NormalEquations)
        and isinstance(ridge, float)
        and not ridge
        and loss.roughness is None
    ):
        return misfit.pseudo_inverse_solution()
    core = cores[k].reshape(matrix_shape(loss.network.wiring, k))
    if not misfit.steps and loss.roughness is None:
        return core + misfit.inverse(ridge)(misfit.descent() - ridge * core)
    terms = [misfit, *penalties(loss, cores, k, ridge)]
    if loss.roughness is None:
        return conjugate_gradients(core, terms, misfit.inverse(ridge), misfit.steps)
    stiffness = loss.roughness.bound() / 4 * misfit.scale / loss.density
    return conjugate_gradients(
        core,
        terms,
        misfit.inverse(ridge + STIFFNESS * stiffness),
        max(2, misfit.steps + loss.roughness.steps),
    )


def penalties(loss: Loss, cores: Cores, k: int, ridge: Ridge) -> list[Term]:
    core = cores[k].reshape(matrix_shape(loss.network.wiring, k))
    terms: list[Term] = [Linear(lambda x: ridge * x, core)]
    if loss.roughness is not None:
        terms.append(Linear(loss.roughness.operator(cores, k), core))
    return terms
