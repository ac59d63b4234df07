"""NumPy's .npy files."""

from __future__ import annotations

from pathlib import Path
from typing import IO, Any

import numpy as np

from tnet.core.errors import TnetError
from tnet.io.dataset import Dataset, Options, check_size
from tnet.io.storage.exact import restored
from tnet.io.storage.packing import Packing


def read(path: Path, options: Options) -> Dataset:
    with open(path, "rb") as file:
        stored = load(file)
    return Dataset(Packing(options.missing_value).unpack(stored), stored.dtype, exact=stored)


def update(data: Dataset, source: Path, target: Path) -> None:
    with open(source, "rb") as file:
        stored = load(file)
    _save(Packing(data.options.missing_value).pack(np.asarray(data), stored), target)


def create(data: Dataset, target: Path) -> None:
    _save(plain(data), target)


def plain(data: Dataset, part: Any = ...) -> np.ndarray:
    """The values for a new file: floating point, unless they are a mask or integers that floats round."""
    values = restored(np.asarray(data)[part], None if data.exact is None else data.exact[part])
    if values.dtype == object:
        raise TnetError("no one type holds its integers above 2**53 and its gaps or fractions; write .csv")
    return values != 0 if data.stored.kind == "b" and np.isin(values, (0, 1)).all() else values


def header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    old = np.lib.format.read_magic(file) == (1, 0)
    shape, _, dtype = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(
        file
    )
    return shape, dtype


def load(file: IO[bytes]) -> np.ndarray:
    shape, dtype = header(file)
    if dtype.kind not in "biufc":
        held = "pickled objects, which are never loaded" if dtype.hasobject else dtype
        raise TnetError(f"it holds {held}; save a plain array of numbers")
    check_size(shape, dtype)
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)


def _save(array: np.ndarray, target: Path) -> None:
    with open(target, "wb") as file:
        np.save(file, array)
