"""Redraw the pictures in this folder by running the code of the pages that show them, or of those named."""

import contextlib
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

from PIL import Image

from tnet.cli import main

FOLDER = Path(__file__).resolve().parent

for page in sorted(FOLDER.parent.rglob("*.md")):
    text = page.read_text(encoding="utf-8")
    pictures = re.findall(r"!\[.*?\]\((?:\.\./)?diagrams/(.+?)\)", text)
    if pictures and (page.stem in sys.argv or not sys.argv[1:]):
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            exec("\n".join(re.findall(r"(?s)```python\n(.*?)```", text)), {"__name__": "__main__"})
            if "demo.jpg" in pictures:
                main(["demo", "-o", "demo.png"])
                Image.open("demo.png").convert("RGB").save("demo.jpg", quality=88)
            for name in filter(os.path.exists, pictures):  # the others come from benchmarks and screenshots
                shutil.copyfile(name, FOLDER / name)
