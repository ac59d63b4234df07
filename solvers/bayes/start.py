"""Where the chains start: a rough ALS fit at no more rank than the data clearly supports.

A fit at the full, generous rank has taken up noise that a chain is slow to shed. Random cores are no
better on nearly exact data, where a chain's steps are as small as the noise.
"""

from __future__ import annotations

import math
from dataclasses import replace

from tnet.core.network import Network
from tnet.core.rank_search import RankSearch
from tnet.core.task import Fit, Task
from tnet.solvers.als import ALS
from tnet.solvers.losses import likelihoods

LOWEST = 8  # the first rank tried is this many times below the task's
LOST = 0.5  # above this error a chain may never find the missing directions by itself
DIVE = 0.4  # a doubling that leaves less than this share of the error is on its way to an exact fit
PRICE = 3.0  # a parameter must lower the log of the error by this over the count: twice what noise gives
FEW = 2000  # on fewer values restarts would take most of the time of a brief run
EXACT = 1e-6


def lean_fit(task: Task, effort: float = 1.0) -> Fit:
    """A fit at a low rank, or a higher one that is clearly needed. Its `work` is that of all ranks tried."""
    watch, network, count = task.progress, task.network, len(task.data)
    task, solver = replace(task, progress=lambda _, __, error: watch(0, 1, error)), _rough(task, effort)
    first, goal, patience, work = -(-_highest(network) // LOWEST), EXACT, 2, 0.0
    if task.loss != "squares":  # squares are quicker, but noisier: they give a rank from which to go on
        values = likelihoods(task.loss, task.data)[0].first()
        plain = lean_fit(replace(task, loss="squares", data=task.data.with_values(values)), effort)
        assert plain.model is not None
        first, goal, patience, work = _highest(plain.model.network), LOST, 1, plain.work
    search = RankSearch(lambda rank: _capped(network, rank).n_parameters, count, first, growth=2)
    fits, hurdle = {}, 1.0
    while rank := search.next(patience):
        fits[rank] = solver.fit(replace(task, network=(capped := _capped(network, rank))))
        error = max(fits[rank].history[-1], EXACT)
        search.note(rank, hurdle * error * math.exp(PRICE * min(1.0, capped.n_parameters / count)))
        hurdle /= DIVE if error <= LOST else 1.0
        if error <= goal:
            break
    return replace(fits[search.best], work=work + sum(fit.work for fit in fits.values()))


def _highest(network: Network) -> int:
    return max(network.ranks, default=1)


def _rough(task: Task, effort: float) -> ALS:
    """A chain cannot leave a poor minimum, so restart; matrices and ordered signals seldom have one."""
    is_safe = task.ordered or len(task.network.nodes) < 3
    is_brief = effort < 1 and len(task.data) < FEW
    return ALS(iterations=200, tolerance=0.01, restarts=0 if is_safe or is_brief else 2)


def _capped(network: Network, rank: int) -> Network:
    return network.with_ranks([min(rank, own) for own in network.ranks])
