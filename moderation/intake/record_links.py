"""Find the thumbnails and caption files that a record of an export names."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple
from urllib.parse import urljoin

from moderation.intake.columns import fold, role_of
from moderation.intake.listing import storable
from moderation.media.sniff import PICTURE_SUFFIXES
from moderation.transcripts.captions.files import SUFFIXES

Named = dict[str, list[str]]  # addresses, by column

# These match a column's folded name.
_THUMBNAIL = re.compile("thumb|poster|picture|image|artwork")
_MAYBE_THUMBNAIL = re.compile("cover|photo|banner|img")
_ONLY_A_THUMBNAIL = re.compile(r"thumb(?:nail)?s?(?:ur[il]|link)?s?")
_CAPTIONS = re.compile("caption|subtitle|transcript|texttrack|^(?:subs|cc|vtt|srt|tracks)(?:ur[il]s?)?$")
_POINTER = re.compile(r"(?:ur[il]|link|file|path|src)s?\d*$")
# A person's picture belongs to no one video, and automatic captions repeat the speech in a hundred languages.
_NOT_THE_VIDEOS = re.compile(
    "channel|author|user|owner|uploader|profile|avatar|icon|logo|playlist|^automaticcaptions$"
)

_ADDRESSED_BY = ("fileUrl", "url", "link", "href", "src", "file", "captionPath", "path")
_URL = re.compile(r"(?:https?:)?//\S", re.IGNORECASE)
_FORMULA = re.compile(r'=(?:_xlfn\.)?(?:IMAGE|HYPERLINK)\(\s*"([^"]*)".*', re.IGNORECASE | re.DOTALL)
_NOTHING = re.compile(r"true|false|yes|no|none|null|n/a|-|\d*", re.IGNORECASE)
BETWEEN_URLS = re.compile(r"[\s,;|]+(?=https?://)")
_CAPTION_SUFFIXES = tuple(SUFFIXES)
_DEEPEST = 5


class _Column(NamedTuple):
    """What counts as a file in a column. In any column, a URL with a picture's or caption file's suffix does."""

    is_thumbnail: bool = False
    takes_names: bool = False  # a path or file name with the right suffix
    takes_any_url: bool = False
    takes_lone_url: bool = False  # but not one that words follow
    takes_anything: bool = False  # so that what is no address, such as a link's label, holds the row
    is_unknown: bool = False


def named_files(cells: Sequence[tuple[str, Any]], media: Collection[str]) -> tuple[Named, Named]:
    """The thumbnails and the caption files. A path is taken to be on the server of the record's page."""
    thumbnails: Named = {}
    captions: Named = {}
    inner = (
        (column, *each)
        for column, value in cells
        if isinstance(value, dict) and role_of(column).kind in ("media", "maybe media")
        for each in value.items()
    )
    every = [*((name, name, value) for name, value in cells), *inner]
    for column, name, value in sorted(every, key=lambda cell: not isinstance(cell[2], str)):
        if (kind := _column(name[:100])) is None or not (kind.takes_names or isinstance(value, str)):
            continue
        for address in _addresses(value, [*media, *chain(*thumbnails.values())]):
            is_picture = kind.is_unknown and address.partition("?")[0].lower().endswith(PICTURE_SUFFIXES)
            its = kind._replace(is_thumbnail=True) if is_picture else kind
            if address not in media and _is_link(address, its, is_nested=not isinstance(value, str)):
                found = thumbnails if its.is_thumbnail else captions
                found.setdefault(column, []).append(_resolved(str(storable(address)), cells))
    return thumbnails, captions


@lru_cache(maxsize=2000)
def _column(name: str) -> _Column | None:
    folded, kind = fold(name), role_of(name).kind
    if _NOT_THE_VIDEOS.search(folded) or kind not in ("", "text", "picture"):
        return None
    if _CAPTIONS.search(folded):  # but `caption` is also a post's words, which may be a link
        is_pointer, is_a_post = bool(_POINTER.search(folded)), folded.endswith("caption")
        return _Column(takes_names=True, takes_any_url=is_pointer, takes_lone_url=not is_a_post)
    if kind == "picture" or (not kind and _THUMBNAIL.search(folded)):
        is_sure = bool(_ONLY_A_THUMBNAIL.fullmatch(folded))
        return _Column(is_thumbnail=True, takes_names=True, takes_any_url=True, takes_anything=is_sure)
    if not kind and (_MAYBE_THUMBNAIL.search(folded) or "preview" in folded):  # a preview may be a web page
        return _Column(is_thumbnail=True, takes_names=True, takes_lone_url="preview" not in folded)
    return _Column(is_unknown=not kind)


def _is_link(address: str, column: _Column, *, is_nested: bool) -> bool:
    path, is_url = address.partition("?")[0].lower(), bool(_URL.match(address))
    if is_url and (column.takes_any_url or (column.takes_names and is_nested)):
        return True
    if is_url and column.takes_lone_url and len(address.split()) == 1:
        return True
    if column.takes_anything and not is_nested and not _NOTHING.fullmatch(address):
        return True
    has_suffix = path.endswith(PICTURE_SUFFIXES if column.is_thumbnail else _CAPTION_SUFFIXES)
    return has_suffix and (is_url or column.takes_names) and (column.takes_any_url or " " not in address)


def _addresses(value: Any, chosen: Collection[str], depth: int = 0) -> Iterator[str]:
    """The addresses in a value. Of one picture in several sizes, or one track in several formats, the best."""
    if isinstance(value, str):
        text = formula[1] if (formula := _FORMULA.fullmatch(value.strip())) else value.strip()
        yield from BETWEEN_URLS.split(text) if _URL.match(text) else [text]
    elif address := _address(value):
        yield address
    elif isinstance(value, dict | list) and depth < _DEEPEST:
        if isinstance(value, dict):
            nested = [
                each for key, each in value.items() if isinstance(each, dict | list) and key != "live_chat"
            ]
            value = nested or list(value.values())
        for each in _best(value, chosen):
            yield from _addresses(each, chosen, depth + 1)


def _best(entries: list[Any], chosen: Collection[str]) -> list[Any]:
    pointers = [each for each in entries if _address(each)]
    if sized := [each for each in pointers if _width(each)]:
        is_had = any(_address(each) in chosen for each in pointers)
        widest = max(map(_width, sized))
        largest = [each for each in sized if _width(each) == widest]
        return [] if is_had and len(largest) == 1 else largest
    formats = {str(each["ext"]): each for each in pointers if "ext" in each}
    return [formats.get("vtt") or pointers[-1]] if formats and len(formats) == len(entries) else entries


def _address(value: Any) -> str:
    given = (value.get(key) for key in _ADDRESSED_BY) if isinstance(value, dict) else ()
    return next((each.strip() for each in given if isinstance(each, str) and each.strip()), "")


def _width(picture: dict[str, Any]) -> int:
    digits = re.match(r"\d{1,5}", str(picture.get("width") or picture.get("height")))
    return int(digits[0]) if digits else 0


def _resolved(address: str, cells: Sequence[tuple[str, Any]]) -> str:
    if address.startswith("/"):
        for name, page in cells:
            if role_of(name).kind == "page" and isinstance(page, str) and _URL.match(page):
                with suppress(ValueError):
                    return urljoin(page, address)
    return address
