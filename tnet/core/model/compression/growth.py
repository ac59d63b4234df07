"""Growing and pruning one bond at a time, towards the smallest network that meets an error.

Above the goal the bond that buys most log error for its parameters widens, and below it the one that costs
least narrows. So the walk follows the edge of the goal, and never visits the same network twice.

Reference: Hashemizadeh, Liu, Miller and Rabusseau, "Adaptive learning of tensor network structures",
arXiv:2008.05437, 2020.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol

import numpy as np

from tnet.core.errors import LimitError
from tnet.core.model.compression.bare import Bare, Fitted
from tnet.core.model.compression.moves import Move, narrowings, tidied, widenings
from tnet.core.model.compression.ranks import heaviest_first

LIKELY, STALE = 3, 2  # of the moves tried before, only those that gained most or waited longest are tried
PATIENCE = 16  # steps at the edge of the goal without a smaller network
LOSSY = 1e-3  # below this goal the edge is a cliff between exact and far off, and no walk follows it
TOO_LARGE = 1.3  # times the best network's parameters; a walk that misses the goal even there has failed
NEAR = 1.03  # a network that would be the smallest, and is this near the goal or dives, is fitted for longer
SWEEPS, LONG_SWEEPS = 4, 30
IDLE = 4  # steps of growth without gain in the score; closing a loop may take that many before it pays


class Judge(Protocol):
    """Fits networks to the data, and counts the rough nanoseconds `spent`."""

    spent: float

    def glances(self, changes: Sequence[tuple[Bare, tuple[int, ...]]]) -> list[Fitted | None]:
        """A quick fit of each network, of which these cores have changed. None if it is too large."""

    def settle(self, bare: Bare, goal: float, sweeps: int) -> Fitted: ...


class Growth:
    """Keeps the `best` network of all its walks.

    Args:
        goal: The error to meet.
        caps: The most that a bond's rank may be.
        is_free: Whether the graph may change too.
        thrift: Where the goal is not met, doubling the parameters must lower the error by this power of 2.
    """

    def __init__(
        self, judge: Judge, goal: float, caps: Mapping[int, int], is_free: bool = False, thrift: float = 0
    ) -> None:
        self._judge, self._goal, self._caps, self._is_free, self._thrift = judge, goal, caps, is_free, thrift
        self._rng = np.random.default_rng(0)
        self._seen: set[object] = set()
        self.best: Fitted | None = None
        self.visited: list[tuple[int, float]] = []

    def score(self, fitted: Fitted) -> tuple[bool, float]:
        """Lower is better."""
        size = math.log(fitted.bare.n_parameters)
        return (
            (False, size)
            if fitted.error <= self._goal
            else (True, math.log(fitted.error) + self._thrift * size)
        )

    def keep(self, fitted: Fitted) -> None:
        self.visited.append((fitted.bare.n_parameters, fitted.error))
        self.best = min(filter(None, (self.best, fitted)), key=self.score)

    @property
    def smallest(self) -> float:
        """The parameters of the best network, if that meets the goal."""
        return self.best.bare.n_parameters if self.best and self.best.error <= self._goal else math.inf

    def walk(self, now: Fitted, effort: float) -> Fitted:
        """Go on from a network until that stops paying or the effort is spent. Returns the walk's best."""
        self.keep(now)
        limit, own, idle, is_tidying = self._judge.spent + effort, now, 0, False
        gains: dict[object, tuple[float, float]] = {}
        while self._judge.spent < limit and idle < (PATIENCE if LOSSY <= self._goal >= own.error else IDLE):
            grows = now.error > self._goal and not is_tidying
            if grows and now.bare.n_parameters > TOO_LARGE * self.smallest and own.error > self._goal:
                break
            step = None
            with contextlib.suppress(LimitError):
                step = self.step(now, grows, gains)
            if step is None:
                break
            now = step[1]
            own, idle = (now, 0) if self.score(now) < self.score(own) else (own, idle + 1)
            if own.error > self._goal and idle == IDLE and not is_tidying:  # what is left is noise
                now, idle, is_tidying = own, 0, True
        return own

    def step(
        self, now: Fitted, grows: bool, gains: dict[object, tuple[float, float]], keeps_nodes: bool = False
    ) -> tuple[Move, Fitted] | None:
        """The best move in one direction. `gains` remembers what each move gave, and when."""
        bare = now.bare if grows else heaviest_first(now.bare)[0]
        moves = list(
            widenings(bare, self._caps, self._is_free)
            if grows
            else narrowings(bare, self._is_free and not keeps_nodes)
        )
        changes = {
            move: change for move in moves if _key((change := move.on(bare, self._rng))[0]) not in self._seen
        }
        moves, tried = _worth_trying(changes, grows, gains), []
        for move, glimpse in zip(moves, self._judge.glances([changes[move] for move in moves]), strict=True):
            if glimpse is not None:
                gain = math.log(max(now.error, self._goal / 2) / max(glimpse.error, self._goal / 2))
                gain /= abs(glimpse.bare.n_parameters - bare.n_parameters)
                gains[grows, move.cores, move.apart] = gain, self._judge.spent
                tried.append((gain, move, glimpse))
        if not tried:
            return None
        _, move, (bare, glimpsed) = max(tried, key=lambda own: own[0])
        self._seen.update(
            [_key(bare), _key(bare := tidied(bare) if self._is_free and not keeps_nodes else bare)]
        )
        now = self._judge.settle(bare, self._goal, SWEEPS)
        if (
            self._goal < now.error
            and bare.n_parameters < self.smallest
            and now.error < max(NEAR * self._goal, glimpsed / 2)
        ):
            now = self._judge.settle(now.bare, self._goal, LONG_SWEEPS)
        self.keep(now)
        return move, now


def _key(bare: Bare) -> object:
    """What tells one network from another, however its bonds are numbered."""
    sizes = bare.sizes
    return tuple(
        tuple(
            sorted(
                (
                    i if i < bare.order else -1,
                    sizes[i],
                    *(k for k, own in enumerate(bare.indices) if i in own),
                )
                for i in axes
                if sizes[i] > 1
            )
        )
        for axes in bare.indices
    )


def _worth_trying(
    moves: Iterable[Move], grows: bool, gains: Mapping[object, tuple[float, float]]
) -> list[Move]:
    known = {move: gains.get((grows, move.cores, move.apart)) for move in moves}
    old = {move: own for move, own in known.items() if own}
    likely, stale = sorted(old, key=lambda move: -old[move][0]), sorted(old, key=lambda move: old[move][1])
    return list(
        dict.fromkeys([*(move for move in known if move not in old), *likely[:LIKELY], *stale[:STALE]])
    )
