"""`tnet complete`: from a file with gaps to the same kind of file without them."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

import tnet
from tnet.cli import large
from tnet.cli.cluster import cluster_options
from tnet.cli.options import (
    kind_option,
    parse_bounds,
    parse_fold,
    parse_max_gap,
    parse_rank,
    parse_solver,
    sentinels_option,
)
from tnet.cli.reading import (
    PATH,
    HasAxes,
    check_outputs,
    file_options,
    mask_options,
    parse_ordered,
    parse_tile,
    print_json,
    read_input,
)
from tnet.cli.whereabouts import whereabouts
from tnet.core import registry
from tnet.core.errors import TnetError
from tnet.core.kinds import ESTIMATES
from tnet.core.notices import advised
from tnet.io import Dataset, read_mask, write
from tnet.io.axes import names_of
from tnet.io.formats import check_writable, read_beside, suffix_of
from tnet.workflows.comparison.truth import complete_thinned, scores_of

# By a warning's code, what stands in place of its advice for Python.
_ADVICE = {
    "unsupported": "",
    "outliers": "--loss squares trusts all",
    "sentinels": "to fill such entries, declare each value with --missing-value; --sentinels none fits them",
    "clipped": "--bounds none leaves them as they are",
    "left-alone": "--kind COLUMN=category fills such a column",
    "wide-holes": "--estimate draw invents texture for it from the rest",
    "loss": "--loss poisson or --loss bernoulli may fill them better",
}


@click.command()
@click.argument("source", metavar="IN", type=PATH)
@click.option("-o", "--output", metavar="OUT", type=PATH, help="The filled file. Its suffix sets the format.")
@mask_options
@sentinels_option
@kind_option
@click.option("--estimate", type=click.Choice(ESTIMATES), default="mean", help="What each fill is to be.")
@click.option(
    "--draws", type=click.IntRange(1), metavar="N", help="Also write N plausible fills, as OUT-1 and on."
)
@click.option(
    "--topology", default="auto", metavar="T", help="cp, tucker, tt, tr, grid, …, or a network file."
)
@click.option("--solver", default="auto", metavar="S", help="als, bayes, plain, …, or als:smoothing=0.3.")
@click.option("--rank", metavar="R", help="One number or a list. By default it is chosen by held-out error.")
@click.option("--fold", default="auto", metavar="F", help="auto, none, ket, or sizes such as 10,10,11,18.")
@click.option("--loss", default="auto", metavar="L", help="auto, squares, robust, poisson or bernoulli.")
@click.option(
    "--bounds",
    multiple=True,
    metavar="LOW,HIGH",
    help="Keep fills in this range, as in 0,100 or 0, or rain=0, for one column; or auto or none.",
)
@click.option(
    "--where", type=PATH, metavar="MASK", help="Fill only the gaps that this mask marks; or inside."
)
@click.option("--max-gap", metavar="LENGTH", help="Fill no gap longer than this, as in 3, 4D or time=6h.")
@click.option("--ordered", metavar="AXES", help="The axes along which neighbours are alike, or all or none.")
@click.option("--tile", default="auto", metavar="SIZES", help="auto, none, or a tile such as 256,256,3.")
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
@click.option(
    "--sample",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    metavar="SHARE",
    help="Fit to this share of the values; score on the rest.",
)
@click.option("--validate", is_flag=True, help="Also report the error on some held-out values.")
@click.option("--truth", type=PATH, metavar="FILE", help="Score the result against this complete file.")
@click.option("--overwrite", is_flag=True, help="Allow an output to replace an input.")
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
@cluster_options
@file_options
def command(source: Path, reading: dict[str, Any], **given: Any) -> None:
    """Fill the gaps in IN, a picture, video, array or table.

    Gaps are NaN, blank cells, absent rows, fill values and transparent pixels, and whatever a mask or
    --missing-value marks. Known values and everything else in the file are kept.
    """
    if table := large.open_table(source, reading, given):
        _complete_table(source, table, given)
    elif store := large.open_store(source, reading, given):
        _complete_store(store, given)
    else:
        _complete_file(source, reading, given)


def _complete_file(source: Path, reading: dict[str, Any], given: dict[str, Any]) -> None:
    # Someone who is watching should see what was assumed before a long fit; a log gets it in the report.
    quiet = not sys.stderr.isatty()
    data, known = read_input(source, reading, given["observed"], given["missing"], quiet, given["kinds"])
    files = _outputs(source, data, given)
    truth = given["truth"] and read_beside(given["truth"], data)
    settings = _settings(data, given)
    if given["where"] is not None:
        settings["where"] = "inside" if str(given["where"]) == "inside" else read_mask(given["where"], data)
    scores: dict[str, float] = {}
    if given["sample"] is None:
        result = tnet.complete(data, known, **settings)
    else:
        result, scores = complete_thinned(data, known, given["sample"], settings)
    if truth is not None:
        scores = scores_of(result, truth, data, known) | scores
    _write(result, data, files, given["leave_unsupported"], given["seed"])
    far = (
        whereabouts(result.unsupported, data.axes) if result.report.unsupported and "filled" in files else []
    )
    notes = data.notes if quiet or given["as_json"] else ()
    _print(result.report, files, given["as_json"], _advice(given), far, scores, notes)


def _complete_store(store: large.Store, given: dict[str, Any]) -> None:
    started, output = time.monotonic(), given["output"]
    check_outputs([output], [store.path, given["topology"]], given["overwrite"])
    store.check_target(output)
    result = tnet.complete(store.data, **_settings(store.data, given))
    store.write(result.filled, output)
    result.report.seconds = time.monotonic() - started
    _print(result.report, {"filled": output}, given["as_json"])


def _complete_table(source: Path, table: large.Table, given: dict[str, Any]) -> None:
    _check_fit_files(given)
    files = {"model": given["save_model"]}
    check_outputs([*files.values(), given["checkpoint"]], [source, given["topology"]], given["overwrite"])
    result = tnet.complete(table.frame, **_settings(table, given))
    assert result.model is not None  # `_solver` allows only those that keep one
    result.model.labels = dict.fromkeys(names_of(table.axes))
    result.model.save(files["model"])
    _print(result.report, files, given["as_json"])


def _print(
    report: Any,
    files: dict[str, Path],
    as_json: bool,
    advice: Mapping[str, str] = _ADVICE,
    far: Sequence[str] = (),
    scores: dict[str, float] | None = None,
    notes: Sequence[str] = (),
) -> None:
    report.warnings = [advised(warning, advice) for warning in report.warnings]
    if as_json:
        more = {"unsupported_where": list(far), "scores": scores or {}, "notes": list(notes)}
        print_json({**report.to_dict(), **more, "files": {k: str(path) for k, path in files.items()}})
        return
    click.echo(str(report))
    for number, line in enumerate(far):
        click.echo(f"{'far gaps' * (number == 0):<9} {line}")
    for note in notes:
        click.echo(f"{'note':<9} {note}")
    if scores:
        click.echo("Against the truth: " + ", ".join(f"{name} {score:.4g}" for name, score in scores.items()))
    click.echo(f"Wrote {', '.join(map(str, files.values()))}")


def _advice(given: dict[str, Any]) -> dict[str, str]:
    marks = f"{given['unsupported'] or '--unsupported FILE'} marks them"
    leaves = (
        "they were left unfilled"
        if given["leave_unsupported"]
        else "--leave-unsupported leaves them blank; on a map, try --where inside"
    )
    return {**_ADVICE, "unsupported": f"{marks}, and {leaves}"}


def _outputs(source: Path, data: Dataset, given: dict[str, Any]) -> dict[str, Path]:
    """The files to write, by role. Whatever would stop one being written is found before the fit."""
    output = given["output"]
    _check_fit_files(given)
    if output is None and (given["interval"] or given["draws"] or not given["save_model"]):
        example = f"{source.name[: len(source.name) - len(suffix_of(source))]}-filled{suffix_of(source)}"
        raise TnetError(f"say where to write the result, as in -o {example}")
    files = {"filled": output, "unsupported": given["unsupported"], "model": given["save_model"]}
    stem = output and output.name[: len(output.name) - len(suffix_of(output))]
    for role in [
        *["lower", "upper"] * bool(given["interval"]),
        *map(str, range(1, 1 + (given["draws"] or 0))),
    ]:
        files[role] = output.with_name(f"{stem}-{role}{suffix_of(output)}")
    if given["interval"]:
        files["uncertainty"] = output.with_name(f"{stem}-uncertainty.png")
    inputs = [source, *(given[name] for name in ("observed", "missing", "where", "truth", "topology"))]
    check_outputs([*files.values(), given["checkpoint"]], inputs, given["overwrite"])
    if output:
        check_writable(data, output)
    if given["unsupported"]:
        check_writable(_mask_file(data, np.broadcast_to(np.float32(0), data.shape)), given["unsupported"])
    return {role: path for role, path in files.items() if path}


def _check_fit_files(given: dict[str, Any]) -> None:
    if given["checkpoint"] and not (
        given["topology"] != "auto" and (given["rank"] or os.path.isfile(given["topology"]))
    ):
        raise TnetError("--checkpoint follows one fit, not a search; name --topology and --rank too")
    if given["save_model"] and given["save_model"].is_dir():
        raise TnetError(
            f"{given['save_model']} is a folder; give --save-model a file name such as model.tnet"
        )


def _settings(data: HasAxes, given: dict[str, Any]) -> dict[str, Any]:
    """The keyword arguments of `tnet.complete`."""
    return {
        **{name: given[name] for name in ("topology", "seed", "budget", "interval", "loss", "where")},
        **{name: given[name] for name in ("validate", "sentinels", "kinds", "estimate")},
        "bounds": parse_bounds(given["bounds"]),
        "max_gap": parse_max_gap(given["max_gap"]),
        "solver": _solver(given["solver"], given["save_model"], given["checkpoint"]),
        "rank": parse_rank(given["rank"]),
        "fold": parse_fold(given["fold"]),
        "ordered": parse_ordered(given["ordered"], data),
        "tile": _tile(given),
        "progress": sys.stderr.isatty(),
    }


def _tile(given: dict[str, Any]) -> Any:
    tile = parse_tile(given["tile"])
    if isinstance(tile, tuple) and (given["save_model"] or given["checkpoint"]):
        raise TnetError("every tile has a model of its own, so none can be saved; leave out --tile")
    return tile


def _solver(name: str, model: Path | None, checkpoint: Path | None) -> Any:
    if checkpoint:
        if name.lower() not in ("auto", "als"):
            raise TnetError(f"--checkpoint works with --solver als, not {name}; leave out one of them")
        return tnet.solvers.ALS(checkpoint=checkpoint)
    if model and name.lower() == "auto":
        return "als"
    if model and registry.solvers.get(name.partition(":")[0]).rank_of != "bonds":
        raise TnetError(
            f"the {name} solver keeps no model to save; use --solver als or leave out --save-model"
        )
    return parse_solver(name)


def _write(result: Any, data: Dataset, files: dict[str, Path], leave_unsupported: bool, seed: int) -> None:
    if "model" in files and result.model is not None:
        result.model.save(files["model"])
    if "unsupported" in files:
        write(_mask_file(data, result.unsupported.astype(np.float32)), files["unsupported"])
    if "uncertainty" in files:
        tnet.drawing.uncertainty_picture(
            np.asarray(result.lower), np.asarray(result.upper), files["uncertainty"]
        )
    # The filled file comes last: it may replace the input, which the others are copies of.
    count = sum(map(str.isdigit, files))
    draws = {str(k): drawn for k, drawn in enumerate(result.draws(count, seed) if count else (), 1)}
    for role in filter(files.__contains__, (*draws, "lower", "upper", "filled")):
        new = draws[role] if role in draws else getattr(result, role)
        write(
            new.with_values(np.where(result.unsupported, data, new)) if leave_unsupported else new,
            files[role],
        )
    if "model" in files and result.model is None:
        raise TnetError(
            "the best fill was a blend, which has no model to save; name --topology and --rank to get one"
        )


def _mask_file(data: Dataset, values: np.ndarray) -> Dataset:
    return Dataset(values, np.dtype(bool), data.axes, "unsupported")
