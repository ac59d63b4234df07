"""Other libraries on the speed problems. Each takes a number of iterations and returns a dense fit."""

import logging
import warnings

import numpy as np

warnings.filterwarnings("ignore", module="cotengra")


def tensorly_cp(data, mask, rank, iterations, seed):
    import tensorly

    fit = tensorly.decomposition.parafac(
        data * mask, rank, iterations, init="random", tol=0, random_state=seed, mask=mask.astype(float)
    )
    return tensorly.cp_to_tensor(fit)


def pyttb_cp(data, mask, rank, iterations, seed):
    import pyttb
    from pyttb.gcp.handles import Objectives
    from pyttb.gcp.optimizers import LBFGSB

    logging.disable(logging.WARNING)  # it reports every copy of a factor
    np.random.seed(seed)
    known, weights = pyttb.tensor(data * mask), pyttb.tensor(mask.astype(float))
    fit = pyttb.gcp_opt(
        known, rank, Objectives.GAUSSIAN, LBFGSB(maxiter=iterations), mask=weights, printitn=0
    )
    return fit[0].full().data


def tensorly_tucker(data, mask, rank, iterations, seed):
    import tensorly

    fit = tensorly.decomposition.tucker(
        data * mask,
        [rank] * data.ndim,
        n_iter_max=iterations,
        tol=0,
        random_state=seed,
        mask=mask.astype(float),
    )
    return tensorly.tucker_to_tensor(fit)


def teneva_tt(entries, rank, iterations, seed):
    import teneva

    start = teneva.rand(list(entries.shape), rank, seed=seed)
    # Its default ridge, 1e-3, would keep it from the target.
    return teneva.full(teneva.als(entries.indices, entries.values, start, nswp=iterations, lamb=1e-8))


def quimb_fit(data, network, iterations, seed):
    import quimb.tensor as qtn

    names = [[f"i{index}" for index in core] for core in network.wiring.cores]
    modes = [f"i{mode}" for mode in range(data.ndim)]
    start = qtn.TensorNetwork(list(map(qtn.Tensor, network.random(seed + 100).arrays(), names)))
    fit = start.fit(qtn.TensorNetwork([qtn.Tensor(data, modes)]), steps=iterations, tol=0)
    return fit.contract(output_inds=modes).data
