"""Fitting a network to a sparse tensor, whose unlisted entries are 0, at a cost that follows the listed ones.

Each loss is a sum over the listed entries and a sum over all. The second comes from the cores alone.

Reference: Chi and Kolda, "On tensors, sparsity, and nonnegative factorizations", SIAM J. Matrix Anal. Appl.
33, 2012: the multiplicative updates for the Poisson loss.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from tnet.core.contraction.plans import Branch, contract
from tnet.core.contraction.sampled import ROWS, Rows, Sampled, estimate
from tnet.core.contraction.schedule import schedules
from tnet.core.contraction.tensor import Tensor
from tnet.core.errors import TnetError, check_choice
from tnet.core.limits import check_memory
from tnet.core.model.bonds import rescaled
from tnet.core.network import Network
from tnet.solvers.als.listed import matrix_shape

STARTS, TRIAL, SWEEPS = 4, 8, 500  # each start gets a trial of some sweeps, and the best goes on
SETTLED = 1e-7  # the gain of a sweep, for each count or beside the data's energy
UPDATES = 4  # of a core under the Poisson loss, for which its environment is made once


def sparse_cores(
    network: Network, indices: np.ndarray, values: np.ndarray, loss: str, seed: int
) -> list[np.ndarray]:
    check_choice("with unlisted entries, loss", loss, ("squares", "poisson"))
    if values.dtype.kind == "c" or len(network.nodes) < 2 or (loss == "poisson" and values.min() < 0):
        raise TnetError(
            "a sparse fit takes two or more nodes and real values, for the poisson loss at least 0"
        )
    indices, values, rng = (
        indices[values != 0],
        values[values != 0].astype(float),
        np.random.default_rng(seed),
    )
    if not len(values):
        return [np.zeros(network.core_shape(node)) for node in network.nodes]
    sparse = _Sparse(network, indices, values / (unit := np.abs(values).max()), loss)
    runs = [
        sparse.sweeps([rng.random(network.core_shape(node)) for node in network.nodes]) for _ in range(STARTS)
    ]
    trials = [[next(run) for _ in range(TRIAL)][-1] for run in runs]
    (last, cores), run = min(zip(trials, runs, strict=True), key=lambda own: own[0][0])
    for _, (misfit, cores) in zip(range(SWEEPS), run, strict=False):  # noqa: B007
        if last - (last := misfit) < SETTLED:
            break
    return rescaled(cores, unit)


class _Sparse:
    def __init__(self, network: Network, indices: np.ndarray, values: np.ndarray, loss: str) -> None:
        self._wiring, self._values, self._loss, wiring = network.wiring, values, loss, network.wiring
        costs = {own: estimate(wiring, own.trees.values(), len(values)) for own in schedules(network)}
        schedule = min(costs, key=costs.__getitem__)
        widest = max(matrix_shape(wiring, k)[1] for k in schedule.trees)
        check_memory(8 * costs[schedule][1] + 32 * widest * len(values), "this sparse fit", "lower the rank")
        self._sampled = Sampled(wiring, indices)
        self._rows = {k: Rows(self._sampled, tree) for k, tree in schedule.trees.items()}
        self._slices = {k: self._sampled.prepare(Branch.leaf(k))[0] for k in schedule.trees}
        self._bonds = [tuple(index for index in axes if index >= wiring.order) for axes in wiring.cores]

    def sweeps(self, cores: list[np.ndarray]) -> Iterator[tuple[float, list[np.ndarray]]]:
        """The loss, but for a constant, and the cores after each sweep."""
        values = self._values
        while True:
            for k in self._rows:
                design, core = self._design(cores, k), cores[k].reshape(matrix_shape(self._wiring, k))
                if self._loss == "poisson":
                    totals = self._around(
                        k,
                        [
                            own.reshape(-1, *own.shape[own.ndim - len(b) :]).sum(axis=0)
                            for own, b in zip(cores, self._bonds, strict=True)
                        ],
                        self._bonds,
                    ).ravel()
                    for _ in range(UPDATES):
                        rates = design @ core.ravel() + 1e-300
                        core = (
                            core * (design.T @ (values / rates)).reshape(core.shape) / (totals + 1e-300)
                            + 1e-100
                        )
                    misfit = -float(values @ np.log(rates)) / values.sum()
                else:
                    overlap = (design.T @ values).reshape(core.shape)
                    core = np.linalg.lstsq(self._gram(cores, k), overlap.T, 1e-13)[0].T
                    misfit = math.sqrt(max(0.0, 1 - np.vdot(core, overlap) / (values @ values)))
                cores = [*cores[:k], core.reshape(cores[k].shape), *cores[k + 1 :]]
            yield misfit, (cores := rescaled(cores, 1.0))

    def _design(self, cores: list[np.ndarray], k: int) -> csr_array:
        """The matrix from the numbers of core k to the values at the listed entries."""
        self._sampled.use(cores)
        rows, width = self._rows[k].get(), matrix_shape(self._wiring, k)[1]
        table = Tensor(rows.table(), (ROWS, *rows.axes)).arranged([ROWS, *self._bonds[k]]).ravel()
        columns = (self._slices[k][:, None] * np.int64(width) + np.arange(width)).ravel()
        return csr_array((table, columns, np.arange(0, len(table) + 1, width)), (len(rows), cores[k].size))

    def _gram(self, cores: list[np.ndarray], k: int) -> np.ndarray:
        pairs = [(*own, *(index + len(self._wiring.sizes) for index in own)) for own in self._bonds]
        stacks = (
            own.reshape(-1, *own.shape[own.ndim - len(b) :])
            for own, b in zip(cores, self._bonds, strict=True)
        )
        return self._around(k, [np.tensordot(own, own, (0, 0)) for own in stacks], pairs).reshape(
            [matrix_shape(self._wiring, k)[1]] * 2
        )

    @staticmethod
    def _around(k: int, arrays: list[np.ndarray], axes: list[tuple[int, ...]]) -> np.ndarray:
        return contract(arrays[:k] + arrays[k + 1 :], axes[:k] + axes[k + 1 :], axes[k])
