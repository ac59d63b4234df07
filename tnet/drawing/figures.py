"""Matplotlib figures, made without pyplot: no window opens, and the user's settings stay as they are."""

from __future__ import annotations

import io
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tnet.core.atomic import atomic_path
from tnet.core.errors import TnetError
from tnet.drawing.highlight import INK
from tnet.drawing.scene import STROKE, Scene

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SETTINGS = {
    "text.parse_math": False,  # a name such as $x_{ is text
    "text.color": INK,
    "font.size": 10,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "tnet",
}
_UNDATED: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


@contextmanager
def new_figure(width: float, height: float, **options: Any) -> Iterator[Figure]:
    """A figure of this size in inches. Draw on it and save it within the block."""
    import matplotlib.style
    from matplotlib.figure import Figure

    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield Figure((width, height), **options)


def figure_bytes(figure: Figure, kind: str, dpi: float = 150) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=dpi, metadata=_UNDATED.get(kind))
    return buffer.getvalue()


def save_figure(figure: Figure, path: str | os.PathLike[str], dpi: float = 150) -> None:
    kind = Path(path).suffix.lower()[1:]
    if kind not in ("png", "pdf", "svg", "jpg", "jpeg", "tif", "tiff"):
        raise TnetError(f"cannot write a picture to {path}; end its name in .png, .pdf, .svg, .jpg or .tif")
    with atomic_path(path) as scratch:
        scratch.write_bytes(figure_bytes(figure, kind, dpi))


def save_scene(scene: Scene, path: str | os.PathLike[str]) -> None:
    """A diagram as PNG or PDF."""
    from matplotlib.patches import PathPatch, Polygon
    from matplotlib.path import Path as Outline

    def xy(point: complex) -> tuple[float, float]:
        return point.real, point.imag

    def rounded(centre: complex, half: complex, **paint: Any) -> Polygon:
        radius, turn = min(xy(half)), np.exp(2j * np.pi * (np.arange(96) + 0.5) / 96)
        corners = (half.real - radius) * np.sign(turn.real) + 1j * (half.imag - radius) * np.sign(turn.imag)
        return Polygon(list(map(xy, centre + corners + radius * turn)), **paint)

    def pen(style: Any) -> dict[str, Any]:
        return {"ec": style.stroke, "lw": STROKE * 0.75, "ls": (0, (2.7, 2)) if style.dashed else "-"}

    width, height = xy(scene.extent / 96)
    with new_figure(width, height) as figure:
        axes = figure.add_axes((0, 0, 1, 1))
        (left, top), (right, bottom) = xy(scene.corner), xy(scene.corner + scene.extent)
        axes.set(xlim=(left, right), ylim=(bottom, top))
        axes.set_axis_off()
        for line in scene.bonds + scene.legs:
            outline = Outline(list(map(xy, line.curve)), [Outline.MOVETO] + [Outline.CURVE4] * 3)
            axes.add_artist(PathPatch(outline, fill=False, **pen(line.style)))
        for blob in scene.nodes:
            axes.add_artist(rounded(*blob.box, fc=blob.style.fill, **pen(blob.style)))
        for label in scene.labels:
            if label.backed:
                axes.add_artist(rounded(*label.box, fc="white", lw=0))
            is_leg = label.mode is not None
            text = rf"$i_{{{label.mode}}}\!=\!{label.text}$" if is_leg else label.text
            x, y = xy(label.centre + 0.35j * label.size)
            axes.text(x, y, text, size=label.size * 0.72, color=label.colour, ha="center", parse_math=is_leg)
        save_figure(figure, path, dpi=min(300, 6000 / max(width, height)))
