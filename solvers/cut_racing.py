"""The graphs that are worth a trial for the solvers that threshold cuts."""

from __future__ import annotations

from tnet.core import registry
from tnet.core.fold import Fold
from tnet.core.scene import Entry, Scene
from tnet.core.task import Solver
from tnet.solvers.blocks import block_folds
from tnet.solvers.unfoldings import Unfolding

CHEAP = 1e7  # estimated nanoseconds an iteration
COSTLIER = 4  # a graph is left out if it costs this many times the first


def graphs(solver: Solver, scene: Scene) -> list[Entry]:
    """Paths through the scales of the ordered axes, and the star of single axes."""
    shape = scene.data.shape
    paths = [scene.fold] if scene.fold_is_named else list(block_folds(shape, scene.ordered).values())
    pairs = [*(("tt", fold) for fold in paths), ("tucker", scene.fold)]
    if len(shape) > 3 and not paths:
        pairs.append(("tt", scene.fold))
    costs: dict[Entry, float] = {}
    seen: set[object] = set()
    for name, fold in pairs:
        cuts = frozenset(registry.topologies.get(name)(fold.folded_shape, 1).cuts())
        if cuts and (fold, cuts) not in seen:
            seen.add((fold, cuts))
            costs[Entry(solver, name, fold)] = _cost(fold, cuts)
    most = max(COSTLIER * next(iter(costs.values()), 0.0), CHEAP)
    return [entry for entry, cost in costs.items() if cost <= most]


def _cost(fold: Fold, cuts: frozenset[tuple[int, ...]]) -> float:
    shape = fold.folded_shape
    return sum(Unfolding(shape, range(len(shape)), cut).cost for cut in cuts)
