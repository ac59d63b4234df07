"""One level of the pyramid: find a known patch for each one that touches a hole, and let them vote."""

from __future__ import annotations

import numpy as np
from scipy import ndimage, sparse

from tnet.core.contraction import compiled

PLANE = (1, 2)
# In a match a filled pixel counts for this much beside a known one, and less with each step into the hole.
TRUST, FADE, DEEPEST = 0.15, 0.8, 12
JUMPS = (1, 4, 2, 1)  # how far away the neighbours are whose matches are tried, pass after pass
GUESSES, TABLE = 4, 1024  # random candidates in a pass; drawing each afresh would take most of the time
SOFT, SHARP = 2, 30  # a match's vote falls with this power of its error: on the way, and in the last draw
ANCHOR = 0.01  # the weight of the voted values beside the voted slopes; a seam fades over some 10 pixels
STEADY = 4  # the weight of the slopes in time, which keeps a still scene from flickering
BATCH = 2048  # pixels whose votes fit the cache


class Level:
    """Arrays have the axes frame, row, column and channel. Matching looks at the first `guides` channels.

    Attributes:
        pixels: The padded values, one row for each pixel. Places are indices into it.
        targets: The places of the patches that touch a hole.
        sources: For each target, the place of its best match so far.
    """

    def __init__(
        self, values: np.ndarray, hole: np.ndarray, void: np.ndarray, radius: tuple[int, ...], guides: int
    ) -> None:
        pads, size = [(r, r) for r in radius], [2 * r + 1 for r in radius]
        self._radius, self._guides, padded = radius, guides, np.pad(values, [*pads, (0, 0)], "edge")
        self.shape, self.pixels = padded.shape[:3], padded.reshape(-1, values.shape[3])
        self._steps = np.array([self.shape[1] * self.shape[2], self.shape[2], 1])
        self._offsets = (np.indices(size).reshape(3, -1).T - radius) @ self._steps
        self._inner = self._offsets[
            (np.abs(np.indices(size).reshape(3, -1).T - radius) < np.maximum(radius, 1)).all(axis=1)
        ]
        self._holes, self._counted = np.flatnonzero(np.pad(hole, pads)), np.pad(~void, pads).ravel()
        self._grain = self.pixels[self._holes, guides - 2 : guides]
        self._allowed = ~ndimage.maximum_filter(np.pad(hole | void, pads, constant_values=True), size).ravel()
        self.targets = np.flatnonzero(np.pad(ndimage.maximum_filter(hole, size), pads))
        depth = np.array([ndimage.distance_transform_cdt(frame) for frame in hole]).clip(0, DEEPEST)
        trust = np.pad(np.where(hole, TRUST * FADE**depth, ~void), pads).astype(np.float32)
        self._weights = np.repeat(trust.ravel(), guides)
        self._mass = ndimage.uniform_filter(trust, size).ravel()[self.targets].clip(1e-6)
        self.sources, self._distances = self.targets, np.zeros(len(self.targets), np.float32)

    def start(self, coarse: Level | None, rng: np.random.Generator) -> None:
        """Take over the matches of the level at half the resolution. Where there are none, guess."""
        self.sources = rng.choice(np.flatnonzero(self._allowed), len(self.targets))
        if coarse is not None:
            places = np.transpose(np.unravel_index(self.targets, self.shape))
            above = ((places - self._radius) // (1, 2, 2) + self._radius) @ coarse._steps
            found = above + coarse._spread(coarse.sources - coarse.targets)[above]
            moves = np.subtract(*(np.unravel_index(own, coarse.shape) for own in (found, above))).T
            doubled = self._checked(self.targets + moves * (1, 2, 2) @ self._steps)
            self.sources, errors = (
                np.where(doubled < 0, self.sources, doubled),
                coarse._distances / coarse._mass,
            )
            self._distances = (
                np.where(doubled < 0, 10 * errors.max(), coarse._spread(errors)[above]) * self._mass
            )

    def search(self, passes: int, rng: np.random.Generator) -> None:
        """PatchMatch: try the neighbours' matches, and random places at all distances from the best."""
        guide, is_moving = self.pixels[:, : self._guides].ravel(), bool(self._radius[0])
        self._distances[:] = np.inf
        self._try(guide, self.sources[:, None])
        around = np.concatenate([self._steps[1 - is_moving :], -self._steps[1 - is_moving :]])
        for number in range(passes):
            beside = self.targets[:, None] + around * JUMPS[number % len(JUMPS)]
            shared = self.targets[:, None] + self._spread(self.sources - self.targets).take(
                beside, mode="clip"
            )
            steps = np.array(self.shape) ** rng.random((TABLE, GUESSES, 1)) * rng.uniform(
                -1, 1, (TABLE, GUESSES, 3)
            )
            steps = steps.round().astype(int) * (is_moving, 1, 1) @ self._steps
            guessed = self.sources[:, None] + steps[rng.integers(TABLE, size=len(self.targets))]
            self._try(guide, self._checked(np.hstack([shared, guessed])))

    def vote(self, stays_rough: bool) -> None:
        """Fill the holes from the matches. A draw's roughness must not fall below the surroundings'."""
        voted, grain = (
            self._voted(self._holes, SOFT, self.pixels, self._offsets),
            slice(self._guides - 2, self._guides),
        )
        voted[:, grain] = np.maximum(voted[:, grain], stays_rough * self._grain)
        self.pixels[self._holes] = voted

    def seamless(self, is_sharp: bool) -> np.ndarray:
        """The values whose slopes are closest to those inside the matches: Poisson blending."""
        from scipy.sparse.linalg import cg

        holes, values, power = self._holes, self.pixels[:, self._guides :].copy(), SHARP if is_sharp else SOFT
        gram, pull = ANCHOR * sparse.eye_array(len(holes)), np.zeros((len(holes), values.shape[1]))
        for step, weight in zip(self._steps, (STEADY * self._radius[0], 1, 1), strict=True):
            here = np.union1d(holes, holes - step)
            here = here[self._counted[here] & self._counted[here + step]] if weight else here[:0]
            misses = (
                self._voted(here, power, np.roll(values, -step, 0) - values, self._inner)
                - values[here + step]
                + values[here]
            )
            ends = np.tile(np.arange(len(here)), 2), np.concatenate([here, here + step])
            slopes = sparse.csc_array((np.repeat([-1.0, 1.0], len(here)), ends), (len(here), len(values)))[
                :, holes
            ]
            gram, pull = gram + weight * slopes.T @ slopes, pull + weight * slopes.T @ misses
        moved = values[holes] + np.transpose([cg(gram, own, rtol=1e-3)[0] for own in pull.T])
        values[holes] = moved.clip(values.min(axis=0), values.max(axis=0))
        inner = (slice(r, size - r) for r, size in zip(self._radius, self.shape, strict=True))
        return values.reshape(*self.shape, -1)[tuple(inner)]

    def _voted(self, places: np.ndarray, power: float, values: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """At these places, the weighted mean of the values under the matches that cover them."""
        errors, voted = self._distances / self._mass, np.empty((len(places), values.shape[1]), np.float32)
        scores = self._spread(
            np.log(self._mass) - power * np.log(errors + 1e-3 * errors.mean() + 1e-12), -np.inf
        )
        moves = self._spread(self.sources - self.targets)
        for span in (slice(start, start + BATCH) for start in range(0, len(places), BATCH)):
            weights = scores[covering := places[span, None] + offsets]
            weights = np.exp(weights - weights.max(axis=1, keepdims=True))
            sums = weights[:, None] @ values.take(places[span, None] + moves[covering], 0)
            voted[span] = sums[:, 0] / weights.sum(axis=1, keepdims=True)
        return voted

    def _spread(self, values: np.ndarray, elsewhere: float = 0) -> np.ndarray:
        """A value for each target as one for each pixel."""
        spread = np.full(len(self.pixels), elsewhere, values.dtype)
        spread[self.targets] = values
        return spread

    def _checked(self, places: np.ndarray) -> np.ndarray:
        return np.where(self._allowed.take(places, mode="clip"), places, -1)

    def _try(self, guide: np.ndarray, candidates: np.ndarray) -> None:
        """The loop counts in numbers of the guide, from a patch's first corner."""
        width, first, count = 2 * self._radius[2] + 1, self._offsets[0], self._guides
        targets, others, sources = ((own + first) * count for own in (self.targets, candidates, self.sources))
        lines = (self._offsets[::width] - first) * count
        arguments = guide, self._weights, lines, width * count, targets, others, sources, self._distances
        compiled.run("nearest", *arguments) if compiled.serves(guide.dtype) else nearest(*arguments)
        self.sources = sources // count - first


def nearest(
    guide: np.ndarray, weights: np.ndarray, lines: np.ndarray, length: int, *matches: np.ndarray
) -> None:
    """The NumPy twin of the compiled loop: each target takes the candidate that is most like it."""
    targets, candidates, sources, distances = matches
    guide, weights = (np.lib.stride_tricks.sliding_window_view(own, length) for own in (guide, weights))
    for others in candidates.T:
        found = np.zeros_like(distances)
        for own, other in ((targets + line, others.clip(0) + line) for line in lines):
            found += (weights[own] * (guide[own] - guide[other]) ** 2).sum(axis=1)
        better = (others >= 0) & (found < distances)
        sources[better], distances[better] = others[better], found[better]
