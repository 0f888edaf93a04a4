"""Pick out the tags that players show to a viewer, without what only programs wrote there."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from av.container import InputContainer
from av.stream import Stream

from moderation.media.container import tag

# A language may follow, as in "comment-eng". QuickTime puts its own name first.
_KEY = re.compile(r"(?:com\.apple\.quicktime\.)?([a-z_]+)(?:-.*)?")
_WHOLE = ("title", "lyrics", "unsyncedlyrics")
_NOTES = {"comment", "comments", "description", "synopsis", "summary", "subject", "subtitle"}
_NAMES = {
    *("artist", "album", "album_artist", "author", "composer", "performer", "director", "publisher"),
    *("genre", "show", "network", "copyright", "name", "displayname"),
}
# Downloaders note the page's address, apps an id, and iTunes its loudness in hexadecimal.
_DEBRIS = re.compile(
    r"\bhttps?://[!-~]+|\b(?:\w+:)?(?=(?:[a-z]*\d){4})[a-z\d]{8,}\b", re.ASCII | re.IGNORECASE
)


class ShownTag(NamedTuple):
    text: str
    is_name: bool  # of a person, an album or a track, say


def shown_tags(owner: Stream | InputContainer, *, is_track: bool = False) -> Iterator[ShownTag]:
    """The title of a track is its name in a player's menu."""
    for name in owner.metadata:
        key = found[1] if (found := _KEY.fullmatch(name.lower())) else name.lower()
        is_name = key in _NAMES or (is_track and key == "title")
        if is_name or key in _NOTES:
            text = _DEBRIS.sub(" ", tag(owner, name)).strip()
            if any(map(str.isalpha, text)):
                yield ShownTag(text, is_name)
        elif key.startswith(_WHOLE):
            yield ShownTag(tag(owner, name), is_name=False)
