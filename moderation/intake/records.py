"""Turn a record of an export, flat or nested, into a listing and the addresses of its files."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

from pydantic import Field

from moderation.errors import InputError
from moderation.intake.columns import COLUMNS, fold, role_of
from moderation.intake.embedded_media import EMBEDDED, embedded_cells
from moderation.intake.links import Links
from moderation.intake.listing import Listing, Text, storable
from moderation.intake.record_links import BETWEEN_URLS, named_files
from moderation.lib.display_names import readable_name
from moderation.transcripts.captions.files import SUFFIXES as CAPTION_SUFFIXES

Cell = tuple[str, Any]  # a column's name, and its value

_WRAPPERS = ("snippet", "id", "attributes", "metadata")  # YouTube's API keeps the words under the first
_NAMED_BY = ("name", "displayName", "label", "title", "username", "tag", "id")
_NAME_FIELDS, _SHOWN_AS = (
    ("channel", "category", "uploader"),
    ("displayName", "display_name", "name", "title"),
)
_MOST_NAMES = 200  # the field that holds a list of them has no more characters
_ADDRESSED_BY = ("fileUrl", "playlistUrl", "link", "url", "href", "src", "progressive", "hls")
_MEDIA_SUFFIX = re.compile(
    r"[^?#\n]*\.(?:mp[34d]|m4[av]|m3u8|mov|mkv|webm|avi|flv|wmv|mpe?g|ts|3gp|og[agv]|opus|wav|flac|aac)(?:[?#]\S*)?",
    re.IGNORECASE,
)
_URL = re.compile(r"(?:[a-z][a-z\d]{1,9}:)?//\S", re.IGNORECASE)
_NO_WORDS = re.compile(r"true|false|yes|no|none|null|n/a|-|[\d.]{1,6}|", re.IGNORECASE)
_DEEPEST = 10


class LongListing(Listing):
    """Its description also holds the record's other text, which may be a whole transcript."""

    description: Text = Field("", max_length=200_000)


@dataclass(frozen=True)
class Described:
    listing: Listing
    media: tuple[str, ...]  # as written: not always URLs
    ignored: tuple[str, ...]  # the columns that hold something, and were not used
    links: Links


def is_listing(record: Mapping[str, Any]) -> bool:
    """Whether a JSON object is a listing, and not what wraps a list of them."""
    roles = [role_of(name) for name, _ in _cells(record)]
    is_flat = not any(isinstance(value, dict | list) for value in record.values())
    return any(role.can_be_assessed and (is_flat or role.kind in COLUMNS) for role in roles)


def describe(record: Mapping[str, Any], channel: str = "") -> Described:
    """Read a record, or raise `InputError`. `channel` is for one that names none."""
    by_kind: dict[str, list[Cell]] = defaultdict(list)
    cells = list(_cells(record))
    cells = sorted([*cells, *embedded_cells(cells)], key=lambda cell: role_of(cell[0]).rank)
    for cell in cells:
        by_kind[role_of(cell[0]).kind].append(cell)
    best = {field: by_kind[field][0] for field in COLUMNS if by_kind[field]}
    nested = (
        best.pop("description") if isinstance(best.get("description", ("", ""))[1], dict | list) else None
    )
    fields: dict[str, Any] = {
        field: _text(field, value) for field, (_, value) in best.items() if field != "tags"
    }
    if by_kind["tags"]:
        fields["tags"] = [tag for _, value in by_kind["tags"] for tag in _tags(value)]
    media = _media(by_kind)
    addresses = _distinct(media)
    thumbnails, captions = named_files(cells, addresses)
    spare = [*by_kind["title"][1:], *by_kind["description"][0 if nested else 1 :], *by_kind["text"]]
    for name, value in (*by_kind["media"], *by_kind["maybe media"]):  # an attachment may have a caption
        if name not in media and isinstance(value, str) and " " in value and role_of(name).kind != "media":
            spare.append((name, value))
        elif isinstance(value, dict | list):
            spare.append((name, [each for each in _listed(value) if isinstance(each, dict)]))
    spare = [(name, value) for name, value in spare if [value] != captions.get(name)]
    texts = {name: text for name, value in spare if (text := "\n".join(_words_in(value)))}
    texts |= _other_names(by_kind, fields)
    if description := _with_texts(fields, list(texts.values())):
        fields["description"] = description
    used = {*(name for name, _ in (*best.values(), *by_kind["tags"])), *media, *thumbnails, *captions, *texts}
    return Described(
        LongListing.parse(**fields | {"channel": fields.get("channel") or channel}),
        addresses,
        tuple(name for name, value in cells if name not in {*used, EMBEDDED} and value not in ("", [], {})),
        Links(_distinct(thumbnails) or None, _distinct(captions) or None),
    )


def _distinct(by_column: Mapping[str, list[str]]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(str(storable(each)) for found in by_column.values() for each in found))


def _cells(record: Mapping[str, Any]) -> Iterator[Cell]:
    """The record's values, then those of its wrappers."""
    own, inner = dict(record), list[Cell]()
    if "uuid" in own and ("shortUUID" in own or isinstance(own.get("account"), dict)):
        own.pop("id", None)  # PeerTube's number differs from server to server
    if "id" not in own and (vimeo := re.fullmatch(r"/videos/(\d+)(?::\w+)?", str(own.get("uri")))):
        own["id"] = vimeo[1]
        del own["uri"]
    for name, value in own.items():
        if isinstance(value, dict) and fold(name) in _WRAPPERS:
            inner += value.items()
        elif value is not None:
            yield name, value
    # A leading space keeps a name apart from the record's own, and changes nothing else.
    yield from ((f" {name}" if name in own else name, value) for name, value in inner if value is not None)


def _text(field: str, value: Any) -> str:
    if isinstance(value, list) and field in ("category", "uploader"):
        return ", ".join(_text(f"each {field}", each) for each in value if each)
    if isinstance(value, dict) and field not in ("title", "external_id"):
        keys = ("id", "code", *_NAMED_BY) if field == "language" else _NAMED_BY
        if value.get("id", "") is None and "label" in value:  # PeerTube's "Unknown"
            return ""
        value = next((value[key] for key in keys if value.get(key)), "")
    if isinstance(value, dict | list | bool):
        raise InputError(f"{field} must be text")
    return str(value).strip()


def _other_names(by_kind: Mapping[str, list[Cell]], fields: Mapping[str, Any]) -> dict[str, str]:
    """By column, the names that viewers see and no field holds, such as a display name beside a handle."""
    seen, others = {fold(fields.get(field, "")) for field in _NAME_FIELDS}, dict[str, str]()
    for column, value in (cell for field in _NAME_FIELDS for cell in by_kind[field]):
        for each in _listed(value)[:_MOST_NAMES]:
            for name in (each.get(key) for key in _SHOWN_AS) if isinstance(each, dict) else [each]:
                if isinstance(name, str) and readable_name(name) and not any(fold(name) in x for x in seen):
                    seen.add(fold(name))
                    others[column] = f"{others.get(column, '')}\n{name.strip()}".lstrip()
    return others


def _tags(value: Any) -> list[str]:
    if isinstance(value, str):
        try:
            value = json.loads(value, parse_int=str) if value.startswith('["') else re.split(r"[,;|]", value)
        except (ValueError, RecursionError):
            value = value.strip("[]").split(",")
    tags = (_text("each tag", tag).strip(" \"'[]") for tag in _listed(value) if tag)
    return [tag for tag in tags if tag]


def _words_in(value: Any, depth: int = 0) -> Iterator[str]:
    """The text in a value of any shape, without what only points to text that is elsewhere."""
    if isinstance(value, str):
        text = value.strip()
        is_file = " " not in text and PurePosixPath(text.partition("?")[0]).suffix.lower() in CAPTION_SUFFIXES
        if not (is_file or _NO_WORDS.fullmatch(text)):
            yield text
    elif isinstance(value, dict | list):
        if depth > _DEEPEST:
            raise InputError("its text is nested too deeply")
        if isinstance(value, dict):
            is_pointer = any(key in value for key in _ADDRESSED_BY)
            worded = {
                key: each
                for key, each in value.items()
                if key != "name" and role_of(key).kind in ("title", "description", "text")
            }
            value = list((worded if worded or is_pointer else value).values())
        for each in value:
            yield from _words_in(each, depth + 1)


def _with_texts(fields: Mapping[str, Any], texts: Sequence[str]) -> str:
    """The description, followed by each text that says something more."""
    description = fields.get("description", "")
    for text in texts:
        if text != fields.get("title") and text.rstrip(".…") not in description:
            description = f"{description}\n\n{text}".lstrip()
    return description


def _media(by_kind: Mapping[str, list[Cell]]) -> dict[str, list[str]]:
    """The addresses to assess, by column. A page about the video counts only where no file is named."""

    def found(kind: str, *tests: re.Pattern[str]) -> list[Cell]:
        cells = (
            (name, [each for each in _addresses(value) if not tests or _passes(each, tests)])
            for name, value in by_kind[kind]
            if kind or isinstance(value, str)
        )
        return [cell for cell in cells if cell[1]]

    files = [*found("media", _URL), *found("maybe media", _URL), *found("page", _MEDIA_SUFFIX)]
    chosen = (
        [*files, *found("renditions", _URL, _MEDIA_SUFFIX)[:1]]
        or found("page", _URL)[:1]
        or [*found("media"), *found("maybe media", _MEDIA_SUFFIX), *found("page")][:1]
    )
    unknown = [cell for cell in found("", _MEDIA_SUFFIX) if _URL.match(cell[1][0])]
    deeper = ((name, list(_files_in(value))) for name, value in (*by_kind[""], *by_kind["maybe media"]))
    return dict([*chosen, *unknown] or [cell for cell in deeper if cell[1]] or found("picture", _URL)[:1])


def _files_in(value: Any, depth: int = 0) -> Iterator[str]:
    """The URLs of media files, anywhere in a value whose layout is unknown."""
    if isinstance(value, str) and _URL.match(value) and _MEDIA_SUFFIX.fullmatch(value):
        yield value
    elif isinstance(value, dict | list) and depth < _DEEPEST:
        for each in value.values() if isinstance(value, dict) else value:
            yield from _files_in(each, depth + 1)


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _passes(address: str, tests: Sequence[re.Pattern[str]]) -> bool:
    return any(test.match(address) if test is _URL else test.fullmatch(address) for test in tests)


def _addresses(value: Any, depth: int = 0) -> list[str]:
    """The addresses in a value. Of one video in several sizes, the largest."""
    if isinstance(value, str):
        text = value.strip()
        return [] if _NO_WORDS.fullmatch(text) else BETWEEN_URLS.split(text)
    if depth > _DEEPEST:
        return []
    if isinstance(value, dict):
        return next(filter(None, (_addresses(value.get(key), depth + 1) for key in _ADDRESSED_BY)), [])
    if not isinstance(value, list):
        return []
    sized = [each for each in value if _height(each)]
    largest = _addresses(max(sized, key=_height), depth + 1) if sized else []
    return largest or [address for each in value for address in _addresses(each, depth + 1)]


def _height(rendition: Any) -> int:
    given = (rendition.get("height") or rendition.get("resolution")) if isinstance(rendition, dict) else None
    digits = re.match(r"\d{1,5}", str(given.get("id") if isinstance(given, dict) else given))
    return int(digits[0]) if digits else 0
