"""Changing pixels in a copy of a TIFF file.

Only strips and tiles are coded anew, so every tag of every page stays, whatever wrote it.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from tifffile import COMPRESSION, PHOTOMETRIC, TIFF

_DEFLATE = (COMPRESSION.ADOBE_DEFLATE, COMPRESSION.DEFLATE)
LOSSLESS = (COMPRESSION.NONE, *_DEFLATE, *(COMPRESSION[name] for name in ("LZW", "PACKBITS", "ZSTD", "LZMA")))


def pixels_in(page: Any) -> np.ndarray:
    """A page as rows × columns × samples. Tiles that were never written hold no data, as in GDAL."""
    if (mark := page.tags.valueof("GDAL_NODATA")) and page.dtype.kind == "f":
        page.nodata = page.dtype.type(
            np.clip(float(mark.replace(",", ".")), *np.finfo(page.dtype).max * np.array([-1, 1]))
        )
    planes = page.asarray().reshape(page.shaped)[:, 0]
    pixels = np.asarray(np.moveaxis(planes, 0, 2).reshape(page.imagelength, page.imagewidth, -1))
    if page.compression == COMPRESSION.LERC and page.dtype.kind == "f":  # it keeps NaN as a mask of its own
        coded = page.parent.filehandle.read_segments(page.dataoffsets, page.databytecounts, sort=False)
        for part, (content, _) in zip(_segments(page, pixels, padded=False), coded, strict=True):
            if (
                content
                and (valid := TIFF.DECOMPRESSORS[page.compression](content, masks=True)[1]) is not None
            ):
                part[~valid.reshape(-1, *valid.shape[-2:])[0, : part.shape[0], : part.shape[1]]] = np.nan
    return pixels


def replace_pixels(page: Any, pixels: np.ndarray) -> None:
    """Make a page of a file that is open for writing hold `pixels`, shaped as `pixels_in` gives them."""
    file, codec = page.parent.filehandle, page.compression
    if codec not in LOSSLESS:  # which would change the known values
        if page.photometric == PHOTOMETRIC.YCBCR:
            page.tags["PhotometricInterpretation"].overwrite(int(PHOTOMETRIC.RGB))
        if "YCbCrSubSampling" in page.tags:
            page.tags["YCbCrSubSampling"].overwrite((1, 1))
        codec = COMPRESSION.ADOBE_DEFLATE
        page.tags["Compression"].overwrite(int(codec))
    room = _cleared(page)
    offsets, counts = [], []
    for segment in _segments(page, pixels):
        content = _coded(page, segment, codec)
        while room and room[0][1] - room[0][0] < len(content):
            room.pop(0)
        offsets.append(file.seek(room[0][0]) if room else file.seek(0, 2))
        counts.append(file.write(content))
        if room:
            room[0][0] += len(content)
    kind = "Tile" if page.is_tiled else "Strip"
    for name, numbers in ((f"{kind}Offsets", offsets), (f"{kind}ByteCounts", counts)):
        if tuple(numbers) != tuple(np.ravel(page.tags[name].value)):
            page.tags[name].overwrite(numbers, dtype="Q" if page.parent.is_bigtiff else "I")


def _cleared(page: Any) -> list[list[int]]:
    """Blank the old pixels, which a mask may have been meant to remove. Returns the stretches set free."""
    file, room = page.parent.filehandle, list[list[int]]()
    for start, count in sorted(set(zip(page.dataoffsets, page.databytecounts, strict=True))):
        file.seek(start)
        file.write(bytes(count))
        if room and room[-1][1] == start:
            room[-1][1] += count
        else:
            room.append([start, start + count])
    return room


def _segments(page: Any, pixels: np.ndarray, padded: bool = True) -> Iterator[np.ndarray]:
    height, width = (
        (page.tilelength, page.tilewidth) if page.is_tiled else (page.rowsperstrip, page.imagewidth)
    )
    for plane in np.split(pixels, page.shaped[0], axis=2):
        for top in range(0, page.imagelength, height):
            for left in range(0, page.imagewidth, width):
                part = plane[top : top + height, left : left + width]
                if page.is_tiled and padded:  # the last strip is short, but a tile is always whole
                    part = np.pad(part, ((0, height - part.shape[0]), (0, width - part.shape[1]), (0, 0)))
                yield part


def _coded(page: Any, segment: np.ndarray, codec: int) -> bytes:
    if page.predictor != 1:
        segment = TIFF.PREDICTORS[page.predictor](np.ascontiguousarray(segment), axis=-2)
    if page.bitspersample < 8 * segment.itemsize:  # such as 1, 4 or 12 bits, packed row by row
        bits = segment[..., None].astype(np.uint32) >> np.arange(page.bitspersample)[::-1] & 1
        segment = np.packbits(bits.reshape(len(segment), -1), axis=1)
    elif page.predictor in (1, 2):  # the predictor for floats has put their bytes in its own order
        segment = segment.astype(segment.dtype.newbyteorder(page.parent.byteorder))
    rows = np.ascontiguousarray(segment).reshape(len(segment), -1).view(np.uint8)
    if codec == COMPRESSION.PACKBITS:  # whose runs end with the row
        content = b"".join(TIFF.COMPRESSORS[codec](row.tobytes()) for row in rows)
    else:
        content = rows.tobytes() if codec == COMPRESSION.NONE else TIFF.COMPRESSORS[codec](rows.tobytes())
    if page.fillorder == 2:
        return np.packbits(np.unpackbits(np.frombuffer(content, np.uint8)), bitorder="little").tobytes()
    return bytes(content)
