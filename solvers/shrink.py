"""Shrink: a garrote on the cuts of any graph, with random shifts along ordered axes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from tnet.core.errors import check_count, check_positive
from tnet.core.limits import check_dense
from tnet.core.scene import Entry, Scene
from tnet.core.task import Fit, Solver, Task
from tnet.solvers import cut_racing
from tnet.solvers.standard import StandardData
from tnet.solvers.thresholding import FIRST, HURRIED_REUSE, LAST, thresholded


@dataclass(frozen=True, repr=False)
class Shrink(Solver):
    """Damp the weak directions of each cut's matrix, under a threshold that falls. It takes no rank.

    A singular value σ is multiplied by max(0, 1 − t²/σ²): the non-negative garrote, which shrinks large
    values less than a soft threshold does.

    Args:
        iterations: How many to run. The result is the mean of the last fifth.
        first: The first threshold: the size of noise that it removes, as a share of the data's spread.
        last: The last threshold.
        power: Work on the values raised to this power. Counts do well at 0.5.
        reuse: The iterations that a large cut's decomposition serves for. More is faster.

    Example:
        >>> import tnet
        >>> table = np.outer(np.arange(1.0, 31), np.arange(1.0, 21))
        >>> seen = np.random.default_rng(0).random(table.shape) < 0.7
        >>> filled = tnet.complete(table, seen, "tt", Shrink()).filled
        >>> bool(np.linalg.norm(filled - table) < 0.02 * np.linalg.norm(table))
        True

    References:
        Mazumder, Hastie and Tibshirani, "Spectral regularization algorithms for learning large incomplete
        matrices", JMLR, 2010: a threshold that falls, with the observed entries put back.
        Breiman, "Better subset regression using the nonnegative garrote", Technometrics 37, 1995.
        Bengua, Phien, Tuan and Do, "Efficient tensor completion for color image and video recovery: low-rank
        tensor train", IEEE Trans. Image Process., 2017: the mean over the cuts of a folded picture.
        Coifman and Donoho, "Translation-invariant de-noising", 1995: averaging over shifts.
    """

    iterations: int = 60
    first: float = FIRST
    last: float = LAST
    power: float = 1.0
    reuse: int = 1

    name: ClassVar[str] = "shrink"
    rank_of: ClassVar[str | None] = None
    interpolates: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_count("iterations", self.iterations)
        check_count("reuse", self.reuse)
        for name in ("first", "last", "power"):
            check_positive(name, getattr(self, name))

    def fit(self, task: Task) -> Fit:
        check_dense(task.fold.padded_shape, np.float32, "use solver='als', which works on the entries", 14)
        standard = StandardData(task.data, task.variables, self.power)
        fit = thresholded(task, standard, np.geomspace(self.first, self.last, self.iterations), self.reuse)
        fit.dense = standard.undo(fit.to_dense())
        return fit

    def graphs(self, scene: Scene) -> list[Entry]:
        return cut_racing.graphs(self, scene)

    def entries(self, scene: Scene) -> Iterator[list[Entry]]:
        yield self.graphs(scene)

    def hurried(self) -> Shrink:
        if self.iterations != Shrink.iterations:
            return self
        return replace(self, iterations=self.iterations // 2, reuse=HURRIED_REUSE)
