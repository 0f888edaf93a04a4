"""Read master and media playlists, and refuse those that cannot be assessed."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import httpx
import m3u8

from moderation.errors import InputError
from moderation.lib.options import Limits
from moderation.lib.safe_http import parse_url

MAX_PLAYLIST_BYTES = 16 * 1024**2
MAX_RENDITIONS = 64

_LONGEST_URL = 8192
# The parser raises on a sloppy date or number in any tag, so it is shown only those that matter here.
_TAGS = {"#EXTINF"} | {
    f"#EXT-X-{name}"
    for name in (
        "BYTERANGE",
        "DISCONTINUITY",
        "DISCONTINUITY-SEQUENCE",
        "ENDLIST",
        "GAP",
        "MAP",
        "MEDIA",
        "STREAM-INF",
    )
}
_ATTRIBUTE = re.compile(r'(?<![\w-])([A-Z0-9-]+)=(?:"([^"]*)"|([^",\s]*))')
_VARIABLE = re.compile(r"\{\$([\w-]+)\}")
_RANGE = re.compile(r"\s*(\d{1,18})(?:@(\d{1,18}))?\s*")
# Python ends a line at some of these, and players do not.
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x85\u2028\u2029]")

Kind = Literal["variant", "video", "audio", "subtitles"]


@dataclass(frozen=True)
class Part:
    """A file, or a range of its bytes."""

    url: httpx.URL
    span: range | None = None


@dataclass(frozen=True)
class Segment:
    part: Part
    init: Part | None
    seconds: float  # as listed
    run: int  # timestamps start afresh when this changes, at a discontinuity
    is_marked_missing: bool


@dataclass(frozen=True)
class MediaPlaylist:
    url: httpx.URL
    segments: tuple[Segment, ...]
    has_interstitials: bool

    @property
    def seconds(self) -> float:
        return sum(segment.seconds for segment in self.segments)


@dataclass(frozen=True)
class Rendition:
    """One of the media playlists that a player chooses from."""

    url: httpx.URL
    kind: Kind = "variant"
    label: str = "the playlist"
    language: str = ""
    is_default_sound: bool = False


@dataclass(frozen=True)
class MasterPlaylist:
    renditions: tuple[Rendition, ...]  # the variants first, from the highest bit rate down
    variables: Mapping[str, str]


def is_playlist(head: bytes) -> bool:
    return head.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"#EXTM3U")


def read_playlist(
    data: bytes, url: httpx.URL, limits: Limits, imported: Mapping[str, str] | None = None
) -> MasterPlaylist | MediaPlaylist:
    """Read the playlist that `url` gave, or raise `InputError`. `imported` holds its master's variables."""
    if not is_playlist(data):
        raise InputError("this is not an HLS playlist: it does not start with #EXTM3U")
    text = data.decode("utf-8-sig", errors="replace").lstrip()
    if _CONTROL.search(text):
        raise InputError("the playlist holds control characters")
    reader = _Reader(url, imported or {})
    addresses = len(re.findall(r"(?:\A|[\r\n])[^\S\r\n]*[^#\s]", text))
    check_segment_count(addresses, limits)
    try:
        parsed = m3u8.parse(text, custom_tags_parser=reader.skips)
    except (ValueError, KeyError, OverflowError):
        raise InputError(f"line {reader.line} of the playlist cannot be read") from None
    segments = parsed["segments"]
    if addresses != len(segments) + len(parsed["playlists"]) or not all("uri" in each for each in segments):
        raise InputError("the playlist's addresses and its #EXTINF or #EXT-X-STREAM-INF lines do not pair up")
    if not (parsed["playlists"] or parsed["media"]):
        return _media_playlist(parsed, reader)
    if segments:
        raise InputError("the playlist lists both segments and other playlists")
    return _master_playlist(parsed, reader)


def check_segment_count(count: int, limits: Limits) -> None:
    if count > limits.max_segments:
        raise InputError(f"the playlist has more than the limit of {limits.max_segments:,} segments")


class _Reader:
    """Sees each tag before the parser does, and turns the addresses that it finds into URLs."""

    def __init__(self, url: httpx.URL, imported: Mapping[str, str]) -> None:
        self.url, self._imported = url, imported
        self.line = 1
        self.variables: dict[str, str] = {}
        self.has_interstitials = False

    def skips(self, line: str, number: int, *_: Any) -> bool:
        self.line = number
        tag, _colon, rest = line.partition(":")
        if tag == "#EXT-X-KEY" and (method := _attributes(rest).get("METHOD", "")) != "NONE":
            raise InputError(f"the playlist is encrypted ({method[:20]}); submit a copy that is not")
        if tag in ("#EXT-X-I-FRAMES-ONLY", "#EXT-X-IMAGES-ONLY"):
            raise InputError("the playlist holds only previews for seeking; submit its master playlist")
        if tag == "#EXT-X-DEFINE":
            self._define(_attributes(rest))
        if tag == "#EXT-X-DATERANGE":
            self.has_interstitials |= "X-ASSET-URI" in rest or "X-ASSET-LIST" in rest
        return tag not in _TAGS

    def resolve(self, address: str) -> httpx.URL:
        length = len(address) + sum(len(self._value(each)) for each in _VARIABLE.finditer(address))
        if length > _LONGEST_URL:
            raise InputError(f"the playlist has an address of more than {_LONGEST_URL:,} characters")
        try:
            return parse_url(str(self.url.join(_VARIABLE.sub(self._value, address))).partition("#")[0])
        except (httpx.InvalidURL, ValueError, InputError):
            raise InputError("the playlist names something that is not a plain HTTP URL") from None

    def _define(self, given: dict[str, str]) -> None:
        if name := given.get("IMPORT"):
            value = self._imported.get(name)
        elif name := given.get("QUERYPARAM"):
            value = self.url.params.get(name)
        else:
            name, value = given["NAME"], given["VALUE"]
        if value is not None:
            self.variables[name] = value

    def _value(self, reference: re.Match[str]) -> str:
        if reference[1] not in self.variables:
            raise InputError(f"the playlist uses the variable {reference[1][:40]}, which has no value")
        return self.variables[reference[1]]


def _attributes(text: str) -> dict[str, str]:
    return {name: quoted or bare for name, quoted, bare in _ATTRIBUTE.findall(text)}


def _media_playlist(parsed: dict[str, Any], reader: _Reader) -> MediaPlaylist:
    if not parsed["is_endlist"]:
        raise InputError(
            "the playlist is still live, or was cut off: it has no #EXT-X-ENDLIST; submit it once it has ended"
        )
    if not parsed["segments"]:
        raise InputError("the playlist has no segments")
    return MediaPlaylist(reader.url, tuple(_segments(parsed, reader)), reader.has_interstitials)


def _segments(parsed: dict[str, Any], reader: _Reader) -> Iterator[Segment]:
    run, part, init, section = parsed.get("discontinuity_sequence", 0), None, None, None
    for number, listed in enumerate(parsed["segments"], 1):
        seconds = listed.get("duration", math.nan)
        if not 0 <= seconds < math.inf:
            raise InputError(f"segment {number} of the playlist has no duration, so this is not HLS")
        if listed.get("init_section") is not section:
            section = listed["init_section"]
            init = _part(reader.resolve(section.get("uri", "")), section.get("byterange"), None)
        part = _part(reader.resolve(listed["uri"]), listed.get("byterange"), part)
        run += listed["discontinuity"]
        yield Segment(part, init, seconds, run, bool(listed["gap_tag"]))


def _part(url: httpx.URL, byte_range: str | None, previous: Part | None) -> Part:
    if byte_range is None:
        return Part(url)
    found = _RANGE.fullmatch(byte_range)
    if not found or not int(found[1]):
        raise InputError(f"the playlist's byte range {byte_range[:40]!r} cannot be read")
    if found[2] is not None or previous is None:
        start = int(found[2] or 0)
    elif previous.span and previous.url == url:
        start = previous.span.stop
    else:
        raise InputError(f"the playlist's byte range {byte_range[:40]!r} does not say where it starts")
    return Part(url, range(start, start + int(found[1])))


def _master_playlist(parsed: dict[str, Any], reader: _Reader) -> MasterPlaylist:
    variants = sorted(
        enumerate(parsed["playlists"], 1), key=lambda each: -each[1]["stream_info"].get("bandwidth", 0)
    )
    if not variants:
        raise InputError("the master playlist has no variants")
    best_sounds = variants[0][1]["stream_info"].get("audio")
    found: dict[httpx.URL, Rendition] = {}
    for rendition in _renditions(variants, parsed["media"], best_sounds, reader):
        found.setdefault(rendition.url, rendition)
        if len(found) > MAX_RENDITIONS:
            raise InputError(f"the master playlist names more than the limit of {MAX_RENDITIONS} playlists")
    return MasterPlaylist(tuple(found.values()), reader.variables)


def _renditions(
    variants: list[tuple[int, Any]], media: list[Any], best_sounds: str | None, reader: _Reader
) -> Iterator[Rendition]:
    for number, variant in variants:
        size = variant["stream_info"].get("resolution")
        yield Rendition(reader.resolve(variant["uri"]), "variant", _label(f"variant {number}", size))
    kinds: dict[str, Kind] = {"AUDIO": "audio", "SUBTITLES": "subtitles"}
    for each in sorted(media, key=lambda each: each.get("group_id") != best_sounds):
        if each.get("uri"):  # without one, it is inside the variants
            kind = kinds.get(each.get("type", ""), "video")
            is_default = kind == "audio" and each.get("default") == "YES"
            label = _label(f"the {kind}", each.get("name"))
            yield Rendition(reader.resolve(each["uri"]), kind, label, each.get("language", ""), is_default)


def _label(noun: str, name: str | None) -> str:
    return f"{noun} ({name[:40]})" if name else noun
