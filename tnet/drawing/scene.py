"""A diagram as plain shapes, in pixels with y downwards. Every output format draws the same scene."""

from __future__ import annotations

from dataclasses import dataclass, field

from tnet.drawing.geometry import Box, Curve
from tnet.drawing.highlight import INK, Style
from tnet.drawing.text import text_width

NAME_SIZE, LABEL_SIZE, STROKE = 13.0, 12.0, 1.5


@dataclass
class Label:
    """Centred text. A leg's has a `mode` and reads i₀ = text; a `backed` one hides the line under it."""

    text: str
    size: float = LABEL_SIZE
    colour: str = INK
    mode: int | None = None
    backed: bool = False
    centre: complex = 0j

    @property
    def half(self) -> complex:
        prefix = 0 if self.mode is None else self.size * (1.6 + 0.45 * len(str(self.mode)))
        return complex((prefix + text_width(self.text, self.size)) / 2 + 1, 0.6 * self.size)

    @property
    def box(self) -> Box:
        return Box(self.centre, self.half)


@dataclass
class Blob:
    """A node: a circle, stretched if its name is long."""

    box: Box
    style: Style
    label: Label | None


@dataclass
class Line:
    """A bond or a leg."""

    curve: Curve
    style: Style
    label: Label | None = None


@dataclass
class Scene:
    """Nodes in the order of the graph, bonds in that of `network.edges`, and legs in that of the modes."""

    description: str
    nodes: list[Blob]
    bonds: list[Line]
    legs: list[Line]
    captions: list[Label] = field(default_factory=list)
    corner: complex = 0j
    extent: complex = 0j

    @property
    def labels(self) -> list[Label]:
        parts: list[Blob | Line] = [*self.nodes, *self.bonds, *self.legs]
        return [part.label for part in parts if part.label] + self.captions
