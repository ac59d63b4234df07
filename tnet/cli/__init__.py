"""The `tnet` command. Each subcommand is a module here with a click command called `command`."""

from __future__ import annotations

import importlib
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

import click

from tnet import __version__
from tnet.cli.advice import for_command_line
from tnet.core.contraction import compiled
from tnet.core.errors import TnetError

# The summaries live here so that `tnet --help` imports no subcommand.
COMMANDS = {
    "complete": "Fill the gaps in a file.",
    "info": "Show what tnet understands of a file.",
    "predict": "Read chosen entries, or fill new samples, from a saved model.",
    "decompose": "Fit a network to a whole tensor, and plot its factors.",
    "compare": "Rank topologies and solvers on your data.",
    "search": "Find a graph that suits your data.",
    "edit": "Draw a network in the browser and try it on your data.",
    "draw": "Draw a network.",
    "explain": "Show a network's formula, cuts and contraction order.",
    "demo": "Hide 90% of a photograph and fill it.",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            raise click.UsageError(f"unknown command {cmd_name!r}; choose from {', '.join(COMMANDS)}")
        return importlib.import_module(f"tnet.cli.{cmd_name}").command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(
    __version__, prog_name="tnet", message=f"%(prog)s, version %(version)s ({compiled.describe()})"
)
def cli() -> None:
    """Fill the gaps in pictures, cubes, video and tables with tensor networks."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line. A user's mistake is one line on standard error and exit status 2."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda text, *_: click.echo(
                f"warning: {str(text).partition(';')[0]}", err=True
            )
            status = cli.main(arguments, prog_name="tnet", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
    except click.ClickException as error:
        _fail(error.format_message())
    except TnetError as error:
        _fail(for_command_line(str(error), _flags(sys.argv[1:] if arguments is None else arguments)))
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except click.Abort:
        _fail("interrupted", 130)
    else:
        if isinstance(status, int) and status:
            sys.exit(status)


def _flags(arguments: Sequence[str]) -> list[str]:
    """The options of the subcommand that was run."""
    name = next((argument for argument in arguments if argument in COMMANDS), None)
    options = importlib.import_module(f"tnet.cli.{name}").command.params if name else ()
    return [flag for option in options for flag in option.opts]


def _fail(message: str, status: int = 2) -> NoReturn:
    click.echo("tnet: " + " ".join(message.split()), err=True)
    sys.exit(status)
