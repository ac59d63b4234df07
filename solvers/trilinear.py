"""CP on three modes without iterating: compress each mode to the rank, and split the cube that is left."""

from __future__ import annotations

import math

import numpy as np

from tnet.core.network import Network
from tnet.solvers.unfoldings import short_spectrum

Rng = np.random.Generator


def applies(network: Network) -> bool:
    """Whether this is CP on three modes, none of them shorter than the rank."""
    wiring = network.wiring
    return (
        wiring.order == 3
        and sorted(wiring.cores) == [(0, 3), (1, 3), (2, 3)]
        and wiring.sizes[3] <= min(network.shape)
    )


def from_dense(dense: np.ndarray, rank: int, share: float, rng: Rng) -> list[np.ndarray]:
    """The factors of a tensor that holds this `share` of its entries, divided by it."""
    small, bases = dense, []
    for size in dense.shape:
        matrix = small.reshape(size, -1)
        if size > matrix.shape[1]:
            bases.append(np.linalg.qr(matrix @ short_spectrum(matrix)[1][:, :rank].conj())[0])
        else:
            gram = matrix @ matrix.conj().T
            # An entry always meets itself, so sampling inflates the diagonal alone.
            np.einsum("ii->i", gram)[:] *= share if not bases else 1.0
            bases.append(np.linalg.eigh(gram)[1][:, -rank:])
        small = (bases[-1].conj().T @ matrix).T
    return list(map(np.matmul, bases, _jennrich(small.reshape(rank, rank, rank), rng)))


def from_entries(
    indices: np.ndarray, values: np.ndarray, bases: list[np.ndarray], rng: Rng
) -> list[np.ndarray]:
    """The factors of a sampled tensor, given each mode's subspace."""
    rank = bases[0].shape[1]
    small, step = np.zeros((rank, rank * rank), values.dtype), max(1, 10**6 // rank**2)
    for start in range(0, len(values), step):
        a, b, c = (bases[mode][indices[start : start + step, mode]].conj() for mode in range(3))
        small += (a.T * values[start : start + step]) @ np.einsum("nj,nk->njk", b, c).reshape(len(a), -1)
    small *= math.prod(map(len, bases)) / len(values)
    return list(map(np.matmul, bases, _jennrich(small.reshape(rank, rank, rank), rng)))


def _jennrich(cube: np.ndarray, rng: Rng) -> list[np.ndarray]:
    """Jennrich's method: the first factor holds the eigenvectors of one mix of slices over another."""
    cube, rank = cube.astype(np.result_type(cube, float)), len(cube)

    def attempt() -> tuple[float, list[np.ndarray]]:
        one, other = (cube @ rng.standard_normal(rank) for _ in range(2))
        first = np.linalg.eig(one @ np.linalg.pinv(other))[1]
        first = first if cube.dtype.kind == "c" else first.real + first.imag
        u, s, vh = np.linalg.svd((np.linalg.pinv(first) @ cube.reshape(rank, -1)).reshape(cube.shape))
        factors = [first, u[..., 0].T * s[:, 0], vh[:, 0].T]
        return float(np.linalg.norm((first[:, None] * factors[1]) @ factors[2].T - cube)), factors

    return min((attempt() for _ in range(8)), key=lambda tried: tried[0])[1]
