"""A scene as a TikZ picture that needs no TikZ library."""

from __future__ import annotations

import unicodedata

from tnet.drawing.highlight import Style
from tnet.drawing.scene import STROKE, Label, Scene

POINTS = 0.75  # in a pixel
_LARGEST = 12000  # points; TeX's lengths end at 16384
_SMALL_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma sigma"
)
_ESCAPES = {
    **{letter: "\\" + letter for letter in "#$%&_{}"},
    **{letter: rf"\texttt{{\char{ord(letter)}}}" for letter in '"\\^~`'},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "-": "{-}", "'": "{'}"},
    **{"×": r"$\times$", "…": r"\ldots{}", "−": "$-$"},
    **{
        chr(ord("α") + k): "$o$" if name == "o" else f"$\\{name}$"
        for k, name in enumerate(f"{_SMALL_GREEK} tau upsilon phi chi psi omega".split())
    },
    **{letter: f"$\\{unicodedata.name(letter).split()[-1].title()}$" for letter in "ΓΔΘΞΠΣΦΨΩ"},
    "Λ": r"$\Lambda$",
}


def to_tikz(scene: Scene) -> str:
    """The tikzpicture environment alone."""
    unit = min(POINTS, _LARGEST / max(scene.extent.real, scene.extent.imag))
    styles = [part.style for parts in (scene.nodes, scene.bonds, scene.legs) for part in parts]
    colours = {c for style in styles for c in style[:2]} | {label.colour for label in scene.labels}

    def at(point: complex) -> str:
        return f"({(point - scene.corner).real * unit:.2f},{(scene.corner - point).imag * unit:.2f})"

    lines = [rf"\begin{{tikzpicture}}[x=1pt, y=1pt, line width={STROKE * unit:.2f}pt, inner sep=0pt]"]
    lines += [rf"\definecolor{{{_name(c)}}}{{HTML}}{{{str(c)[1:].upper()}}}" for c in sorted(colours)]
    for line in scene.bonds + scene.legs:
        a, b, c, d = map(at, line.curve)
        lines.append(rf"\draw[{_stroke(line.style)}] {a} .. controls {b} and {c} .. {d};")
    for blob in scene.nodes:
        centre, half = blob.box
        lines.append(
            rf"\draw[{_stroke(blob.style)}, fill={_name(blob.style.fill)}, "
            rf"rounded corners={half.imag * unit:.2f}pt] {at(centre - half)} rectangle {at(centre + half)};"
        )
    for label in scene.labels:
        size = f"{label.size * unit:.3g}"
        backing = ", fill=white, inner sep=1pt" if label.backed else ""
        lines.append(
            rf"\node[text={_name(label.colour)}, font=\sffamily\fontsize{{{size}}}{{{size}}}\selectfont"
            rf"{backing}] at {at(label.centre)} {{{_text(label)}}};"
        )
    return "\n".join([*lines, r"\end{tikzpicture}", ""])


def to_document(scene: Scene) -> str:
    """A whole LaTeX file whose one page is the picture."""
    return (
        "\\documentclass{article}\n\\usepackage{tikz}\n\\begin{document}\n\\setbox0=\\hbox{%\n"
        + to_tikz(scene).rstrip()
        + "}\n% The page is cut to the picture, under pdfLaTeX, XeLaTeX and LuaLaTeX alike.\n"
        "\\ifdefined\\pdfpagewidth\\else\\let\\pdfpagewidth\\pagewidth\\let\\pdfpageheight\\pageheight\\fi\n"
        "\\pdfpagewidth=\\dimexpr\\wd0+8pt\\relax \\pdfpageheight=\\dimexpr\\ht0+8pt\\relax\n"
        "\\hoffset=\\dimexpr4pt-1in\\relax \\voffset=\\hoffset\n\\shipout\\box0\n\\end{document}\n"
    )


def _name(colour: object) -> str:
    return f"tnet{str(colour)[1:]}"


def _stroke(style: Style) -> str:
    return f"draw={_name(style.stroke)}" + (", dashed" if style.dashed else "")


def _text(label: Label) -> str:
    text = "".join(_ESCAPES.get(letter, letter) for letter in label.text)
    return text if label.mode is None else rf"$i_{{{label.mode}}}$\,=\,{text}"
