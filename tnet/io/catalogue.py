"""The file formats, and which of them a path is in. Other packages add theirs under `tnet.formats`."""

from __future__ import annotations

import importlib
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from tnet.core import registry
from tnet.core.atomic import atomic_path
from tnet.core.errors import TnetError
from tnet.io.storage.folders import atomic_folder


@dataclass(frozen=True)
class Format:
    """A file format.

    Its module has `read(path, options) -> Dataset` and `create(data, target)`, which writes a new file. To
    keep a file's other contents it also has `update(data, source, target)`, which writes a copy of `source`
    that holds the new values. Where a file has companions, `files(path)` lists them all.

    Args:
        name: What messages call it.
        module: The module's name. It is imported on first use.
        suffixes: The ends of its files' names, in lower case.
        options: The arguments of `tnet.read` that apply to it, besides `missing_value`.
        atomic: Yields the path to write to, and puts the result in the output's place afterwards.
        recognises: Tells whether a folder, or a file of no known suffix, is in this format.
        named_axes: Whether variables share axes by name, so that several are read together unasked.

    Example:
        >>> Format("ESRI grid", "my_package.grids", (".asc",)).is_folder
        False
    """

    name: str
    module: str
    suffixes: tuple[str, ...] = ()
    options: tuple[str, ...] = ()
    atomic: Callable[[Path], AbstractContextManager[Path]] = atomic_path
    recognises: Callable[[Path], bool] | None = None
    named_axes: bool = False

    @property
    def is_folder(self) -> bool:
        """Whether the format is a folder of files."""
        return self.atomic is atomic_folder

    @property
    def is_table(self) -> bool:
        """Whether the format holds rows and columns of cells."""
        return "index" in self.options

    def load(self) -> ModuleType:
        """Import the format's module.

        Returns:
            The module.
        """
        return importlib.import_module(self.module)


def _is_zarr(path: Path) -> bool:
    return any((path / name).exists() for name in ("zarr.json", ".zgroup", ".zarray"))


def _has_header(path: Path) -> bool:
    return path.is_file() and Path(f"{path}.hdr").exists()


def _is_text_data(path: Path) -> bool:
    """Loggers and Fortran programs write text tables under the suffix that ENVI has for raw files."""
    if path.suffix.lower() != ".dat" or _has_header(path) or path.with_suffix(".hdr").exists():
        return False
    with open(path, "rb") as file:
        return not re.search(rb"[\0-\x08]", file.read(_SNIFFED))


def _holds_parquet(path: Path) -> bool:
    return path.is_dir() and not _is_zarr(path) and any(path.rglob("*.parquet"))


_ARRAYS, _PICTURES, _TABLES = (f"tnet.io.{folder}" for folder in ("arrays", "pictures", "tables"))
_NAMED = ("variable",)
_TABLE = (
    "missing_text",
    "index",
    "value",
    "fill",
    "leave",
    "duplicates",
    "add_times",
    "decimal",
    "date_format",
)
_SHEET = (*_TABLE, "header", "header_rows")
_SNIFFED = 4096  # bytes; raw numbers seldom go so far without a control character
_RAW = (".hdr", ".img", ".raw", ".dat", ".bil", ".bip", ".bsq")
_BUILT_IN = {
    "picture": Format("picture", f"{_PICTURES}.picture", (".png", ".jpg", ".jpeg", ".bmp", ".webp")),
    "tiff": Format("TIFF", f"{_PICTURES}.tiff", (".tif", ".tiff")),
    "gif": Format("GIF", f"{_PICTURES}.gif", (".gif",)),
    "video": Format("video", f"{_PICTURES}.video", (".mp4", ".mov", ".mkv", ".avi")),
    "frames": Format("folder of frames", f"{_PICTURES}.frames", atomic=atomic_folder),
    "npy": Format("NumPy", f"{_ARRAYS}.npy", (".npy",)),
    "npz": Format("NumPy archive", f"{_ARRAYS}.npz", (".npz",), _NAMED),
    "matlab": Format("MATLAB", f"{_ARRAYS}.matlab", (".mat",), _NAMED),
    "hdf5": Format("HDF5", f"{_ARRAYS}.hdf5", (".h5", ".hdf5"), _NAMED),
    "netcdf": Format("NetCDF", f"{_ARRAYS}.netcdf", (".nc", ".nc4"), _NAMED, named_axes=True),
    "zarr": Format("Zarr", f"{_ARRAYS}.zarr_store", (".zarr",), _NAMED, atomic_folder, _is_zarr, True),
    "nifti": Format("NIfTI", f"{_ARRAYS}.nifti", (".nii", ".nii.gz")),
    "frostt": Format("FROSTT", f"{_ARRAYS}.frostt", (".tns", ".tns.gz"), ("duplicates",)),
    "envi": Format("ENVI", f"{_ARRAYS}.envi", _RAW, (), nullcontext, _has_header),
    "csv": Format(
        "text table", f"{_TABLES}.delimited", (".csv", ".tsv", ".tab", ".txt", ".data"), (*_SHEET, "encoding")
    ),
    "text_data": Format(
        "text data", f"{_TABLES}.delimited", (".dat",), (*_SHEET, "encoding"), recognises=_is_text_data
    ),
    "excel": Format("Excel", f"{_TABLES}.excel", (".xlsx",), (*_SHEET, "variable")),
    "parquet": Format("Parquet", f"{_TABLES}.parquet", (".parquet",), (*_TABLE, "header")),
    "parquet_folder": Format(
        "Parquet folder", f"{_TABLES}.parquet", (), _TABLE, atomic_folder, _holds_parquet
    ),
}
for _name, _format in _BUILT_IN.items():
    registry.formats.register(_name, _format)


def input_format(path: Path) -> Format:
    """The format of a file or folder that is to be read."""
    if not path.is_dir():
        try:
            with open(path, "rb") as file:
                empty = not file.read(1)
        except OSError as error:
            raise TnetError(f"cannot read {path}: {error.strerror}") from None
        if empty:
            raise TnetError(f"{path} is empty; save or copy it again")
        if suffix := suffix_of(path):
            sharing = (kind for kind in _formats() if suffix in kind.suffixes)
            return next(
                (kind for kind in sharing if kind.recognises and kind.recognises(path)), by_suffix(path)
            )
    found = next((kind for kind in _formats() if kind.recognises and kind.recognises(path)), None)
    return found or (registry.formats.get("frames") if path.is_dir() else by_suffix(path))


def output_format(path: Path, source: str | None) -> Format:
    """The format to write, for data from the format called `source`. No suffix means a folder, as a rule."""
    own = next((kind for kind in _formats() if kind.name == source and kind.recognises), None)
    if not path.suffix or (path.is_dir() and not suffix_of(path)):
        return own or registry.formats.get("frames")
    named = by_suffix(path)
    return own if own and (own.module == named.module or suffix_of(path) in own.suffixes) else named


def by_suffix(path: Path) -> Format:
    """The format that the end of the name stands for."""
    suffix = suffix_of(path)
    for kind in _formats():
        if suffix in kind.suffixes:
            return kind
    if path.suffix.lower() in (".xls", ".xlsb", ".xlsm", ".ods", ".numbers"):
        raise TnetError(f"{path}: {path.suffix} workbooks are not supported; use .xlsx or .csv")
    # A plugin that cannot be loaded says so here, where it may be the cause.
    known = sorted({end for name in registry.formats.names() for end in registry.formats.get(name).suffixes})
    raise TnetError(
        f"{path}: the suffix {path.suffix!r} names no format that tnet knows; use one of {' '.join(known)}"
    )


def suffix_of(path: Path) -> str:
    """The end of the name that gives its format, such as .nii.gz; empty if there is none."""
    name = path.name.lower()
    return max(
        (end for kind in _formats() for end in kind.suffixes if name.endswith(end)), key=len, default=""
    )


def files_of(path: Path) -> list[Path]:
    """The path, and the files that belong with it."""
    suffix = suffix_of(path)
    for kind in _formats():
        if suffix in kind.suffixes or (not suffix and kind.recognises and kind.recognises(path)):
            return [path, *getattr(kind.load(), "files", lambda path: ())(path)]
    return [path]


def _formats() -> Iterator[Format]:
    for name in registry.formats.names():
        with suppress(TnetError):  # a broken plugin must not stop the other formats
            yield registry.formats.get(name)
