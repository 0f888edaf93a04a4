"""Read a language as people and files name it, or guess it from the script of a title."""

import re
import unicodedata
from collections import Counter
from functools import cache

from babel import Locale, localedata
from babel.core import get_global

_NO_LANGUAGE = {"und", "mul", "mis", "zxx", "root"}
_COMMON_CODE = {"nb": "no", "fil": "tl", "jw": "jv", "mandarin": "zh", "farsi": "fa"}
# Scripts that point to one language more than to any other. Latin points to none.
_BY_SCRIPT = {
    "ARABIC": "ar",
    "ARMENIAN": "hy",
    "BENGALI": "bn",
    "CJK": "zh",
    "CYRILLIC": "ru",
    "DEVANAGARI": "hi",
    "GEORGIAN": "ka",
    "GREEK": "el",
    "GUJARATI": "gu",
    "HANGUL": "ko",
    "HEBREW": "he",
    "KANNADA": "kn",
    "KHMER": "km",
    "MALAYALAM": "ml",
    "TAMIL": "ta",
    "TELUGU": "te",
    "THAI": "th",
}
_TELLING_LETTERS = {"ru": (("uk", "іїєґ"), ("sr", "ђћџљњј")), "ar": (("ur", "ٹڈڑںے"), ("fa", "پچژگکی"))}


def language_code(typed: str) -> str | None:
    """`en-US`, `English`, `deu` or `Deutsch` as ISO 639-1, or 639-3 where there is no shorter code."""
    word = re.split(r"[-_(,;.]", typed.strip().casefold())[0].strip()
    if not word or word in _NO_LANGUAGE:
        return None
    code = get_global("language_aliases").get(word, word).partition("_")[0]
    if code not in _english_names() and code not in _COMMON_CODE:
        code = _codes_by_english_name().get(word) or _codes_by_own_name().get(word)
    return _COMMON_CODE.get(code, code)


def language_name(code: str) -> str:
    """In English, as in `Italian`; the code itself if it has no name."""
    return _english_names().get(code, code)


def language_hint(language: str, listing_text: str) -> str | None:
    """The listing's stated language, else the one that the script of its text suggests."""
    return language_code(language) or _from_script(listing_text[:2000].casefold())


def _from_script(text: str) -> str | None:
    scripts = Counter(unicodedata.name(letter, "?").split()[0] for letter in text if letter.isalpha())
    kana = scripts["HIRAGANA"] + scripts["KATAKANA"]
    if kana and kana + scripts["CJK"] >= 0.3 * scripts.total():
        return "ja"
    script = max(_BY_SCRIPT, key=lambda name: scripts[name])
    if scripts[script] < max(2, 0.3 * scripts.total()):
        return None
    usual = _BY_SCRIPT[script]
    return next((code for code, own in _TELLING_LETTERS.get(usual, ()) if set(own) & set(text)), usual)


@cache
def _english_names() -> dict[str, str]:
    names = Locale("en").languages
    return {code: name for code, name in names.items() if "_" not in code and code not in _NO_LANGUAGE}


@cache
def _codes_by_english_name() -> dict[str, str]:
    return {name.casefold(): code for code, name in _english_names().items()}


@cache
def _codes_by_own_name() -> dict[str, str]:
    codes = [code for code in _english_names() if len(code) == 2 and localedata.exists(code)]
    return {name.casefold(): code for code in codes if (name := Locale(code).language_name)}
