"""The baseline for ALS: form each environment densely, and solve slice by slice."""

import numpy as np

import tnet


def dense_sweep(model, data, mask):
    """One sweep on folded data. Each slice is solved from its normal equations, the quickest fair way."""
    network, cores = model.network, dict(model.cores)
    for node in network.nodes:
        (mode,) = network.modes(node)
        core = cores[node].reshape(data.shape[mode], -1).copy()
        environment = tnet.Model(network, cores).environment(node).reshape(-1, core.shape[1])
        for index in range(len(core)):
            seen = mask.take(index, mode).ravel()
            rows = environment[seen]
            gram = rows.T @ rows
            gram[np.diag_indices_from(gram)] += 1e-10 * np.trace(gram) / len(gram)
            core[index] = np.linalg.solve(gram, rows.T @ data.take(index, mode).ravel()[seen])
        cores[node] = core.reshape(cores[node].shape)
    return tnet.Model(network, cores)
