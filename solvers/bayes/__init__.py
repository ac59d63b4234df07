"""Sampling the cores of any graph, and averaging the predictions. `chain.py` is the algorithm."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

from tnet.core.errors import TnetError, check_amount, check_count
from tnet.core.model import Model
from tnet.core.network import Network
from tnet.core.observations import Observations
from tnet.core.scene import Entry, Scene
from tnet.core.task import Fit, Solver, Task
from tnet.solvers.bayes.effort import generous_rank
from tnet.solvers.bayes.sampling import Sampling
from tnet.solvers.losses import LOSSES
from tnet.solvers.standard import Standardised, has_arbitrary_zero, powers

COVERED = ("tt", "tucker")  # at a generous rank a ring or a CP holds these, and trials are costly
HURRIED_EFFORT, HURRIED_SAMPLES = 0.15, 24  # enough to rank the sampler, at a few percent more error
NARROW = 40  # columns; the covariance of so few already says all that a low rank can


@dataclass(frozen=True, repr=False)
class Bayes(Solver):
    """Draw the cores from their posterior by Gibbs sampling, and average the predictions.

    The priors and the noise level are learned, so a generous rank does no harm. Ordered modes get a
    smoothness prior, and a folded picture is also averaged over shifts.

    Args:
        iterations: The sweeps of all chains together. By default there are more where they are cheap.
        samples: The most draws that are kept. Memory grows with these, not with the sweeps.
        chains: How many chains share the sweeps. By default up to 6, or up to 16 shifts.
        start: A `Model` to go on from. By default a chain starts from a few sweeps of ALS.
        effort: A factor on the default number of sweeps.

    References:
        Salakhutdinov and Mnih, "Bayesian probabilistic matrix factorization using Markov chain Monte
        Carlo", 2008. Chen and Sun, "Bayesian temporal factorization for multidimensional time series
        prediction", 2021.

    >>> import numpy as np
    >>> import tnet
    >>> truth = np.outer(np.arange(1.0, 9), np.arange(1.0, 7))
    >>> gappy = np.where(truth == 35, np.nan, truth)
    >>> round(float(tnet.complete(gappy, topology="tt", solver=Bayes(), rank=2).filled[6, 4]))
    35
    """

    iterations: int | None = None
    samples: int = 100
    chains: int | None = None
    start: Model | None = None
    effort: float = 1.0

    name: ClassVar[str] = "bayes"
    takes_complex: ClassVar[bool] = False
    takes_weights: ClassVar[bool] = True
    losses: ClassVar[tuple[str, ...]] = LOSSES

    def __post_init__(self) -> None:
        check_count("samples", self.samples)
        check_amount("effort", self.effort)
        for name in ("iterations", "chains"):
            if getattr(self, name) is not None:
                check_count(name, getattr(self, name))
        if not isinstance(self.start, Model | None):
            raise TnetError(f"start takes a fitted Model or None, got {self.start!r}")

    def fit(self, task: Task) -> Fit:
        """Sample the task's network.

        Args:
            task: The data, the network and the loss.

        Returns:
            A fit with the `average` of the draws, their `spread`, and a `model` close to the average.
        """
        return Sampling(task, self.iterations, self.samples, self.chains, self.start, self.effort).run()

    def own_rank(self, build: Callable[[int], Network], data: Observations) -> int:
        """A generous rank that this data can afford, so that none need be searched for.

        Args:
            build: Makes the network of a rank.
            data: The observed values.

        Returns:
            One rank for all bonds.
        """
        return generous_rank(build, data)

    def graphs(self, scene: Scene) -> list[Entry]:
        """The graphs to try when no topology is named.

        Args:
            scene: The data.

        Returns:
            An entry for each topology that suits the data, but for those that another one covers.
        """
        names = [name for name in scene.topologies if name not in COVERED] or scene.topologies[:1]
        return [Entry(self, name) for name in names]

    def entries(self, scene: Scene) -> Iterator[list[Entry]]:
        shape = scene.data.shape
        is_narrow = len(shape) == 1 or (len(shape) == 2 and min(shape) <= NARROW and scene.is_array)
        if is_narrow:
            return
        is_raw = not has_arbitrary_zero(scene)
        yield [
            Entry(self if is_raw and k == 1 else Standardised(self, k), scene.topologies[0])
            for k in powers(scene)
        ]

    def hurried(self) -> Bayes:
        """Less effort, enough to rank this solver in a race.

        Returns:
            The solver to run in trials.
        """
        return replace(
            self, effort=min(self.effort, HURRIED_EFFORT), samples=min(self.samples, HURRIED_SAMPLES)
        )

    def warmed(self, model: Model) -> Bayes:
        """Go on from a fitted model.

        Args:
            model: A model of the same graph and fold, of any rank.

        Returns:
            This solver, with chains that start there.
        """
        return replace(self, start=model)
