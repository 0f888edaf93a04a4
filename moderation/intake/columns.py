"""What a column of an export holds, going by its name. Case, spaces and punctuation do not matter."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

# A listing's fields, and their other names in order of preference.
COLUMNS = {
    "external_id": ("video id", "content id", "item id", "listing id", "yt id", "id", "uuid", "guid"),
    "title": ("video title", "video title (original)", "video name", "headline", "name"),
    "description": ("video description", "video description (original)", "desc", "summary"),
    "channel": ("channel name", "channel title", "channel id"),
    "category": ("video category", "category name", "categories", "genre"),
    "tags": ("video tags", "keywords", "hashtags", "tag", "keyword"),
    "uploader": ("author", "creator", "username", "account", "user", "owner", "authors"),
    "uploader_role": (),
    "language": ("lang", "default language", "video audio language"),
    "region": ("country",),
}
_OTHERS = {
    "text": (
        *("caption", "body", "transcript", "content", "content html", "message", "comment", "post", "alt"),
        *("about", "excerpt", "support", "chapters", "localized", "localizations", "translations"),
    ),
    "media": (
        *("media url", "video url", "file url", "download url", "content url", "stream url", "playback url"),
        *("mp4 url", "hls url", "audio url", "enclosure", "enclosure url", "enclosures", "attachments"),
        *("file", "file name", "file path", "video file", "video path", "media file"),
    ),
    "maybe media": ("video", "media", "src", "path", "audio"),
    "renditions": ("files", "download", "play", "streaming playlists"),
    "page": (
        *("url", "link", "video link", "source url", "webpage url", "watch url", "permalink", "embed url"),
        "player embed url",
    ),
    "picture": ("image", "image url", "photo url"),
}
# Any name with one of these words is text that viewers see, as `title_de` is, unless `_ABOUT_TEXT` says otherwise.
_TEXT_WORD = re.compile(
    r"\b(?:(?:sub)?title|description|caption|transcript(?:ion)?|text|body|summary|headline|tagline|lyric|synopsis)s?\b"
)
_ABOUT_TEXT = re.compile(
    r"\b(?:id|ur[il]|link|file|path|count|length|size|date|timestamp|type|format|lang|language|status|colou?r|font)s?$"
    r"|^playlist "
    r"|^generated (?:title|description)$"  # Reelcheck's own, in its exports
)
_LAST = 99


class Role(NamedTuple):
    kind: str = ""  # a key of `COLUMNS` or `_OTHERS`, or empty for an unknown column
    rank: int = _LAST

    @property
    def is_exact(self) -> bool:
        return self.rank < _LAST

    @property
    def can_be_assessed(self) -> bool:
        return self.kind in ("title", "description", *_OTHERS)


def fold(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


_ROLES = {
    fold(name): Role(kind, rank)
    for kind, names in ({kind: (kind, *names) for kind, names in COLUMNS.items()} | _OTHERS).items()
    for rank, name in enumerate(names)
}


def role_of(name: str) -> Role:
    return _role_of(name) if len(name) <= 100 else Role()


@lru_cache(maxsize=2000)
def _role_of(name: str) -> Role:
    if exact := _ROLES.get(fold(name)):
        return exact
    numbered = _ROLES.get(fold(name).rstrip("0123456789"), Role())  # Tag 1, Tag 2
    if numbered.kind in ("tags", "text", "media", "page"):
        return Role(numbered.kind)
    words = " ".join(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))
    is_text = numbered.can_be_assessed and numbered.kind in COLUMNS
    return Role("text" if is_text or (_TEXT_WORD.search(words) and not _ABOUT_TEXT.search(words)) else "")
