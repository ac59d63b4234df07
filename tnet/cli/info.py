"""`tnet info`: what was understood of a file."""

from __future__ import annotations

import math
from itertools import groupby
from pathlib import Path
from typing import Any

import click
import numpy as np

from tnet.cli.options import kind_option
from tnet.cli.reading import PATH, file_options, print_json, read_for_kinds
from tnet.core.entries import Entries
from tnet.core.model import storage
from tnet.io import Dataset
from tnet.io.axes import Axis, axes_of, label_text, names_of
from tnet.workflows.preparation.describe import describe
from tnet.workflows.report import kinds_text

_LISTED = 12  # more columns than this, side by side and alike, share a line


@click.command()
@click.argument("source", metavar="FILE", type=PATH)
@click.option("--json", "as_json", is_flag=True, help="Print it as JSON.")
@kind_option
@file_options
def command(source: Path, as_json: bool, kinds: Any, reading: dict[str, Any]) -> None:
    """Show the shape, axes, type and gaps of FILE as `tnet complete` would read it, or a saved model."""
    is_model = storage.is_model(source) or source.suffix == ".tnet"
    facts = _model_facts(source) if is_model else _data_facts(read_for_kinds(source, reading, kinds), kinds)
    if as_json:
        print_json(facts)
        return
    for name, text in _lines(facts):
        click.echo(f"{name:<11}{text}")


def _data_facts(data: Dataset, kinds: Any) -> dict[str, Any]:
    values = data.values.values if isinstance(data.values, Entries) else data.values
    finite = values[np.isfinite(values)]
    is_usable = (finite.size or data.words) and not np.isinf(values).any()
    fields = describe(data, kinds=kinds, bounds=None, reading="kinds").fields if is_usable else ()
    found = {
        "values" if own.name is None else str(own.name): own.kind + ", left alone" * own.is_kept
        for own in fields
    }
    return {
        "format": data.format,
        "variable": data.variable,
        "shape": data.shape,
        "type": data.stored.name,
        "range": [finite.min(), finite.max()] if finite.size and finite.dtype.kind == "f" else None,
        "missing": data.n_missing,
        "share_missing": data.n_missing / (math.prod(data.shape) or 1),
        "axes": _axes(data.axes, data.shape),
        **({"columns": [column._asdict() for column in data.columns]} if data.columns else {}),
        "kinds": found or None,
        "notes": list(data.notes),
    }


def _model_facts(path: Path) -> dict[str, Any]:
    model = storage.load(path)
    axes = axes_of(model.labels, len(model.shape))
    return {
        "format": "saved model",
        "topology": model.network.name,
        "shape": model.shape,
        "fold": None if model.fold.is_identity else model.network.shape,
        "ranks": model.network.ranks,
        "parameters": model.n_parameters,
        "type": model.dtype.name,
        "axes": _axes(axes, model.shape),
    }


def _axes(axes: tuple[Axis, ...], shape: tuple[int, ...]) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "size": size,
            "ordered": axis.ordered,
            "first": None if axis.labels is None else label_text(axis.labels[:1])[0],
            "last": None if axis.labels is None else label_text(axis.labels[-1:])[0],
        }
        for name, axis, size in zip(names_of(axes), axes, shape, strict=True)
    ]


def _lines(facts: dict[str, Any]) -> list[tuple[str, str]]:
    lines = []
    for name, fact in facts.items():
        if fact is None or name == "share_missing":
            continue
        if name == "axes":
            lines += [(f"axis {number}", _axis_text(axis)) for number, axis in enumerate(fact)]
        elif name == "columns":
            lines += [("column", line) for line in _column_lines(fact)]
        elif name == "kinds":
            lines.append((name, kinds_text(fact)))
        elif name == "notes":
            lines += [("note", note) for note in fact]
        elif name == "missing":
            lines.append((name, f"{facts['share_missing']:.1%} ({fact:,} of {math.prod(facts['shape']):,})"))
        elif name == "range":
            lines.append((name, "{:.7g} to {:.7g}".format(*fact)))
        elif isinstance(fact, tuple):
            lines.append((name, (", " if name == "ranks" else " × ").join(map(str, fact))))
        else:
            lines.append((name, str(fact)))
    return lines


def _column_lines(columns: list[dict[str, str]]) -> list[str]:
    """A line for each column, but one for a long run of columns that are alike."""
    lines = []
    for (role, use), run in groupby(columns, lambda column: (column["role"], column["use"])):
        alike = list(run)
        if len(alike) > _LISTED:
            alike = [{**alike[0], "name": f"{alike[0]['name']} … {alike[-1]['name']} ({len(alike)} columns)"}]
        lines += [f"{column['name']}: {role}, {use} ({column['flag']} changes this)" for column in alike]
    return lines


def _axis_text(axis: dict[str, Any]) -> str:
    order = {True: ", ordered", False: ", not ordered", None: ""}[axis["ordered"]]
    span = "" if axis["first"] is None else f", {axis['first']} … {axis['last']}"
    return f"{axis['name']}: {axis['size']}{order}{span}"
