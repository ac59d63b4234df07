"""Several networks on the same table: their graphs, their mean, and their fills."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import networkx as nx
import numpy as np

from tnet.core.kinds import spans
from tnet.core.model import Model
from tnet.core.network import Network
from tnet.core.observations import Observations
from tnet.solvers.density.em import Member
from tnet.solvers.density.inference import BATCH
from tnet.solvers.density.levels import Levels, points_of

JITTER = 0.1  # added to the columns' correlations, so that each tree is another


def rows_of(data: Observations, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """The values and the mask, each with one row for every index of the other axes."""
    dense, mask = (np.moveaxis(array, columns, -1) for array in (data.dense(), data.mask))
    return dense.reshape(-1, dense.shape[-1]), mask.reshape(-1, mask.shape[-1])


@dataclass(frozen=True)
class Ensemble:
    levels: Sequence[Levels]
    columns: int
    median: bool
    members: list[Member]

    def codes(self, data: Observations) -> np.ndarray:
        """A row for each column of the table."""
        values, seen = rows_of(data, self.columns)
        pairs = zip(self.levels, spans([column.field for column in self.levels]), strict=True)
        return np.array([column.codes(values[:, span], seen[:, span.start]) for column, span in pairs])

    def fill(self, data: Observations) -> np.ndarray:
        """Any rows with these columns, each filled on its own."""
        codes, (values, _) = self.codes(data), rows_of(data, self.columns)
        blank = codes == np.array([len(column.counts) for column in self.levels])[:, None]
        gappy, places = np.flatnonzero(blank.any(axis=0)), spans([column.field for column in self.levels])
        for start in range(0, len(gappy), BATCH):
            rows = gappy[start : start + BATCH]
            each = zip(*(member.conditionals(codes[:, rows]) for member in self.members), strict=True)
            for column, span, own, chances in zip(self.levels, places, blank, each, strict=True):
                values[rows[own[rows]], span] = column.estimate(_pooled(chances), self.median)
        return self._laid_out(values, data.shape)

    def drawn(self, data: Observations, rounds: int, rng: np.random.Generator) -> np.ndarray:
        """Each row's gaps one after another, from a member that is fitted again to resampled rows."""
        codes, (values, _) = self.codes(data), rows_of(data, self.columns)
        member = copy.copy(self.members[int(rng.integers(len(self.members)))])
        for _ in islice(member.rounds(rng.choice(codes, codes.shape[1], axis=1), rng), rounds):
            pass
        blanks = np.array([len(column.counts) for column in self.levels])[:, None]
        places = spans([column.field for column in self.levels])
        while len(rows := np.flatnonzero((codes == blanks).any(axis=0))[:BATCH]):
            blank = codes[:, rows] == blanks
            for k, chances in enumerate(member.conditionals(codes[:, rows])):
                is_next, column = blank[:, blank[k]].argmax(axis=0) == k, self.levels[k]
                own, ends = rows[blank[k]][is_next], chances[is_next].cumsum(axis=1)
                codes[k, own] = (ends >= rng.random((len(own), 1)) * ends[:, -1:]).argmax(axis=1)
                values[own, places[k]] = column.field.encoded(column.middles[codes[k, own]])
        return self._laid_out(values, data.shape)

    def _laid_out(self, rows: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        others = [size for axis, size in enumerate(shape) if axis != self.columns]
        return np.ascontiguousarray(np.moveaxis(rows.reshape(*others, -1), -1, self.columns))

    def model(self, network: Network, count: int) -> Model:
        """The mean of the first `count` members, which are on this graph. Their cores go on a diagonal."""
        shape = [len(column.counts) for column in self.levels]
        network = Network(network.graph, shape).with_ranks([count * rank for rank in network.ranks])
        cores = [np.zeros(network.core_shape(node)) for node in network.nodes]
        for number, member in enumerate(self.members[:count]):
            for whole, core, modes in zip(cores, member.refined_cores(), member.inference.modes, strict=True):
                block = [slice(number * size, (number + 1) * size) for size in core.shape[len(modes) :]]
                whole[(slice(None),) * len(modes) + tuple(block)] += core / (
                    count if not block or whole is cores[0] else 1
                )
        names = [
            str(k if column.field.name is None else column.field.name) for k, column in enumerate(self.levels)
        ]
        names = [f"{name} {k}" if name in names[:k] else name for k, name in enumerate(names)]
        labels = dict(zip(names, (column.labels() for column in self.levels), strict=True))
        return Model(network, dict(zip(network.nodes, cores, strict=True)), labels=labels)


def _pooled(chances: Sequence[np.ndarray]) -> np.ndarray:
    """The mean of the cube roots, cubed: a level that one member alone believes in counts for little."""
    pooled = np.mean(np.cbrt(chances), axis=0) ** 3
    return np.asarray(pooled / pooled.sum(axis=1, keepdims=True))


def likeness(levels: Sequence[Levels], codes: np.ndarray) -> np.ndarray:
    """How closely each two columns go together, from 0 to 1: their ranks' or categories' correlation."""
    parts = []
    for column, own in zip(levels, codes[:, :: 1 + codes.shape[1] // (4 * BATCH)], strict=True):
        part = points_of(column, column.counts / column.counts.sum(), own)
        vectors, weights, _ = np.linalg.svd(part, full_matrices=False)
        parts.append(vectors * (weights > 1e-6 * weights[0]))
    starts, points = np.cumsum([0] + [part.shape[1] for part in parts[:-1]]), np.hstack(parts)
    squares = np.add.reduceat(np.add.reduceat((points.T @ points) ** 2, starts), starts, 1)
    return np.asarray(np.sqrt(np.minimum(squares, 1)))


def learned_tree(alike: np.ndarray, states: int, rng: np.random.Generator) -> nx.MultiGraph:
    """A hidden state under each column, and a matrix between those of columns that go together."""
    from scipy.sparse.csgraph import minimum_spanning_tree

    graph = nx.MultiGraph(name="learned tree")
    for k in range(len(alike)):
        graph.add_nodes_from([(k, {"modes": (k,)}), (f"state {k}", {"modes": (), "diagonal": True})])
        graph.add_edge(k, f"state {k}", rank=states)
    costs = np.triu(3 - alike - JITTER * rng.standard_normal(alike.shape), 1)
    for a, b in zip(*minimum_spanning_tree(costs).nonzero(), strict=True):
        graph.add_node(f"{a}-{b}", modes=())
        graph.add_edges_from([(f"state {k}", f"{a}-{b}", {"rank": states}) for k in (a, b)])
    return graph
