"""Find a team's own terms in text, as whole words, also when they are disguised."""

import re
from collections.abc import Iterator
from functools import lru_cache

from moderation.lib.unspaced_scripts import UNSPACED
from moderation.policy.rules import Term
from moderation.scorers.local.text.normalise import undo_evasion

Offsets = tuple[int, int]

# \w leaves out combining accents and Indic vowel signs, though both sit inside words.
_WORD_CHARACTER = rf"(?:[^\W_{UNSPACED}]|[\u0300-\u036f\u0900-\u0963\u0966-\u0dff])"
_QUOTED = re.compile(r"""\"((?:[^"]|"")+)"|[“„«]([^“”«»]+)[”“»]|['‘]([^'‘’]+)['’]""")


def unquoted(phrase: str) -> str:
    """Drop the quotation marks that a spreadsheet or a person put around a whole phrase."""
    found = _QUOTED.fullmatch(phrase)
    return (found and (found[1] or found[2] or found[3]).replace('""', '"').strip()) or phrase


def find_terms(
    text: str, terms: tuple[Term, ...], exceptions: tuple[str, ...]
) -> Iterator[tuple[Term, Offsets]]:
    """Each term that occurs outside the exceptions, with its place. A disguised one gets the whole text."""
    if not terms:
        return
    plain = undo_evasion(text)
    for term in terms:
        if offsets := _find(term.text, text, exceptions):
            yield term, offsets
        elif _find(_undisguised(term.text), plain, exceptions):
            yield term, (0, len(text))


def _find(phrase: str, text: str, exceptions: tuple[str, ...]) -> Offsets | None:
    for match in _pattern(phrase).finditer(text):
        excused = (found for exception in exceptions for found in _pattern(exception).finditer(text))
        if not any(found.start() <= match.start() and match.end() <= found.end() for found in excused):
            return match.span()
    return None


@lru_cache(maxsize=20_000)
def _undisguised(phrase: str) -> str:
    return undo_evasion(phrase).strip() or phrase


@lru_cache(maxsize=20_000)
def _pattern(phrase: str) -> re.Pattern[str]:
    phrase = unquoted(phrase)  # a stored policy or a policy file may have them
    body = r"\s+".join(map(re.escape, phrase.split()))
    before = f"(?<!{_WORD_CHARACTER})" if re.match(_WORD_CHARACTER, phrase[0]) else ""
    after = f"(?!{_WORD_CHARACTER})" if re.match(_WORD_CHARACTER, phrase[-1]) else ""
    return re.compile(before + body + after, re.IGNORECASE)
