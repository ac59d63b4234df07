"""Fitting one non-negative network to rows of levels, by expectation and maximisation."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csc_array

from tnet.core.network import Network
from tnet.solvers.density.inference import BATCH, Inference
from tnet.solvers.density.levels import Levels, points_of

# These were picked on the first seven tables of `benchmarks/records.py`.
# The share of a level's count that goes to the levels beside it: if all values repeat, and if none does.
LEAST_SPREAD, MOST_SPREAD = 0.12, 0.7
MARGINAL = 0.02  # the share that goes to all levels, as the column's values do
EMPTY = 1e-3  # rows that each state counts for besides its own, which keeps every chance above 0
FADE = 0.3  # at the start a column counts this much less for a bond with each step between them
SOFT = 0.1  # the share of the first counts that is spread evenly, so that rows can change their state
MEMORY = 0.3  # of the counts so far, beside those of a new batch of rows


class Member:
    """One network of an ensemble, on its own coarser levels."""

    def __init__(self, network: Network, levels: Sequence[Levels], groups: Sequence[np.ndarray]) -> None:
        self.network, self._levels, self._groups = network, levels, groups
        self.inference = Inference(network.wiring)
        self._shares = [
            np.bincount(own[:-1], column.counts) / column.counts.sum()
            for own, column in zip(groups, levels, strict=True)
        ]
        self._blurs = list(map(_blur, levels, self._shares))
        self.cores: list[np.ndarray] = []

    def rounds(self, codes: np.ndarray, rng: np.random.Generator) -> Iterator[None]:
        """Improve the cores on one batch of rows after another."""
        codes, inference = self._coarse(codes), self.inference
        parts = np.array_split(rng.permutation(codes.shape[1]), math.ceil(codes.shape[1] / BATCH))
        counts = self._first_counts(codes[:, parts[0]], rng)
        batches: dict[int, tuple[list[np.ndarray], list[csc_array]]] = {}
        for step in itertools.count():
            self.cores = list(map(self._chances, range(len(counts)), counts))
            tables, number = inference.tables(self.cores), step % len(parts)
            if number not in batches:
                places = inference.places(codes[:, parts[number]])
                lengths = (math.prod(t.shape[: len(m)]) for t, m in zip(tables, inference.modes, strict=True))
                batches[number] = places, list(map(_summing, places, lengths))
            places, sums = batches[number]
            chances = inference.posteriors(tables, places)
            for k, table in enumerate(tables):
                new = self._unblanked(k, (sums[k] @ chances[k]).reshape(table.shape), table)
                counts[k] = new + MEMORY * counts[k] if len(parts) > 1 else new
            yield

    def conditionals(self, codes: np.ndarray) -> list[np.ndarray]:
        """As `Inference.conditionals`, on the ensemble's levels."""
        found = self.inference.conditionals(self.cores, self._coarse(codes))
        return [self._refined(chances, 1, mode) for mode, chances in enumerate(found)]

    def refined_cores(self) -> list[np.ndarray]:
        """The cores on the ensemble's levels, in double precision."""
        cores = []
        for core, modes, drawn in zip(self.cores, self.inference.modes, self.inference.drawn, strict=True):
            for axis, mode in enumerate(modes):
                core = self._refined(core, axis, mode)
            cores.append(core / core.sum(drawn, float, keepdims=True))
        return cores

    def _coarse(self, codes: np.ndarray) -> np.ndarray:
        return np.array([own[row] for own, row in zip(self._groups, codes, strict=True)])

    def _refined(self, array: np.ndarray, axis: int, mode: int) -> np.ndarray:
        """Each coarse level's chance, shared among its fine ones as the column's values are."""
        groups, counts = self._groups[mode][:-1], self._levels[mode].counts
        shares = (counts / counts.sum() / self._shares[mode][groups]).astype(np.float32)
        return np.asarray(array.take(groups, axis) * shares.reshape(-1, *[1] * (array.ndim - axis - 1)))

    def _unblanked(self, k: int, counts: np.ndarray, table: np.ndarray) -> np.ndarray:
        """A blank's count goes to the levels as the core would have it."""
        ratios = counts / table
        for axis in range(len(self.inference.modes[k])):
            before = (slice(None),) * axis
            ratios = ratios[(*before, slice(-1))] + ratios[(*before, slice(-1, None))]
        return np.asarray(ratios * self.cores[k])

    def _chances(self, k: int, counts: np.ndarray) -> np.ndarray:
        """The M step: smooth the counts, and make them sum to 1 over what the core draws."""
        drawn = self.inference.drawn[k]
        counts = counts + np.float32(EMPTY / math.prod(counts.shape[axis] for axis in drawn))
        for axis, mode in enumerate(self.inference.modes[k]):
            stacked = counts.reshape(math.prod(counts.shape[:axis]), counts.shape[axis], -1)
            counts = (self._blurs[mode] @ stacked).reshape(counts.shape)
        return np.asarray(counts / counts.sum(drawn, keepdims=True))

    def _first_counts(self, codes: np.ndarray, rng: np.random.Generator) -> list[np.ndarray]:
        """Each bond's states are random rows, and every row takes the one that is most like it."""
        wiring, count = self.network.wiring, codes.shape[1]
        points, owners = self._points(codes)
        states = dict(enumerate(codes))
        for bond, steps in enumerate(_steps_to_modes(self.network), wiring.order):
            centres = points[rng.choice(count, wiring.sizes[bond], replace=count < wiring.sizes[bond])]
            weighted = centres * (FADE ** (steps - steps.min()))[owners].astype(np.float32)
            states[bond] = ((weighted * centres).sum(axis=1) - 2 * points @ weighted.T).argmin(axis=1)
        found = []
        for core, modes in zip(wiring.cores, self.inference.modes, strict=True):
            shape = [wiring.sizes[index] + (index in modes) for index in core]
            places = np.ravel_multi_index([states[index] for index in core], shape)
            counts = np.bincount(places, minlength=math.prod(shape)).reshape(shape)
            counts = counts[(slice(-1),) * len(modes)]
            found.append(
                ((counts + SOFT * counts.mean()) * rng.uniform(0.9, 1.1, counts.shape)).astype(np.float32)
            )
        return found

    def _points(self, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows as points, by their ranks and categories, and the column of each coordinate."""
        parts = list(map(points_of, self._levels, self._shares, codes))
        owners = np.repeat(np.arange(len(parts)), [part.shape[1] for part in parts])
        return np.hstack(parts).astype(np.float32), owners


def _steps_to_modes(network: Network) -> np.ndarray:
    """For each bond and mode, about how many cores lie between them."""
    from scipy.sparse.csgraph import shortest_path

    wiring = network.wiring
    pairs = np.array([(a, b) for core in wiring.cores for a in core for b in core], np.int32).T
    touching = csc_array((np.ones(pairs.shape[1]), tuple(pairs)), (len(wiring.sizes),) * 2)
    steps = shortest_path(touching, unweighted=True)[wiring.order :, : wiring.order]
    return np.asarray(np.minimum(steps, 30))


def _summing(places: np.ndarray, length: int) -> csc_array:
    """The matrix that adds up the rows at each place."""
    ones = np.ones(len(places), np.float32)
    return csc_array((ones, places, np.arange(len(places) + 1)), (length, len(places)))


def _blur(column: Levels, shares: np.ndarray) -> np.ndarray:
    """The matrix that spreads one column's counts."""
    count, kind = len(shares), column.field.kind
    blur = np.eye(count)
    if kind != "category" and count > 2:
        spread = np.interp(column.distinct / column.counts.sum(), (0, 1), (LEAST_SPREAD, MOST_SPREAD))
        beside = np.arange(count) + np.array([[-1], [1]])
        beside = beside % count if kind == "angle" else beside.clip(0, count - 1)
        blur = (1 - spread) * blur + spread * blur[:, beside].mean(axis=1)
    return np.asarray((1 - MARGINAL) * blur + MARGINAL * shares[:, None], np.float32)
