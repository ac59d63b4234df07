"""`tnet search`: find a graph that suits a file, and write it as a network file."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

import click

from tnet.cli.cluster import cluster_options
from tnet.cli.options import parse_fold, sentinels_option
from tnet.cli.reading import PATH, check_outputs, file_options, mask_options, print_json, read_input
from tnet.core.atomic import atomic_path
from tnet.core.errors import TnetError
from tnet.workflows.search.search import found


@click.command()
@click.argument("source", metavar="IN", type=PATH)
@click.option("-o", "--output", metavar="NETWORK.toml", type=PATH, help="Write the network here.")
@mask_options
@sentinels_option
@click.option("--fold", default="none", metavar="F", help="none, ket, or sizes such as 10,10,11,18.")
@click.option(
    "--tolerance", type=float, metavar="E", help="Find the smallest graph within this relative error."
)
@click.option("--report", metavar="PAGE.html", type=PATH, help="Write a page of the graph and its rivals.")
@click.option("--budget", type=float, metavar="SECONDS", help="Stop after this long; by default 60.")
@click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="The source of all randomness.")
@click.option("--json", "as_json", is_flag=True, help="Print the network as JSON.")
@file_options
@cluster_options
def command(
    source: Path, output: Path | None, report: Path | None, reading: dict[str, Any], **given: Any
) -> None:
    """Find a graph for IN by growing and pruning its bonds.

    Give the network file to `tnet draw`, or to `tnet complete --topology` with the same --fold.
    """
    from tnet.drawing.factors_page import search_page
    from tnet.io.networks.network_file import write_network

    if output and output.suffix.lower() not in (".toml", ".graphml"):
        raise TnetError(f"a network is written to a .toml or .graphml file, got {output}")
    if report and report.suffix.lower() not in (".html", ".htm"):
        raise TnetError(f"the report is a web page; end the name {report} in .html")
    data, known = read_input(source, reading, given["observed"], given["missing"])
    check_outputs([output, report], [source, given["observed"], given["missing"]])
    fold, shown = parse_fold(given["fold"]), sys.stderr.isatty()
    result = found(
        data, known, fold, given["seed"], given["budget"], shown, given["sentinels"], given["tolerance"]
    )
    network = result.network
    if report:
        with atomic_path(report) as scratch:
            scratch.write_text(search_page(source.name, result, given["tolerance"]), encoding="utf-8")
    if output:
        write_network(network, output)
    bonds = [(u, v, rank) for (u, v, _), rank in zip(network.edges, network.ranks, strict=True)]
    error = network.graph.graph["error"]
    if given["as_json"]:
        print_json(
            {"shape": network.shape, "bonds": bonds, "n_parameters": network.n_parameters, "error": error}
        )
        return
    click.echo(f"modes     {'×'.join(map(str, network.shape))}, {network.n_parameters:,} parameters")
    click.echo("bonds     " + (", ".join(f"{u}–{v} rank {rank}" for u, v, rank in bonds) or "none"))
    click.echo(f"error     {error:.3g} on {'all' if result.named else 'held-out'} entries")
    for name, (count, _) in result.named.items():
        click.echo(f"{name:9} {count:,} parameters")
    for path in filter(None, (output, report)):
        click.echo(f"Wrote {path}")
