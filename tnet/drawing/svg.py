"""A scene as SVG, with its text as text and no ids, so that many can share a page."""

from __future__ import annotations

from html import escape

from tnet.drawing.highlight import Style
from tnet.drawing.scene import STROKE, Blob, Label, Line, Scene

FONT = "Helvetica, Arial, 'Liberation Sans', 'DejaVu Sans', sans-serif"


def to_svg(scene: Scene) -> str:
    x, y, width, height = _numbers(scene.corner, scene.extent).split()
    lines = [("bond", k, line) for k, line in enumerate(scene.bonds)]
    lines += [("leg", k, line) for k, line in enumerate(scene.legs)]
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{x} {y} {width} {height}" width="{width}" '
        f'height="{height}" role="img" aria-label="{escape(scene.description)}" font-family="{FONT}" '
        f'text-anchor="middle" stroke-width="{STROKE}" style="max-width:100%;height:auto">',
        f'<rect x="{x}" y="{y}" width="{width}" height="{height}" fill="#ffffff"/>',
        *(f'<g data-{kind}="{k}">{_line(line)}</g>' for kind, k, line in lines),
        *(f'<g data-{kind}="{k}">{_label(line.label)}</g>' for kind, k, line in lines if line.label),
        *(f'<g data-node="{k}">{_blob(blob)}</g>' for k, blob in enumerate(scene.nodes)),
        *map(_label, scene.captions),
        "</svg>",
    ]
    return "\n".join(parts) + "\n"


def _numbers(*points: complex) -> str:
    return " ".join(f"{point.real:.1f} {point.imag:.1f}" for point in points)


def _stroke(style: Style) -> str:
    return f'stroke="{style.stroke}"' + (' stroke-dasharray="4 3"' if style.dashed else "")


def _line(line: Line) -> str:
    outline = f"M{_numbers(line.curve[0])} C{_numbers(*line.curve[1:])}"
    return f'<path d="{outline}" fill="none" {_stroke(line.style)}/>'


def _rounded(centre: complex, half: complex, paint: str) -> str:
    x, y, width, height = _numbers(centre - half, 2 * half).split()
    radius = min(half.real, half.imag)
    return f'<rect x="{x}" y="{y}" width="{width}" height="{height}" rx="{radius:.1f}" {paint}/>'


def _blob(blob: Blob) -> str:
    outline = _rounded(*blob.box, f'fill="{blob.style.fill}" {_stroke(blob.style)}')
    return outline + (_label(blob.label) if blob.label else "")


def _label(label: Label) -> str:
    text = escape(label.text)
    if label.mode is not None:
        text = (
            f'<tspan font-style="italic">i</tspan><tspan dy="2.5" font-size="{0.72 * label.size:.1f}">'
            f'{label.mode}</tspan><tspan dy="-2.5"> = {text}</tspan>'
        )
    x, y = _numbers(label.centre + 0.35j * label.size).split()
    backing = _rounded(*label.box, 'fill="#ffffff"') if label.backed else ""
    return f'{backing}<text x="{x}" y="{y}" font-size="{label.size:g}" fill="{label.colour}">{text}</text>'
