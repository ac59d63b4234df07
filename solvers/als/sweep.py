"""One sweep of alternating least squares, on any graph."""

from __future__ import annotations

import numpy as np

from tnet.core.partials import Cores
from tnet.solvers.als.listed import matrix_shape
from tnet.solvers.als.loss import Loss
from tnet.solvers.als.quadratic import Linear, Misfit, NormalEquations, Term, conjugate_gradients


def sweep(loss: Loss, cores: Cores, noise: float = 0.0, temper: float = 0.0) -> list[np.ndarray]:
    """Fit each core in turn to the observed entries, holding the others still.

    `noise` is the share of the data's energy to treat as noise. It sets the ridge as a Gaussian prior on
    the core would: in proportion to the core's unknowns for each observed entry.
    """
    cores = list(cores)
    for k in loss.order:
        misfit = loss.misfit(cores, k, temper)
        ridge = noise * misfit.scale * cores[k].size / loss.count
        cores[k] = least_squares(loss, misfit, cores, k, ridge).reshape(cores[k].shape)
        loss.moved_to(k, cores[k])
    return cores


def least_squares(loss: Loss, misfit: Misfit, cores: Cores, k: int, ridge: float) -> np.ndarray:
    """Core k with the least misfit plus penalties."""
    if isinstance(misfit, NormalEquations) and not ridge and loss.roughness is None:
        return misfit.pseudo_inverse_solution()
    core = cores[k].reshape(matrix_shape(loss.network.wiring, k))
    if not misfit.steps and loss.roughness is None:
        return core + misfit.inverse(ridge)(misfit.descent() - ridge * core)
    terms = [misfit, *penalties(loss, cores, k, ridge)]
    if loss.roughness is None:
        return conjugate_gradients(core, terms, misfit.inverse(ridge), misfit.steps)
    stiffness = loss.roughness.bound() / 4 * misfit.scale / loss.density
    return conjugate_gradients(core, terms, misfit.inverse(ridge + 0.1 * stiffness), misfit.steps + 8)


def penalties(loss: Loss, cores: Cores, k: int, ridge: float) -> list[Term]:
    core = cores[k].reshape(matrix_shape(loss.network.wiring, k))
    terms: list[Term] = [Linear(lambda x: ridge * x, core)]
    if loss.roughness is not None:
        terms.append(Linear(loss.roughness.operator(cores, k), core))
    return terms
