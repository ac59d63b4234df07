"""TIFF, through tifffile. Pages follow the rows, columns and colours."""

from __future__ import annotations

import logging
import math
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tifffile
from scipy.spatial import KDTree
from tifffile import COMPRESSION, EXTRASAMPLE, FILETYPE, PHOTOMETRIC

from tnet.core.errors import TnetError, require
from tnet.io.dataset import Dataset, Options, check_size
from tnet.io.pictures import geotiff
from tnet.io.pictures.pixels import Pixels
from tnet.io.pictures.tiff_patch import LOSSLESS, pixels_in, replace_pixels
from tnet.io.storage import ends
from tnet.io.storage.packing import Packing


class _Picture(NamedTuple):
    """A page, and the pages that go with it: masks of its valid pixels, and smaller copies."""

    page: Any
    masks: list[Any]
    overviews: list[Any]


def read(path: Path, options: Options) -> Dataset:
    with _opened(path, "rb") as file:
        pictures, page = _pictures(file), file.pages.first
        pixels, packing = _load(file, pictures, path, options)
        notes = []
        if page.compression not in LOSSLESS:
            notes.append(
                f"its {page.compression.name} coding becomes Deflate, which keeps known values exact"
            )
        if geotiff.layout_claim(path) >= 0:
            notes.append("the output is no longer cloud-optimised; gdal_translate -of COG makes it so again")
        if beside := geotiff.files_beside(path):
            notes.append(f"not copied to the output: {', '.join(beside)}")
    count = pixels.colour.ndim - 3
    return pixels.dataset(
        packing, *(["page"] if count == 1 else map("page{}".format, range(count))), notes=notes
    )


def update(data: Dataset, source: Path, target: Path) -> None:
    shutil.copyfile(source, target)
    with _opened(target, "r+b") as file:
        if (claim := geotiff.layout_claim(source)) >= 0:  # as GDAL marks a file whose tiles have moved
            file.filehandle.seek(claim)
            file.filehandle.write(b"KNOWN_INCOMPATIBLE_EDITION=YES\n")
        pictures = _pictures(file)
        old, packing = _load(file, pictures, source, data.options)
        new = old.holding(np.asarray(data), packing)
        if file.series[0].is_truncated:  # ImageJ lists only the first page of a large stack
            stored = _pages_first(new.colour)
            file.filehandle.seek(file.series[0].dataoffset)
            file.filehandle.write(stored.astype(stored.dtype.newbyteorder(file.byteorder)).tobytes())
            return
        for picture, place in zip(pictures, np.ndindex(old.colour.shape[3:]), strict=True):
            before, after = (_page_at(pixels, place) for pixels in (old, new))
            if before.joined().tobytes() != after.joined().tobytes():
                _replace(picture, before, after, packing)


def create(data: Dataset, target: Path) -> None:
    values = np.asarray(data)
    if data.ndim < 2:
        raise TnetError(f"TIFF takes rows and columns, and the data has the shape {data.shape}; write .npy")
    if data.stored.name in ("bool", "uint8", "uint16") and not data.n_missing and data.format != "NetCDF":
        whole = Packing().encode(values, data.stored)
        values = whole if data.axes[0].name == "row" or (whole == values).all() else values
    colour = data.ndim > 2 and (
        data.axes[2].name == "colour" or (data.shape[2] == 3 and not data.axes[2].name)
    )
    kind = {3: "rgb", 4: "separated"}.get(data.shape[2], "minisblack") if colour else "minisblack"
    array = _pages_first(values) if colour else _pages_first(values[:, :, None])[..., 0]
    tifffile.imwrite(target, array, photometric=kind, planarconfig="contig" if colour else None)


@contextmanager
def _opened(path: Path, mode: Any) -> Iterator[Any]:
    """tifffile logs damage and carries on with the pages it has, which would lose the rest silently."""
    log, damage = logging.getLogger("tifffile"), []

    def catch(record: logging.LogRecord) -> bool:
        if any(
            sign in record.getMessage()
            for sign in ("page offset", "offset to page", "value offset", "corrupted")
        ):
            damage.append(record)
        return False

    log.addFilter(catch)
    try:
        with tifffile.TiffFile(path, mode=mode, _multifile=False, _useframes=False) as file:
            yield file
    finally:
        log.removeFilter(catch)
    if damage:
        raise ends.cut_off()


def _pictures(file: Any) -> list[_Picture]:
    pictures: list[_Picture] = []
    for listed in list(file.pages):
        for page in (frame.aspage() for frame in (listed, *(listed.pages or ()))):
            if pictures and page.subfiletype & FILETYPE.MASK:
                pictures[-1].masks.append(page)
            elif pictures and (page.subfiletype & FILETYPE.REDUCEDIMAGE or page.is_subifd):
                pictures[-1].overviews.append(page)
            else:
                pictures.append(_Picture(page, [], []))
            extents = zip(page.dataoffsets, page.databytecounts, strict=True)
            if max(map(sum, extents)) > file.filehandle.size:
                raise ends.cut_off()
    first = pictures[0].page
    for number, (page, *_) in enumerate(pictures, 1):
        if (page.shape, page.dtype) != (first.shape, first.dtype):
            raise TnetError(
                f"its pages differ: page 1 is {first.shape} {first.dtype} and page {number} is {page.shape} "
                f"{page.dtype}; save pages of one size and type, or each page as its own file"
            )
    if first.imagedepth > 1:
        raise TnetError("it is a volume in one page; save each slice as a page")
    if first.compression not in (COMPRESSION.NONE, COMPRESSION.ADOBE_DEFLATE, COMPRESSION.DEFLATE):
        require("imagecodecs", "tiff")
    return pictures


def _load(file: Any, pictures: list[_Picture], path: Path, options: Options) -> tuple[Pixels, Packing]:
    """The pixels, with every declared gap that is no stored number as transparency."""
    series, first = file.series[0], pictures[0].page
    count = series.size // first.size if series.is_truncated else len(pictures)
    check_size((count, *first.shape), first.dtype)
    lead = next(
        (series.shape[:k] for k in range(series.ndim) if math.prod(series.shape[:k]) == count), (count,)
    )
    plane = (*lead, first.imagelength, first.imagewidth, -1)
    array = series.asarray() if series.is_truncated else np.stack([pixels_in(p.page) for p in pictures])
    array, packing = (
        array.reshape(plane),
        geotiff.with_stored_marks(geotiff.packing(first, path, options), array),
    )
    valid = np.stack([_valid(picture) for picture in pictures]).reshape(plane) if pictures[0].masks else True
    if Path(f"{path}.msk").is_file():
        valid = valid & (np.atleast_3d(tifffile.imread(f"{path}.msk", key=0))[..., :1] != 0)
    if colour := geotiff.no_data_colour(first):
        valid = valid & (array != colour).any(axis=-1, keepdims=True)
    peak = 2**first.bitspersample - 1 if array.dtype.kind in "bu" else 1
    if (palette := _palette(first)) is not None:
        if packing.fills:
            valid = valid & ~np.isin(array, packing.fills)
        array, peak, packing = palette[array[..., 0].astype(np.intp)], 255, Packing(options.missing_value)
    pixels = Pixels.split(np.moveaxis(array, (-3, -2, -1), (0, 1, 2)), _has_alpha(first), peak)
    if valid is not True:
        valid = np.moveaxis(np.broadcast_to(valid, (*plane[:-1], 1)), (-3, -2, -1), (0, 1, 2))
        alpha = np.where(valid, peak if pixels.alpha is None else pixels.alpha, 0)
        pixels = pixels._replace(alpha=alpha.astype(array.dtype))
    return pixels._replace(orientation=int(first.tags.valueof("Orientation", 1))), packing


def _valid(picture: _Picture) -> np.ndarray:
    size = (picture.page.imagelength, picture.page.imagewidth)
    own = [pixels_in(mask)[..., :1] != 0 for mask in picture.masks if mask.shaped[2:4] == size]
    return own[0] if own else np.ones((*size, 1), bool)


def _page_at(pixels: Pixels, place: tuple[int, ...]) -> Pixels:
    at = (slice(None),) * 3 + place
    return pixels._replace(colour=pixels.colour[at], alpha=None if pixels.alpha is None else pixels.alpha[at])


def _replace(picture: _Picture, before: Pixels, after: Pixels, packing: Packing) -> None:
    """Write a page, and make its masks and overviews anew."""
    page, palette = picture.page, _palette(picture.page)
    stored = after.joined() if _has_alpha(page) else after.colour
    old = pixels_in(page)
    if palette is not None:  # a fill takes the palette's nearest colour
        usable = np.setdiff1d(np.arange(len(palette)), geotiff.packing(page, Path(), Options()).fills)
        stored, changed = old.copy(), (before.joined() != after.joined()).any(axis=2)
        stored[changed, 0] = usable[KDTree(palette[usable]).query(after.colour[changed])[1]]
    replace_pixels(page, stored)
    valid = np.ones((*stored.shape[:2], 1)) if after.alpha is None else (after.alpha != 0).astype(float)
    for mask in picture.masks:
        shown = geotiff.overview(valid, mask.shaped[2:4], average=True) > 0
        levels = np.broadcast_to(shown * (2**mask.bitspersample - 1), pixels_in(mask).shape)
        replace_pixels(mask, levels.astype(mask.dtype))
    for small in picture.overviews:
        former = pixels_in(small)
        if (former.shape[2], former.dtype) != (stored.shape[2], stored.dtype):
            continue  # a thumbnail of another kind
        if palette is not None or np.array_equal(former, geotiff.overview(old, former.shape, False), True):
            replace_pixels(small, geotiff.overview(stored, former.shape, average=False))
        else:
            means = geotiff.overview(np.where(valid, packing.unpack(stored), np.nan), former.shape, True)
            replace_pixels(small, packing.pack(means, former))


def _has_alpha(page: Any) -> bool:
    return page.extrasamples[-1:] in ((EXTRASAMPLE.ASSOCALPHA,), (EXTRASAMPLE.UNASSALPHA,))


def _palette(page: Any) -> np.ndarray | None:
    """In ImageJ's files a palette is only a way to show the numbers."""
    if page.photometric != PHOTOMETRIC.PALETTE or page.parent.is_imagej:
        return None
    table = page.colormap.T[: 2**page.bitspersample]
    return np.asarray((table >> 8 if table.max() > 255 else table).astype(np.uint8))


def _pages_first(array: np.ndarray) -> np.ndarray:
    return np.moveaxis(array, (0, 1, 2), (-3, -2, -1))
