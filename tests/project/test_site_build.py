import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import tnet

ROOT = Path(__file__).resolve().parents[2]


def test_the_site_builds_with_no_broken_link_and_lists_every_public_name(tmp_path):
    for module in ("mkdocs", "material", "mkdocstrings_handlers.python", "jupytext"):
        pytest.importorskip(module, reason="needs the docs extra")
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    page = (tmp_path / "api.html").read_text(encoding="utf-8")
    assert "<blockquote>" not in page  # as a doctest would be, unfenced
    names = [f"tnet.{name}" for name in tnet.__all__ if name not in ("solvers", "topologies")]
    names += [
        f"{module.__name__}.{name}" for module in (tnet.solvers, tnet.topologies) for name in module.__all__
    ]
    assert [name for name in names if f'id="{name}"' not in page] == []
    for lesson in (ROOT / "docs" / "course").glob("*.md"):
        text, cells = (
            lesson.read_text("utf-8"),
            json.loads((tmp_path / "course" / f"{lesson.stem}.ipynb").read_bytes())["cells"],
        )
        code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
        assert code == re.findall(r"^```python\n(.*?)\n^```", text, re.S | re.M) and "## Solutions" in text
