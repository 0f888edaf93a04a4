"""Tell words from the debris that OCR and speech recognition leave: figures, stray letters and garble."""

import re
import unicodedata

from moderation.scorers.local.text.normalise import lexicon

_RUN = re.compile(r"[^\W_]+")
_VOWEL = re.compile("[aeiouy]", re.I)
_LONGEST_ABBREVIATION = 4  # "stfu" and "fdp" are language
_ADDRESS = re.compile(r"[a-z0-9]\.[a-z]{2,}|@\w", re.I)


def is_debris(text: str) -> bool:
    """Whether `text`, with its disguises undone, holds no word, address or emoji."""
    if _ADDRESS.search(text) or any(c >= "\u2600" and unicodedata.category(c) == "So" for c in text):
        return False
    return not any(_may_be_word(run) for run in _RUN.findall(text))


def is_garbled(word: str) -> bool:
    """Whether no language spells a word so. Only plain Latin letters are judged."""
    is_unsayable = (
        word.isascii() and len(set(word.lower())) > _LONGEST_ABBREVIATION and not _VOWEL.search(word)
    )
    return is_unsayable and word.isalpha() and word.lower() not in lexicon()


def _may_be_word(run: str) -> bool:
    letters = [character for character in run if character.isalpha()]
    if not run.isascii():
        return bool(letters)
    return len(letters) >= 2 and 2 * len(letters) > len(run) and not is_garbled(run)
