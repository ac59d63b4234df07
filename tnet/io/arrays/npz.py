"""NumPy's .npz archives."""

from __future__ import annotations

import shutil
import zipfile
from pathlib import Path

import numpy as np

from tnet.io.arrays import npy
from tnet.io.dataset import Dataset, Options, choose
from tnet.io.storage.packing import Packing


def read(path: Path, options: Options) -> Dataset:
    with zipfile.ZipFile(path) as archive:
        shapes = {}
        for name in archive.namelist():
            if name.endswith(".npy"):
                with archive.open(name) as member:
                    shape, dtype = npy.header(member)
                if dtype.kind in "biufc":
                    shapes[name.removesuffix(".npy")] = shape
        name = choose(shapes, options.variable)
        with archive.open(f"{name}.npy") as member:
            stored = npy.load(member)
    return Dataset(Packing(options.missing_value).unpack(stored), stored.dtype, variable=name, exact=stored)


def update(data: Dataset, source: Path, target: Path) -> None:
    packing = Packing(data.options.missing_value)
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        new.comment = old.comment
        for entry in old.infolist():
            new.compression = entry.compress_type
            with old.open(entry) as member, new.open(entry.filename, "w", force_zip64=True) as copy:
                if entry.filename == f"{data.variable}.npy":
                    np.save(copy, packing.pack(np.asarray(data), npy.load(member)))
                else:
                    shutil.copyfileobj(member, copy)


def create(data: Dataset, target: Path) -> None:
    with zipfile.ZipFile(target, "w") as new, new.open(f"{data.name}.npy", "w", force_zip64=True) as member:
        np.save(member, npy.plain(data))
