"""The listing rules: marks of spam that need no model to see."""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache

import regex

from moderation.categories import Category, Source
from moderation.evidence import ListingText
from moderation.policy.flags import Flag
from moderation.policy.outcomes import Verdict
from moderation.policy.rules import ListingRules, Rules, Term
from moderation.policy.terms import Offsets, find_terms
from moderation.scorers.local.text.normalise import undo_evasion

SHORTENERS = (
    "adf.ly bit.do bit.ly bitly.com bl.ink buff.ly clck.ru cutt.ly goo.gl is.gd ouo.io ow.ly rb.gy rebrand.ly "
    "s.id shorte.st shorturl.at t.co t.ly tiny.cc tinyurl.com v.gd"
)
_QUOTED_CHARACTERS = 300
_DOT = r"(?:\ ?[.。]\ ?|\ ?[\[(](?:\.|dot)[\])]\ ?|\ dot\ )"
# Nine digits or more, so that dates are not phone numbers; dots only after a plus, so that versions are not.
_PHONE = r"(?:\+\d(?:[ ().-]{0,2}\d){6,14}|(?<![\d.])\d(?:[ ()-]{0,2}\d){8,14})"
_WHATSAPP = r"wh?at'?s? ?app?(?![a-z])"
_INVISIBLE = regex.compile(r"[\p{Default_Ignorable_Code_Point}\u2800]")
_EMOJI = regex.compile(r"(?![\x00-\xff™])\p{Emoji}|\u20e3")
_WORD_SIGN = regex.compile(r"[\p{Han}\p{Hiragana}\p{Katakana}\p{Hangul}]")


def _links_to(hosts: str) -> str:
    names = "|".join(host.replace(".", _DOT) for host in hosts.split())
    return rf"(?<![a-z0-9'’-])(?:{names}) ?/ ?[\w+@-]+"


_PATTERNS = {
    "link_shorteners": ("a link shortener", re.compile(_links_to(SHORTENERS), re.I)),
    "telegram_links": ("a Telegram link", re.compile(_links_to("t.me telegram.me telegram.dog"), re.I)),
    "whatsapp_numbers": (
        "a WhatsApp contact",
        re.compile(
            rf"{_links_to('wa.me wa.link chat.whatsapp.com api.whatsapp.com')}"
            rf"|{_WHATSAPP}\D{{0,30}}?{_PHONE}|{_PHONE}\D{{0,20}}?{_WHATSAPP}",
            re.I,
        ),
    ),
}


def broken_rules(listing: ListingText, rules: Rules, *, needs_title: bool) -> list[Flag]:
    """A flag for each rule that is broken, where it is first broken. Media may come without a title."""
    if rules.listing.action == "off":
        return []
    found: dict[str, Flag] = {}
    fields = {
        "title": listing.title,
        "description": listing.description,
        "tags": ", ".join(listing.tags),
        "channel": listing.channel,
        "category": listing.category,
        "uploader's name": listing.uploader,
    }
    for field, text in fields.items():
        for what, offsets in _spam_marks(text, rules) if text else ():
            found.setdefault(what, _flag(f"{what} in the {field}", text, offsets, rules.listing))
    if listing.title or needs_title:
        for what in _title_faults(listing.title, rules.listing):
            found[what] = _flag(what, listing.title, (0, len(listing.title)), rules.listing)
    return list(found.values())


def _spam_marks(text: str, rules: Rules) -> Iterator[tuple[str, Offsets]]:
    if re.search(r"[/／\d]", text):  # every pattern needs one, and most titles have neither
        readings = [text] if text.isascii() else [text, undo_evasion(_visible(text, "NFKC"))]
        for switch, (what, pattern) in _PATTERNS.items():
            hits = (pattern.search(reading) for reading in readings if getattr(rules.listing, switch))
            if hit := next(filter(None, hits), None):
                yield what, hit.span() if hit.string is text else (0, len(text))
    for term, offsets in find_terms(text, _as_terms(rules.listing.spam_phrases), rules.exceptions):
        yield f"the spam phrase “{term.text}”", offsets


def _title_faults(title: str, rules: ListingRules) -> Iterator[str]:
    visible = _visible(title, "NFC")
    if len(visible) < rules.min_title_length and not _WORD_SIGN.search(visible):
        yield f"a title under {rules.min_title_length} characters"
    if _EMOJI.search(title):
        # As a reader counts: a flag or a family is one emoji, however many code points it takes.
        characters = [
            each for each in regex.findall(r"\X", " ".join(title.split())) if _INVISIBLE.sub("", each)
        ]
        share = sum(bool(_EMOJI.search(each)) for each in characters) / len(characters)
        if share > rules.max_emoji_share:
            yield f"a title that is {share:.0%} emoji"


def _visible(text: str, form: str) -> str:
    return " ".join(unicodedata.normalize(form, _INVISIBLE.sub("", text)).split())  # type: ignore[arg-type]


def _flag(what: str, text: str, offsets: Offsets, rules: ListingRules) -> Flag:
    first = max(offsets[0] - _QUOTED_CHARACTERS // 3, 0) if len(text) > _QUOTED_CHARACTERS else 0
    quoted = text[first : first + _QUOTED_CHARACTERS]
    marks = ((offsets[0] - first, min(offsets[1] - first, len(quoted))),)
    hit = (Category.SPAM.value, 1.0, Source.LISTING, Verdict(rules.action))
    return Flag(0, 0, *hit, 0, quoted, marks, rule=f"listing rule: {what}", in_media=False)


@lru_cache(maxsize=64)
def _as_terms(phrases: tuple[str, ...]) -> tuple[Term, ...]:
    return tuple(Term(text=phrase, category=Category.SPAM) for phrase in phrases)
