"""MATLAB files, in MATLAB's own axis order: up to v7 through SciPy, and v7.3 as the HDF5 file it is."""

from __future__ import annotations

import io
import shutil
import sys
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse

from tnet.core.errors import require
from tnet.io.arrays.hdf5 import arrays_in
from tnet.io.arrays.npy import plain
from tnet.io.dataset import Dataset, Options, check_size, choose
from tnet.io.storage import ends
from tnet.io.storage.packing import Packing

_CLASSES = {"double": "float64", "single": "float32", "logical": "bool", "sparse": "float64"} | {
    f"{sign}int{bits}": f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def read(path: Path, options: Options) -> Dataset:
    name, stored = (_load_hdf5 if _version(path) == 2 else _load)(path, options.variable)
    notes: tuple[str, ...] = ()
    if scipy.sparse.issparse(stored):
        stored = stored.toarray()
        if 0 not in options.missing_value:
            notes = (
                "the zeros of this sparse matrix count as values; if they are gaps, add --missing-value 0",
            )
    values = Packing(options.missing_value).unpack(stored)
    return Dataset(values, stored.dtype, variable=name, notes=notes, exact=stored)


def update(data: Dataset, source: Path, target: Path) -> None:
    version = _version(source)
    name, stored = (_load_hdf5 if version == 2 else _load)(source, data.variable)
    sparse = scipy.sparse.issparse(stored)
    packed: Any = Packing(data.options.missing_value).pack(
        np.asarray(data), stored.toarray() if sparse else stored
    )
    if version == 2:
        shutil.copyfile(source, target)
        with require("h5py", "hdf5").File(target, "r+") as file:
            array = np.ascontiguousarray(packed.T)
            file[name][...] = array.view(_pair(array)) if array.dtype.kind == "c" else array
    else:
        _replace(source, target, name, scipy.sparse.csc_array(packed) if sparse else packed, version)


def create(data: Dataset, target: Path) -> None:
    scipy.io.savemat(target, {data.name: plain(data)}, appendmat=False, do_compression=True)


def _version(path: Path) -> int:
    with open(path, "rb") as file:
        return int(scipy.io.matlab.matfile_version(file)[0])


def _load(path: Path, variable: str | None) -> tuple[str, Any]:
    if _version(path) == 1:
        ends.check_whole(path, ends.matlab)
    with open(path, "rb") as file:
        found = {
            n: (shape, kind) for n, shape, kind in scipy.io.whosmat(file) if kind in _CLASSES and n[0] != "_"
        }
        name = choose({name: shape for name, (shape, _) in found.items()}, variable)
        shape, kind = found[name]
        check_size(shape, _CLASSES[kind])
        stored = scipy.io.loadmat(file, variable_names=[name])[name]
    return name, _as_class(stored, kind)


def _as_class(stored: Any, kind: str) -> Any:
    """MATLAB stores whole doubles as small integers. SciPy's own cure for that drops imaginary parts."""
    complex_type = np.complex64 if kind == "single" else np.complex128
    return stored.astype(complex_type if stored.dtype.kind == "c" else _CLASSES[kind], copy=False)


def _replace(source: Path, target: Path, name: str, array: Any, version: int) -> None:
    with open(source, "rb") as old, open(target, "wb") as new:
        header = bytearray(old.read(128))
        if version == 0 or header[126:] != (b"IM" if sys.byteorder == "little" else b"MI"):
            # SciPy writes only this machine's byte order, so everything is written afresh.
            kinds = {key: kind for key, _, kind in scipy.io.whosmat(old)}
            held = scipy.io.loadmat(old)
            others = {
                k: _as_class(held[k], kind) if kind in _CLASSES else held[k] for k, kind in kinds.items()
            }
            scipy.io.savemat(
                new, {**others, name: array}, format="5" if version else "4", long_field_names=bool(version)
            )
            return
        # Other variables are copied as bytes: SciPy cannot write tables, strings or function handles.
        fresh = io.BytesIO()
        scipy.io.savemat(fresh, {name: array}, do_compression=True)
        new.write(header)
        for key, part in scipy.io.matlab.varmats_from_mat(old):
            if not key:  # the nameless store behind MATLAB objects, whose place the header records
                header[116:124] = new.tell().to_bytes(8, sys.byteorder)
            new.write((fresh if key == name else part).getvalue()[128:])
        new.seek(0)
        new.write(header)


def _load_hdf5(path: Path, variable: str | None) -> tuple[str, Any]:
    with require("h5py", "hdf5").File(path, "r") as file:
        found = {
            name: (item, kind)
            for name, item in arrays_in(file).items()
            if (kind := np.bytes_(item.attrs.get("MATLAB_class", b"")).decode()) in _CLASSES
            and not name.startswith("#")
            and "MATLAB_empty" not in item.attrs
        }
        name = choose({name: item.shape[::-1] for name, (item, _) in found.items()}, variable)
        item, kind = found[name]
        check_size(item.shape, np.complex128 if item.dtype.names else item.dtype)
        stored = item[...].T
    return name, _as_class(stored["real"] + 1j * stored["imag"] if stored.dtype.names else stored, kind)


def _pair(array: np.ndarray) -> np.dtype:
    return np.dtype([("real", array.real.dtype), ("imag", array.real.dtype)])
