"""Download the playlists and segments of one stream, through the allow-list and within one size limit."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import httpx
from django.template.defaultfilters import filesizeformat

from moderation.errors import InputError
from moderation.intake.allowlist import check_against
from moderation.intake.download import Incoming, RefusedError, open_url
from moderation.intake.hls.playlists import MAX_PLAYLIST_BYTES, MediaPlaylist, Part, Segment
from moderation.lib.safe_http import Deadline, UnreachableError
from moderation.models import AllowedSource

_AT_ONCE = 4
_PAUSE_SECONDS = 0.5
_CHUNK_BYTES = 1024**2
_WANTS_A_TOKEN = (401, 403)


class MissingError(Exception):
    """One playlist or segment cannot be had or read. The message ends a sentence: "is missing (404)".

    It is stored in the joined file, so it names no host and no token.
    """


class Source(NamedTuple):
    """Where a stream's files come from."""

    open: Callable[[str, range | None], AbstractContextManager[Incoming]]
    check: Callable[[httpx.URL], object]  # raises `InputError` for what may not be read


def _listed_servers(deadline: Deadline) -> Source:
    # Read once, since the threads have no connection to the database.
    check = partial(check_against, list(AllowedSource.objects.all()))
    return Source(lambda address, span: open_url(address, deadline, check=check, span=span), check)


@dataclass(frozen=True)
class _Wanted:
    url: httpx.URL
    span: range | None  # from the first byte that a segment needs to the last
    named_in: httpx.URL
    path: Path


class Downloads:
    """With `is_last_try`, what a busy server does not give counts as missing. Else the fetch is tried again."""

    def __init__(
        self,
        folder: Path,
        deadline: Deadline,
        max_bytes: int,
        *,
        is_last_try: bool,
        source: Source | None = None,
    ) -> None:
        self._folder, self._deadline, self._is_last_try = folder, deadline, is_last_try
        self._source = source or _listed_servers(deadline)
        self._max_bytes, self._received, self._joined = max_bytes, 0, 0
        self._lock, self._stopped = threading.Lock(), threading.Event()
        self._files: dict[httpx.URL, _Wanted] = {}
        self._missing: dict[httpx.URL, str] = {}

    def playlist(self, url: httpx.URL, named_in: httpx.URL) -> tuple[bytes, httpx.URL]:
        """A playlist's bytes, and its address after any redirects."""
        with self._open(url, named_in) as incoming:
            return self.read_whole(incoming), incoming.url or url

    def read_whole(self, incoming: Incoming) -> bytes:
        data = bytearray()
        for chunk in self._counted(incoming):
            data += chunk
            if len(data) > MAX_PLAYLIST_BYTES:
                raise InputError(f"the playlist is over the limit of {_size(MAX_PLAYLIST_BYTES)}")
        return bytes(data)

    def fetch_segments(self, playlists: Sequence[MediaPlaylist]) -> None:
        """Download each file once, however many segments lie in it."""
        for playlist in playlists:
            for segment in playlist.segments:
                for part in () if segment.is_marked_missing else _parts(segment):
                    self._want(part, playlist.url)
        for url in self._files:  # so that nothing is downloaded for a playlist that will be refused
            self._source.check(url)
        with ThreadPoolExecutor(_AT_ONCE) as pool:
            try:
                list(pool.map(self._fetch, self._files.values()))
            finally:
                self._stopped.set()

    def segment_file(self, segment: Segment) -> Path:
        """The segment after its init section, in a file that the next call overwrites."""
        if segment.is_marked_missing:
            raise MissingError("is marked as missing")
        path = self._folder / "segment"
        with path.open("wb") as target:
            for part in _parts(segment):
                for chunk in self._read(part):
                    self._joined += len(chunk)  # a playlist may name one file many times
                    self._refuse_too_large(self._joined)
                    target.write(chunk)
        return path

    def _want(self, part: Part, named_in: httpx.URL) -> None:
        span, path = part.span, self._folder / f"download-{len(self._files)}"
        if known := self._files.get(part.url):
            path, other = known.path, known.span
            span = range(min(span.start, other.start), max(span.stop, other.stop)) if span and other else None
        self._files[part.url] = _Wanted(part.url, span, named_in, path)

    def _fetch(self, wanted: _Wanted) -> None:
        try:
            try:
                self._save(wanted)
            except UnreachableError:  # one bad moment among thousands of requests should not undo the rest
                time.sleep(_PAUSE_SECONDS)
                with self._missing_on_last_try():
                    self._save(wanted)
        except MissingError as error:
            self._missing[wanted.url] = str(error)

    def _save(self, wanted: _Wanted) -> None:
        with (
            self._open(wanted.url, wanted.named_in, wanted.span, may_give_up=False) as incoming,
            wanted.path.open("wb") as file,
        ):
            span, position = wanted.span, incoming.offset
            self._refuse_too_large(0 if span else incoming.size)
            for chunk in self._counted(incoming):
                # A server may ignore the range, and send the file from its start.
                file.write(chunk[max(span.start - position, 0) : span.stop - position] if span else chunk)
                position += len(chunk)
                if span and position >= span.stop:
                    return

    @contextmanager
    def _open(
        self, url: httpx.URL, named_in: httpx.URL, span: range | None = None, *, may_give_up: bool = True
    ) -> Iterator[Incoming]:
        """Open a URL. If it is forbidden, try it with the query of the playlist, which may be a token."""
        may_inherit = named_in.query and not url.query and _origin(url) == _origin(named_in)
        with ExitStack() as stack:
            if may_give_up:
                stack.enter_context(self._missing_on_last_try())
            try:
                try:
                    incoming = stack.enter_context(self._source.open(str(url), span))
                except RefusedError as error:
                    if not (may_inherit and error.status in _WANTS_A_TOKEN):
                        raise
                    with_token = str(url.copy_with(query=named_in.query))
                    incoming = stack.enter_context(self._source.open(with_token, span))
            except RefusedError as error:
                raise MissingError(f"is missing (the server answered {error.status})") from None
            yield incoming

    @contextmanager
    def _missing_on_last_try(self) -> Iterator[None]:
        try:
            yield
        except UnreachableError:
            self._deadline.left()
            if not self._is_last_try:
                raise
            raise MissingError("is missing (the server kept failing)") from None

    def _counted(self, incoming: Incoming) -> Iterator[bytes]:
        for chunk in incoming.chunks:
            self._deadline.left()
            if self._stopped.is_set():
                raise MissingError("was not fetched")
            with self._lock:
                self._received += len(chunk)
            self._refuse_too_large(self._received)
            yield chunk

    def _read(self, part: Part) -> Iterator[bytes]:
        if part.url in self._missing:
            raise MissingError(self._missing[part.url])
        saved = self._files[part.url]
        first, size = saved.span.start if saved.span else 0, saved.path.stat().st_size
        span = part.span or range(size)
        if span.stop - first > size:
            raise MissingError("lies beyond the end of its file")
        with saved.path.open("rb") as file:
            file.seek(span.start - first)
            for start in span[::_CHUNK_BYTES]:
                yield file.read(min(_CHUNK_BYTES, span.stop - start))

    def _refuse_too_large(self, size: int) -> None:
        if size > self._max_bytes:
            raise InputError(f"the playlist's files are together over the limit of {_size(self._max_bytes)}")


def _parts(segment: Segment) -> list[Part]:
    return [segment.init, segment.part] if segment.init else [segment.part]


def _origin(url: httpx.URL) -> tuple[str, bytes]:
    return url.scheme, url.netloc


def _size(count: int) -> str:
    return filesizeformat(count).replace("\xa0", " ")
