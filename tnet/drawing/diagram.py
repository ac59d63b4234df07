"""Diagrams of networks."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from tnet.core.atomic import atomic_path
from tnet.core.errors import TnetError
from tnet.core.model import Model
from tnet.core.network import Network, Node
from tnet.drawing.arrange import arrange
from tnet.drawing.figures import save_scene
from tnet.drawing.highlight import roles
from tnet.drawing.scene import Scene
from tnet.drawing.svg import to_svg
from tnet.drawing.tikz import to_document, to_tikz


class Diagram:
    """A drawn network. It shows itself in Jupyter."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene

    def to_svg(self) -> str:
        """The text of an SVG file."""
        return to_svg(self._scene)

    def to_tikz(self) -> str:
        """A tikzpicture environment."""
        return to_tikz(self._scene)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write .svg, .png, .pdf, .tikz (the picture, to input) or .tex (a whole document)."""
        suffix = Path(path).suffix.lower()
        writers = {".svg": to_svg, ".tikz": to_tikz, ".tex": to_document}
        if suffix in (".png", ".pdf"):
            save_scene(self._scene, path)
        elif suffix in writers:
            with atomic_path(path) as scratch:
                scratch.write_text(writers[suffix](self._scene), encoding="utf-8")
        else:
            raise TnetError(f"cannot draw to {path}; end its name in .svg, .png, .pdf, .tikz or .tex")

    def _repr_svg_(self) -> str:
        return self.to_svg()

    def __repr__(self) -> str:
        return f"Diagram({self._scene.description})"


def draw(
    network: Network | Model,
    path: str | os.PathLike[str] | None = None,
    *,
    environment: Node | None = None,
    cut: Iterable[int] | None = None,
    title: str | None = None,
) -> Diagram:
    """Draw a network, with the size of every leg and bond.

    Args:
        network: A network, or a model for its network.
        path: A file to write; see `Diagram.save`.
        environment: A node to leave out, with the rest highlighted.
        cut: The modes on one side of a cut to highlight, such as one of `network.cuts()`.
        title: A line of text below the drawing.
    """
    if isinstance(network, Model):
        network = network.network
    if not isinstance(network, Network):
        raise TnetError(f"draw takes a Network, got {type(network).__name__}; build one with tnet.topologies")
    diagram = Diagram(arrange(network, roles(network, environment, cut), title))
    if path is not None:
        diagram.save(path)
    return diagram


def network_svg(network: Network) -> str:
    return draw(network).to_svg()
