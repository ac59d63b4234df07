"""Reading a graph off a tensor: the thinnest bonds between its modes that allow the rank of every cut."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import networkx as nx
import numpy as np

from tnet.core.network import Network
from tnet.solvers.unfoldings import Unfolding

# Every split of the modes in two is decomposed: at most 255 matrices of this many entries.
MOST_MODES, MOST_ENTRIES = 9, 2_000_000
STEPS, RESTART = 1500, 50  # of the search for ranks, which begins anew after so many
SPARE = (0.25, 0.05)  # in turn, how much a cut that is wider than it needs counts beside one too narrow
EXACT = 1e-6  # singular values below this share of the norm are rounding errors
Pair = tuple[int, int]
Spectra = dict[tuple[int, ...], np.ndarray]


def applies(shape: tuple[int, ...]) -> bool:
    return 2 < len(shape) <= MOST_MODES and math.prod(shape) <= MOST_ENTRIES


def networks(dense: np.ndarray, error: float) -> Iterator[Network]:
    """Graphs with a node for each mode: for the tensor itself if its ranks are exact, and for this error."""
    spectra = _spectra(dense) if applies(dense.shape) else {}
    is_exact = any(squares[0] < EXACT**2 for squares in spectra.values() if len(squares) > max(dense.shape))
    levels = ([EXACT] * (is_exact and error > EXACT) + [error]) * bool(spectra)
    for ranks in dict.fromkeys(
        tuple(thinnest_bonds(dense, level, spectra, spare).items())
        for level, spare in zip(levels * 2, SPARE, strict=False)
    ):
        graph = nx.Graph(name="searched")
        graph.add_nodes_from((mode, {"modes": (mode,)}) for mode in range(dense.ndim))
        graph.add_edges_from((*pair, {"rank": rank}) for pair, rank in ranks if rank > 1)
        ends = [min(piece) for piece in nx.connected_components(graph)]
        graph.add_edges_from(itertools.pairwise(ends), rank=1)
        yield Network(graph, dense.shape)


def narrowest_cuts(sampled: np.ndarray, share: float) -> list[tuple[int, ...]]:
    """The halvings of the modes with the most uneven spectra, from a tensor with 0 at all but this share."""

    def purity(cut: tuple[int, ...]) -> float:
        gram = _gram(sampled, cut)
        return float(np.linalg.norm(gram - (1 - share) * np.diag(gram.diagonal())))

    return sorted((cut for cut in _cuts(sampled.ndim) if len(cut) == sampled.ndim // 2), key=purity)[::-1][:3]


def thinnest_bonds(
    dense: np.ndarray, error: float, spectra: Spectra | None = None, spare: float = SPARE[0]
) -> dict[Pair, int]:
    """A rank for each pair of modes, for a tensor that is known to this relative error.

    The ranks of the bonds across a cut multiply to at least the cut's rank.
    """
    order, spectra = dense.ndim, spectra or _spectra(dense)
    sides = np.array([np.isin(range(order), cut) for cut in spectra])
    # Other cuts make up for too low a rank, so only what stands above the error counts.
    needed = np.log([max(1, int(np.sum(squares > error**2))) for squares in spectra.values()])
    pairs, full = list(itertools.combinations(range(order), 2)), np.log(list(map(len, spectra.values())))
    crosses = np.array([sides[:, a] != sides[:, b] for a, b in pairs], np.float32)
    rng, best, none = np.random.default_rng(0), (np.inf, np.ones(len(pairs))), np.zeros((1, len(pairs)))
    for step in range(STEPS if order > 4 else RESTART):
        if not step % RESTART:
            ranks, seen = 1.0 + (rng.random(len(pairs)) < 2 / order), set()
        # The steepest descent that never returns: one bond narrows, or one widens, or both.
        down, up = (np.vstack([none, np.eye(len(pairs))[own]]) for own in (ranks > 1, ranks > 0))
        options = (ranks - down[:, None] + up).reshape(-1, len(pairs))
        logs = np.log(options, dtype=np.float32)
        short = needed.astype(np.float32) - np.minimum(logs @ crosses, full.astype(np.float32))
        costs = np.maximum(short, -spare * short).sum(axis=1) + 0.01 * logs.sum(axis=1)
        k = next((k for k in np.argsort(costs) if options[k].tobytes() not in seen), 0)
        seen.add((ranks := options[k]).tobytes())
        if costs[k] < best[0] and short[k].max() < 1e-4:
            best = costs[k], ranks
    return {pair: int(rank) for pair, rank in zip(pairs, best[1], strict=True)}


def _cuts(order: int) -> Iterator[tuple[int, ...]]:
    """The side with fewer modes of every split."""
    for count in range(1, order // 2 + 1):
        yield from (
            cut for cut in itertools.combinations(range(order), count) if 2 * count < order or 0 in cut
        )


def _gram(dense: np.ndarray, cut: tuple[int, ...]) -> np.ndarray:
    matrix = Unfolding(dense.shape, range(dense.ndim), cut).matrix(dense)
    wide = matrix if len(matrix) <= matrix.shape[1] else matrix.T
    return np.asarray(wide @ wide.conj().T)


def _spectra(dense: np.ndarray) -> Spectra:
    """For each cut, the squared singular values as shares of their sum, least first."""
    unit = dense.astype(np.result_type(dense, float)) / (np.linalg.norm(dense) or 1.0)
    return {cut: np.linalg.eigvalsh(_gram(unit, cut)) for cut in _cuts(dense.ndim)}
