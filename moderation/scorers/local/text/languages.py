"""Tell text that the encoder cannot read from text that it can."""

import re
import unicodedata
from collections import Counter
from functools import cache

from py3langid.langid import MODEL_FILE, LanguageIdentifier

from moderation.scorers.local.text.normalise import _lexicon

COVERED = frozenset(
    "ar bg ca cs da de el en es et fa fi fr gl gu he hi hr hu hy id it ja ka ko ku lt lv mk mn mr ms my nl no "  # noqa: SIM905
    "pl pt ro ru sk sl sq sr sv th tr uk ur vi zh".split()
)
# Dialects and near relatives, which the identifier often names when given a covered language.
_RELATIVES = frozenset("an ary arz bs ext grc hbo lij ltg nb nn oc pcm sdh vec wuu yue zxx".split())  # noqa: SIM905
_READABLE = COVERED | _RELATIVES
_SHARED_SCRIPTS = frozenset({"LATIN", "CYRILLIC", "ARABIC", "DEVANAGARI"})
_COVERED_SCRIPTS = _SHARED_SCRIPTS | {
    *("ARMENIAN", "CJK", "GEORGIAN", "GREEK", "GUJARATI", "HANGUL", "HEBREW", "HIRAGANA", "IDEOGRAPHIC"),
    *("KATAKANA", "KATAKANA-HIRAGANA", "MODIFIER", "MYANMAR", "THAI"),
}
_NOT_WORDS = re.compile(r"\S*(?:[/@#_\d]|\w\.\w)\S*")  # links, handles, tags and codes
_FEWEST_LETTERS = 12
_SURE, _SURE_WITH_HINT = 0.9, 0.5


def uncovered_language(text: str, hint: str | None = None) -> str | None:
    """The code of the language, or the name of the script, if `text` is in one that is not covered.

    The text decides. A hint only lowers the evidence needed for the language that it names.
    """
    scripts = Counter(_script(character) for character in text if character.isalpha())
    strange = Counter({name: count for name, count in scripts.items() if name not in _COVERED_SCRIPTS})
    if len({c for c in text if c.isalpha() and _script(c) in strange}) > 1 and (  # one letter is an emoticon
        strange.total() >= min(_FEWEST_LETTERS, scripts.total() / 2)
    ):
        return f"{strange.most_common(1)[0][0].capitalize()} script"
    if 2 * sum(scripts[name] for name in _SHARED_SCRIPTS) < scripts.total():
        return None

    hinted = re.split("[-_]", hint.lower())[0] if hint else None
    words = _telling_words(text)
    if len(words) < 2 or sum(map(len, words)) < _FEWEST_LETTERS or _is_english(words):
        return None
    ranking = _identifier().rank(" ".join(words))
    likeliest = ranking[0][0]
    if likeliest in _READABLE:
        return None
    doubt = sum(share for language, share in ranking if language in _READABLE)
    if likeliest == hinted:
        return likeliest if 1 - doubt >= _SURE_WITH_HINT else None
    return likeliest if 1 - doubt >= _SURE and ranking[0][1] >= _SURE_WITH_HINT else None


def _script(character: str) -> str:
    return "LATIN" if character < "\u0250" else unicodedata.name(character, "LATIN").partition(" ")[0]


def _telling_words(text: str) -> list[str]:
    words = re.findall(r"[^\s!-&(-@]+", " ".join(w for w in text.split() if not _NOT_WORDS.match(w[:80])))
    words = [word for word in words if any(map(str.isalpha, word))]
    if len(words) <= 4 and all(word.istitle() for word in words):
        return []  # a name, which may come from any language
    return [word.lower() for word in words]


def _is_english(words: list[str]) -> bool:
    lexicon = _lexicon()
    return 2 * sum(len(word) for word in words if len(word) > 2 and word in lexicon) >= sum(map(len, words))


@cache
def _identifier() -> LanguageIdentifier:
    return LanguageIdentifier.from_model_file(MODEL_FILE, norm_probs=True)
