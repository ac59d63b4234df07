"""PMac: parallel matrix factorisation on the cuts of any graph."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tnet.core.errors import TnetError, check_amount, check_choice, check_count
from tnet.core.network import gaussian, spread_rank
from tnet.core.observations import norm
from tnet.core.task import Fit, Solver, Task
from tnet.solvers.unfoldings import STARTS, Unfolded, short_spectrum

USUAL, MOST = 100, 5000  # iterations: the paper's, and the most while the error keeps falling
WINDOW, LEVEL = 40, 0.85  # it has levelled off if so many iterations leave this share of it
CHECKS = 5  # iterations between looks at the change, each of which is a pass over the tensor
LARGE = 50_000  # entries from which single precision saves time
SINGLE = 1e-4  # it is trusted down to this error
POWER_STEPS = 2  # bring a random factor near enough to the start's own
SINGULAR = 1e-13  # a Gram matrix with a smaller ratio of eigenvalues has lost directions to rounding


@dataclass(frozen=True, repr=False)
class PMac(Solver):
    """Factor each cut's matrix at a low rank, and fill the gaps with the weighted mean of the products.

    The rank is one number, one for each cut, or "spectral" to read them from the first fill.

    Args:
        iterations: The most to run. By default 100, and more while the error is still falling fast.
        tolerance: Stop when the tensor changes by less than this share.
        start: What the gaps hold at first: "smooth", "mean" or "zero".
        threshold: A spectral rank is the first index with a singular value below this share of the largest.
        overshoot: Observed entries are put back beyond their values by this much of their misfit, times the
            share of gaps. Few entries then pull as hard as many would.

    Example:
        >>> import tnet
        >>> truth = tnet.topologies.path((8, 8, 8, 8), 2).random(seed=1).to_dense()
        >>> seen = np.random.default_rng(0).random(truth.shape) < 0.5
        >>> bool(np.allclose(tnet.complete(truth, seen, "tt", PMac(), 2).filled, truth, atol=1e-5))
        True

    References:
        Huang, Liu and Zhu, "Low-rank tensor grid for image completion", arXiv:1903.04735, 2019:
        PMac-TG and A-PMac-TG.
    """

    iterations: int | None = None
    tolerance: float = 1e-9
    start: str = "smooth"
    threshold: float = 0.02
    overshoot: float = 0.8

    name: ClassVar[str] = "pmac"
    rank_of: ClassVar[str | None] = "cuts"

    def __post_init__(self) -> None:
        check_count("iterations", USUAL if self.iterations is None else self.iterations)
        check_amount("tolerance", self.tolerance)
        check_amount("threshold", self.threshold)
        check_amount("overshoot", self.overshoot)
        if self.overshoot > 1:
            raise TnetError(f"an overshoot above 1 can diverge, got {self.overshoot}")
        check_choice("start", self.start, STARTS)

    @classmethod
    def as_printed(cls) -> PMac:
        """The algorithm of the tensor-grid paper: zeros in the gaps, 100 iterations.

        Returns:
            The solver.
        """
        return cls(iterations=100, tolerance=1e-8, start="zero", overshoot=0.0)

    def fit(self, task: Task) -> Fit:
        data = Unfolded(task, copies=7)
        x = data.start(self.start)
        precise = x.dtype
        if x.size > LARGE:  # single precision halves the cost, and serves until the error is small
            x = x.astype(np.complex64 if precise.kind == "c" else np.float32)
        ranks = self._ranks(task, data, x)
        rng = task.rng()
        right = [self._first(_wide(u.matrix(x)), r, rng) for u, r in zip(data.unfoldings, ranks, strict=True)]
        fit = Fit(converged=False, stopped="reached the limit on iterations", details={"cut ranks": ranks})
        tolerance = max(self.tolerance, 4 * np.finfo(precise).eps)
        overshoot = self.overshoot * (1 - len(task.data) / x.size)
        mean, spare = np.empty_like(x), np.empty_like(x)
        for step in range(1, (self.iterations or MOST) + 1):
            _mean_of_products(data, x, right, mean, spare)
            fit.history.append(data.restore(mean, overshoot))
            task.progress(step, self.iterations or max(USUAL, step), fit.history[-1])
            x, mean = mean, x
            if x.dtype != precise and fit.history[-1] < SINGLE:
                x, mean, spare = (array.astype(precise) for array in (x, mean, spare))
                data.restore(x)
            if step % CHECKS == 0 and norm(np.subtract(x, mean, out=spare)) <= tolerance * norm(x):
                fit.converged, fit.stopped = True, "the gaps stopped changing"
                break
            if (
                self.iterations is None
                and step >= USUAL
                and fit.history[-1] > LEVEL * fit.history[-1 - WINDOW]
            ):
                fit.converged, fit.stopped = True, "the error levelled off"
                break
        fit.dense, fit.work = (
            data.result(x.astype(precise, copy=False)),
            len(fit.history) * x.size * sum(3 + r / 8 for r in ranks),
        )
        return fit

    def _ranks(self, task: Task, data: Unfolded, x: np.ndarray) -> list[int]:
        if isinstance(task.rank, str) and task.rank == "spectral":
            spectra = [short_spectrum(unfolding.matrix(x))[0] for unfolding in data.unfoldings]
            ranks = [1 + int(np.sum(s > self.threshold**2 * s[0])) for s in spectra]
        else:
            ranks = spread_rank(task.rank, len(data.unfoldings), f"pmac on a {task.network.name}", "cut")
        return [min(rank, *unfolding.shape) for rank, unfolding in zip(ranks, data.unfoldings, strict=True)]

    def _first(self, matrix: np.ndarray, rank: int, rng: np.random.Generator) -> np.ndarray:
        """A first right factor. Power steps bring it near the start's own, so that the start is not lost."""
        right = gaussian(rng, (rank, matrix.shape[1]), matrix.dtype)
        for _ in range(0 if self.start == "zero" else POWER_STEPS):
            right = _orthonormal(matrix @ right.conj().T).conj().T @ matrix
        return right


def _mean_of_products(
    data: Unfolded, x: np.ndarray, right: list[np.ndarray], mean: np.ndarray, spare: np.ndarray
) -> None:
    """Update each cut's factors, and write the weighted mean of their products into `mean`."""
    is_empty = data.unfoldings[0].is_view
    if not is_empty:
        mean.fill(0)
    for k, (unfolding, weight) in enumerate(zip(data.unfoldings, data.weights, strict=True)):
        matrix = _wide(unfolding.copied(x, spare))
        left = _orthonormal(matrix @ right[k].conj().T)
        right[k] = left.conj().T @ matrix
        product = (mean if is_empty else spare).reshape(unfolding.shape)
        np.matmul(weight * left, right[k], out=_wide(product))
        if not is_empty:
            unfolding.add(product, mean)
        is_empty = False


def _wide(matrix: np.ndarray) -> np.ndarray:
    """With the shorter side first, so that the factor to be made orthonormal is the small one."""
    return matrix if matrix.shape[0] <= matrix.shape[1] else matrix.T


def _orthonormal(matrix: np.ndarray) -> np.ndarray:
    """U (UᴴU)^(-1/2): with it the paper's V = (UᴴU)⁺ Uᴴ X is one product, and UV is the same."""
    basis = matrix.astype(np.result_type(matrix, np.float64), copy=False)
    for _ in range(2):  # the Gram matrix loses digits, which a second pass wins back
        gram = basis.conj().T @ basis
        lengths = np.sqrt(np.diagonal(gram).real) + 1e-75
        values, vectors = np.linalg.eigh(gram / np.outer(lengths, lengths))
        if values[0] <= SINGULAR * values[-1]:
            return np.asarray(np.linalg.qr(matrix)[0])
        basis = basis @ (vectors / np.sqrt(values) / lengths[:, None])
        if values[0] * np.finfo(matrix.dtype).eps > 1e-18 * values[-1]:
            break
    return basis.astype(matrix.dtype, copy=False)
