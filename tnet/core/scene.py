"""What a solver is told of a race, and how it enters one."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tnet.core.fold import Fold
from tnet.core.gaps import MOST_COLOURS
from tnet.core.kinds import Field
from tnet.core.observations import Observations

LARGE = 128**2  # on fewer pixels, trials that seldom win cost little


class Entry(NamedTuple):
    """One way to fill the gaps that a solver puts forward.

    Attributes:
        solver: The solver, with its options.
        topology: A topology's name.
        fold: The fold; by default the scene's.
        rank: The rank. If the solver takes one and this is None, the race tries rising ranks.
        loss: The loss; by default the one that the user named, or squares.
        handicap: Its error counts this many times, so that it wins only by a wide margin.

    >>> import tnet
    >>> Entry(tnet.solvers.ALS(), "cp").rank is None
    True
    """

    solver: Any
    topology: Any = "tt"
    fold: Fold | None = None
    rank: Any = None
    loss: str | None = None
    handicap: float = 1.0


class Standing(NamedTuple):
    """A finished trial. Errors are in standard deviations of the data, so the mean scores about 1."""

    entry: Entry
    error: float
    absolute_error: float
    work: float


@dataclass
class Scene:
    """The data that a race is run on, and the race so far.

    Attributes:
        data: The values that trials are fitted to.
        fold: The fold that the user named, else the least that gives a graph some modes.
        topologies: The names of the registered topologies that suit that fold.
        ordered: The axes along which neighbours are alike.
        variables: The axis whose slices each have their own zero and unit, if there is one.
        time: The axis that is labelled with times, if there is one.
        fold_is_named: Whether the user fixed the fold.
        rank_is_named: Whether the user fixed the rank.
        is_regular: Whether the gaps repeat, so that held-out entries cannot show a fit's stripes.
        is_uneven: Whether the only ordered axis is so unevenly spaced that positions mislead.
        is_wide: Whether the gaps come in runs or patches.
        standings: The trials so far. It grows while a solver's entries are being read.
        fields: As in a `Task`.
        is_panel: Whether the rows are subjects' readings, each subject at its own times.

    >>> import numpy as np
    >>> data = Observations.from_dense(np.ones((2, 3)), np.ones((2, 3), bool))
    >>> Scene(data, Fold((2, 3)), ["tt"]).error()
    inf
    """

    data: Observations
    fold: Fold
    topologies: list[str]
    ordered: tuple[int, ...] = ()
    variables: int | None = None
    time: int | None = None
    fold_is_named: bool = False
    rank_is_named: bool = False
    is_regular: bool = False
    is_uneven: bool = False
    is_wide: bool = False
    standings: list[Standing] = field(default_factory=list)
    fields: tuple[Field, ...] = ()
    is_panel: bool = False

    @property
    def is_array(self) -> bool:
        """Whether a dense, unweighted fill will do. Lists of entries and weights call for a network."""
        return not self.data.is_listed and self.data.weights is None

    @property
    def is_picture(self) -> bool:
        """Whether it is a large map of two ordered axes, with at most a few colours or layers."""
        others = math.prod(size for axis, size in enumerate(self.data.shape) if axis not in self.ordered)
        return len(self.ordered) == 2 and others <= MOST_COLOURS and self.data.size >= LARGE * others

    @property
    def is_table(self) -> bool:
        """Whether it has one ordered axis, or none and only rows and columns."""
        has_columns = len(self.data.shape) == 2 or self.variables is not None
        return len(self.ordered) == 1 or (not self.ordered and has_columns)

    def best(self, name: str | None = None) -> Standing | None:
        """The best trial so far.

        Args:
            name: Look only at the trials of the solver with this name.

        Returns:
            Its `entry`, `error`, `absolute_error` and `work`; None if there is none.
        """
        own = (s for s in self.standings if name in (None, s.entry.solver.name))
        return min(own, key=lambda standing: standing.error, default=None)

    def error(self, name: str | None = None) -> float:
        """The least error so far.

        Args:
            name: As for `best`.

        Returns:
            The error in standard deviations; infinite if there is no trial.
        """
        best = self.best(name)
        return math.inf if best is None else best.error

    def outcome(self, entry: Entry) -> Standing | None:
        """How an entry did.

        Args:
            entry: One that has been run, with its rank if it takes one.

        Returns:
            As `best`; None if it was too large or came too late.
        """
        return next((s for s in reversed(self.standings) if s.entry == entry), None)
