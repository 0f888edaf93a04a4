"""Tell a name that viewers read from an opaque id, and open a handle out into its words."""

import re
from functools import lru_cache

_PIECE = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")
_HEX = re.compile(r"(?=\S*\d)[\da-f-]{8,}", re.IGNORECASE)
_LONG_CODE = re.compile(r"(?=(?:[a-z]*\d+){3}[a-z])[a-z\d]{20,}", re.IGNORECASE)
_SHORTEST_CODE = 11
_LETTERS_A_PIECE = 2.5  # random letters change case about every other one
_CAPITALISED = re.compile(r"(?:[AI](?=[A-Z][a-z])|[A-Z][a-z]+){3,}")
_JOINED = re.compile(r"(?<![a-z\d])[a-z]++(?:[_.-][a-z]++(?!\d)){2,}", re.IGNORECASE)
_FEWEST_LETTERS = 10
_JOINT = re.compile(r"[_.@-]+|(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|\d+$")


@lru_cache(maxsize=4096)
def readable_name(name: str) -> str:
    """The words of a channel's, category's or uploader's name. Empty for a number, hash or random code."""
    name = name.strip()
    if " " not in name and "/" not in name:
        worded = " ".join(_words_among_code(name)) if _is_code(name) else name
        name = " ".join(_JOINT.sub(" ", worded).split())
    letters = sum(map(str.isalpha, name))
    return name if letters >= (3 if name.isascii() else 2) else ""


def _is_code(name: str) -> bool:
    if _HEX.fullmatch(name) or _LONG_CODE.search(name):
        return True
    is_mixed = name.isascii() and name not in (name.lower(), name.upper())
    pieces = _PIECE.findall(name)
    is_choppy = sum(map(len, pieces)) < _LETTERS_A_PIECE * len(pieces)
    return is_mixed and len(name) >= _SHORTEST_CODE and is_choppy and not _has_words(pieces)


def _words_among_code(name: str) -> list[str]:
    """A code before or after words does not hide them."""
    runs = _CAPITALISED.findall(name) + _JOINED.findall(name)
    return [
        run
        for run in runs
        if _has_words(_PIECE.findall(run)) and sum(map(str.isalpha, run)) >= _FEWEST_LETTERS
    ]


def _has_words(pieces: list[str]) -> bool:
    """Whether it could be short words with capitals, as `IAmGoingToGetU` is: nearly all have a vowel."""
    return sum(bool(re.search("[aeiouy]", each, re.IGNORECASE)) for each in pieces) >= 0.8 * len(pieces)
