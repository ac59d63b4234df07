"""Video, through PyAV, as rows × columns × 3 × frames. Known pixels keep their stored samples."""

from __future__ import annotations

from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tnet.core.errors import TnetError, require
from tnet.io.dataset import Dataset, Options, check_size
from tnet.io.pictures import video_frames
from tnet.io.pictures.pixels import Pixels, pixels_of
from tnet.io.storage import ends
from tnet.io.storage.packing import Packing

_CONTAINERS = {".mp4": "mp4", ".mov": "mov", ".mkv": "matroska", ".avi": "avi"}
_BT601 = 6
_QUALITY = {"crf": "12"}  # H.264's loss is then too small to see
_ORIENTATIONS = (1, 8, 3, 6)  # as EXIF numbers them, by quarter turns to the left
_COLOUR_TAGS = ("colorspace", "color_range", "color_primaries", "color_trc")
_COPIED = ("audio", "subtitle", "attachment")


class _Clip(NamedTuple):
    pixels: Pixels
    times: list[Any]
    first: Any  # frame


def read(path: Path, options: Options) -> Dataset:
    ends.check_whole(path, ends.video)  # FFmpeg would give the frames that there are
    with _open(path) as movie:
        clip, old = _decode(movie), movie.streams.video[0]
        was, becomes = (old.codec.name, clip.first.format.name), _coding(path, old, clip.first)
        notes = []
        if becomes[0] == "libx264":
            notes.append("H.264 is coded anew, so known values change slightly; write .mkv to keep them")
        if becomes != ("libx264" if was[0] == "h264" else was[0], was[1]):
            notes.append(f"its coding, {' '.join(was)}, becomes {' '.join(becomes)}")
        if lost := [f"{s.index} ({s.type})" for s in movie.streams if s is not old and s.type not in _COPIED]:
            notes.append(f"not copied to the output: track {', '.join(lost)}")
    pixels = clip.pixels
    if _is_plain_grey(pixels):
        pixels = pixels._replace(colour=pixels.colour.repeat(3, axis=2))
    return pixels.dataset(Packing(options.missing_value), "frame", notes=notes)


def update(data: Dataset, source: Path, target: Path) -> None:
    with _open(source) as movie:
        clip = _decode(movie)
    values = np.asarray(data).mean(axis=2) if _is_plain_grey(clip.pixels) else np.asarray(data)
    new = clip.pixels.holding(values, Packing(data.options.missing_value)).joined()
    changed = (new != clip.pixels.joined()).any(axis=2)
    with _open(source) as movie, _create(target) as copy:
        old = movie.streams.video[0]
        rate = old.average_rate or Fraction(25)
        timed = None not in clip.times and clip.times == sorted(set(clip.times))
        tick = old.time_base if timed else 1 / rate
        streams = _streams_like(movie, copy, _coding(target, old, clip.first), clip.first, tick)
        video, number = streams[old.index], 0
        for packet in movie.demux([stream for stream in movie.streams if stream.index in streams]):
            if packet.stream.index == old.index:
                for frame in packet.decode():
                    fresh = video_frames.patched(frame, new[..., number], changed[..., number], video)
                    fresh.pts, fresh.time_base = frame.pts if timed else number, tick
                    copy.mux(video.encode(fresh))
                    number += 1
            elif packet.size:
                packet.stream = streams[packet.stream.index]
                copy.mux(packet)
        copy.mux(video.encode())


def create(data: Dataset, target: Path) -> None:
    pixels = pixels_of(data, frames=True)
    lossy = _is_for_players(target)
    colour = (pixels.in_8_bits() if lossy else pixels).colour
    height, width, channels, count = colour.shape
    with _create(target) as movie:
        codec, layout = _plain_coding(lossy, height, width, channels, colour.dtype)
        stream = movie.add_stream(codec, 25, _QUALITY if lossy else {})
        stream.height, stream.width, stream.pix_fmt = height, width, layout
        if lossy:
            stream.codec_context.colorspace = _BT601
        for number in range(count):
            frame = video_frames.frame_of(colour[..., number])
            frame.pts, frame.time_base = number, Fraction(1, 25)
            movie.mux(stream.encode(frame))
        movie.mux(stream.encode())


def _open(path: Path) -> Any:
    # Left to guess, FFmpeg would also follow a playlist to other files and addresses.
    allowed = {"format_whitelist": ",".join(_CONTAINERS.values()), "protocol_whitelist": "file"}
    return require("av", "video").open(str(path.absolute()), container_options=allowed)


def _create(path: Path) -> Any:
    return require("av", "video").open(str(path), "w", format=_CONTAINERS[path.suffix.lower()])


def _decode(movie: Any) -> _Clip:
    if not movie.streams.video:
        raise TnetError("it holds no pictures; give a file with a video track")
    stream = movie.streams.video[0]
    check_size((stream.height, stream.width, 3, stream.frames), np.uint8)
    arrays, times, first = [], [], None
    for frame in movie.decode(stream):
        first = first or frame
        arrays.append(video_frames.array_of(frame))
        times.append(frame.pts)
        check_size((*arrays[0].shape, len(arrays)), arrays[0].dtype)
    if first is None:
        raise ends.cut_off()
    pixels = Pixels.split(np.stack(arrays, axis=-1), arrays[0].shape[2] == 4, np.iinfo(arrays[0].dtype).max)
    return _Clip(pixels._replace(orientation=_ORIENTATIONS[round(first.rotation / 90) % 4]), times, first)


def _is_plain_grey(pixels: Pixels) -> bool:
    """Video of 8 bits has three colours whatever its codec stores, as a GIF has. Deeper grey has none."""
    return pixels.colour.shape[2] == 1 and pixels.colour.dtype == np.uint8


def _is_for_players(path: Path) -> bool:
    """Few players take lossless video in these containers."""
    return path.suffix.lower() in (".mp4", ".mov")


def _coding(path: Path, old: Any, frame: Any) -> tuple[str, str]:
    """The codec and pixel format of a copy: the file's own, where writing them loses nothing."""
    av, own = require("av", "video"), frame.format.name
    codecs = ["libx264" if _is_for_players(path) else "ffv1"]
    if path.suffix.lower() == ".avi" and not frame.format.is_rgb and len(frame.format.components) > 1:
        codecs = []  # AVI cannot say which range and matrix such samples have
    if old.codec.lossless and not old.codec.lossy and old.codec.name in av.codecs_available:
        codecs.insert(0, old.codec.name)
    for codec in codecs if video_frames.is_patchable(frame.format) else ():
        try:
            layouts = [layout.name for layout in av.Codec(codec, "w").video_formats or [frame.format]]
        except ValueError:  # it can only be decoded
            continue
        for layout in (own, own.replace("yuvj", "yuv")):
            if layout in layouts:
                return codec, layout
    array = video_frames.array_of(frame)
    return _plain_coding(_is_for_players(path), frame.height, frame.width, array.shape[2], array.dtype)


def _plain_coding(lossy: bool, height: int, width: int, channels: int, dtype: np.dtype) -> tuple[str, str]:
    if lossy:
        return "libx264", "yuv444p" if height % 2 or width % 2 else "yuv420p"  # which halves both sides
    layout = video_frames.LAYOUTS[channels, dtype.itemsize]
    return "ffv1", {"rgb24": "bgr0", "rgba": "bgra"}.get(layout, layout)


def _streams_like(movie: Any, copy: Any, coding: tuple[str, str], first: Any, tick: Any) -> dict[int, Any]:
    """Give `copy` the tracks, chapters and tags of `movie`. Returns the tracks by their old numbers."""
    old, streams = movie.streams.video[0], {}
    for stream in movie.streams:
        if stream is old:
            rate = old.average_rate or Fraction(25)  # newer PyAV has fractions of its own
            rate = Fraction(rate.numerator, rate.denominator).limit_denominator(1001)
            new = copy.add_stream(coding[0], rate, _QUALITY if coding[0] == "libx264" else {})
            new.height, new.width, new.pix_fmt = first.height, first.width, coding[1]
            new.codec_context.time_base = tick
            _describe(new, old, first)
        elif stream.type in _COPIED:
            new = copy.add_stream_from_template(stream)
        else:
            continue
        new.metadata.update(stream.metadata)
        streams[stream.index] = new
    copy.metadata.update(movie.metadata)
    copy.set_chapters(movie.chapters())
    return streams


def _describe(new: Any, old: Any, first: Any) -> None:
    for tag in _COLOUR_TAGS:
        setattr(new.codec_context, tag, getattr(old.codec_context, tag))
    if first.format.is_rgb and not new.format.is_rgb:
        new.codec_context.colorspace, new.codec_context.color_range = _BT601, 1
    if old.sample_aspect_ratio:
        new.codec_context.sample_aspect_ratio = old.sample_aspect_ratio
    if first.rotation:
        new.set_display_rotation(first.rotation)
