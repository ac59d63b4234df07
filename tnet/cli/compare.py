"""`tnet compare`: rank topologies and solvers on a file."""

from __future__ import annotations

import json
import os
import sys
from pathlib import Path
from typing import Any

import click

from tnet.cli.cluster import cluster_options
from tnet.cli.options import parse_fold, parse_numbers, parse_rank, sentinels_option
from tnet.cli.reading import (
    PATH,
    check_outputs,
    file_options,
    mask_options,
    parse_ordered,
    read_input,
    reading_words,
    split_list,
)
from tnet.core.errors import TnetError
from tnet.workflows.comparison.compare import compare
from tnet.workflows.comparison.comparison import check_suffix

_MANY: dict[str, Any] = {"multiple": True}


@click.command()
@click.argument("source", metavar="IN", type=PATH)
@click.option("-o", "--output", **_MANY, metavar="OUT", type=PATH, help="A .html, .csv or .json report.")
@click.option(
    "--keep", "share", type=float, metavar="SHARE", help="Fit to this share, such as 0.1; score on the rest."
)
@mask_options
@sentinels_option
@click.option(
    "--hold-out", is_flag=True, help="The values in the mask's gaps are damaged; do not score on them."
)
@click.option("--topology", **_MANY, metavar="T", help="Names or network files. Default: cp,tucker,tt,tr,tg.")
@click.option("--solver", **_MANY, metavar="S", help="Names such as als,pmac. Default: als.")
@click.option("--rank", **_MANY, metavar="RANKS", help="The equal ranks to meet at, such as 2,4,8.")
@click.option("--parameters", **_MANY, metavar="COUNTS", help="The equal budgets, such as 1000,4000.")
@click.option(
    "--tune/--no-tune",
    default=None,
    help="Also fit each topology at its best. Default: unless --rank or --parameters is given.",
)
@click.option("--fold", default="auto", metavar="F", help="auto, none, ket, or sizes such as 10,10,11,18.")
@click.option("--ordered", metavar="AXES", help="The axes along which neighbours are alike, or all or none.")
@click.option("--seeds", type=click.IntRange(1), default=3, metavar="N", help="How many seeds. Default: 3.")
@click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="The first seed.")
@click.option("--jobs", type=int, metavar="N", help="How many processes. Default: one a core.")
@click.option("--overwrite", is_flag=True, help="Allow an output to replace an input.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON in place of the tables.")
@cluster_options
@file_options
def command(source: Path, output: tuple[Path, ...], reading: dict[str, Any], **given: Any) -> int:
    """Rank topologies and solvers on IN: at equal parameter budgets, at equal ranks, and at their best.

    Complete data is hidden by --keep or by a mask. Data with gaps is scored on held-out entries. Options that
    take lists, and -o, may be repeated. Ctrl-C reports what has finished.
    """
    topologies = _items(given["topology"])
    for path in output:
        check_suffix(path)
    check_outputs(
        output, [source, given["observed"], given["missing"], *(topologies or ())], given["overwrite"]
    )
    data, known = read_input(source, reading, given["observed"], given["missing"])
    budgets = [n for text in given["parameters"] for n in parse_numbers(text, "--parameters", "1000,4000")]
    comparison = compare(
        data,
        known,
        topologies,
        _items(given["solver"]),
        _ranks(given["rank"]),
        parse_fold(given["fold"]),
        parameters=budgets or None,
        ordered=parse_ordered(given["ordered"], data),
        keep=given["share"],
        n_jobs=given["jobs"],
        progress=sys.stderr.isatty(),
        **{name: given[name] for name in ("seed", "seeds", "hold_out", "tune", "sentinels")},
    )
    comparison.read_with(reading_words(reading, given["observed"], given["missing"]))
    click.echo(json.dumps(comparison.to_dict(), indent=2) if given["as_json"] else str(comparison))
    for path in output:
        comparison.save(path)
    if output:
        click.echo(f"\nWrote {', '.join(map(str, output))}", err=given["as_json"])
    if comparison.best is None and not comparison.interrupted:
        raise TnetError(f"every candidate failed; the first because: {comparison.rows[0].failure}")
    return 130 if comparison.interrupted else 0


def _items(given: tuple[str, ...]) -> list[str] | None:
    return [name for text in given for name in ([text] if os.path.isfile(text) else split_list(text))] or None


def _ranks(given: tuple[str, ...]) -> list[Any] | None:
    parsed = [parse_rank(word) for word in _items(given) or ()]
    return [
        rank for item in parsed if item is not None for rank in (item if isinstance(item, list) else [item])
    ] or None
