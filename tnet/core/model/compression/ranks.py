"""The search for small ranks that meet an error."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from tnet.core.model.bonds import balanced, fitted
from tnet.core.model.compression.bare import Bare
from tnet.core.model.compression.fitting import Fitter
from tnet.core.model.compression.moves import NEW_DIRECTIONS
from tnet.core.model.compression.trees import as_tree, singular_values
from tnet.core.network import gaussian

PATIENCE = 4  # bonds that may refuse to shrink before the search ends; the lightest are tried first
BALANCING_ROUNDS = 3  # around a loop each bond disturbs the next
GROWTH = 1.3  # each rank tried is this many times the last
STARTS = 4  # at a low rank: the last fit grown, then fresh cores, as loops have local minima
LOW_RANK = 8  # above it fresh starts cost much and gain little

Ranks = dict[int, int]


def weights_of(bare: Bare) -> dict[int, np.ndarray]:
    """Each bond's weights, largest first: singular values on a tree, and an estimate of them elsewhere."""
    if tree := as_tree(bare):
        values = singular_values(tree)
        whole = [np.linalg.norm(own) for own in values.values()]
        return {index: values.get(index, np.array(whole[:1])) for index in bare.ranks}
    return heaviest_first(bare)[1]


def resized(bare: Bare, ranks: Mapping[int, int], rng: np.random.Generator) -> Bare:
    """Without the lightest directions of bonds that shrink, and with random ones in bonds that grow."""
    sizes = bare.sizes | dict(ranks)
    pairs = zip(heaviest_first(bare)[0].cores, bare.indices, strict=True)
    return bare.with_cores(
        [fitted(c, tuple(map(sizes.__getitem__, axes)), rng, NEW_DIRECTIONS) for c, axes in pairs]
    )


def pruned(best: Bare, goal: float, attempt: Callable[[Bare, Ranks], Bare | None]) -> Bare:
    """Drop the directions that weigh least for the parameters they take, for as long as `attempt` agrees.

    `attempt` returns the network at the given ranks if that meets the goal. Their number doubles after
    each success and halves after each failure.
    """
    refused: set[int] = set()
    cuts = _cuts(best, refused)
    count = max(1, int(np.sum(np.cumsum([loss for _, loss in cuts]) <= goal**2)))
    while cuts and len(refused) < PATIENCE:
        count, ranks = min(count, len(cuts)), best.ranks
        for index, _ in cuts[:count]:
            ranks[index] -= 1
        if smaller := attempt(best, ranks):
            best, count = smaller, 2 * count
            cuts = _cuts(best, refused)
        elif count > 1:
            count //= 2
        else:
            refused.add(cuts[0][0])
            cuts = [cut for cut in cuts if cut[0] not in refused]
    return best


def grown(
    fitter: Fitter, shape: Bare, goal: float, caps: Ranks, most: float, limit: float
) -> Iterator[tuple[Bare, float]]:
    """Fits and their errors at ever higher even ranks: up to the caps, `most` parameters, or the limit."""
    rng = np.random.default_rng(0)
    rank, last, tried = 1, None, None
    while fitter.spent < limit:
        ranks = {index: min(rank, caps.get(index, rank)) for index in shape.ranks}
        if ranks == tried or shape.count_at(ranks) >= most:
            return
        fits = []
        for number in range(STARTS if 1 < rank <= LOW_RANK else 1):
            if number or last is None:
                fits.append(fitter.fit(random_start(shape, ranks, rng), goal, limit, cold=True))
            else:
                fits.append(fitter.fit(resized(last, ranks, rng), goal, limit))
            yield fits[-1]
        rank, last, tried = math.ceil(rank * GROWTH), min(fits, key=lambda fit: fit[1])[0], ranks


def random_start(shape: Bare, ranks: Ranks, rng: np.random.Generator) -> Bare:
    sizes, dtype = shape.sizes | ranks, shape.cores[0].dtype
    cores = [gaussian(rng, [sizes[index] for index in axes], dtype) for axes in shape.indices]
    return shape.with_cores([core / np.linalg.norm(core) for core in cores])


def heaviest_first(bare: Bare) -> tuple[Bare, dict[int, np.ndarray]]:
    cores, wiring = bare.cores, bare.wiring
    for _ in range(BALANCING_ROUNDS):
        cores, weights = balanced(wiring, cores)
    return bare.with_cores(cores), weights


def _cuts(bare: Bare, refused: set[int]) -> list[tuple[int, float]]:
    """Each direction that could go, as its bond and its share of the energy, the cheapest first."""
    ranks, found = bare.ranks, []
    for index, weights in weights_of(bare).items():
        if index not in refused and weights[0] > 0:
            saved = sum(c.size for c, axes in zip(bare.cores, bare.indices, strict=True) if index in axes)
            energies = (weights / weights[0]) ** 2
            found += [(loss * ranks[index] / saved, index, loss) for loss in energies[1:] / energies.sum()]
    return [(index, loss) for _, index, loss in sorted(found)]
