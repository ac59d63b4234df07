"""Parameter budgets: the ranks that spend one, and the budgets to compare at when none are given."""

from __future__ import annotations

import math
from collections.abc import Sequence

from tnet.core.errors import LimitError
from tnet.core.fold import Fold
from tnet.core.network import Network
from tnet.core.observations import Observations
from tnet.solvers.als.loss import Loss
from tnet.workflows.selection.graphs import Shape, Topology

MOST_BUDGETS = 7  # enough points for a curve
VALUES_A_PARAMETER = 4  # with fewer, an unsmoothed fit to real data overfits
MOST_CHANCES = 30_000  # a density is smoothed, and bears far more parameters; these take a second
MOST_SWEEP_WORK = 1e9  # estimated nanoseconds; a fit of the largest budget then takes well under a minute
MOST_UNEVEN_BONDS = 100  # raising more bonds one by one would build too many networks


def rank_within(topology: Topology, shape: Shape, budget: int) -> int | list[int] | None:
    """Ranks as even as can be that come closest to `budget` parameters from below; None if 1 is too much.

    A grid's size doubles from one rank to the next, so one rank for all bonds would leave much unspent.
    """
    network = topology.build(shape, 1)
    if network.n_parameters > budget:
        return None
    count = len(network.edges)
    ranks = [1] * (count if count <= MOST_UNEVEN_BONDS and _takes_a_list(topology, shape, count) else 1)
    size, growing = network.n_parameters, bool(count)
    while growing:
        before, spent = size, False
        for k in range(len(ranks)):
            raised = [rank + (place == k) for place, rank in enumerate(ranks)]
            network = topology.build(shape, raised if len(raised) > 1 else raised[0])
            if network.n_parameters > size and not (len(ranks) > 1 and _is_wasteful(network)):
                if network.n_parameters <= budget:
                    ranks, size = raised, network.n_parameters
                else:
                    spent = True
        growing = size > before and not spent
    return ranks if len(set(ranks)) > 1 else ranks[0]


def _takes_a_list(topology: Topology, shape: Shape, count: int) -> bool:
    try:
        return bool(count) and topology.build(shape, [2] + [1] * (count - 1)).ranks.count(2) <= 1
    except Exception:  # CP has one rank, and so may a plugin's builder, which can refuse a list in any way
        return False


def _is_wasteful(network: Network) -> bool:
    """Whether a bond is larger than the rest of a core it joins, which adds parameters and nothing else."""
    return any(
        network.rank(bond) ** 2 > math.prod(network.core_shape(node))
        for node in network.nodes
        if network.modes(node)
        for bond in network.bonds(node)
    )


def usual_budgets(families: Sequence[tuple[Topology, Fold, bool]], data: Observations) -> list[int]:
    """Doubling budgets, from the smallest network of rank 2 to a quarter of the values, or what is quick.

    Each family says last whether it is one of probability tensors.
    """
    least = min(topology.build(fold.folded_shape, 2).n_parameters for topology, fold, _ in families)
    low_rank = [(topology, fold) for topology, fold, tabulates in families if not tabulates]
    top = max(least, len(data) // VALUES_A_PARAMETER if low_rank else min(2 * len(data), MOST_CHANCES))
    while top // 2 >= least and any(_sweep_work(*family, top, data) > MOST_SWEEP_WORK for family in low_rank):
        top //= 2
    steps = min(MOST_BUDGETS - 1, int(math.log2(top / least)))
    factor = max(2.0, (top / least) ** (1 / MOST_BUDGETS))
    return sorted({max(least, int(float(f"{top / factor**step:.2g}"))) for step in range(steps + 1)})


def _sweep_work(topology: Topology, fold: Fold, budget: int, data: Observations) -> float:
    rank = rank_within(topology, fold.folded_shape, budget)
    if rank is None:
        return 0.0
    try:
        return sweep_cost(topology.build(fold.folded_shape, rank), fold, data)
    except LimitError:
        return math.inf


def sweep_cost(network: Network, fold: Fold, data: Observations) -> float:
    """The estimated nanoseconds to update every core once. Raises `LimitError` if memory would not do."""
    return float(Loss(data, network, fold).cost)
