"""Undo the tricks that hide a word from a filter, and leave honest text as it is."""

import math
import re
import unicodedata
from functools import cache, lru_cache
from itertools import islice, product
from pathlib import Path

WORDS = Path(__file__).with_name("words.txt")  # written by moderation.training.lexicon

_FILLERS = "\u034f\u115f\u1160\u17b4\u17b5\u3164\uffa0"  # invisible, yet not format characters
_JOINERS = "\u200c\u200d"
_TO_LATIN = dict(
    zip(
        "аеорсухіјѕԁһӏԛԝкмтвнпгиьүёїАВЕКМНОРСТХУІЈЅԚԜαεικνορτυχηωϲγΑΒΕΖΗΙΚΜΝΟΡΤΥΧօսոհ",
        "aeopcyxijsdhlqwkmtbhnrubyeiABEKMHOPCTXYIJSQWaeikvoptuxnwcyABEZHIKMNOPTYXounh",
        strict=True,
    )
)
_TO_CYRILLIC = dict(zip("aeopcyxkABEKMHOPCTXY036", "аеорсухкАВЕКМНОРСТХУозб", strict=True))
_STYLED_LETTER = re.compile(
    r"(?:LATIN LETTER SMALL CAPITAL|NEGATIVE (?:CIRCLED|SQUARED) LATIN CAPITAL LETTER) ([A-Z])"
)
_LETTERS_FOR = {"0": "o", "1": "il", "3": "e", "4": "a", "5": "s", "7": "t", "8": "b", "9": "g"}
_LETTERS_FOR |= {"@": "a", "$": "s", "!": "i", "|": "il", "€": "e", "*": "uiaoe"}

_WORD = re.compile(r"[^\W_]+")
_LETTER = r"[A-Za-zÀ-ɏͰ-ӿء-ي0-9@$]"
_SPACED = re.compile(rf"(?<![\w'’@$]){_LETTER}([ .*_/·•-]|\. ){_LETTER}(?:\1{_LETTER})+(?![\w@$]|['’]\w)")
_SPACED_PAIR = re.compile(r"(?:^|(?<=  ))[a-z] [a-z](?=  |$)", re.I)
_DISGUISED = re.compile(r"(?<![\w@$€/#])(?<!\w\.)[a-z0-9@$€]+(?:[!|*]+[a-z0-9@$€]+)*(?![\w@$€]|\.\w)", re.I)
_BROKEN = re.compile(r"(?<![\w./-])[a-z]+(?:[._-][a-z]+)+(?![\w/])", re.I)
_QUANTITY_OR_MODEL = re.compile(
    r"[$€]?\d+(?:st|nd|rd|th|am|pm|[kmgt]b|[kmg]?hz|fps|[mck]m|kg|ml|mg|lbs?|oz|ft|in|min|sec|hrs?|[a-z])?"
    r"|[a-z]{1,2}\d+[a-z]?|(?:mp[34]|ps[1-5]|html5|web3|w3|log4|ipv4|utf8|sha1|md5)\w*",
    re.I,
)
_SHORT_DISGUISES = frozenset({"a55", "di3", "d13", "h03", "ho3"})
_MOST_READINGS = 256


def undo_evasion(text: str) -> str:
    """Drop invisible characters, fold look-alike letters, close up s p a c i n g and read digits as letters.

    Case, punctuation, other scripts and names such as "mp3" or "4K" are kept.
    """
    if not text.isascii():
        text = _plain_characters(text)
    closed = _SPACED.sub(_close_up, text)
    text = text if closed == text else _SPACED_PAIR.sub(_close_pair, closed)
    if not text.isascii():
        mostly_latin = 2 * sum(c.isascii() for c in text if c.isalpha()) >= sum(map(str.isalpha, text))
        text = _WORD.sub(lambda word: _one_script(word[0], mostly_latin), text)
    return _BROKEN.sub(_mend, _DISGUISED.sub(_read_digits, text))


def open_run_together(text: str) -> str:
    """Put spaces into `threeormorewords`, where all of them are common ones. For handles, not for prose."""

    def opened(run: re.Match[str]) -> str:
        words = (_split_words(run[0]) or "").split()
        are_common = all(word.lower() in lexicon() for word in words)
        return " ".join(words) if are_common and 3 <= len(words) <= len(run[0]) / 2.5 else run[0]

    return re.sub(r"\b[A-Za-z]{8,40}\b", opened, text)


@cache
def lexicon() -> dict[str, float]:
    """Common words and their cost, which grows with rarity."""
    words = WORDS.read_text(encoding="utf-8").split()
    return {word: math.log(10 * rank) for rank, word in enumerate(words, 2)}


def _plain_characters(text: str) -> str:
    kept: list[str] = []
    for character in text:
        # Persian and Indic spelling, and emoji, need their joiners and marks. Latin and Cyrillic do not.
        after_alphabet = not kept or kept[-1][-1] < "\u0530" or "\u1d00" <= kept[-1][-1] < "\u2000"
        kind = unicodedata.category(character)
        if character in _JOINERS or "\ufe00" <= character <= "\ufe0f":
            if not after_alphabet and not "\u2e80" <= kept[-1][-1] <= "\ud7ff":
                kept.append(character)
        elif kind not in ("Cf", "Cs") and character not in _FILLERS and character < "\U000e0000":
            kept.append(_unstyled(character))
    composed = unicodedata.normalize("NFC", "".join(kept))
    return re.sub(r"(?<=[ -ɏ])[\u0300-\u036f\u0489\u20d0-\u20f0]+", "", composed)  # strikes and piled marks


@lru_cache(maxsize=4096)
def _unstyled(character: str) -> str:
    """Bold, circled, full-width or small-capital letters as plain ones. Punctuation stays."""
    if character in "ªº²³¹" or "\u3130" <= character <= "\u318f":  # 1º, m² and Korean ㅋㅋ are honest
        return character
    if styled := _STYLED_LETTER.fullmatch(unicodedata.name(character, "")):
        return styled[1].lower()
    plain = unicodedata.normalize("NFKC", character)
    if character.isspace() or character == "\u2800":
        return " "
    return plain if plain.isalnum() and (character.isalpha() or len(plain) == 1) else character


def _one_script(word: str, mostly_latin: bool) -> str:
    if word.isascii():
        return word
    foreign = [c for c in word if c.isalpha() and "\u0370" <= c < "\u0590"]
    latin = [c for c in word if c.isalpha() and c < "\u0250"]
    as_latin = "".join(_TO_LATIN.get(c, c) for c in word)
    can_be_latin = all(c in _TO_LATIN for c in foreign)
    is_english = mostly_latin and can_be_latin and as_latin.lower() in lexicon()
    if not foreign or is_english:
        return as_latin
    if latin and can_be_latin and (mostly_latin or len(latin) > len(foreign)):
        return as_latin
    disguised = latin or re.search(r"[^\W\d][036][^\W\d]", word)
    is_cyrillic = all("\u0400" <= c < "\u0530" for c in foreign)
    if disguised and is_cyrillic and all(c in _TO_CYRILLIC for c in latin):
        return "".join(_TO_CYRILLIC.get(c, c) for c in word)
    return word


def _close_up(run: re.Match[str]) -> str:
    joined = run[0].replace(run[1], "")
    letters = sum(map(str.isalpha, joined))
    if 3 * letters < len(joined) or letters < 2 or joined.lower() in "abcdefghijklmnopqrstuvwxyz":
        return run[0]
    latin = "".join(_TO_LATIN.get(c, c) for c in joined) if re.search("[A-Za-z]", joined) else joined
    if not latin.isascii():
        is_russian_talk = "я" in joined and set(joined.lower()) <= set("аявиксуо")  # words of one letter
        return joined if len(joined) > 3 and not is_russian_talk else run[0]
    if word := _known_reading(latin):
        return word
    if len(joined) <= 3 or 2 * letters < len(joined):
        return run[0]
    return _split_words("".join(_LETTERS_FOR.get(c, c)[0] for c in latin)) or joined


def _close_pair(pair: re.Match[str]) -> str:
    """Two letters are a word only among other spaced words: "a n  i d i o t"."""
    joined = pair[0].replace(" ", "")
    return joined if joined.lower() in lexicon() else pair[0]


def _split_words(letters: str) -> str | None:
    """The likeliest reading of `letters` as common words, if there is a believable one."""
    costs, lower = lexicon(), letters.lower()
    best = [(0.0, 0)]  # for each length: the least cost, and where the last word starts
    for end in range(1, len(lower) + 1):
        starts = range(max(0, end - 20), end)
        best.append(min((best[at][0] + costs.get(lower[at:end], 14 + 3 * (end - at)), at) for at in starts))
    words, end = [], len(lower)
    while end:
        words.append(letters[best[end][1] : end])
        end = best[end][1]
    return " ".join(reversed(words)) if best[-1][0] < 14 + 3 * len(lower) else None


def _read_digits(match: re.Match[str]) -> str:
    word = match[0]
    if word.isalpha() or len(word) > 30 or not any(map(str.isalpha, word)):
        return word
    if word.lower() in _SHORT_DISGUISES:
        return _known_reading(word) or word
    if _QUANTITY_OR_MODEL.fullmatch(word) and not re.fullmatch(r"\D+\d+\D|\D\D\d\d", word):
        return word
    if reading := _known_reading(word):
        return reading
    if len(word) > 4 and re.fullmatch(r"[a-z]+(?:[0134][a-z]+)+", word):
        return "".join(_LETTERS_FOR.get(c, c)[0] for c in word)
    return word


def _known_reading(word: str) -> str | None:
    costs = lexicon()
    readings = map("".join, islice(product(*(_LETTERS_FOR.get(c, c) for c in word)), _MOST_READINGS))
    known = [reading for reading in readings if reading.lower() in costs]
    if not known:
        return None
    commonest = min(known, key=lambda reading: costs[reading.lower()])
    return commonest.upper() if word.isupper() else commonest


def _mend(match: re.Match[str]) -> str:
    """ "id.iot" and "stu-pid" are one word. "well-known", "e-mail" and "example.com" are left."""
    parts = re.split(r"[._-]", match[0].lower())
    costs = lexicon()
    whole = "".join(parts)
    if len(whole) > 3 and whole in costs and not any(len(part) > 3 and part in costs for part in parts):
        return re.sub(r"[._-]", "", match[0])
    return match[0]
