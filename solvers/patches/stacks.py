"""One tile's patches: match, stack, and take each one's Gaussian mean given its observed entries."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tnet.solvers.patches.geometry import Geometry, Tile

NOISE = 0.03  # the share of a stack's variance that is taken as noise
PIECE = 1 << 21  # numbers in the systems solved at a time


class Prior:
    """A covariance for any patch, added to each stack's own: a stack alone would only confirm the last fill.

    It is a Matérn kernel along ordered axes, times the measured covariance across the axes spanned whole.
    In a stack it counts for `weight`, plus `lean` times the stack's variance.
    """

    def __init__(self, x: np.ndarray, geometry: Geometry, weight: float, lean: float) -> None:
        self.weight, self.lean, window = weight, lean, geometry.window
        places = np.indices(window).reshape(len(window), -1)
        whole = [axis for axis, room in enumerate(geometry.room) if room == 1]
        sliding = places[[axis for axis in range(len(window)) if axis not in whole]].astype(np.float32)
        distance = np.linalg.norm(sliding[:, :, None] - sliding[:, None], axis=0)
        self.covariance = 0.9 * (1 + distance / 2) * np.exp(-distance / 2) + 0.1 * np.exp(-distance)
        if whole:
            fibre = np.ravel_multi_index(tuple(places[whole]), [window[axis] for axis in whole])
            self.covariance *= _across(x, whole, geometry.ordered)[np.ix_(fibre, fibre)]
        # The middle of a patch is better known than its rim.
        self.taper = np.ones(places.shape[1], np.float32)
        for axis in geometry.ordered:
            self.taper *= np.hanning(window[axis] + 2)[1 + places[axis]]


def _across(x: np.ndarray, whole: list[int], ordered: list[int]) -> np.ndarray:
    width = math.prod(x.shape[1 + axis] for axis in whole)
    gram = np.zeros((width, width), x.dtype)
    for steps in (np.diff(x, axis=1 + axis) for axis in ordered) if ordered else [x]:
        fibres = np.moveaxis(steps, [1 + axis for axis in whole], range(-len(whole), 0)).reshape(-1, width)
        gram += fibres.T @ fibres
    return np.asarray(gram * (width / (np.trace(gram) or 1.0)) + 0.01 * np.eye(width, dtype=x.dtype))


class Estimate(NamedTuple):
    """Weighted sums of estimates over the entries in `box`."""

    box: tuple[slice, ...]
    sums: np.ndarray | float
    weights: np.ndarray | float
    work: float


def estimate_tile(x: np.ndarray, geometry: Geometry, prior: Prior, tile: Tile) -> Estimate:
    window, size = geometry.window, math.prod(geometry.window)
    box = tuple(slice(c.start, c.stop + w - 1) for c, w in zip(tile.corners, window, strict=True))
    mask = geometry.mask[box]
    entries = np.arange(mask.size).reshape(mask.shape)
    corners = entries[tuple(slice(c.stop - c.start) for c in tile.corners)].ravel()
    offsets = entries[tuple(map(slice, window))].ravel()
    references = tile.references[~mask.take(corners[tile.references, None] + offsets).all(axis=1)]
    if not len(references) or len(corners) < 3:
        return Estimate(box, 0.0, 0.0, 0.0)
    level = x[:, *box].mean()  # taken out to keep the digits of small distances
    patches = np.moveaxis(
        sliding_window_view(x[:, *box] - level, window, tuple(range(1, x.ndim))), 0, mask.ndim
    )
    patches = patches.reshape(len(corners), -1)
    members = _nearest(patches, references, min(geometry.stack, len(corners) - 1))
    sums, weights, work = np.zeros((len(x), mask.size)), np.zeros(mask.size), 2.0 * patches.size
    known = 1 + size * float(mask.mean())
    each = geometry.filled * known**2 + members.shape[1] * patches.shape[1]
    for group in np.array_split(members, min(len(members), math.ceil(len(members) * each / PIECE))):
        filled = group[:, : geometry.filled]
        places = corners[filled][..., None] + offsets
        stacks, targets = (
            patches[rows].reshape(*rows.shape, len(x), size) for rows in (group[:, 1:], filled)
        )
        estimates, variance = _conditional_means(stacks, targets, mask.take(places), prior)
        trust = np.broadcast_to(prior.taper / (variance + prior.weight), places.shape)
        weights += np.bincount(places.ravel(), trust.ravel(), mask.size)
        for layer, total in enumerate(sums):
            total += np.bincount(places.ravel(), (estimates[:, :, layer] * trust).ravel(), mask.size)
        work += len(group) * (12 * each + geometry.filled * known**3 / 30)
    sums += level * weights
    return Estimate(box, sums.reshape(-1, *mask.shape), weights.reshape(mask.shape), work)


def _nearest(patches: np.ndarray, references: np.ndarray, count: int) -> np.ndarray:
    """For each reference, itself and then the `count` patches most like it."""
    distances = np.einsum("ij,ij->i", patches, patches) - (2 * patches[references]) @ patches.T
    rows = np.arange(len(references))[:, None]
    distances[rows[:, 0], references] = -np.inf
    nearest = np.argpartition(distances, count, axis=1)[:, : count + 1]
    return np.asarray(nearest[rows, np.argsort(distances[rows, nearest], axis=1)])


def _conditional_means(
    stacks: np.ndarray, targets: np.ndarray, seen: np.ndarray, prior: Prior
) -> tuple[np.ndarray, np.ndarray]:
    """mean + C[:, seen] C[seen, seen]⁻¹ (target − mean)[seen], for C = the stack's covariance + the prior.

    `stacks` and `targets` have the axes (stack, patch, layer, entry), and `seen` (stack, patch, entry).
    """
    count, size = len(stacks), stacks.shape[-1]
    mean = np.einsum("gkld->gld", stacks)[:, None] / stacks.shape[1]
    spread = np.subtract(stacks, mean, out=stacks).reshape(count, -1, size)
    spread /= math.sqrt(spread.shape[1])
    variance = np.einsum("gkd,gkd->g", spread, spread)[:, None, None] / size
    lean = prior.weight + prior.lean * variance
    # Each patch lists its observed entries first; those with fewer are padded with rows of the identity.
    counts = seen.sum(axis=2, keepdims=True)
    listed = np.argsort(~seen, axis=2, kind="stable")[..., : max(1, counts.max())]
    real = np.arange(listed.shape[2]) < counts
    pairs, rows = (listed * size)[..., None] + listed[:, :, None], np.arange(count)[:, None, None]
    across = np.ascontiguousarray(spread.transpose(0, 2, 1))
    if size**2 < 4 * pairs[0].size:
        covariance = across @ spread
        covariance += lean * prior.covariance
        system = covariance.take(pairs + rows[..., None] * size**2)
    else:
        factors = across[rows, listed]
        system = factors @ factors.swapaxes(2, 3) + lean[..., None] * prior.covariance.take(pairs)
    system *= real[..., None] & real[:, :, None]
    np.einsum("gtii->gti", system)[:] += 1e-4 + NOISE * variance
    residual = np.take_along_axis(targets - mean, listed[:, :, None], axis=3) * real[:, :, None]
    dual = np.zeros_like(targets)
    np.put_along_axis(
        dual, listed[:, :, None], np.linalg.solve(system, residual.swapaxes(2, 3)).swapaxes(2, 3), 3
    )
    dual = dual.reshape(count, -1, size)
    change = dual @ across @ spread
    change += lean * (dual.reshape(-1, size) @ prior.covariance).reshape(dual.shape)
    return mean + change.reshape(targets.shape), variance
