"""Remove styling from cue text. What only looks like styling stays, because some player shows it."""

import html
import re

from pysubs2 import SSAEvent

_ATTRIBUTE = r"""\s{1,9}[\w:-]{1,30}\s?=\s?(?:"[^"<>]{0,99}"|'[^'<>]{0,99}'|[^\s"'<>]{1,99})"""
_TAG = re.compile(
    rf"</?(?:[biusc]|em|strong|font|span|ruby|lang|v)(?:\.[\w.#-]{{1,99}})?(?:{_ATTRIBUTE}){{0,9}}\s?>"
    r"|<lang [\w-]{2,12}>|<[\d:]{3,15}[.,]\d{1,3}>"
    r"|\{(?:\\[1-4]?[a-z]{1,5}[-\d&(][-\d&H(),.A-F]{0,40}){1,20}\}|\{[Yy]:[ibus,]{1,7}\}",
    re.IGNORECASE,
)
_VOICE = re.compile(r"<v(?:\.[\w.-]{1,99})?\s[^<>]{0,200}>")
_BREAK = re.compile(r"<br\s?/?>|</?r[tp]>|\\N", re.IGNORECASE)
_ENTITY = re.compile(r"&(?:#\d{1,7}|#[xX][\da-fA-F]{1,6}|[A-Za-z][A-Za-z\d]{1,30});")
_OVERRIDE = re.compile(r"(\{[^{}]*\})")
_DRAWING_MODE = re.compile(r"\\p(\d)")


def strip_html(text: str, *, webvtt: bool) -> str:
    """Remove the HTML-like markup of WebVTT and SubRip."""
    if webvtt:
        text = _VOICE.sub("", text)
    return unescape(_BREAK.sub("\n", _TAG.sub("", text)).replace("\\h", " "))


def unescape(text: str) -> str:
    """Decode whole entities only: `html.unescape` alone would turn `salt&notes` into `salt¬es`."""
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)


def strip_overrides(text: str) -> str:
    """For ASS and SSA, where braces hide what they hold, and `\\p1` starts a vector drawing."""
    words, drawing = [], False
    for place, part in enumerate(_OVERRIDE.split(text.replace("\\{", "(").replace("\\}", ")"))):
        if place % 2 == 0:
            words.append("" if drawing and not re.search(r"[^-\d\s.mnlbspc]", part) else part)
        elif modes := _DRAWING_MODE.findall(part):
            drawing = modes[-1] != "0"
    return SSAEvent(text="".join(words).replace("{", "(")).plaintext
