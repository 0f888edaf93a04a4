"""An HLS stream that lies in a folder: which files belong to it, and the one file that they make."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from urllib.parse import quote, unquote

import httpx
from django.conf import settings

from moderation.errors import InputError
from moderation.intake.download import Incoming
from moderation.intake.hls.downloading import MissingError, Source
from moderation.intake.hls.playlists import MAX_PLAYLIST_BYTES, is_playlist
from moderation.intake.uploads import store_download
from moderation.lib.safe_http import Deadline
from moderation.media.sniff import is_picture_name
from moderation.models import Asset
from moderation.models.platform.sources import FETCH_SECONDS
from moderation.store.scratch import scratch_folder

_HOST = "folder.invalid"  # playlists resolve addresses as URLs; this one is never looked up
_CHUNK_BYTES = 1024**2
_SEGMENT_SUFFIXES = (".ts", ".m4s", ".cmfv", ".cmfa", ".aac", ".ac3", ".ec3")
_NAMED = re.compile(
    r'^(?:#EXT-X-(?:MAP|MEDIA|KEY|I-FRAME-STREAM-INF|IMAGE-STREAM-INF):.*?\bURI="([^"\n]*)"|[ \t]*([^#\s].*))',
    re.MULTILINE,
)


def is_stream(path: Path) -> bool:
    """Whether the file is an HLS playlist, and not a list of songs."""
    return b"#EXT-X-" in _playlist(path)


def parts_of_streams(paths: Iterable[Path]) -> set[Path]:
    """The playlists and segments that the playlists among these name, as real paths.

    They are found without the parser, so that the segments of a stream that it refuses are known too.
    Playlists that name each other are not parts, so that they are submitted, and refused.
    """
    named_in = cache(_named_in)
    reached = {_real(path): _reached_from(path, named_in) for path in paths if is_stream(path)}
    return {
        part for playlist, parts in reached.items() for part in parts if playlist not in reached.get(part, ())
    }


def may_be_segment(path: Path) -> bool:
    return path.suffix.lower() in _SEGMENT_SUFFIXES


def lies_with(path: Path, playlist: Path) -> bool:
    """Whether the file is in or under the playlist's folder."""
    return _real(path.parent).is_relative_to(_real(playlist.parent))


def store_stream(playlist: Path) -> Asset:
    """Join the stream's segments, and store the file that they make."""
    from moderation.intake.hls.importing import HlsStream  # it loads the decoders

    playlist = _real(playlist.parent) / playlist.name
    source = Source(partial(_open, playlist.parent), partial(_path_of, playlist.parent))
    with scratch_folder() as folder:
        url = httpx.URL(f"http://{_HOST}{quote(os.fsencode(playlist))}")
        incoming = Incoming(playlist.name, 0, iter([_playlist(playlist)]), url)
        deadline, limits = Deadline(FETCH_SECONDS), settings.REELCHECK_LIMITS
        return store_download(
            HlsStream(incoming, folder, deadline, limits, is_last_try=True, source=source).write()
        )


def _playlist(path: Path) -> bytes:
    """The file, or nothing if it is no playlist."""
    if path.suffix.lower() != ".m3u8" or not os.path.isfile(path):  # noqa: PTH113 (it never raises)
        return b""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_PLAYLIST_BYTES + 1)
    except OSError:
        return b""
    return data if is_playlist(data) else b""


def _reached_from(playlist: Path, named_in: Callable[[Path], set[Path]]) -> set[Path]:
    parts: set[Path] = set()
    waiting = [playlist]
    while waiting:
        found = named_in(waiting.pop()) - parts
        parts |= found
        waiting += filter(is_stream, found)
    return parts


def _named_in(playlist: Path) -> set[Path]:
    """Pictures are left out: the previews for seeking are not read with the stream."""
    text = _playlist(playlist).decode("utf-8-sig", errors="replace")
    names = (unquote(re.split("[?#]", tagged or bare)[0].strip()) for tagged, bare in _NAMED.findall(text))
    return {_real(playlist.parent / name) for name in names if not (is_picture_name(name) or "\0" in name)}


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _path_of(root: Path, url: httpx.URL) -> Path:
    if url.host != _HOST:
        raise InputError(f"the playlist names files on {url.host}; submit it by its URL")
    name = unquote(url.raw_path.partition(b"?")[0].decode(), errors="surrogateescape")
    if "\0" in name or not (path := _real(Path(name))).is_relative_to(root):
        raise InputError("the playlist names a file outside its own folder")
    return path


@contextmanager
def _open(root: Path, address: str, span: range | None) -> Iterator[Incoming]:
    url = httpx.URL(address)
    if not os.path.isfile(path := _path_of(root, url)):  # noqa: PTH113
        raise MissingError("is missing (there is no such file)")
    with path.open("rb") as file:
        offset = file.seek(min(span.start, path.stat().st_size)) if span else 0
        yield Incoming(path.name, 0, iter(partial(file.read, _CHUNK_BYTES), b""), url, offset)
