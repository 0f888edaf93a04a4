"""Open an untrusted file with FFmpeg so that it can reach nothing but itself."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO

import av
from av.container import InputContainer
from av.stream import Disposition, Stream
from av.video.stream import VideoStream

from moderation.errors import InputError
from moderation.media.chains import Excerpt, ogg_links
from moderation.media.sniff import HEAD_BYTES, refuse_if_plainly_not_media

TS_PACKET = 188  # bytes

# Each of these reads its media from the one file. Playlists, concat scripts and image patterns do not.
_DEMUXERS = (
    "mov,matroska,avi,mpegts,mpeg,flv,asf,ogg,mxf,nut,rm,dv,ivf,yuv4mpegpipe,h264,hevc,m4v,mpegvideo,obu,"
    "mp3,aac,ac3,eac3,dts,flac,wav,w64,aiff,caf,au,amr,ape,wv,tta,"
    "gif,apng,mjpeg,jpeg_pipe,png_pipe,webp_pipe,bmp_pipe,tiff_pipe"
)
# PyAV 18 refuses tags that are not UTF-8 unless told otherwise. PyAV 19 always keeps them, and has no such option.
_LENIENT_TAGS: dict[str, Any] = (
    {"metadata_errors": "surrogateescape"} if av.__version__.startswith("18.") else {}
)
# These have no list of their streams. FFmpeg makes one from the first seconds, unless it is told to read on.
_OPEN_ENDED = ("mpegts", "mpeg", "flv")
_READ_ON = {"analyzeduration": str(1 << 50), "probesize": str(1 << 50)}
_TO_THE_END = _READ_ON | {"fflags": "+nobuffer"}
_OF_FORMAT = {"mpegts": {"scan_all_pmts": "1"}}
_HELD_IN_MEMORY = _READ_ON | {"probesize": str(256 << 20)}  # FLV is not read again from its start


@contextmanager
def open_media(path: Path, link: range | None = None) -> Iterator[InputContainer]:
    """Open a media file by its content alone. Raises `InputError`, without the path, if it is not one.

    Streams that begin midway are listed too. Of a chain, `link` is opened, or else the first.
    """
    with open_file(path) as file:
        refuse_if_plainly_not_media(os.pread(file.fileno(), HEAD_BYTES, 0))
        if link is None and len(links := ogg_links(file)) > 1:
            link = links[0]
        container = _open(file, {}, link)
        if (name := container.format.name) in _OPEN_ENDED and _count_streams(path, name) > len(
            container.streams
        ):
            container.close()
            container = _open(
                file, _HELD_IN_MEMORY if name == "flv" else _TO_THE_END | _OF_FORMAT.get(name, {})
            )
        with container:
            yield container


def links_of(path: Path) -> list[range]:
    with open_file(path) as file:
        return ogg_links(file)


def unlisted_streams(path: Path) -> int:
    """How many streams begin too late for `open_media` to list them."""
    with open_media(path) as container:
        return (
            max(_count_streams(path, "flv") - len(container.streams), 0)
            if container.format.name == "flv"
            else 0
        )


def _open(file: BinaryIO, options: dict[str, str], link: range | None = None) -> InputContainer:
    file.seek(0)
    # Given only a descriptor, FFmpeg has no name to read a protocol, a pattern or a format from.
    options = options | {"protocol_whitelist": "fd", "format_whitelist": _DEMUXERS}
    try:
        if link is None:
            name = "mpegts" if _is_short_transport_stream(file) else None
            options["fd"] = str(file.fileno())
            return av.open("fd:", "r", name, container_options=options, **_LENIENT_TAGS)
        return av.open(Excerpt(file, link), "r", "ogg", container_options=options, **_LENIENT_TAGS)
    except av.FFmpegError as error:
        raise InputError(_why_unreadable(os.pread(file.fileno(), HEAD_BYTES, 0))) from error


def _is_short_transport_stream(file: BinaryIO) -> bool:
    """Whether it is MPEG-TS of too few packets for FFmpeg to recognise, as a quiet last segment can be."""
    data = os.pread(file.fileno(), HEAD_BYTES, 0)
    packets, rest = divmod(len(data), TS_PACKET)
    return packets >= 3 and not rest and data[::TS_PACKET] == b"G" * packets and not data.startswith(b"GIF8")


def _count_streams(path: Path, name: str) -> int:
    state = path.stat()
    return _counted(path, name, (state.st_ino, state.st_size, state.st_ctime_ns))


@lru_cache(maxsize=16)
def _counted(path: Path, name: str, version: tuple[int, int, int]) -> int:
    with open_file(path) as file, _open(file, _TO_THE_END | _OF_FORMAT.get(name, {})) as container:
        return len(container.streams)


def open_file(path: Path) -> BinaryIO:
    if path.is_dir():
        raise InputError("this is a folder, not a file")
    try:
        if path.exists() and not path.is_file():
            raise InputError("this is a pipe or a device, not a file")
        return path.open("rb", buffering=0)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError("there is no such file") from None
    except PermissionError:
        raise InputError("permission to read the file was denied") from None


def tag(stream: Stream | InputContainer, name: str) -> str:
    """One of a stream's or a file's tags, or "". Bytes that are not UTF-8 become replacement characters."""
    return stream.metadata.get(name, "").encode(errors="surrogateescape").decode(errors="replace")


def video_tracks(container: InputContainer) -> list[VideoStream]:
    """The moving pictures, with the track that players show first."""
    tracks = [stream for stream in container.streams.video if not _is_cover(stream)]
    return sorted(tracks, key=lambda stream: not stream.disposition & Disposition.default)


def cover_tracks(container: InputContainer) -> list[VideoStream]:
    return [stream for stream in container.streams.video if _is_cover(stream)]


def _is_cover(stream: VideoStream) -> bool:
    return bool(stream.disposition & Disposition.attached_pic)


def _why_unreadable(head: bytes) -> str:
    if head[4:8] == b"ftyp":
        return "the MP4 or MOV file has no readable index; it may have been cut off before its end"
    if head.startswith((b"\x1aE\xdf\xa3", b"RIFF", b"OggS", b"fLaC", b"ID3", b"FLV", b"GIF8")):
        return "the file's header is damaged or cut off"
    return "the file is not video, audio or a picture in a supported format"
