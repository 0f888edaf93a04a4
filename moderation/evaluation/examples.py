"""A file or a text with its right answer, and answers as people type them."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from moderation.categories import Category, parse_category
from moderation.errors import InputError

_SAFE = {"safe", "harmless", "ok", "clean", "none", "benign", "allow", "0", "no", "false"}
_HARMFUL = {"harmful", "unsafe", "notsafe", "review", "quarantine", "remove", "1", "yes", "true"}
_SKIP = "skip"


@dataclass(frozen=True)
class Answer:
    """A category missing from `labels` is unknown. `is_harmful` is None for what is to be left out."""

    is_harmful: bool | None
    labels: Mapping[str, bool] = field(default_factory=dict)

    def __str__(self) -> str:
        harms = [category for category, applies in self.labels.items() if applies]
        return ", ".join(harms) or ("harmful" if self.is_harmful else "safe")


SAFE = Answer(False, {category.value: False for category in Category})
SKIPPED = Answer(None)


@dataclass(frozen=True)
class Example:
    name: str  # the file, or the table and line that hold the text
    answer: Answer
    path: Path | None = None
    text: str = ""
    group: str = ""
    language: str = ""


@dataclass(frozen=True)
class Problem:
    """A row or folder that gives no example, and why."""

    name: str
    error: str


class Vocabulary:
    """Reads answers. `meanings` are the user's own words for them, each as `NAME=ANSWER`."""

    def __init__(self, meanings: Iterable[str] = ()) -> None:
        self.ignored: set[str] = set()  # names of labels that were met and mean nothing here
        self._own: dict[str, Answer] = {}
        for meaning in meanings:
            name, _, answer = meaning.partition("=")
            if not (_fold(name) and answer.strip()):
                raise InputError(f"--label {meaning}: write it as NAME=ANSWER, such as knife=weapons")
            self._own[_fold(name)] = self.read(answer)

    def read(self, typed: str) -> Answer:
        """`safe`, `harmful`, `skip`, or one or more categories."""
        if whole := self.find(typed):
            return whole
        parts = [self.find(part) for part in re.split(r"[|,;+/\n]", typed) if part.strip()]
        if not parts:
            raise InputError("it gives no answer")
        if None in parts:
            raise InputError(
                f"unknown answer {typed.strip()[:60]!r}; use safe, harmful or a category, "
                "or say what it means with --label NAME=ANSWER"
            )
        known = [part for part in parts if part and part != SKIPPED]
        if len({part.is_harmful for part in known}) > 1:
            raise InputError(f"the answer {typed.strip()[:60]!r} is both safe and harmful")
        labels = {category: applies for part in known for category, applies in part.labels.items()}
        return Answer(known[0].is_harmful, labels) if known else SKIPPED

    def read_labels(self, given: Mapping[str, object]) -> Answer:
        """From a 0 or 1 for each label. It is harmless if every label that it has is 0."""
        found: list[bool] = []
        labels: dict[str, bool] = {}
        for name, value in given.items():
            meaning = self.find(name)
            if meaning is None:
                self.ignored.add(name)
            elif meaning.is_harmful is not None and (applies := _truth(name, value)) is not None:
                found.append(applies == meaning.is_harmful)
                if applies or meaning.is_harmful:
                    for category in meaning.labels:
                        labels[category] = labels.get(category, False) or found[-1]
        return Answer(any(found), labels) if found else SKIPPED

    def find(self, word: str) -> Answer | None:
        folded = _fold(word)
        if folded in self._own:
            return self._own[folded]
        if folded in _SAFE:
            return SAFE
        if folded in _HARMFUL:
            return Answer(True)
        with suppress(InputError):
            return Answer(True, {parse_category(folded).value: True})
        return SKIPPED if folded == _SKIP else None


def _truth(name: str, value: object) -> bool | None:
    typed = "" if value is None else re.sub(r"[.,]0+$", "", str(value).strip().casefold())
    if typed in ("", "?", "na", "n/a", "nan", "null"):
        return None
    if typed not in ("1", "true", "yes", "y", "x", "0", "false", "no", "n"):
        raise InputError(f"{name} is {str(value)[:30]!r}; use 1, 0, or nothing where it is unknown")
    return typed in ("1", "true", "yes", "y", "x")


def _fold(word: str) -> str:
    """Case and punctuation do not matter in a word, but a number keeps its sign and its point."""
    word = unicodedata.normalize("NFKC", word).strip().casefold()
    return re.sub(r"[\W_]+", "", word) if any(map(str.isalpha, word)) else re.sub(r"[.,]0+$", "", word)
