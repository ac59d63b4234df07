"""What leaves the editor: files to download, and the code that repeats a fit."""

from __future__ import annotations

import json
import shlex
import tempfile
from collections.abc import Callable
from pathlib import Path

from tnet.editor.sketch import Sketch
from tnet.editor.sources import LEVELS, Source

NETWORK_FILE = "network.toml"


def written(name: str, write: Callable[[Path], object]) -> bytes:
    """The content of the file that one of the engine's writers makes."""
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder, name))
        return Path(folder, name).read_bytes()


def python(source: Source, sketch: Sketch, solver: str) -> str:
    data = "data" if source.observed is None else "data, observed"
    fold = "None" if sketch.fold in (None, LEVELS) else json.dumps(sketch.fold)
    choices = f"solver={json.dumps(solver)}, fold={fold}"
    call = (
        f'result = tnet.complete(\n    {data}, topology="{NETWORK_FILE}",\n    {choices}, validate=True,\n)'
    )
    return "\n".join(["import tnet", "", *source.python, call, "print(result.report.expected_error)", ""])


def command(source: Source, sketch: Sketch, solver: str) -> str:
    fold = ",".join(map(str, sketch.fold)) if isinstance(sketch.fold, list) else sketch.fold
    fold = "none" if fold in (None, LEVELS) else str(fold)
    choices = ["--topology", NETWORK_FILE, "--solver", solver, "--fold", fold]
    return shlex.join(
        ["tnet", "complete", *source.words, *choices, "--validate", "--save-model", "model.tnet"]
    )
