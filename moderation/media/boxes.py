"""Read what FFmpeg does not tell from the boxes of an MP4, MOV or HEIF file."""

import mmap
import os
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from av.container import InputContainer

from moderation.media.container import open_file

_MOST_BOXES = 100_000
_APPLE_SPATIAL = b"apac"
_SAME_LENGTH = 0.5  # seconds
_CLIP_START = re.compile(rb"\0\0\0[\x0c-\xff]ftyp[ -~]{4}")


def spatial_twins(path: Path, container: InputContainer) -> set[int]:
    """The streams of Apple's spatial audio, which nothing else decodes, that have an ordinary track as long."""
    lengths = {
        stream: float(stream.duration * stream.time_base)
        for stream in container.streams.audio
        if stream.duration and stream.time_base
    }
    heard = max((length for stream, length in lengths.items() if stream.codec_context), default=None)
    unknown = [stream for stream in lengths if not stream.codec_context]
    if heard is None or not unknown or not container.format.name.startswith("mov"):
        return set()
    with _mapped(path) as data:
        formats = [
            next((data[at.start + 12 : at.start + 16] for at in _find(data, track, *_TO_THE_FORMAT)), b"")
            for track in _find(data, range(len(data)), b"moov", b"trak")
        ]
    # A cover is a stream too, but no track.
    tracks = [stream.index for stream in container.streams if stream.id]
    spatial = {index for index, name in zip(tracks, formats, strict=False) if name == _APPLE_SPATIAL}
    return {each.index for each in unknown if each.index in spatial and lengths[each] <= heard + _SAME_LENGTH}


def clips_in_picture(path: Path, most: int) -> list[range]:
    """The bytes of each clip in a motion photo. Makers note the place in several ways, so it is searched for."""
    with _mapped(path) as data:
        return [range(found.start(), len(data)) for found in islice(_CLIP_START.finditer(data, 8), most)]


def has_tracks(path: Path) -> bool:
    with _mapped(path) as data:
        return any(_find(data, range(len(data)), b"moov", b"trak"))


_TO_THE_FORMAT = (b"mdia", b"minf", b"stbl", b"stsd")


def _mapped(path: Path) -> mmap.mmap:
    with open_file(path) as file:
        return mmap.mmap(file.fileno(), os.fstat(file.fileno()).st_size, access=mmap.ACCESS_READ)


def _find(data: mmap.mmap, within: range, kind: bytes, *deeper: bytes) -> Iterator[range]:
    """The contents of each box at the end of a path of boxes."""
    at = within.start
    for _ in range(_MOST_BOXES):
        length, header = int.from_bytes(data[at : at + 4]), 8
        if length == 1:
            length, header = int.from_bytes(data[at + 8 : at + 16]), 16
        length = length or within.stop - at
        if length < header or at + length > within.stop:
            return
        if data[at + 4 : at + 8] == kind:
            contents = range(at + header, at + length)
            yield from _find(data, contents, *deeper) if deeper else [contents]
        at += length
