"""What ALS enters in a race, and how it is hurried there."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from tnet.core.fold import Fold
from tnet.core.network import Network
from tnet.core.observations import Observations
from tnet.core.scene import LARGE, Entry, Scene
from tnet.core.task import Solver
from tnet.solvers.als.loss import Loss
from tnet.solvers.standard import Standardised, has_arbitrary_zero, is_far_from_zero

HURRIED_SWEEPS, HURRIED_TOLERANCE = 150, 0.01  # enough to tell one rank from the next
CAREFUL_SWEEPS, CAREFUL_TOLERANCE = 600, 1e-3  # room for a few restarts
NOISY, NOISY_TOLERANCE = 0.02, 0.005  # above this held-out error, stop at this tolerance
SMOOTHING = (0.003, 0.03, 0.3, 3.0)  # tried in turn while they help; the first only under wide gaps
# A folded picture does well with this smoothing and this many parameters for each value,
# as far as a sweep then takes at most so many estimated nanoseconds for each entry.
AMPLE_SMOOTHING, GENEROUS, SWEEP_WORK = 0.3, 0.8, 650.0
THINNER = 5  # between scales that are no neighbours, ranks are this many times lower
# A network's fill changes with the zero of its data. Where that zero is arbitrary, a network on the
# values as they are must halve the error, as only a truly low-rank one does.
RAW_HANDICAP = 2.0


def entries(solver: Solver, scene: Scene) -> Iterator[list[Entry]]:
    """Every graph at rising ranks; where the data's zero means nothing, on standard values but for one."""
    data, graphs = scene.data, solver.graphs(scene)
    is_matrix = scene.is_array and len(data.shape) == 2 and min(data.shape) > 1
    if scene.standings and is_matrix and any((data.mask == data.mask.take([0], k)).all() for k in (0, 1)):
        return  # the gaps are whole rows, of which a network knows nothing
    if has_arbitrary_zero(scene):
        handicap = RAW_HANDICAP if len(data.shape) < 3 or is_far_from_zero(scene) else 1.0
        standard = [entry._replace(solver=Standardised(solver)) for entry in graphs]
        yield [graphs[0]._replace(handicap=handicap), *standard]
    else:  # a picture has a low rank on no graph, if not on the first
        yield graphs[:1] if scene.is_picture and scene.standings else graphs


def smoother(name: str, scene: Scene) -> Iterator[list[Entry]]:
    """Smooth more while it helps; a smooth model can then afford a higher rank."""
    best = unsmoothed = scene.best(name)
    if best is None or not scene.ordered or scene.is_uneven:
        return
    own = (standing.entry for standing in scene.standings if standing.entry.solver.name == name)
    folded = [entry for entry in own if entry.fold and not entry.fold.is_identity]
    if folded and scene.is_picture and not scene.rank_is_named:  # too costly to try more than one
        yield [folded[0]._replace(solver=_with_smoothing(folded[0].solver, AMPLE_SMOOTHING), rank=None)]
        if scene.best(name) is not best or best.entry.fold is folded[0].fold:
            return
    for smoothing in SMOOTHING[not scene.is_wide :]:
        entry = best.entry._replace(solver=_with_smoothing(best.entry.solver, smoothing))
        yield [entry]
        if (tried := scene.outcome(entry)) is None or tried.error > best.error:
            break
        best = tried
    if best is not unsmoothed and not scene.rank_is_named:
        yield [best.entry._replace(rank=None)]


def generous_ranks(build: Callable[[Any], Network], data: Observations) -> Any:
    """For a smooth fit of a folded picture, which cannot overfit. None for any other data.

    Neighbouring scales share most, so the bonds between others are thinner, which makes loops far cheaper.
    """
    network, ranks = build(1), None
    if data.is_listed or data.size < LARGE or network.shape == data.shape or len(data.shape) < 2:
        return None
    ends = [(*network.modes(u), *network.modes(v)) for u, v, _ in network.edges]
    for rank in np.unique(np.geomspace(1, max(data.shape), 60).astype(int)).tolist():
        wider = [
            rank if len(modes) != 2 or abs(modes[0] - modes[1]) == 1 else 1 + rank // THINNER
            for modes in ends
        ]
        network = build(wider)
        is_small = network.n_parameters <= GENEROUS * len(data)
        if ranks and not (
            is_small and Loss(data, network, Fold(network.shape)).cost <= SWEEP_WORK * data.size
        ):
            break
        ranks = wider
    return ranks if ranks is None or len(set(ranks)) > 1 else ranks[0]


def _with_smoothing(solver: Any, smoothing: float) -> Any:
    if isinstance(solver, Standardised):
        return replace(solver, solver=_with_smoothing(solver.solver, smoothing))
    return replace(solver, smoothing=smoothing)
