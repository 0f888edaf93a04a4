"""Open an untrusted file with FFmpeg so that it can reach nothing but itself."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import av
from av.container import InputContainer
from av.stream import Disposition, Stream
from av.video.stream import VideoStream

from moderation.errors import InputError
from moderation.media.sniff import HEAD_BYTES, refuse_if_plainly_not_media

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


@contextmanager
def open_media(path: Path) -> Iterator[InputContainer]:
    """Open a media file by its content alone. Raises `InputError`, without the path, if it is not one."""
    with open_file(path) as file:
        head = file.read(HEAD_BYTES)
        refuse_if_plainly_not_media(head)
        file.seek(0)
        # Given only a descriptor, FFmpeg has no name to read a protocol, a pattern or a format from.
        options = {"fd": str(file.fileno()), "protocol_whitelist": "fd", "format_whitelist": _DEMUXERS}
        try:
            container = av.open("fd:", container_options=options, **_LENIENT_TAGS)
        except av.FFmpegError as error:
            raise InputError(_why_unreadable(head)) from error
        with container:
            yield container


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


def tag(stream: Stream, name: str) -> str:
    """One of a stream's tags, or "". Bytes that are not UTF-8 become replacement characters."""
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
