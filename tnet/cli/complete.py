"""`tnet complete`: from a file with gaps to the same kind of file without them."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import Any

import click
import numpy as np

import tnet
from tnet.cli.options import parse_fold, parse_rank
from tnet.cli.reading import (
    PATH,
    check_outputs,
    file_options,
    mask_options,
    parse_ordered,
    print_json,
    read_input,
)
from tnet.cli.whereabouts import whereabouts
from tnet.core import registry
from tnet.core.errors import TnetError
from tnet.io import Dataset, write
from tnet.io.formats import check_writable, read_beside, suffix_of


@click.command()
@click.argument("source", metavar="IN", type=PATH)
@click.option("-o", "--output", metavar="OUT", type=PATH, help="The filled file. Its suffix sets the format.")
@mask_options
@click.option(
    "--topology", default="auto", metavar="T", help="cp, tucker, tt, tr, grid, …, or a network file."
)
@click.option("--solver", default="auto", metavar="S", help="als, pmac, shrink, patches, nuclear or apg.")
@click.option("--rank", metavar="R", help="One number or a list. By default it is chosen by held-out error.")
@click.option("--fold", default="auto", metavar="F", help="auto, none, ket, or sizes such as 10,10,11,18.")
@click.option("--ordered", metavar="AXES", help="The axes along which neighbours are alike, or all or none.")
@click.option("--budget", type=float, metavar="SECONDS", help="About how long to spend on choosing.")
@click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="The source of all randomness.")
@click.option(
    "--interval",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    metavar="LEVEL",
    help="Also write OUT-lower, OUT-upper and OUT-uncertainty.png for a level such as 0.9.",
)
@click.option(
    "--unsupported", type=PATH, metavar="FILE", help="Write a mask of the gaps with no data near them."
)
@click.option("--leave-unsupported", is_flag=True, help="Leave those gaps, such as the sea, unfilled.")
@click.option("--save-model", type=PATH, metavar="FILE", help="Keep the model, for `tnet predict`.")
@click.option("--checkpoint", type=PATH, metavar="FILE", help="Save progress here, and resume from it.")
@click.option("--truth", type=PATH, metavar="FILE", help="Score the result against this complete file.")
@click.option("--overwrite", is_flag=True, help="Allow an output to replace an input.")
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
@file_options
def command(source: Path, reading: dict[str, Any], **given: Any) -> None:
    """Fill the gaps in IN, a picture, video, array or table.

    Gaps are NaN, blank cells, absent rows, fill values and transparent pixels, and whatever a mask or
    --missing-value marks. Known values and everything else in the file are kept.
    """
    # Someone who is watching should see what was assumed before a long fit; a log gets it in the report.
    quiet = not sys.stderr.isatty()
    data, known = read_input(source, reading, given["observed"], given["missing"], quiet)
    files = _outputs(source, data, given)
    truth = given["truth"] and read_beside(given["truth"], data)
    result = tnet.complete(data, known, **_settings(data, given))
    _write(result, data, files, given["leave_unsupported"])
    scores = {} if truth is None else _scores(result, truth)
    far = (
        whereabouts(result.unsupported, data.axes) if result.report.unsupported and "filled" in files else []
    )
    _reword(result.report, given)
    if given["as_json"]:
        more = {"unsupported_where": far, "scores": scores, "notes": list(data.notes)}
        print_json({**result.report.to_dict(), **more, "files": {k: str(path) for k, path in files.items()}})
        return
    click.echo(str(result.report))
    for number, line in enumerate(far):
        click.echo(f"{'far gaps' * (number == 0):<9} {line}")
    for note in data.notes if quiet else ():
        click.echo(f"{'note':<9} {note}")
    if scores:
        click.echo("Against the truth: " + ", ".join(f"{name} {score:.4g}" for name, score in scores.items()))
    click.echo(f"Wrote {', '.join(map(str, files.values()))}")


def _reword(report: Any, given: dict[str, Any]) -> None:
    """The report's advice names Python attributes; here they are options."""
    marks = f"{given['unsupported']} marks them" if given["unsupported"] else "--unsupported FILE marks them"
    leaves = (
        ", and they were left unfilled" if given["leave_unsupported"] else ", --leave-unsupported skips them"
    )
    report.warnings = [
        text.replace("result.unsupported marks them", marks + leaves) for text in report.warnings
    ]


def _outputs(source: Path, data: Dataset, given: dict[str, Any]) -> dict[str, Path]:
    """The files to write, by role. Whatever would stop one being written is found before the fit."""
    output = given["output"]
    if given["checkpoint"] and not (
        given["topology"] != "auto" and (given["rank"] or os.path.isfile(given["topology"]))
    ):
        raise TnetError("--checkpoint follows one fit, not a search; name --topology and --rank too")
    if output is None and (given["interval"] or not given["save_model"]):
        example = f"{source.name[: len(source.name) - len(suffix_of(source))]}-filled{suffix_of(source)}"
        raise TnetError(f"say where to write the result, as in -o {example}")
    files = {"filled": output, "unsupported": given["unsupported"], "model": given["save_model"]}
    if given["interval"]:
        stem = output.name[: len(output.name) - len(suffix_of(output))]
        files |= {role: output.with_name(f"{stem}-{role}{suffix_of(output)}") for role in ("lower", "upper")}
        files["uncertainty"] = output.with_name(f"{stem}-uncertainty.png")
    inputs = [source, *(given[name] for name in ("observed", "missing", "truth", "topology"))]
    check_outputs([*files.values(), given["checkpoint"]], inputs, given["overwrite"])
    if output:
        check_writable(data, output)
    if given["unsupported"]:
        check_writable(_mask_file(data, np.broadcast_to(np.float32(0), data.shape)), given["unsupported"])
    if given["save_model"] and given["save_model"].is_dir():
        raise TnetError(
            f"{given['save_model']} is a folder; give --save-model a file name such as model.tnet"
        )
    return {role: path for role, path in files.items() if path}


def _settings(data: Dataset, given: dict[str, Any]) -> dict[str, Any]:
    """The keyword arguments of `tnet.complete`."""
    return {
        **{name: given[name] for name in ("topology", "seed", "budget", "interval")},
        "solver": _solver(given["solver"], given["save_model"], given["checkpoint"]),
        "rank": parse_rank(given["rank"]),
        "fold": parse_fold(given["fold"]),
        "ordered": parse_ordered(given["ordered"], data),
        "progress": sys.stderr.isatty(),
    }


def _solver(name: str, model: Path | None, checkpoint: Path | None) -> Any:
    if checkpoint:
        if name.lower() not in ("auto", "als"):
            raise TnetError(f"--checkpoint works with --solver als, not {name}; leave out one of them")
        return tnet.solvers.ALS(checkpoint=checkpoint)
    if model and name.lower() == "auto":
        return "als"
    if model and registry.solvers.get(name).rank_of != "bonds":
        raise TnetError(
            f"the {name} solver keeps no model to save; use --solver als or leave out --save-model"
        )
    return name


def _write(result: Any, data: Dataset, files: dict[str, Path], leave_unsupported: bool) -> None:
    if "model" in files and result.model is not None:
        result.model.save(files["model"])
    if "unsupported" in files:
        write(_mask_file(data, result.unsupported.astype(np.float32)), files["unsupported"])
    if "uncertainty" in files:
        tnet.drawing.uncertainty_picture(
            np.asarray(result.lower), np.asarray(result.upper), files["uncertainty"]
        )
    # The filled file comes last: it may replace the input, which the others are copies of.
    for role in ("lower", "upper", "filled"):
        if role in files:
            values = np.asarray(getattr(result, role))
            if leave_unsupported:
                values = np.where(result.unsupported, data, values)
            write(data.with_values(values), files[role])
    if "model" in files and result.model is None:
        raise TnetError(
            "the best fill was a blend, which has no model to save; name --topology and --rank to get one"
        )


def _mask_file(data: Dataset, values: np.ndarray) -> Dataset:
    return Dataset(values, np.dtype(bool), data.axes, "unsupported")


def _scores(result: Any, truth: np.ndarray) -> dict[str, float]:
    from tnet.workflows.metrics import scores

    return scores(np.asarray(result.filled), truth)
