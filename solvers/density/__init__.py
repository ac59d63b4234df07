"""A table's rows as samples from a probability tensor, which has one mode for each column."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle, islice
from typing import Any, ClassVar

import numpy as np

from tnet.core.errors import LimitError, check_count
from tnet.core.kinds import spans
from tnet.core.network import Network
from tnet.core.observations import Observations
from tnet.core.scene import Entry, Scene
from tnet.core.task import Fit, Solver, Task
from tnet.solvers.density.em import Member
from tnet.solvers.density.ensemble import Ensemble, learned_tree, likeness, rows_of
from tnet.solvers.density.inference import BATCH, Inference
from tnet.solvers.density.levels import Levels

# These were picked on the first seven tables of `benchmarks/records.py`.
STARS, TREES = 3, 5
RANKS = (128, 64, 32, 16, 12, 8, 6, 4, 3, 2)  # an open rank is the largest of these that keeps within
PARAMETERS, COLUMN_WORK = 8, 1500.0  # so many for each value, and estimated nanoseconds a row and column
FEWEST_STATES, MOST_STATES = 6, 48  # under a tree's column; between them, the root of the number of rows
SCALES, FINER = (3, 1, 0.5), 8  # times a mode's size: the levels of one member after another, and of all
FEWEST_ROWS, MOST_COLUMNS = 40, 100  # beyond these it enters no race: a covariance says more, for less


@dataclass(frozen=True, repr=False)
class Density(Solver):
    """Fit a non-negative network to a table's rows by EM, and fill each gap from the rest of its row.

    Each column is a mode, with a number's values sorted into levels. With no topology named, it pools stars
    and learned trees.

    Args:
        iterations: The rounds of EM. A long table is taken in batches, and gets one more for each.
        members: How many networks to fit on the given graph. Their levels differ.
        trees: How many more to fit on trees that follow the columns' correlations.

    References:
        Lazarsfeld and Henry, "Latent structure analysis", 1968: the star. Chow and Liu, "Approximating
        discrete probability distributions with dependence trees", IEEE Trans. Inf. Theory 14, 1968. Liu and
        Van den Broeck, "Tractable regularization of probabilistic circuits", NeurIPS 2021: hidden trees.

    >>> import tnet
    >>> table = [[0, 5], [1, 7]] * 20 + [[1, np.nan]]
    >>> result = tnet.complete(table, topology="tt", solver=Density(), rank=2, estimate="median")
    >>> float(result.filled[-1, 1]), result.model.shape, round(float(result.model.sum()), 6)
    (7.0, (2, 2), 1.0)
    """

    iterations: int = 20
    members: int = 1
    trees: int = 0

    name: ClassVar[str] = "density"
    takes_complex: ClassVar[bool] = False
    tabulates: ClassVar[bool] = True
    fills_new_rows: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_count("iterations", self.iterations)
        check_count("members", self.members)
        check_count("trees", self.trees, 0)

    def fit(self, task: Task) -> Fit:
        assert task.variables is not None
        (values, seen), rng, sizes = rows_of(task.data, task.variables), task.rng(), task.network.shape
        is_alone = self.members + self.trees == 1
        levels = [
            Levels.of(field, values[seen[:, span.start], span], size if is_alone else FINER * size)
            for field, span, size in zip(task.fields, spans(task.fields), sizes, strict=True)
        ]
        ensemble = Ensemble(levels, task.variables, task.estimate == "median", [])
        codes, graphs = ensemble.codes(task.data), [task.network.graph] * self.members
        if self.trees and len(levels) > 1:
            alike = likeness(levels, codes)
            states = int(np.clip(math.sqrt(len(values)), FEWEST_STATES, MOST_STATES))
            graphs += [learned_tree(alike, states, rng) for _ in range(self.trees)]
        fit, rounds = Fit(stopped="ran its rounds"), self.iterations + len(values) // BATCH
        for graph, scale in zip(graphs, cycle([1] if is_alone else SCALES)):
            groups = [column.groups(size, scale, rng) for column, size in zip(levels, sizes, strict=True)]
            member = Member(Network(graph, [int(own[-1]) for own in groups]), levels, groups)
            for step, _ in enumerate(islice(member.rounds(codes, rng), rounds), 1):
                task.progress(len(ensemble.members) * rounds + step, len(graphs) * rounds, 0.0)
            ensemble.members.append(member)
            fit.work += 3 * rounds * member.inference.plan.cost * min(1.0, 0.1 + len(values) / BATCH)
        fit.dense, fit.history = ensemble.fill(task.data), [0.0] * rounds  # observed values are kept exactly
        fit.density, fit.extend = ensemble.model(task.network, self.members), ensemble.fill
        fit.draw = partial(ensemble.drawn, task.data, rounds)
        return fit

    def own_rank(self, build: Callable[[Any], Network], data: Observations) -> int:
        def fits(network: Network) -> bool:
            try:
                is_small = network.n_parameters <= PARAMETERS * len(data)
                most = COLUMN_WORK * BATCH * len(network.shape)
                return is_small and Inference(network.wiring).plan.cost <= most
            except LimitError:
                return False

        return next((rank for rank in RANKS if fits(build(rank))), 1)

    def graphs(self, scene: Scene) -> list[Entry]:
        return [Entry(replace(self, members=STARS, trees=TREES) if self == Density() else self, "cp")]

    def entries(self, scene: Scene) -> Iterator[list[Entry]]:
        rows, count = scene.data.size // scene.data.shape[scene.variables or 0], len(scene.fields)
        has_words = any(field.kind == "category" for field in scene.fields)
        if 1 < count <= MOST_COLUMNS and (has_words or (rows >= FEWEST_ROWS and scene.time is None)):
            yield self.graphs(scene)

    def hurried(self) -> Density:
        return replace(self, members=(self.members + 1) // 2, trees=self.trees // 2) if self.trees else self
