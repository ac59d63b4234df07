"""A model of a function that can only be sampled."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from tnet.core.entries import check_indices
from tnet.core.errors import TnetError, check_count, check_positive, check_shape
from tnet.core.fold import Fold
from tnet.core.model import Model
from tnet.core.model.bonds import length
from tnet.core.model.compression.rounding import converted
from tnet.topologies import path
from tnet.workflows.decomposition.convert import network_of
from tnet.workflows.decomposition.cross import Cross
from tnet.workflows.decomposition.sampling import Sampler
from tnet.workflows.selection.folding import named_fold
from tnet.workflows.selection.graphs import resolve_topology

# Shares of the tolerance. The cross's error is only estimated, so the two leave room.
CROSS_SHARE, ROUNDING_SHARE = 0.25, 0.1
PROBES = 64  # random points in each check of the error, at least
PROBE_SHARE = 0.1  # all points of a check, as a share of the calls so far
SURPRISE = 30  # a check that finds this many times the goal shows rare features, so later ones look harder
CREST = 16  # the worst error may be this many times the goal for the mean, as it is in smooth fits
NEIGHBOURS = 8  # points near the pivots, and points near the edges, for each mode at least
BESIDE = 4  # times as many along the axes of a fold, since few such steps land on a bump's edge
SKEW = 3.0  # the logarithm of the highest power that pushes an even draw towards an end
SEARCH = 4096  # random points to try before taking the function for 0,
UNSEEN = 1e7  # which is no fair guess for a tensor with more entries than this


def approximate(
    function: Callable[[np.ndarray], Any],
    shape: Sequence[int],
    topology: Any = "tt",
    tolerance: float = 1e-6,
    *,
    fold: Any = None,
    seed: int = 0,
    max_calls: int = 1_000_000,
    start: Sequence[int] | None = None,
) -> Model:
    """Model a tensor from a few of its entries, chosen by cross approximation on a train.

    The error is checked at fresh random entries and by a search for the worst one. No sampling can
    find a narrow spike that nothing else points to.

    Args:
        function: Takes integers of shape (n, order) and returns the n values there. No entry is asked twice.
        shape: The size of each axis.
        topology: The graph of the result, as for `Model.convert`.
        tolerance: The relative error to reach, in the Frobenius norm.
        fold: As for `complete`. Folding a long axis into digits can make it far cheaper.
        seed: The source of all randomness.
        max_calls: The most entries to ask for. An error is raised if the tolerance needs more.
        start: An entry where the function is far from 0, for one that vanishes nearly everywhere.

    Returns:
        The model.

    References:
        Oseledets and Tyrtyshnikov, "TT-cross approximation for multidimensional arrays", Linear Algebra
        Appl. 432, 2010. Savostyanov, "Quasioptimality of maximum-volume cross interpolation of tensors",
        ibid. 458, 2014.

    >>> model = approximate(lambda index: np.sin(index.sum(axis=1)), (10,) * 20)
    >>> max(model.network.ranks), bool(np.isclose(model[(1,) * 20], np.sin(20)))
    (2, True)
    """
    if not callable(function):
        raise TnetError(f"approximate takes a function, got {type(function).__name__}; decompose an array")
    check_positive("tolerance", tolerance)
    check_count("seed", seed, 0)
    check_count("max_calls", max_calls)
    shape = check_shape(shape)
    if start is not None and np.shape(start) != (len(shape),):
        raise TnetError(f"start is one entry, with an index for each axis of {shape}; got {start!r}")
    chosen, family = named_fold(fold, shape), resolve_topology(topology)
    chosen = family.fold if fold is None and family.fold and family.fold.shape == chosen.shape else chosen
    network = network_of(family, chosen)
    sampler = Sampler(function, chosen, max_calls)
    cores = _cores(sampler, chosen, CROSS_SHARE * tolerance, np.random.default_rng(seed), start)
    train = path(chosen.folded_shape, [core.shape[2] for core in cores[:-1]])
    arrays: dict[Any, np.ndarray] = {
        k: core.transpose(1, 0, 2).reshape(train.core_shape(k)) for k, core in enumerate(cores)
    }
    return converted(Model(train, arrays, chosen), network, ROUNDING_SHARE * tolerance, None)


def _cores(
    sample: Sampler, fold: Fold, goal: float, rng: np.random.Generator, start: Any
) -> list[np.ndarray]:
    """Add pivots at the worst point found until a check with fresh points passes."""
    shape = fold.folded_shape

    def draw(count: int) -> np.ndarray:
        return rng.integers(0, shape, (count, len(shape)))

    points = draw(PROBES)
    tried = points if start is None else fold.indices(check_indices([start], fold.shape))
    if not sample(tried).any():  # the diagonal passes the centre and two corners
        diagonal = (
            (np.linspace(0, 1, PROBES + 1)[:, None] * (np.array(fold.shape) - 1)).round().astype(np.int64)
        )
        tried = np.vstack([fold.indices(diagonal), draw(SEARCH)])
    if not sample(tried).any():
        if sample.root_size**2 > UNSEEN:
            raise TnetError(
                f"the function is 0 at all {sample.calls:,} entries tried; give one where it is not, as in "
                f"start={tuple(size // 3 for size in fold.shape[:4])}{'…' * (len(fold.shape) > 4)}"
            )
        return [np.zeros((1, size, 1)) for size in shape]
    cross = Cross(sample, shape, _peak(sample, shape, tried[np.abs(sample(tried)).argmax()]))
    near, fresh = points[:0], 0  # `fresh` counts the last points, which have had no say in the pivots
    share = PROBE_SHARE
    while len(shape) > 1:
        probes = np.vstack([near, points])
        errors = np.abs(sample(probes) - cross.at(probes))
        size = max(_rms(sample(points)), sample.peak / sample.root_size)
        typical = _rms(errors[-(fresh or len(points)) :]) / size
        # Random points miss an error that is large in a few places, so the worst found counts too.
        scale = min(max(sample.peak, CREST * size), size * sample.root_size)
        worst, largest = cross.climb(probes[errors.argmax()])
        sample.error = max(typical, largest / scale)
        if sample.error > goal and cross.learn(worst, goal * scale / len(shape)):
            if fresh and sample.error > SURPRISE * goal:
                share = min(1.0, 4 * share)
            fresh = 0
        elif not fresh:
            fresh = max(PROBES, int(share * sample.calls / 3))
            count = max(fresh, NEIGHBOURS * len(shape))
            points = np.vstack([points, draw(fresh)])
            near = np.vstack([near, cross.neighbours(count, rng), _skewed(fold, count, rng)])
            if not fold.is_identity:
                near = np.vstack([near, _beside(cross.pivots(), fold, BESIDE * count, rng)])
        elif sample.error <= goal:
            break
        else:
            raise TnetError(
                f"the tolerance could not be met: the relative error stays near {sample.error:.1g}, the "
                "precision of the function's values; allow a larger error"
            )
    return cross.cores


def _skewed(fold: Fold, count: int, rng: np.random.Generator) -> np.ndarray:
    """Points whose first and last axes each lean to one end, as even draws from a large tensor never do."""
    shape = np.array(fold.shape)
    before = np.arange(len(shape)) < rng.integers(1, max(2, len(shape)), (count, 1))

    def by_part() -> np.ndarray:
        first, last = rng.random((2, count, 1))
        return np.where(before, first, last)

    powers = np.exp(SKEW * by_part())
    steps = np.minimum(rng.random(before.shape) ** powers * shape, shape - 1).astype(np.int64)
    return fold.indices(np.where(by_part() < 0.5, steps, shape - 1 - steps))


def _beside(points: np.ndarray, fold: Fold, count: int, rng: np.random.Generator) -> np.ndarray:
    """Steps of all lengths along the user's axes. Even a step of 1 may change every digit of a fold."""
    indices, shape = fold.origins(rng.choice(points, count)), np.array(fold.shape)
    axes = rng.integers(len(shape), size=count)
    steps = (shape[axes] ** rng.random(count) ** 2).astype(np.int64)
    indices[np.arange(count), axes] += rng.choice([-1, 1], count) * steps
    return fold.indices(indices.clip(0, shape - 1))


def _rms(values: np.ndarray) -> float:
    return length(values) / math.sqrt(len(values))


def _peak(sample: Sampler, shape: tuple[int, ...], point: np.ndarray) -> np.ndarray:
    """Move the point along each mode in turn to where the function is largest."""
    for mode, size in enumerate(shape):
        fibre = np.tile(point, (size, 1))
        fibre[:, mode] = np.arange(size)
        point = fibre[np.abs(sample(fibre)).argmax()]
    return point
