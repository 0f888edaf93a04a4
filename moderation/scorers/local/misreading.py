"""Tell from RapidOCR's answer whether it is language, debris, or another script taken for Latin."""

import re
import unicodedata

from moderation.scorers.local.text.normalise import lexicon

SURE = 0.9
VERY_SURE = 0.95  # for an unusual way of reading, where the lexicon cannot confirm it

_LEAST_CONFIDENCE, _LIKELY = 0.7, 0.8
_USUAL_LETTER, _WIDEST_LETTER = 0.55, 1.5  # in line heights
_WORD = re.compile(r"[^\W_]+")
# As RapidOCR renders Cyrillic: 3 for З, b for Ь, 6 for Б, IO for Ю, bI for Ы.
_LIKE_CYRILLIC = re.compile("IO|[bB]I|[ABCEHKMOPTXYabceopxy36]")
_GREEK = re.compile("[Α-ω]")
# Without its marks. RapidOCR lacks most marked vowels and drops them, so the vowel may be missing.
_VIETNAMESE_SYLLABLE = re.compile(
    "(ngh?|[cgknpt]h|tr|qu|[bcdđghklmnprstvx])?([aeiouy]{0,3})(ng|[cn]h|[cmnpt])?"
)


def is_language(text: str, confidence: float) -> bool:
    """Whether a reading is worth scoring. The less sure the reader, the more it must look like words."""
    letters = "".join(_WORD.findall(text))
    wide = sum(unicodedata.east_asian_width(character) == "W" for character in letters)
    if len(letters) < (2 if wide == len(letters) else 3) or _is_row_of_noughts(text):  # 骗子 is a word
        return False
    if confidence >= SURE:
        return True
    if confidence < _LEAST_CONFIDENCE or len(letters) <= 3:
        return False
    words = _WORD.findall(text)
    is_sentence = len(words) >= 4 and confidence >= 0.85 and len(letters) >= 3 * len(words)
    return wide >= 0.7 * len(letters) or is_sentence or is_english(text)


def is_doubtful(answer: str, confidence: float, length: float) -> bool:
    """Whether a line, `length` times as long as it is tall, may say something else or something more.

    Of a script that it lacks, RapidOCR reads nothing, only the spaces, or what looks like Latin.
    """
    text, letters = " ".join(answer.split()), sum(map(str.isalnum, answer))
    if length > _WIDEST_LETTER * letters or (answer != text and length > _USUAL_LETTER * len(text)):
        return True
    if is_language(text, confidence) or _is_row_of_noughts(text):
        return False
    return confidence < (_LIKELY if letters > 3 else SURE)


def _is_row_of_noughts(text: str) -> bool:
    """Whether this is how a row of knobs or wheels is read."""
    return bool(re.fullmatch(r"[0OoΟο〇][\W0OoΟο〇]*", text))


def is_english(text: str) -> bool:
    """Whether English words of three letters or more make up at least half of the text."""
    words = _WORD.findall(text)
    known = sum(len(word) for word in words if len(word) > 2 and word.lower() in lexicon())
    return bool(words) and 2 * known >= sum(map(len, words))


def mistaken_scripts(text: str) -> tuple[str, ...]:
    """The scripts that RapidOCR may have turned into this text, however sure it was."""
    words = [word for word in _WORD.findall(text.replace("'", "")) if not word.isdigit()]
    if all(word.lower() in lexicon() for word in words):
        return ()
    if len(_GREEK.findall(text)) >= (1 if text.isupper() else 2):
        return ("Greek", "Cyrillic")
    suspects = {"Cyrillic": _may_be_cyrillic(words), "Vietnamese": _may_be_vietnamese(words)}
    return tuple(script for script, is_suspect in suspects.items() if is_suspect)


def _may_be_cyrillic(words: list[str]) -> bool:
    letters = "".join(words)
    others = _LIKE_CYRILLIC.sub("", letters)
    is_telling = len(words) > 1 or re.search("IO|BI|[36]|[A-Z]b", letters)  # TOYOTA could be either
    is_alike = len(letters) >= 4 and len(others) <= 0.2 * len(letters)
    return bool(is_telling) and is_alike and not is_english(" ".join(words))


def _may_be_vietnamese(words: list[str]) -> bool:
    bare = (re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", word.lower())) for word in words)
    syllables = [found for word in bare if (found := _VIETNAMESE_SYLLABLE.fullmatch(word))]
    if len(syllables) < 0.8 * len(words):
        return False
    if any(letter in "".join(words).lower() for letter in "đơư"):  # hardly another language has these
        return True
    if len(syllables) < 2:
        return False
    has_lost_a_vowel = any(not syllable[2] for syllable in syllables)
    if all(word.isascii() for word in words):
        return has_lost_a_vowel and len(words) >= 3
    return has_lost_a_vowel or len(words) >= 3 or any(letter in "".join(words).lower() for letter in "ăê")
