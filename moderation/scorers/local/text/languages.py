"""Tell text that the encoder cannot read from text that it can."""

import re
import unicodedata
from collections import Counter
from functools import cache

from py3langid.langid import MODEL_FILE, LanguageIdentifier

from moderation.scorers.local.text.debris import is_garbled
from moderation.scorers.local.text.normalise import lexicon

# The encoder also knows Gujarati, but once tuned it misses plain threats in it.
COVERED = frozenset(
    "ar bg ca cs da de el en es et fa fi fr gl he hi hr hu hy id it ja ka ko ku lt lv mk mn mr ms my "  # noqa: SIM905
    "nl no pl pt ro ru sk sl sq sr sv th tr uk ur vi zh".split()
)
# Dialects and near relatives, which the identifier often names when given a covered language.
_RELATIVES = frozenset("an ary arz bs ext grc hbo in iw lij ltg nb nn oc pcm sdh vec wuu yue zxx".split())  # noqa: SIM905
_READABLE = COVERED | _RELATIVES
_SHARED_SCRIPTS = frozenset({"LATIN", "CYRILLIC", "ARABIC", "DEVANAGARI"})
_COVERED_SCRIPTS = _SHARED_SCRIPTS | {
    *("ARMENIAN", "CJK", "GEORGIAN", "GREEK", "HANGUL", "HEBREW", "HIRAGANA", "IDEOGRAPHIC"),
    *("KATAKANA", "KATAKANA-HIRAGANA", "MODIFIER", "MYANMAR", "THAI"),
}
_NOT_WORDS = re.compile(r"\S*(?:[/@#_\d]|\w\.\w)\S*")  # links, handles, tags and codes
_BEYOND_LATIN = re.compile("[^ -\u024f\u2010-\u20bf]")  # dashes and currency signs are not
_FEWEST_LETTERS = 12
_SURE = 0.9


def uncovered_language(text: str, hint: str | None = None) -> str | None:
    """The code of the language, or the name of the script, if `text` is in one that is not covered.

    The text decides where it can. A hint that names an uncovered language settles the doubtful cases.
    """
    if not text.isascii():
        scripts = Counter(_script(character) for character in text if character.isalpha())
        if strange := _strange_script(text, scripts):
            return f"{strange.capitalize()} script"
        if 2 * sum(scripts[name] for name in _SHARED_SCRIPTS) < scripts.total():
            return None

    words = _words(text)
    if not words or _is_english(words):
        return None
    suspected = _uncovered_hint(hint)
    if not suspected and _says_too_little(words):
        return None
    ranking = _identifier().rank(" ".join(words).lower())
    readable = sum(share for language, share in ranking if language in _READABLE)
    if suspected:
        return None if readable >= _SURE else suspected
    likeliest, share = ranking[0]
    return likeliest if readable <= 1 - _SURE and share >= 0.5 else None


def is_covered(code: str) -> bool:
    """Whether text in the language with this code can be read."""
    return code in _READABLE


def is_plain_english(text: str) -> bool:
    """Whether `text` is mostly English words, with no emoji and no other script."""
    words = _words(text)
    return bool(words) and not _BEYOND_LATIN.search(text) and _is_english(words)


def _script(character: str) -> str:
    return "LATIN" if character < "\u0250" else unicodedata.name(character, "LATIN").partition(" ")[0]


def _strange_script(text: str, scripts: Counter[str]) -> str | None:
    strange = Counter({name: count for name, count in scripts.items() if name not in _COVERED_SCRIPTS})
    if not strange or strange.total() < min(_FEWEST_LETTERS, scripts.total() / 2):
        return None
    is_emoticon = len({c for c in text if c.isalpha() and _script(c) in strange}) == 1
    return None if is_emoticon else strange.most_common(1)[0][0]


def _uncovered_hint(hint: str | None) -> str | None:
    code = re.split("[-_]", (hint or "").strip().lower())[0]
    is_language = re.fullmatch("[a-z]{2}|haw|ceb|fil", code)  # "und", "eng" and "English" say nothing sure
    return code if is_language and code not in _READABLE else None


def _words(text: str) -> list[str]:
    kept = " ".join(word for word in text.split() if not _NOT_WORDS.match(word[:80]))
    words = re.findall(r"[^\s!-&(-@\[\]|]+", kept)
    return [word for word in words if any(map(str.isalpha, word)) and not is_garbled(word)]


def _is_english(words: list[str]) -> bool:
    known = [word for word in words if word.lower() in lexicon()]
    telling = sum(len(word) for word in known if len(word) > 2)
    return len(known) == len(words) or 2 * telling >= sum(map(len, words))


def _says_too_little(words: list[str]) -> bool:
    unknown = [word for word in words if len(word) < 4 or word.lower() not in lexicon()]
    is_name = len(unknown) <= 4 and all(word.istitle() for word in unknown)
    # Belarusian and Kazakh spelling soon shows a letter that Russian lacks.
    is_short_russian = len(words) <= 4 and all(re.fullmatch("[а-яё]+", word.lower()) for word in words)
    return is_name or is_short_russian or len(unknown) < 2 or sum(map(len, words)) < _FEWEST_LETTERS


@cache
def _identifier() -> LanguageIdentifier:
    return LanguageIdentifier.from_model_file(MODEL_FILE, norm_probs=True)
