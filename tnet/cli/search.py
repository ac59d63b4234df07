"""`tnet search`: find a graph that suits a file, and write it as a network file."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

import click

import tnet
from tnet.cli.cluster import cluster_options
from tnet.cli.options import parse_fold, sentinels_option
from tnet.cli.reading import PATH, check_outputs, file_options, mask_options, print_json, read_input
from tnet.core.errors import TnetError


@click.command()
@click.argument("source", metavar="IN", type=PATH)
@click.option("-o", "--output", metavar="NETWORK.toml", type=PATH, help="Write the network here.")
@mask_options
@sentinels_option
@click.option("--fold", default="none", metavar="F", help="none, ket, or sizes such as 10,10,11,18.")
@click.option("--budget", type=float, metavar="SECONDS", help="Stop after about this long.")
@click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="The source of all randomness.")
@click.option("--json", "as_json", is_flag=True, help="Print the network as JSON.")
@file_options
@cluster_options
def command(source: Path, output: Path | None, reading: dict[str, Any], **given: Any) -> None:
    """Find a graph for IN by growing and pruning bonds and moving modes.

    Give the network file to `tnet draw`, or to `tnet complete --topology` with the same --fold.
    """
    from tnet.io.networks.network_file import write_network

    if output and output.suffix.lower() not in (".toml", ".graphml"):
        raise TnetError(f"a network is written to a .toml or .graphml file, got {output}")
    data, known = read_input(source, reading, given["observed"], given["missing"])
    check_outputs([output], [source, given["observed"], given["missing"]])
    fold, shown = parse_fold(given["fold"]), sys.stderr.isatty()
    network = tnet.search(
        data, known, fold, given["seed"], budget=given["budget"], progress=shown, sentinels=given["sentinels"]
    )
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
    click.echo(f"error     {error:.3g} on held-out entries")
    if output:
        click.echo(f"Wrote {output}")
