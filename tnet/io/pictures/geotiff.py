"""What GDAL adds to TIFF: declared no-data and packing, overviews, and files that go beside it."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tnet.io.arrays import cf
from tnet.io.dataset import Options
from tnet.io.storage.packing import Packing

_METADATA, _NO_DATA = 42112, 42113
_BESIDE = (
    "{name}.aux.xml",
    "{name}.ovr",
    "{name}.msk",
    "{stem}.tfw",
    "{stem}.tifw",
    "{stem}.wld",
    "{stem}.prj",
)


def packing(page: Any, path: Path, options: Options) -> Packing:
    """GDAL's no-data value, scale and offset, read as their CF counterparts are."""
    marks, beside = [page.tags.valueof(_NO_DATA)], Path(f"{path}.aux.xml")
    if beside.is_file():
        marks += re.findall(r"<NoDataValue[^>]*>([^<]+)<", beside.read_text("utf-8", "replace"))[:1]
    attributes: dict[str, Any] = {"_FillValue": [float(mark.replace(",", ".")) for mark in marks if mark]}
    for role, name in (("scale", "scale_factor"), ("offset", "add_offset")):
        found = re.findall(rf'role="{role}"[^>]*>([^<]+)<', page.tags.valueof(_METADATA, ""))
        if len(set(found)) == 1:  # bands that differ in it are filled as they are stored
            attributes[name] = float(found[0])
    return cf.packing(attributes, page.dtype, options)


def with_stored_marks(packing: Packing, stored: np.ndarray) -> Packing:
    """GDAL's users name no-data as it is stored, so a mark that is stored is not taken in real units."""
    found = [mark for mark in packing.sentinels if packing.is_scaled and (stored == mark).any()]
    others = tuple(mark for mark in packing.sentinels if mark not in found)
    return replace(packing, sentinels=others, fills=(*packing.fills, *found))


def no_data_colour(page: Any) -> list[float] | None:
    """The one mixture of bands that means no data, where the file names one."""
    found = re.search(r'name="NODATA_VALUES"[^>]*>([^<]+)<', page.tags.valueof(_METADATA, ""))
    return list(map(float, found[1].split())) if found else None


def layout_claim(path: Path) -> int:
    """Where a cloud-optimised file says that its tiles are still in order, or −1."""
    with open(path, "rb") as file:
        return file.read(1024).find(b"KNOWN_INCOMPATIBLE_EDITION=NO\n ")


def files_beside(path: Path) -> list[str]:
    """The names of the files that GDAL would read with this one."""
    names = (form.format(name=path.name, stem=path.stem) for form in _BESIDE)
    return [name for name in names if path.with_name(name).is_file()]


def overview(values: np.ndarray, shape: tuple[int, ...], average: bool) -> np.ndarray:
    """`values` at a lower resolution: the mean of the known ones in each block, or else its first."""
    starts = [
        np.arange(small) * large // small for small, large in zip(shape[:2], values.shape, strict=False)
    ]
    if not average:
        return np.asarray(values[np.ix_(*starts)])

    def sums(array: np.ndarray) -> np.ndarray:
        return np.add.reduceat(np.add.reduceat(array, starts[0], 0, float), starts[1], 1)

    with np.errstate(invalid="ignore"):  # 0/0 in a block of gaps
        return np.asarray(sums(np.nan_to_num(values)) / sums(~np.isnan(values)))
