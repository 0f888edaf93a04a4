"""Read a line in a script that RapidOCR lacks, with the Tesseract program and whichever languages it has."""

import os
import shutil
import subprocess
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

from PIL import Image

from moderation.scorers.local.lettering import Page

LANGUAGES = {
    "Cyrillic": ("rus", "ukr"),
    "Arabic": ("ara",),
    "Korean": ("kor",),
    "Thai": ("tha",),
    "Devanagari": ("hin",),
    "Greek": ("ell",),
    "Vietnamese": ("vie",),
    "Hebrew": ("heb",),
    "Bengali": ("ben",),
    "Gujarati": ("guj",),
    "Gurmukhi": ("pan",),
    "Tamil": ("tam",),
    "Telugu": ("tel",),
    "Kannada": ("kan",),
    "Malayalam": ("mal",),
}
"""Tesseract's data for each script. Debian names the packages tesseract-ocr-rus, and so on."""

_SECONDS_ALLOWED = 60
_SURE, _LIKELY = 80, 85  # out of 100: the least sure word of a sure reading; the mean of a likely one
_FEWEST_LETTERS = 3


@dataclass(frozen=True)
class Reading:
    script: str
    text: str
    confidence: float
    is_sure: bool


class Tesseract:
    """Creating one is free. Where the program or its data is missing, it reads nothing."""

    @cached_property
    def version(self) -> str:
        """Empty if it can read nothing."""
        words = (_run("--version") or "").split() if self.scripts else []
        return f"tesseract@{words[1]}" if len(words) > 1 else ""

    @cached_property
    def installed(self) -> frozenset[str]:
        return frozenset((_run("--list-langs") or "").splitlines()[1:])

    @property
    def scripts(self) -> list[str]:
        return [script for script, languages in LANGUAGES.items() if self.installed.intersection(languages)]

    @property
    def missing_packages(self) -> list[str]:
        wanted = (language for languages in LANGUAGES.values() for language in languages)
        return [f"tesseract-ocr-{language}" for language in wanted if language not in self.installed]

    def read(self, pages: list[Page], scripts: Sequence[str]) -> Reading | None:
        """The first sure reading of a line's renderings in one of `scripts`, else the likeliest, if any is."""
        likely = []
        for script in scripts:
            reading = self._read_as(script, pages) if script in self.scripts else None
            if reading and reading.is_sure:
                return reading
            if reading and reading.confidence >= _LIKELY:
                likely.append(reading)
        return max(likely, key=lambda reading: reading.confidence, default=None)

    def _read_as(self, script: str, pages: list[Page]) -> Reading | None:
        """Tesseract is often confident and wrong, so a reading is sure only if two renderings give it."""
        languages = "+".join(language for language in LANGUAGES[script] if language in self.installed)
        found = [
            (text, confidences)
            for text, confidences in _recognise(pages, languages)
            if confidences and len(_letters(text)) >= max(_FEWEST_LETTERS, len("".join(text.split())) * 0.7)
        ]
        votes = Counter(_letters(text) for text, _ in found)
        readings = (
            Reading(script, text, fmean(confidences), votes[_letters(text)] > 1 and min(confidences) >= _SURE)
            for text, confidences in found
        )
        return max(readings, key=lambda reading: (reading.is_sure, reading.confidence), default=None)


def _recognise(pages: list[Page], languages: str) -> list[tuple[str, list[float]]]:
    """Each page's text, and the confidence of each word in it. Nothing, if the program fails."""
    with TemporaryDirectory() as folder:
        source, output = Path(folder, "pages.tif"), Path(folder, "read")
        first, *others = map(Image.fromarray, pages)
        first.save(source, save_all=True, append_images=others)
        # In other scripts, preserving spaces loses the narrow ones.
        settings = ("tessedit_do_invert=0", f"preserve_interword_spaces={languages in ('kor', 'tha'):d}")
        # Only the text has the spaces of Korean and Thai right, and only the table has confidences.
        outputs = ("tessedit_create_txt=1", "tessedit_create_tsv=1")
        options = (part for setting in (*settings, *outputs) for part in ("-c", setting))
        if _run(str(source), str(output), "-l", languages, "--psm", "13", *options) is None:
            return []
        texts, table = (output.with_suffix(end).read_text("utf-8", "replace") for end in (".txt", ".tsv"))
    confidences: list[list[float]] = [[] for _ in pages]
    for row in table.split("\n")[1:-1]:
        _, page, *_, confidence, word = row.split("\t")
        if _letters(word):
            confidences[int(page) - 1].append(float(confidence))
    tidied = (" ".join(unicodedata.normalize("NFKC", text).split()) for text in texts.split("\f"))
    return list(zip(tidied, confidences, strict=False))


def _letters(text: str) -> str:
    return "".join(character for character in text.casefold() if unicodedata.category(character)[0] in "LM")


def _run(*arguments: str) -> str | None:
    """What the program prints, or None if it is missing or fails."""
    if not (program := shutil.which("tesseract")):
        return None
    try:
        return subprocess.run(
            [program, *arguments],
            capture_output=True,
            check=True,
            encoding="utf-8",
            errors="replace",
            env=os.environ | {"OMP_THREAD_LIMIT": "1"},  # on one line, more threads only spin
            timeout=_SECONDS_ALLOWED,
        ).stdout
    except (OSError, subprocess.SubprocessError):
        return None
