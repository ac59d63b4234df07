"""The data that a drawing is tried on, and the folds that turn its axes into modes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tnet.core.errors import LimitError, TnetError
from tnet.core.fold import Fold
from tnet.core.kinds import Field
from tnet.core.network import Network
from tnet.core.observations import Observations
from tnet.core.task import Solver
from tnet.drawing.pictures import is_colour
from tnet.drawing.text import format_shape, printable
from tnet.editor.sketch import MOST_NODES, FoldChoice, Sketch
from tnet.workflows.preparation.describe import describe
from tnet.workflows.selection import folding
from tnet.workflows.selection.graphs import resolve_topology

LEVELS = "levels"  # in place of a fold: one mode for each column of a table
SAMPLE_FILE = "data.npy"
SMALLEST_PICTURE = 16  # rows and columns; fewer give the ket fold too few scales to be worth offering
FIRST_RANK = 2  # the smallest at which a bond does anything
PICTURE_RANK = 3  # the smallest at which a grid's picture can be recognised


@dataclass(frozen=True, eq=False)
class Source:
    """Data, and how to name it in code that repeats a fit.

    Attributes:
        data: As `tnet.complete` takes it, with `observed`. None if there is only a shape to draw for.
        note: A sentence or two about it.
        words: The arguments of `tnet complete` that read it. By default it is a sample, saved from the page.
        python: The lines that read it into `data`, and into `observed` if there is a mask.
        start: The network to open on.
        hidden: The answer, if this is a puzzle.
    """

    title: str
    shape: tuple[int, ...]
    data: Any = None
    observed: np.ndarray | None = None
    note: str = ""
    words: Sequence[str] = (SAMPLE_FILE,)
    python: Sequence[str] = (f'data = tnet.read("{SAMPLE_FILE}")',)
    axis_names: Sequence[str | None] = ()
    start: Network | None = None
    hidden: Network | None = None

    @property
    def is_sample(self) -> bool:
        return isinstance(self.data, np.ndarray)

    @cached_property
    def known(self) -> Observations | None:
        return None if self.data is None else describe(self.data, self.observed, ordered=()).data

    @cached_property
    def fields(self) -> tuple[Field, ...]:
        """The columns that are modes of the data's probability tensor, if it is a table with few enough."""
        if (
            self.known is None
            or self.known.is_listed
            or len(self.shape) != 2
            or self.shape[1] >= min(MOST_NODES, self.shape[0])
        ):
            return ()
        fields = describe(self.data, self.observed, (), reading="records").fields
        return tuple(field for field in fields if field.width)

    def fold(self, choice: FoldChoice) -> Fold:
        if isinstance(choice, list) and len(choice) > MOST_NODES:
            raise LimitError(f"the editor takes at most {MOST_NODES} modes; fold into fewer")
        if choice == LEVELS and self.fields:
            return folding.levels_fold(self.fields)
        return folding.named_fold(choice, self.shape)

    def check_solver(self, choice: FoldChoice, solver: Solver) -> None:
        if solver.tabulates != (choice == LEVELS):
            needed = "the" if solver.tabulates else "other modes than the"
            raise TnetError(f"{solver.name} needs {needed} {LEVELS} of a table; choose them under Fold")

    def folds(self) -> list[dict[str, Any]]:
        """The folds to offer, each with words for it."""
        choices: dict[str, FoldChoice] = {"none": None}
        if self.hidden is None:
            if len(self.shape) > 1 and min(self.shape[:2]) >= SMALLEST_PICTURE:
                choices["ket"] = "ket"
            choices["split"] = list(folding.split_fold(self.shape).folded_shape)
            if len(self.fields) > 1:
                choices[LEVELS] = LEVELS
        folds = {name: self.fold(choice) for name, choice in choices.items()}
        return [
            {"value": choices[name], "label": f"{name}: {format_shape(fold.folded_shape)}"}
            for name, fold in folds.items()
            if name in ("none", LEVELS) or not fold.is_identity
        ]

    def modes(self, fold: Fold) -> list[dict[str, Any]]:
        """Each mode's size, and the axes or digits of axes that it stands for."""
        if self.fields and fold == self.fold(LEVELS):
            pairs = zip(fold.shape, self.fields, strict=True)
            return [
                {"size": size, "meaning": f"the levels of {printable(str(own.name))}"} for size, own in pairs
            ]
        pictured = ("rows", "columns", "colour") if is_colour(self.shape) else ()

        def digit(axis: int, place: int) -> str:
            given = (names[axis] for names in (self.axis_names, pictured) if axis < len(names))
            name, count = printable(next(filter(None, given), f"axis {axis}")), len(fold.factors[axis])
            return name if count == 1 else f"{name} (digit {place + 1} of {count}, finest first)"

        return [
            {"size": size, "meaning": " and ".join(digit(*own) for own in digits)}
            for size, digits in zip(fold.folded_shape, fold.modes, strict=True)
        ]

    def named(self, topology: str, fold: FoldChoice, rank: int = FIRST_RANK) -> Sketch:
        """A registered topology over this fold's modes."""
        return Sketch.of(resolve_topology(topology).build(self.fold(fold).folded_shape, rank), fold)

    def first_sketch(self) -> Sketch:
        """The network that was given; else a grid for a picture, a ring for a puzzle, or a train."""
        offered = [choice["value"] for choice in self.folds()]
        if self.start is None:
            if "ket" in offered and self._is_picture():
                return self.named("tg", "ket", PICTURE_RANK)
            if any(field.words for field in self.fields) and LEVELS in offered:
                return self.named("tt", LEVELS)
            if self.hidden is not None:  # on a circle there is room for any bond
                return self.named("tr", None)
            # A lone axis is split, or there would be one node.
            return self.named("tt", offered[-1] if len(self.shape) == 1 else None)
        for choice in [*offered, list(self.start.shape)]:
            try:
                if self.fold(choice).folded_shape == self.start.shape:
                    return Sketch.of(self.start, choice)
            except TnetError:
                continue
        raise TnetError(
            f"the network is for the modes {self.start.shape}, and no fold of the data's shape {self.shape} "
            "gives those; leave out --topology"
        )

    def _is_picture(self) -> bool:
        if self.known is None or self.known.is_listed:
            return False
        return folding.picture_plane(self.shape, describe(self.data, self.observed).ordered) == (0, 1)
