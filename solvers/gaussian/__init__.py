"""A Gaussian process over time and columns together, learned from the observed values by EM."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np

from tnet.core.errors import check_count, check_positive
from tnet.core.limits import check_dense
from tnet.core.scene import Entry, Scene
from tnet.core.task import Fit, Solver, Task
from tnet.solvers.gaussian import rows
from tnet.solvers.gaussian.curves import fit_curves
from tnet.solvers.gaussian.cycles import fixed_season
from tnet.solvers.gaussian.layout import Layout
from tnet.solvers.gaussian.posterior import Posterior
from tnet.solvers.gaussian.process import Process
from tnet.solvers.plain import linear_fill
from tnet.solvers.standard import StandardData, powers

ROUNDS, HURRIED_ROUNDS = 5, 3  # later rounds gained nothing on real tables
SETTLED = 0.03  # a change of the fills between rounds, in standard deviations, that counts as none
BLIND = 1.25  # between regularly missing rows nothing checks it, so it must win by this much
LARGEST = 2_000_000  # entries; beyond this the solvers that work locally are far quicker
KNOTS = (5, 12, 30)  # tried in turn while they help
OPEN = 0.9  # on maps it enters only if the others leave this much of the first trial's error


@dataclass(frozen=True, repr=False)
class Gaussian(Solver):
    """Fill each gap with its mean given all observed values. It has no graph and no rank.

    Each column has a spectrum of its own along the ordered axes, with any season, and the columns are
    correlated differently in slow and in fast changes. Without an ordered axis it regresses the columns on
    each other.

    Args:
        iterations: The rounds of EM.
        power: Work on the values raised to this power. Counts do well at 0.5.
        knots: For subjects with their own times: fit each a cubic spline with so many knots, and learn the
            splines' mean and covariance.

    References:
        Guinness, "Nonparametric spectral methods for multivariate spatial and spatial-temporal data",
        J. Multivariate Analysis 187, 2022. Dempster, Laird and Rubin, "Maximum likelihood from incomplete
        data via the EM algorithm", 1977. Rice and Wu, "Nonparametric mixed effects models for unequally
        sampled noisy curves", Biometrics 57, 2001.

    >>> import tnet
    >>> a = np.random.default_rng(0).normal(size=50)
    >>> table = np.column_stack([a, 100 + 2 * a])
    >>> table[7] = 1.5, np.nan
    >>> round(float(tnet.complete(table, solver=Gaussian()).filled[7, 1]))
    103
    """

    iterations: int = ROUNDS
    power: float = 1.0
    knots: int | None = None

    name: ClassVar[str] = "gaussian"
    rank_of: ClassVar[str | None] = None
    uses_graph: ClassVar[bool] = False
    takes_complex: ClassVar[bool] = False
    interpolates: ClassVar[bool] = True
    fills_new_rows: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_count("iterations", self.iterations)
        check_positive("power", self.power)
        if self.knots is not None:
            check_count("knots", self.knots, 2)

    def fit(self, task: Task) -> Fit:
        if self.knots is not None:
            return fit_curves(task, self.knots)
        layout = Layout(task)
        check_dense(layout.shape, np.float32, "use solver='als', which works on the entries", 40)
        standard = StandardData(task.data, layout.columns, self.power)
        values, gaps = layout.arranged(standard.data)
        process = Process(values, gaps, layout.ordered, layout.basis)
        season = fixed_season(values, gaps, process.longest_season)
        if season.ndim:
            values = linear_fill(values - season, ~gaps, 0)
        posterior = Posterior(values, gaps, task.rng())
        fit = Fit(converged=False, stopped="reached the limit on rounds", details=process.details)
        for step in range(1, self.iterations + 1):
            process.learn(posterior.mean, posterior.deviations)
            change = posterior.update(process, last=step == self.iterations)
            fit.history.append(0.0)  # it keeps the observed values exactly
            task.progress(step, self.iterations, change)
        if change < SETTLED:
            fit.converged, fit.stopped = True, "the gaps stopped changing"
        fit.dense, fit.work = standard.undo(layout.restored(posterior.mean + season)), posterior.work
        fit.draw = partial(_drawn, posterior, process, season, layout, standard)
        if not task.ordered and layout.columns == 1 and len(layout.shape) == 2:
            fit.extend = partial(rows.regressed, process.row_precision(), standard.without_data())
            fit.draw = partial(rows.drawn, process.row_precision(), standard)
        return fit

    def entries(self, scene: Scene) -> Iterator[list[Entry]]:
        for knots in KNOTS if scene.is_panel else ():
            before = scene.error(self.name)
            yield [Entry(replace(self, knots=knots))]
            if scene.error(self.name) >= before:
                break
        is_open = not scene.standings or scene.error() > OPEN * scene.standings[0].error
        if scene.data.size <= LARGEST and (scene.is_table or scene.time is not None or is_open):
            handicap = BLIND if scene.is_regular and _lacks_whole_rows(scene) else 1.0
            yield [Entry(replace(self, power=power), handicap=handicap) for power in powers(scene)]

    def hurried(self) -> Gaussian:
        return replace(self, iterations=min(self.iterations, HURRIED_ROUNDS))


def _drawn(
    posterior: Posterior,
    process: Process,
    season: np.ndarray,
    layout: Layout,
    standard: StandardData,
    rng: np.random.Generator,
) -> np.ndarray:
    return standard.undo(layout.restored(posterior.drawn(process, rng) + season))


def _lacks_whole_rows(scene: Scene) -> bool:
    """Whether most gaps are at times when nothing at all is observed."""
    mask = scene.data.mask
    rows = np.moveaxis(mask, scene.ordered[0], 0).reshape(mask.shape[scene.ordered[0]], -1)
    return bool(np.mean(~rows.any(axis=1)) > np.mean(~mask) / 2)
