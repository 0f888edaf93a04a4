"""Read the items of RSS, Atom and Media RSS, one at a time. feedparser would hold the whole feed in memory.

Elements go by their local names, since feeds often use a prefix that they never declare.
"""

import hashlib
import html
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder, tostring
from xml.parsers import expat

from moderation.errors import InputError
from moderation.feeds.json_records import LONGEST_RECORD, Record
from moderation.intake.embedded_media import EMBEDDED, MEDIA_TAG
from moderation.transcripts.captions.markup import unescape
from moderation.transcripts.cues import UNPRINTABLE

_START = re.compile(r"\s*+<(?:\?xml|!--|!doctype|(?:\w+:)?(?:rss|feed|RDF|html)\b)", re.IGNORECASE)
_ROOTS, _ITEMS = ("rss", "feed", "RDF", "channel"), ("item", "entry")
_AMPERSAND = re.compile(r"&(?!(?:amp|lt|gt|quot|apos);)(#?\w{1,30};)?")
_OPEN_ENTITY = re.compile(r"&#?\w{0,30}\Z")
_RENAMED = {"guid": "id", "encoded": "body", "link": "item link", "player": "embed url", "category": "tag"}
_INLINE = "a|b|i|u|s|em|strong|span|font|small|sub|sup|code"
_BLOCK = "p|div|br|hr|li|ul|ol|h[1-6]|img|blockquote|pre|figure|figcaption|table|tbody|tr|td|th|video|source|iframe"
_ATTRIBUTE = r"""\s++([\w:-]++)\s*+=\s*+("[^"<>]*+"|'[^'<>]*+'|[^\s"'<>]++)"""
_TAG = re.compile(rf"</?(?:{_INLINE}|({_BLOCK}))(?:{_ATTRIBUTE})*+\s*+/?>", re.IGNORECASE)
_DEEPEST = 100
_MOST_ELEMENTS = 50_000  # of one item


def looks_like_xml(text: str) -> bool:
    return bool(_START.match(text))


def syndicated_records(pieces: Iterable[str]) -> Iterator[tuple[int, Record]]:
    reader, count = _Reader(), 0
    try:
        for piece in _repaired(pieces):
            reader.feed(piece)
            count += len(reader.items)
            yield from reader.items
            reader.items.clear()
        reader.parser.Parse("", True)
    except (expat.ExpatError, InputError) as error:
        cause = str(error) if isinstance(error, InputError) else f"it is not well-formed XML: {error}"
        if not (count or reader.items):
            raise InputError(cause) from None
        reader.items.append((reader.parser.CurrentLineNumber, f"{cause}; nothing after it could be read"))
    yield from reader.items


def _repaired(pieces: Iterable[str]) -> Iterator[str]:
    """Mend what feeds often hold and XML forbids: HTML's entities, bare ampersands and control characters."""
    rest, is_first = "", True
    for piece in pieces:
        text, is_first = rest + (piece.lstrip() if is_first else piece), False
        rest = found[0] if (found := _OPEN_ENTITY.search(text[-40:])) else ""
        text = _AMPERSAND.sub(lambda each: html.escape(unescape(each[0])), text[: len(text) - len(rest)])
        yield re.sub("[\v\f\ufffe\uffff]", " ", UNPRINTABLE.sub("", text))


class _Reader:
    def __init__(self) -> None:
        self.items: list[tuple[int, Record]] = []
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._open, self._close
        self.parser.CharacterDataHandler, self.parser.EntityDeclHandler = (
            self._add_text,
            self._refuse_entities,
        )
        self._path: list[str] = []
        self._item: TreeBuilder | None = None
        self._line = self._depth = self._elements = self._unfinished = 0
        self._language = ""

    def feed(self, piece: str) -> None:
        if self._unfinished > LONGEST_RECORD:
            raise InputError(f"an item is over {LONGEST_RECORD:,} characters")
        self._unfinished += len(piece)
        self.parser.Parse(piece, False)

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2]
        if not self._path and name not in _ROOTS:
            raise InputError(f"it is a document of <{name[:30]}>, not an RSS or Atom feed")
        self._path.append(name)
        if self._item is None and name in _ITEMS:
            self._item, self._depth, self._elements = TreeBuilder(), len(self._path), 0
            self._line = self.parser.CurrentLineNumber
        if self._item is not None:
            self._elements += 1
            self._item.start(name, {key.rpartition(":")[2]: value for key, value in attributes.items()})
        if len(self._path) > _DEEPEST or self._elements > _MOST_ELEMENTS:
            raise InputError("an item has too many elements, or nests them too deeply")

    def _close(self, _tag: str) -> None:
        if self._item is not None:
            element = self._item.end(self._path[-1])
            if len(self._path) == self._depth:
                language = {"default language": self._language} if self._language else {}
                self.items.append((self._line, _record(element) | language))
                self._item = None
        if self._item is None:
            self._unfinished = 0
        self._path.pop()

    def _add_text(self, text: str) -> None:
        if self._item is not None:
            self._item.data(text)
        elif self._path[-2:] == ["channel", "language"]:
            self._language = (self._language + text).strip()[:35]

    def _refuse_entities(self, *_: object) -> None:
        raise InputError("it declares XML entities, which are not allowed")


def _record(item: Element) -> dict[str, Any]:
    """The item as named values. A name that comes again is numbered."""
    record: dict[str, Any] = _media(item)
    seen = Counter[str]()
    nested = (each for holder in item.iter() if holder.tag == "group" or _is_media(holder) for each in holder)
    for element in (each for each in (*item, *nested) if each.tag != "group" and not _is_media(each)):
        name, text = _RENAMED.get(element.tag, element.tag), _text(element)
        if not text and (address := element.get("url") or element.get("href")):
            name, text = name if element.tag in _RENAMED else f"{name} url", address
        if name == "id" and len(text) > 200:
            text = hashlib.sha256(text.encode()).hexdigest()
        if text:
            seen[name] += 1
            record[name if seen[name] == 1 else f"{name} ({seen[name]})"] = text
    if tags := [tag[0] for element in item for tag in MEDIA_TAG.finditer(_inner(element))]:
        record[EMBEDDED] = "".join(tags)
    return ({"category": record["tag"][:200]} if "tag" in record else {}) | record


def _is_media(element: Element) -> bool:
    is_linked = element.tag == "link" and element.get("rel") == "enclosure"
    return is_linked or (element.tag in ("enclosure", "content") and bool(_address(element)))


def _address(element: Element) -> str:
    return next(filter(None, map(element.get, ("url", "href", "src", "resource"))), "")


def _media(item: Element) -> dict[str, Any]:
    """A group is one video in several sizes, and an enclosure beside it is one more, for plain readers."""

    def playable(elements: Iterable[Element]) -> list[Element]:
        return [
            each for each in filter(_is_media, elements) if not kind(each).endswith(("image", "bittorrent"))
        ]

    def kind(element: Element) -> str:
        named = element.get("medium") or element.get("type", "")
        return "image" if named.startswith("image") else named

    def size(element: Element) -> tuple[bool, int, str]:
        height = element.get("height", "")
        return not kind(element).startswith("audio"), len(height), height

    largest = [max(found, key=size) for group in item.findall("group") if (found := playable(group))]
    single = [each for each in playable(item) if each.tag == "content" or not largest]
    if chosen := [*largest, *single]:
        pictures = [_address(each) for each in filter(_is_media, item.iter()) if kind(each) == "image"]
        return {"enclosure": list(map(_address, chosen)), "image": pictures}
    return {"image": list(map(_address, filter(_is_media, item.iter())))}


def _text(element: Element) -> str:
    if element.tag == "author" and (name := element.findtext("name")):
        return unescape(name).strip()
    inner = _inner(element)
    label = element.get("label") or element.get("term") or element.get("text", "")
    text = unescape(unescape(_TAG.sub(_without_tag, inner))) if inner.strip() else label
    return re.sub(r"\n\s*\n", "\n\n", text).strip() + _links(inner)


def _inner(element: Element) -> str:
    return (element.text or "") + "".join(tostring(child, encoding="unicode") for child in element)


def _without_tag(tag: re.Match[str]) -> str:
    return "\n" if tag[1] else ""


def _links(markup: str) -> str:
    """What tags hold for a viewer: where links lead, and the words that stand for a picture."""
    attributes = (each for tag in _TAG.finditer(markup) for each in re.findall(_ATTRIBUTE, tag[0]))
    values = (value.strip("\"'") for name, value in attributes if name.lower() in ("href", "alt", "title"))
    return "".join(f"\n{unescape(value)}" for value in dict.fromkeys(values) if value)
