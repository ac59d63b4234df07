"""`tnet decompose`: a model of a whole tensor, and a page to read it."""

from __future__ import annotations

import math
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np

from tnet.cli.options import parse_fold, parse_rank
from tnet.cli.reading import PATH, check_outputs, file_options, print_json, read_input, split_list
from tnet.core.atomic import atomic_path
from tnet.core.errors import TnetError
from tnet.core.model.algebra.axes import axis_numbers
from tnet.io import Dataset, read
from tnet.io.arrays.companions import with_companions
from tnet.io.axes import Axis, names_of
from tnet.workflows.decomposition.decompose import constrained, decompose
from tnet.workflows.decomposition.summary import Summary


@click.command()
@click.argument("source", metavar="IN", type=PATH)
@click.option("-o", "--output", metavar="MODEL.tnet", type=PATH, help="Save the model here.")
@click.option(
    "--topology", required=True, metavar="T", help="cp, tucker, tt, grid:3x2, ..., a network file, or auto."
)
@click.option("--rank", metavar="R", help="One number, or a list such as 2,3,2.")
@click.option("--tolerance", type=float, metavar="E", help="The most relative error; the ranks follow.")
@click.option("--budget", type=float, metavar="SECONDS", help="For --topology auto; by default 60.")
@click.option("--report", metavar="PAGE.html", type=PATH, help="Write a page of the factors or the bonds.")
@click.option("--labels", multiple=True, metavar="AXIS=[NAME,]START,STEP", help="Number an axis's slices.")
@click.option("--nonnegative", metavar="AXES", help="Keep these axes' factors, or all, at or above 0.")
@click.option("--fixed", multiple=True, metavar="AXIS=FILE", help="Hold a factor at the matrix in a file.")
@click.option("--l1", multiple=True, metavar="[AXIS=]L", help="Make factors sparse; try 0.05.")
@click.option("--split", default="auto", metavar="AXIS", help="The axis to halve for CP: one, auto or none.")
@click.option("--solver", default="als", metavar="S", help="A solver that keeps cores.")
@click.option("--fold", default="auto", metavar="F", help="auto, none, ket, or sizes such as 10,10,11,18.")
@click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="The source of all randomness.")
@click.option("--json", "as_json", is_flag=True, help="Print the summary as JSON.")
@file_options
def command(source: Path, output: Path | None, report: Path | None, reading: Any, **given: Any) -> None:
    """Fit a network to IN, which has no gaps, at a --rank or to a --tolerance.

    Axes are given by name, or by number from 0.
    """
    rank, tolerance, seed = parse_rank(given["rank"]), given["tolerance"], given["seed"]
    if given["rank"] is not None and tolerance is not None:
        raise TnetError("the ranks follow from --tolerance; give it or --rank, not both")
    if given["rank"] is None and tolerance is None and not Path(given["topology"]).is_file():
        raise TnetError("say how large the model is to be: add --rank R, or --tolerance E such as 0.01")
    if report and report.suffix.lower() not in (".html", ".htm"):
        raise TnetError(f"the report is a web page; end the name {report} in .html")
    data = with_companions(read_input(source, reading, quiet=True)[0])
    for note in data.notes:
        click.echo(f"note: {note}", err=True)
    data, files = _labelled(data, given["labels"]), _by_axis(data, given["fixed"], "--fixed")
    check_outputs([output, report], [source, given["topology"], *files.values()])
    split = _split(data, given["split"], list(files))
    asked: dict[str, Any] = {
        "nonnegative": _nonnegative(data, given["nonnegative"]),
        "fixed": {axis: np.asarray(read(file)) for axis, file in files.items()} or None,
        "l1": _l1(data, given["l1"]),
    }
    topology, fold = given["topology"], parse_fold(given["fold"])
    searched = {"tolerance": tolerance, "budget": given["budget"], "progress": sys.stderr.isatty()}
    model = decompose(data, topology, rank, given["solver"], fold, seed, **searched, **asked)
    if output:
        model.save(output)
    solver = constrained(given["solver"], asked, data.ndim, None)
    summary = Summary(model, data, split, solver, seed)
    if report:
        with atomic_path(report) as scratch:
            scratch.write_text(summary.to_html(source.name), encoding="utf-8")
    if given["as_json"]:
        print_json(summary.to_dict())
    else:
        click.echo(str(summary))
    for path in filter(None, (output, report)):
        click.echo(f"Wrote {path}", err=given["as_json"])


def _axis(data: Dataset, text: str) -> int:
    names, text = names_of(data.axes), text.strip()
    axis = int(text) if text not in names and text.removeprefix("-").isdecimal() else text
    return axis_numbers([axis], data.ndim, names)[0]


def _by_axis(data: Dataset, texts: tuple[str, ...], option: str) -> dict[int, str]:
    found = {}
    for text in texts:
        axis, equals, value = text.partition("=")
        if not equals or _axis(data, axis) in found:
            raise TnetError(f"{option} takes AXIS=..., once for each axis; got {text!r}")
        found[_axis(data, axis)] = value.strip()
    return found


def _number(text: str, option: str) -> float:
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise TnetError(f"{option} needs a number such as 0.5 here, got {text!r}")


def _labelled(data: Dataset, texts: tuple[str, ...]) -> Dataset:
    axes = list(data.axes)
    for axis, text in _by_axis(data, texts, "--labels").items():
        parts = split_list(text) if text else []
        if len(parts) not in (2, 3):
            raise TnetError(f"--labels takes AXIS=[NAME,]START,STEP, as in 1=emission,250,1; got {text!r}")
        start, step = (_number(part, "--labels") for part in parts[-2:])
        if not step:
            raise TnetError("the step in --labels must not be 0, or all slices would have one label")
        labels = start + step * np.arange(data.shape[axis])
        name = parts[0] if len(parts) == 3 else axes[axis].name
        axes[axis] = Axis.along(name, labels.astype(int) if start % 1 == step % 1 == 0 else labels)
    return replace(data, axes=tuple(axes))


def _split(data: Dataset, text: str, fixed: list[int]) -> int | str | None:
    """Half of the data does not fit a whole fixed factor, so with one only a named axis is halved."""
    word = text.strip().lower()
    if word in ("auto", "none"):
        return "auto" if word == "auto" and not fixed else None
    if _axis(data, text) in fixed:
        raise TnetError(f"the factor of axis {text} is fixed, so --split cannot halve it; name another axis")
    return _axis(data, text)


def _nonnegative(data: Dataset, text: str | None) -> bool | list[int] | None:
    if text is None:
        return None
    return text.strip().lower() == "all" or [_axis(data, name) for name in split_list(text)]


def _l1(data: Dataset, texts: tuple[str, ...]) -> float | dict[int, float] | None:
    if len(texts) == 1 and "=" not in texts[0]:
        return _number(texts[0], "--l1")
    return {axis: _number(text, "--l1") for axis, text in _by_axis(data, texts, "--l1").items()} or None
