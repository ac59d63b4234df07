"""Patches: stack the similar patches of a picture or cube, and fill each from the statistics of its stack."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from tnet.core.errors import TnetError, check_count, check_positive, check_shape
from tnet.core.gaps import is_lattice
from tnet.core.limits import check_dense
from tnet.core.scene import Entry, Scene
from tnet.core.task import Fit, Solver, Task
from tnet.solvers import cut_racing
from tnet.solvers.patches.geometry import WIDEST, Geometry
from tnet.solvers.patches.rounds import Rounds, work_of
from tnet.solvers.smooth import smooth_fill
from tnet.solvers.standard import StandardData, powers
from tnet.solvers.thresholding import FIRST, HURRIED_REUSE, LAST, iteration_work, thresholded

ROUNDS, FEWEST_ROUNDS = 6, 3  # four more gain a picture 0.1 dB; fewer than three leave the start's blur
LONG_PATCH, LONG_ROUNDS = 500, 10  # patches with a whole spectrum settle later: 4% on a cube of 198 bands
WORK = 2e10  # the estimated nanoseconds that the rounds may take
START_SHARE = 0.5  # of the rounds' work, which the start may take besides
FEWEST_STEPS, MOST_STEPS = (
    10,
    30,
)  # of the start: fewer cannot follow its threshold, more gain nothing


@dataclass(frozen=True, repr=False)
class Patches(Solver):
    """Treat each stack of similar patches as one Gaussian, and fill its patches with their conditional means.

    This is non-local Bayes, and no tensor network: the graph only shapes the start, through its cuts.

    Args:
        iterations: The rounds of matching and filling. By default 6, or 10 on spectra, and down to 3 on
            large data.
        window: A patch's size along each axis. By default it follows from the data.
        stack: The patches in a stack. By default 60, or 36 where gaps are whole pixels, or 100 on spectra.
        power: Work on the values raised to this power. Counts do well at 0.5.

    Example:
        >>> import tnet
        >>> stripes = np.tile([0.0, 0, 1, 1], (40, 10))
        >>> seen = np.random.default_rng(0).random(stripes.shape) < 0.5
        >>> filled = tnet.complete(stripes, seen, solver=Patches(), ordered=(0, 1)).filled
        >>> bool(np.abs(filled - stripes).max() < 0.1)
        True

    References:
        Lebrun, Buades and Morel, "A nonlocal Bayesian image denoising algorithm", SIAM J. Imaging Sci., 2013:
        one Gaussian for each stack.
        Yu, Sapiro and Mallat, "Solving inverse problems with piecewise linear estimators", IEEE Trans. Image
        Process., 2012: filling a patch by its conditional mean, in rounds.
        Dabov, Foi, Katkovnik and Egiazarian, "Image denoising by sparse 3-D transform-domain collaborative
        filtering", IEEE Trans. Image Process., 2007: block matching, and the weighted mean of the estimates.
    """

    iterations: int | None = None
    window: tuple[int, ...] | None = None
    stack: int | None = None
    power: float = 1.0

    name: ClassVar[str] = "patches"
    rank_of: ClassVar[str | None] = None
    takes_complex: ClassVar[bool] = False
    interpolates: ClassVar[bool] = True
    uses_graph: ClassVar[bool] = False

    def __post_init__(self) -> None:
        check_count("iterations", ROUNDS if self.iterations is None else self.iterations)
        check_count("stack", 2 if self.stack is None else self.stack, 2)
        check_positive("power", self.power)
        if self.window is not None:
            object.__setattr__(self, "window", check_shape(self.window))

    def graphs(self, scene: Scene) -> list[Entry]:
        return cut_racing.graphs(self, scene)

    def entries(self, scene: Scene) -> Iterator[list[Entry]]:
        # Without an ordered axis a patch is a whole row, which must be short enough to model.
        has_patches = len(scene.ordered) > scene.is_regular or not (
            scene.ordered or min(scene.data.shape) > WIDEST
        )
        if has_patches:
            graphs = self.graphs(scene)
            # It starts from thresholded cuts, so the graph on which those did best is the one to take.
            cuts = [s for s in scene.standings if s.entry._replace(solver=self) in graphs]
            best = [min(cuts, key=lambda standing: standing.absolute_error).entry] if cuts else graphs[:1]
            yield [
                entry._replace(solver=replace(self, power=power)) for entry in best for power in powers(scene)
            ]

    def hurried(self) -> Patches:
        return replace(self, iterations=2) if self.iterations is None else self

    def fit(self, task: Task) -> Fit:
        shape = task.data.shape
        if self.window and (len(self.window) != len(shape) or any(map(int.__gt__, self.window, shape))):
            raise TnetError(f"the window {self.window} must fit in the shape {shape}, axis by axis")
        check_dense(task.fold.padded_shape, np.float32, "use solver='als', which works on the entries", 14)
        standard = StandardData(task.data, task.variables, self.power)
        rounds = self.iterations or ROUNDS
        # On a lattice a stack would only confirm the stripes of its start, so the prior leads.
        lattice = is_lattice(task.data.mask, task.ordered)
        start = Fit(dense=smooth_fill(standard.data, task.ordered))
        geometry = Geometry(start.to_dense(), task.data.mask, task.ordered, self.window, self.stack)
        if self.iterations is None:
            most = LONG_ROUNDS if geometry.offsets.size > LONG_PATCH else ROUNDS
            rounds = int(np.clip(WORK / (work_of(geometry) + 1), FEWEST_ROUNDS, most))
        if not lattice and (steps := _start_steps(task, geometry, rounds)):
            quiet = replace(task, progress=lambda _, __, error: task.progress(0, rounds, error))
            start = thresholded(quiet, standard, np.geomspace(FIRST, LAST, steps), HURRIED_REUSE, start.dense)
            geometry = Geometry(start.to_dense(), task.data.mask, task.ordered, self.window, self.stack)
        filling = Rounds(start.to_dense(), geometry, lattice, task.rng())
        fit = Fit(details={"window": geometry.user_window}, work=start.work + rounds * work_of(geometry))
        for step, estimate in enumerate(filling.run(rounds), 1):
            fit.history.append(standard.error(task.data.pick(estimate)))
            task.progress(step, rounds, fit.history[-1])
        fit.dense = standard.undo(filling.filled)
        fit.converged, fit.stopped = filling.settling.verdict()
        return fit


def _start_steps(task: Task, geometry: Geometry, rounds: int) -> int:
    """Iterations of thresholding for the start. It works on the whole array, so a scratch goes without."""
    steps = START_SHARE * rounds * work_of(geometry) / iteration_work(task, HURRIED_REUSE)
    if geometry.has_holes:
        steps = MOST_STEPS * rounds / ROUNDS
    elif steps < FEWEST_STEPS and 2 * len(task.data) > task.data.size and len(geometry.ordered) > 1:
        return 0
    # Only on pictures were patches seen to forget their start quickly.
    return int(np.clip(steps, FEWEST_STEPS, MOST_STEPS)) if len(task.ordered) == 2 else MOST_STEPS
