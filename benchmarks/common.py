"""What the benchmarks share: the public data sets, masks, timing, and tables."""

import argparse
import json
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import numpy as np

import tnet

RESULTS = Path("results")
RELEASE = "5525aab"
ROOT = Path(__file__).resolve().parents[1]


def parser(description, data=True):
    made = argparse.ArgumentParser(description=description)
    if data:
        made.add_argument("data", type=Path, help="a folder with images/ and cubes/; see docs/accuracy.md")
    return made


def pictures(folder):
    found = sorted((folder / "images").glob("*.bmp"))
    if not found:
        raise SystemExit(f"no .bmp pictures in {folder / 'images'}; see docs/accuracy.md")
    return {path.stem: np.asarray(tnet.read(path), float) for path in found}


def text_mask(folder):
    from PIL import Image

    return np.asarray(Image.open(folder / "images" / "TextMask256.png").convert("L")) > 127


def jasper(folder):
    bands = np.asarray(tnet.read(folder / "cubes" / "jasperRidge2_R198.mat", variable="Y"), float)
    return np.ascontiguousarray(bands.T.reshape(100, 100, 198, order="F"))


def explosion(folder):
    return np.asarray(tnet.read(folder / "cubes" / "vid_explosion.mat", variable="vid"), float)


def hangzhou(folder):
    """Axes: station, time, day. Zero is missing."""
    counts = np.asarray(tnet.read(folder / "cubes" / "Hangzhou_tensor.mat", variable="tensor"), float)
    return counts.transpose(0, 2, 1)


def random_mask(shape, share, seed=0):
    return np.random.default_rng(seed).random(shape) < share


def timed(function):
    """The function's result, and the seconds it took."""
    started = time.perf_counter()
    result = function()
    return result, time.perf_counter() - started


def median_seconds(function, runs):
    return statistics.median(timed(function)[1] for _ in range(runs))


def measured(script, site=None, commit=RELEASE):
    """The JSON lines that a script prints with --here, on the tnet in `site`; by default the last release."""
    with tempfile.TemporaryDirectory() as name:
        if site is None:
            folder, site = Path(name), Path(name) / "site"
            subprocess.run(["git", "archive", "-o", folder / "release.zip", commit], cwd=ROOT, check=True)
            zipfile.ZipFile(folder / "release.zip").extractall(folder / "source")
            install = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", site]
            subprocess.run([*install, folder / "source"], check=True)
        paths = os.pathsep.join(map(str, [site, ROOT / "benchmarks"]))
        command = [sys.executable, script, *sys.argv[1:], "--here"]
        printed = subprocess.check_output(command, env={**os.environ, "PYTHONPATH": paths}, text=True)
    return list(map(json.loads, printed.splitlines()))


def machine():
    from tnet.core.threads import thread_count

    return (
        f"{platform.machine()}, {os.cpu_count()} cores, {thread_count()} BLAS threads, NumPy {np.__version__}"
    )


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_head(*names):
    print()
    print_row(*names)
    print("|" + "---|" * len(names))
