"""The options that say how to read an input file and its mask, shared by the commands.

@click.command()
@click.argument("source", type=PATH)
@mask_options
@file_options
def command(source, observed, missing, reading):
    data, known = read_input(source, reading, observed, missing)
"""

from __future__ import annotations

import csv
import functools
import json
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, Protocol

import click
import numpy as np

from tnet.cli.options import parse_numbers
from tnet.core.errors import TnetError
from tnet.io import Dataset, read, read_mask
from tnet.io.axes import Axis, names_of
from tnet.io.catalogue import files_of
from tnet.io.dataset import DUPLICATES
from tnet.io.masks import mask_source

Command = Callable[..., Any]
PATH = click.Path(path_type=Path, readable=False)


class HasAxes(Protocol):
    @property
    def axes(self) -> tuple[Axis, ...]: ...


def split_list(text: str) -> list[str]:
    """Names separated by commas. One that holds a comma goes in double quotes."""
    return [name.strip() for name in next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True))]


def _columns(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> list[str]:
    return [name for text in given for name in split_list(text)]


_COLUMNS: dict[str, Any] = {"multiple": True, "callback": _columns, "metavar": "COLUMNS"}
_FILE_OPTIONS = {
    "variable": click.option(
        "--variable",
        "--sheet",
        "variable",
        multiple=True,
        metavar="NAME",
        help="Which variable or sheet, or several to fill together, as pr,tas.",
    ),
    "missing_value": click.option(
        "--missing-value",
        multiple=True,
        metavar="MARK",
        help="A number, or text in a table, that marks a gap.",
    ),
    "index": click.option("--index", **_COLUMNS, help="A table's label columns, as a,b,c. Each is an axis."),
    "value": click.option("--value", **_COLUMNS, help="A table's value column, or several."),
    "fill": click.option("--fill", **_COLUMNS, help="Columns to fill besides the measurements."),
    "leave": click.option("--leave", **_COLUMNS, help="Measurements to leave alone."),
    "add_times": click.option("--add-times", is_flag=True, help="Add and fill a table's absent time steps."),
    "duplicates": click.option(
        "--duplicates",
        type=click.Choice(DUPLICATES),
        metavar="HOW",
        help=f"Combine rows for the same entry: {', '.join(DUPLICATES)}.",
    ),
    "header": click.option(
        "--header/--no-header", default=None, help="Whether a table's first row holds names."
    ),
    "header_rows": click.option(
        "--header-rows", type=click.IntRange(0), metavar="N", help="How many rows a table's header takes."
    ),
    "decimal": click.option("--decimal", metavar="MARK", help="A table's decimal mark, '.' or ','."),
    "date_format": click.option(
        "--date-format", metavar="FORMAT", help="How to read dates, such as %d/%m/%Y."
    ),
    "encoding": click.option("--encoding", metavar="NAME", help="A text table's encoding, such as cp1250."),
}


def file_options(command: Command) -> Command:
    """Add the options of `tnet.read`. The command gets them as one dict, `reading`."""

    @functools.wraps(command)
    def gathered(**arguments: Any) -> Any:
        reading = {name: arguments.pop(name) for name in _FILE_OPTIONS}
        return command(reading=reading, **arguments)

    wrapped: Command = gathered
    for option in reversed(_FILE_OPTIONS.values()):
        wrapped = option(wrapped)
    return wrapped


def mask_options(command: Command) -> Command:
    """Add --observed and --missing."""
    observed = click.option(
        "--observed", metavar="MASK", help="A file that is white or 1 where values are known."
    )
    missing = click.option("--missing", metavar="MASK", help="A file that is white or 1 in the gaps.")
    return observed(missing(command))


def read_input(
    path: Path,
    reading: Mapping[str, Any],
    observed: str | None = None,
    missing: str | None = None,
    quiet: bool = False,
    kinds: Any = None,
) -> tuple[Dataset, np.ndarray | None]:
    """The data, and where it is known if a mask was given. What was assumed goes to standard error."""
    check_one_mask(observed, missing)
    data = read_for_kinds(path, reading, kinds)
    for note in () if quiet else data.notes:
        click.echo(f"note: {note}", err=True)
    if missing:
        return data, ~read_mask(missing, data) & ~np.isnan(data)
    if observed:
        # A mask cannot bring back what --missing-value removed; any other NaN under it is reported.
        known = read_mask(observed, data)
        return data, known & ~np.isnan(data) if reading.get("missing_value") else known
    return data, None


def read_for_kinds(path: Path, reading: Mapping[str, Any], kinds: Any) -> Dataset:
    """A column that is given a kind is filled, whatever it was taken for."""
    data, named = read(path, **reading), kinds if isinstance(kinds, Mapping) else ()
    more = [own.name for own in data.columns if own.name in named and own.use in ("left alone", "axis")]
    more = [name for name in more if name not in (*reading["leave"], *reading["index"])]
    return read(path, **{**reading, "fill": [*reading["fill"], *more]}) if more else data


def check_one_mask(observed: str | None, missing: str | None) -> None:
    if observed and missing:
        raise TnetError("--observed and --missing say the same thing in opposite ways; give one of them")


def chosen_options(reading: Mapping[str, Any]) -> dict[str, Any]:
    """Those that the user set. Of the flags, only --header says something when it is off."""
    given = {name: value for name, value in reading.items() if value not in (None, (), [])}
    return {name: value for name, value in given.items() if value is not False or name == "header"}


def reading_words(reading: Mapping[str, Any], observed: str | None, missing: str | None) -> list[str]:
    """The options as they would be typed, for a printed command that reads the input alike."""
    words = []
    for name, value in chosen_options({**reading, "observed": observed, "missing": missing}).items():
        flag = "--" + name.replace("_", "-")
        if isinstance(value, bool):
            words.append(flag if value else f"--no-{name}")
        elif isinstance(value, list):  # these went through `split_list`
            words += [f"{flag}={_quoted(item)}" for item in value]
        else:
            words += [f"{flag}={item}" for item in (value if isinstance(value, tuple) else [value])]
    return words


def _quoted(name: str) -> str:
    return '"{}"'.format(name.replace('"', '""')) if "," in name else name


def print_json(content: dict[str, Any]) -> None:
    """Strict JSON has no NaN or infinity, so they become null."""
    loose = json.dumps(content, default=lambda item: item.tolist() if hasattr(item, "tolist") else str(item))
    click.echo(json.dumps(json.loads(loose, parse_constant=lambda name: None), indent=2))


def parse_tile(text: str) -> str | tuple[int, ...] | None:
    if text.lower() in ("auto", "none"):
        return None if text.lower() == "none" else "auto"
    return parse_numbers(text, "--tile (auto, none or sizes)", "256,256,3")


def parse_ordered(text: str | None, data: HasAxes) -> tuple[int, ...] | None:
    """The axes that --ordered names, by name or by number."""
    if text is None or text.lower() in ("none", "all"):
        return None if text is None else tuple(range(len(data.axes))) if text.lower() == "all" else ()
    names = names_of(data.axes)
    places = {str(k): k for k in range(len(data.axes))} | {name: k for k, name in enumerate(names)}
    for name in split_list(text):
        if name not in places:
            raise TnetError(
                f"--ordered takes all, none, or axes from {', '.join(names)} (or 0 to {len(data.axes) - 1}); "
                f"got {name!r}"
            )
    return tuple(sorted({places[name] for name in split_list(text)}))


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Any], overwrite: bool = False) -> None:
    """Refuse now an output that cannot be written, or would replace an input or another output."""
    read_from = [file for path in inputs if path for file in files_of(mask_source(path)[0])]
    taken: set[str] = set()
    for path in filter(None, outputs):
        place = Path(os.path.realpath(path))
        if not place.parent.is_dir():
            raise TnetError(f"cannot write {path}: the folder {path.parent} does not exist")
        if not os.access(place.parent, os.W_OK):
            raise TnetError(f"cannot write {path}: the folder {path.parent} is read-only; choose another")
        if str(place) in taken:
            raise TnetError(f"{path} is named for two outputs; give each its own name")
        taken.add(str(place))
        for source in read_from:
            if not overwrite and any(_replaces(file, source) for file in files_of(path)):
                raise TnetError(
                    f"writing {path} would change the input {source}; choose another name or add --overwrite"
                )


def _replaces(output: Path, source: Path) -> bool:
    if not source.exists():
        return False
    inside = Path(os.path.realpath(output)).is_relative_to(os.path.realpath(source))
    return output.exists() and (inside or output.samefile(source))
