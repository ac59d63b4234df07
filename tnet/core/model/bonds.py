"""Changing a model's bonds: balancing, growing and truncating."""

from __future__ import annotations

import math
from collections.abc import Container

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from tnet.core.contraction.partials import Cores
from tnet.core.errors import TnetError
from tnet.core.network import Network, gaussian
from tnet.core.wiring import Wiring


def length(array: np.ndarray) -> float:
    """The Frobenius norm, also where its square would overflow, as it does on long chains."""
    return float(get_blas_funcs("nrm2", (array,))(array.ravel("K")))


def balanced(
    wiring: Wiring, cores: Cores, sort: bool = True, only: Container[int] | None = None
) -> tuple[list[np.ndarray], dict[int, np.ndarray]]:
    """The same tensor with each bond's weight shared evenly by its ends, and those weights by index.

    With `sort` each bond's heaviest direction comes first. Without, the cores move as little as they can.
    With `only`, the bonds of other indices are left alone.
    """
    cores = list(cores)
    ends: dict[int, list[tuple[int, int]]] = {}
    for core, indices in enumerate(wiring.cores):
        for axis, index in enumerate(indices):
            if index >= wiring.order and (only is None or index in only):
                ends.setdefault(index, []).append((core, axis))
    weights = {}
    for index, holders in ends.items():
        if wiring.sizes[index] == 1:
            weights[index] = np.ones(1)
            continue
        moved = [cores[core].swapaxes(axis, -1) for core, axis in holders]
        matrices = [array.reshape(-1, array.shape[-1]) for array in moved]
        matrices, weights[index] = (_balance_pair if len(holders) == 2 else _balance_hub)(matrices, sort)
        for (core, axis), array, matrix in zip(holders, moved, matrices, strict=True):
            cores[core] = matrix.reshape(array.shape).swapaxes(axis, -1)
    return [np.array(core, order="C", copy=None) for core in cores], weights


def _balance_pair(ends: list[np.ndarray], sort: bool) -> tuple[list[np.ndarray], np.ndarray]:
    (qa, ra), (qb, rb) = map(_qr, ends)
    u, s, vh = _svd(ra @ rb.T)
    a, b = u * np.sqrt(s), vh.T * np.sqrt(s)
    if sort:
        turn = np.eye(len(s), ra.shape[1], dtype=a.dtype)
    else:
        left, _, right = _svd(a.conj().T @ ra + b.T @ rb.conj())
        turn = left @ right
    return [qa @ (a @ turn), qb @ (b @ turn.conj())], np.append(s, np.zeros(ra.shape[1] - len(s)))


def _svd(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Straight from LAPACK, as `_qr` is. NumPy takes over where that fails, and says why."""
    u, s, vh, failed = get_lapack_funcs("gesvd", (matrix,))(matrix, full_matrices=False)
    return np.linalg.svd(matrix, full_matrices=False) if failed else (u, s, vh)


def _qr(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `numpy.linalg.qr`, whose wrapping costs several times what a core's small matrix does."""
    factor, expand = get_lapack_funcs(("geqrf", "orgqr"), (matrix,))
    packed, scales, *_ = factor(matrix)
    q = expand(packed[:, : len(scales)], scales)[0]
    return q, q.conj().T @ matrix


def _balance_hub(ends: list[np.ndarray], sort: bool) -> tuple[list[np.ndarray], np.ndarray]:
    lengths = np.maximum([np.linalg.norm(m, axis=0) for m in ends], np.finfo(ends[0].dtype).tiny)
    share = np.exp(np.log(lengths).mean(axis=0))
    order = np.argsort(-share, kind="stable") if sort else slice(None)
    scaled = [(m / own * share)[:, order] for m, own in zip(ends, lengths, strict=True)]
    return scaled, share[order].astype(float) ** len(ends)


def hub_curvatures(wiring: Wiring, cores: Cores, core: int) -> np.ndarray | float:
    """For each combination of the core's bonds, the relative energy that diagonal hubs give it elsewhere."""
    bonds = [index for index in wiring.cores[core] if index >= wiring.order]
    logs = np.zeros([wiring.sizes[index] for index in bonds])
    for place, index in enumerate(bonds):
        others = [
            (k, axes.index(index)) for k, axes in enumerate(wiring.cores) if index in axes and k != core
        ]
        for k, axis in others if len(others) > 1 else ():
            lengths = np.linalg.norm(cores[k].swapaxes(axis, -1).reshape(-1, wiring.sizes[index]), axis=0)
            logs += 2 * np.log(lengths + 1e-30).reshape(-1, *[1] * (len(bonds) - place - 1))
    if not logs.any():
        return 1.0
    energies = np.exp(logs - logs.max()).ravel()
    return np.asarray(energies / energies.mean(), cores[core].real.dtype)


def revived(wiring: Wiring, cores: Cores, rng: np.random.Generator, faint: float = 1e-3) -> Cores:
    """The cores with fresh random numbers in each bond direction that a ridge has made die away."""
    ordered, weights = balanced(wiring, cores)
    alive = {index: int(np.sum(weight > faint * weight[0])) for index, weight in weights.items()}
    if all(count == wiring.sizes[index] for index, count in alive.items()):
        return cores
    kept = [tuple(slice(alive.get(index) or None) for index in indices) for indices in wiring.cores]
    return [fitted(core[part], core.shape, rng, 0.1) for core, part in zip(ordered, kept, strict=True)]


def rescaled(cores: Cores, factor: float) -> list[np.ndarray]:
    """The tensor times `factor`, with cores of equal norm."""
    lengths = list(map(length, cores))
    if not all(lengths) or not factor:
        return [np.zeros_like(core) for core in cores]
    share = math.exp((math.log(factor) + sum(map(math.log, lengths))) / len(cores))
    return [core * (share / own) for core, own in zip(cores, lengths, strict=True)]


def narrowed(cores: list[np.ndarray], dtype: np.dtype) -> list[np.ndarray]:
    """The cores in this precision, as they are or with equal norms; in their own if it cannot hold them."""
    room = float(np.finfo(dtype).max) ** 0.8
    for own in (cores, rescaled(cores, 1.0)) if any(core.dtype != dtype for core in cores) else ():
        if all(not size or 1 / room < size < room for size in map(length, own)):
            return [core.astype(dtype, copy=False) for core in own]
    return cores


def needed_ranks(network: Network, cores: Cores, faint: float) -> tuple[int, ...]:
    """For each bond, how many directions weigh more than `faint` times its heaviest."""
    for _ in range(3):
        cores, weights = balanced(network.wiring, cores)
    each = (weights[network.index(bond)] for bond in network.edges)
    return tuple(max(1, int(np.sum(weight > faint * weight[0]))) for weight in each)


def resized(
    old: Network, cores: Cores, new: Network, rng: np.random.Generator, noise: float = 0.01
) -> list[np.ndarray]:
    """Cores for `new`, which differs from `old` only in its ranks."""
    if (old.wiring.cores, old.shape) != (new.wiring.cores, new.shape):
        raise TnetError(f"{old} and {new} differ in more than their ranks")
    if any(map(int.__gt__, old.ranks, new.ranks)):
        # Around a loop each bond disturbs the next, so it takes a few rounds to settle.
        for _ in range(3):
            cores, _ = balanced(old.wiring, cores)
    return [fitted(core, new.core_shape(n), rng, noise) for n, core in zip(new.nodes, cores, strict=True)]


def fitted(core: np.ndarray, shape: tuple[int, ...], rng: np.random.Generator, noise: float) -> np.ndarray:
    """The core cut or padded to `shape`."""
    common = tuple(slice(min(sizes)) for sizes in zip(core.shape, shape, strict=True))
    padded = np.array(gaussian(rng, shape, core.dtype) * (noise * length(core) / math.sqrt(core.size)))
    padded[common] = core[common]
    return padded
