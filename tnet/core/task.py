"""The contract between the front door and a solver: it takes a `Task` and returns a `Fit`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Protocol

import numpy as np

from tnet.core.fold import Fold
from tnet.core.kinds import Field
from tnet.core.model import Model
from tnet.core.network import Network
from tnet.core.observations import Observations
from tnet.core.scene import Entry, Scene


def unwatched(step: int, steps: int, error: float) -> None:
    """The progress callback when nobody is watching."""


@dataclass(frozen=True)
class Task:
    """One fit.

    Attributes:
        data: The observed values, in the user's axes.
        network: The graph, over the fold's modes.
        fold: How the axes become modes.
        rank: The rank as the caller gave it. Bond ranks are already on `network`.
        ordered: The axes along which neighbours are alike.
        seed: The source of all randomness.
        progress: Call it after each iteration with the iteration, the most there will be, and the error.
        loss: What kind of numbers the data holds: one of the solver's `losses`.
        coordinates: For ordered axes that are unevenly spaced, the rising place of each index.
        variables: The axis whose slices each have their own zero and unit, as a table's columns do.
        fields: What those slices hold. A category or an angle takes several, as `Field.encoded` has them.
        estimate: "median" asks a solver that knows more than the mean for medians.
        panel: In a table of subjects with their own times, each row's subject and time, in sorted order.
        time: The axis that is labelled with times, if there is one.
        wanted: True at the gaps that the user wants filled, or None for all.

    Example:
        >>> import tnet
        >>> data = Observations.from_dense(np.ones((2, 3)), np.eye(2, 3, dtype=bool))
        >>> task = Task(data, tnet.topologies.path((2, 3), 1), Fold((2, 3)))
        >>> task.data.indices.tolist(), task.rng().random() == task.rng().random()
        ([[0, 0], [1, 1]], True)
    """

    data: Observations
    network: Network
    fold: Fold
    rank: Any = None
    ordered: tuple[int, ...] = ()
    seed: int = 0
    progress: Callable[[int, int, float], None] = unwatched
    loss: str = "squares"
    coordinates: Mapping[int, np.ndarray] = field(default_factory=dict)
    variables: int | None = None
    fields: tuple[Field, ...] = ()
    estimate: str = "mean"
    panel: np.ndarray | None = None
    time: int | None = None
    wanted: np.ndarray | None = None

    def rng(self) -> np.random.Generator:
        """The fit's random numbers.

        Returns:
            A stream unlike that of `network.random(seed)`, or a planted model would be its own start.
        """
        return np.random.default_rng([self.seed, 2])


class Predictor(Protocol):
    """Values in the user's axes that are worked out on demand."""

    def at(self, indices: np.ndarray) -> np.ndarray: ...

    def to_dense(self) -> np.ndarray: ...


@dataclass
class Fit:
    """What a solver found: a `model`, or a `dense` array in the user's axes.

    Attributes:
        history: The relative error on the observed entries after each iteration.
        stopped: Why the solver stopped, in a few words.
        details: Choices that the solver made, as plain values for the report.
        work: A rough estimate of the nanoseconds spent, by which `auto` shares out its effort.
        average: A mean of several models, which predicts in place of `model`.
        spread: The standard deviation of each predicted value, where the solver knows it.
        outliers: For each observed value, whether the fit distrusted it.
        density: The probability tensor, from a solver that `tabulates`.
        extend: Fills other rows with the same columns, from a solver that `fills_new_rows`.
        draw: Given random numbers, one plausible array in the user's axes, with its noise.

    Example:
        >>> fit = Fit(dense=np.eye(2))
        >>> fit.at(np.array([[0, 1], [1, 1]])).tolist(), fit.to_dense().shape
        ([0.0, 1.0], (2, 2))
    """

    model: Model | None = None
    dense: np.ndarray | None = None
    history: list[float] = field(default_factory=list)
    converged: bool = True
    stopped: str = "finished"
    warnings: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    work: float = 0.0
    average: Predictor | None = None
    spread: Predictor | None = None
    outliers: np.ndarray | None = None
    density: Model | None = None
    extend: Callable[[Observations], np.ndarray] | None = None
    draw: Callable[[np.random.Generator], np.ndarray] | None = None

    def to_dense(self) -> np.ndarray:
        """All the fitted values.

        Returns:
            An array in the user's axes.
        """
        if self.dense is not None:
            return self.dense
        return self._predictor.to_dense()

    def at(self, indices: np.ndarray) -> np.ndarray:
        """Some of the fitted values.

        Args:
            indices: Integers of shape (n, order).

        Returns:
            The n values there.
        """
        if self.dense is not None:
            return np.asarray(self.dense[tuple(indices.T)])
        return self._predictor.at(indices)

    @property
    def _predictor(self) -> Predictor:
        predictor = self.model if self.average is None else self.average
        assert predictor is not None
        return predictor


@dataclass(frozen=True, repr=False)
class Solver:
    """The base of all solvers: a frozen dataclass of options with a `fit` method.

    The other methods are optional, and say how the solver takes part in a race.

    >>> import tnet
    >>> class Zeros(Solver):
    ...     rank_of = None
    ...     def fit(self, task):
    ...         return Fit(dense=task.data.dense())
    >>> tnet.complete([[-1, 2], [3, np.nan]], topology="tt", solver=Zeros(), bounds=None).filled.tolist()
    [[-1.0, 2.0], [3.0, 0.0]]
    """

    name: ClassVar[str] = "custom"
    rank_of: ClassVar[str | None] = "bonds"
    """What `rank` means: "bonds" for a solver that keeps cores, "cuts", or None if it takes no rank."""
    takes_complex: ClassVar[bool] = True
    takes_weights: ClassVar[bool] = False
    losses: ClassVar[tuple[str, ...]] = ("squares",)
    """The values of `loss` that it fits by itself."""
    interpolates: ClassVar[bool] = False
    """Whether it fills an empty slice of an ordered axis from its neighbours without help."""
    uses_graph: ClassVar[bool] = True
    """Whether the topology matters. If not, it takes the first of its `graphs`, and reports name none."""
    tabulates: ClassVar[bool] = False
    """Whether its network has a mode for each column of a table, and not for each axis."""
    fills_new_rows: ClassVar[bool] = False
    """Whether its fit to a table without order can `extend` to other rows."""
    draws: ClassVar[bool] = False
    """Whether its fit is itself a draw when the task's `estimate` is "draw"."""

    def fit(self, task: Task) -> Fit:
        """Fill the gaps.

        Args:
            task: The observed values, the network and the rest.

        Returns:
            A model or a dense array, with its history.
        """
        raise NotImplementedError

    def graphs(self, scene: Scene) -> list[Entry]:
        """The graphs to try when the user names this solver and no topology.

        Args:
            scene: The data.

        Returns:
            An entry for each graph: by default, every topology that suits the data.
        """
        return [Entry(self, name) for name in scene.topologies] if self.uses_graph else [Entry(self)]

    def entries(self, scene: Scene) -> Iterable[list[Entry]]:
        """What this solver enters when the user names nothing. By default it stays out.

        Args:
            scene: The data, and the trials so far.

        Returns:
            Rounds of entries. Each is run before the next is asked for, so a generator can react.
        """
        return ()

    def variants(self, scene: Scene) -> Iterable[list[Entry]]:
        """Other options to try once its entries have run, unless the user gave the solver as an object.

        Args:
            scene: The data, and the trials so far.

        Returns:
            Rounds of entries, as from `entries`.
        """
        return ()

    def turn(self, scene: Scene) -> float:
        """When to run. Likely winners go early: a later solver takes the lead only by a clear gain.

        Args:
            scene: The data.

        Returns:
            A place in the order; the built-in solvers lie between 0 and 60.
        """
        return 100.0

    def own_rank(self, build: Callable[[Any], Network], data: Observations) -> Any:
        """The rank to use when none is named, for a solver that needs no search.

        Args:
            build: Makes the network for a rank.
            data: The observed values.

        Returns:
            A rank, or None to have ranks raced.
        """
        return None

    def hurried(self) -> Solver:
        """Less effort, enough to rank this solver in a race.

        Returns:
            The solver to run in trials.
        """
        return self

    def careful(self) -> Solver:
        """For a second trial, where a hurried one may have got stuck.

        Returns:
            The solver to run.
        """
        return self

    def finished(self, error: float, blended: bool) -> Solver:
        """For the last fit of a winner whose options the user left open.

        Args:
            error: Its held-out error, in standard deviations.
            blended: Whether it is one part of a blend.

        Returns:
            The solver to run on all the data.
        """
        return self

    def warmed(self, model: Model) -> Solver | None:
        """Go on from a fitted model.

        Args:
            model: A model on the same graph, perhaps with other ranks.

        Returns:
            The solver that starts there, or None if it cannot.
        """
        return None

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{k}={v!r}' for k, v in options_of(self).items())})"


def options_of(solver: Solver) -> dict[str, Any]:
    """The options that differ from their defaults."""
    pairs = ((option, getattr(solver, option.name)) for option in fields(solver))
    return {
        option.name: value
        for option, value in pairs
        if value is not option.default and (isinstance(value, np.ndarray) or value != option.default)
    }
