"""Find the videos, pictures and caption files that HTML in a record's text puts before a viewer."""

import html
import re
from collections.abc import Sequence
from typing import Any

from moderation.intake.columns import role_of

EMBEDDED = "embedded html"
"""A column for the tags that a reader has taken out of the text."""

MEDIA_TAG = re.compile(r"<(img|video|audio|source|track|iframe|embed)\b([^<>]*+)>", re.IGNORECASE)
_ADDRESS = re.compile(r"""\s(src|poster)\s*+=\s*+(?:"([^"]*+)"|'([^']*+)'|(\S++))""", re.IGNORECASE)
# The leading space keeps these apart from the record's own columns.
_MEDIA, _PICTURES = " media url", " images"
_COLUMNS = {"img": _PICTURES, "track": " subtitle urls", "iframe": " embed url", "embed": " embed url"}


def embedded_cells(cells: Sequence[tuple[str, Any]]) -> list[tuple[str, list[str]]]:
    """Their addresses, as further columns. A video that the record names anyway is left out."""
    markup = [value for _, value in cells if isinstance(value, str) and "<" in value]
    if not markup:
        return []
    own_media = str([value for name, value in cells if role_of(name).kind == "media"])
    named = set(re.findall(r"""https?://[^\s?'"]+""", own_media))
    found: dict[str, list[str]] = {}
    has_source = False  # a player's further sources are the same video in other formats
    for tag, attributes in (each for text in markup for each in MEDIA_TAG.findall(text)):
        has_source &= tag.lower() not in ("video", "audio")
        for attribute, *values in _ADDRESS.findall(attributes):
            column = _PICTURES if attribute.lower() == "poster" else _COLUMNS.get(tag.lower(), _MEDIA)
            address = html.unescape("".join(values)).strip()
            if column != _MEDIA or not (has_source or address.partition("?")[0] in named):
                found.setdefault(column, []).append(address)
            has_source |= column == _MEDIA
    return list(found.items())
