"""What becomes of a subtitle in a script that RapidOCR lacks, with Tesseract and without it.

python -m tests.benchmarks.scripts [--lines 6] [--seed 0]

The words are from Django's translations, and each line is drawn over an everyday photo at 720p.
"""

import argparse
import gettext
import random
import re
import sys
from collections import Counter
from difflib import SequenceMatcher
from pathlib import Path

import django
from PIL import Image

from moderation.analysis.stages.screen_text import read_still
from moderation.media.rendering import Shown
from moderation.scorers.local.ocr import ScreenReader
from moderation.scorers.local.tesseract import Tesseract, _letters
from tests.benchmarks import footage
from tests.support.outside_data import OUTSIDE_DATA
from tests.support.writing import written

LOCALES = {
    "Cyrillic": "ru",
    "Arabic": "ar",
    "Korean": "ko",
    "Thai": "th",
    "Devanagari": "hi",
    "Greek": "el",
    "Vietnamese": "vi",
    "Hebrew": "he",
    "Bengali": "bn",
    "Gurmukhi": "pa",
    "Tamil": "ta",
    "Telugu": "te",
    "Kannada": "kn",
    "Malayalam": "ml",
}
OUTCOMES = READ, HELD, MISREAD, MISSED = "read", "to a person", "misread", "passed over"


class WithoutLanguages(Tesseract):
    installed = frozenset()


def sentences(locale):
    found = set()
    for path in Path(django.__file__).parent.glob(f"**/locale/{locale}/LC_MESSAGES/django.mo"):
        with path.open("rb") as file:
            found |= set(gettext.GNUTranslations(file)._catalog.values())
    foreign = r"[%{<\n]|[A-Z]{2}" if locale == "vi" else r"[%{<\nA-Za-z]"
    return sorted(text for text in found if 15 <= len(text) <= 40 and not re.search(foreign, text))


def outcome(reader, picture, text):
    """A line is read if nine tenths of its letters are right."""
    found = read_still(reader, Shown.from_image(Image.fromarray(picture)))
    if any(each.error for each in found):
        return HELD
    likeness = (SequenceMatcher(None, _letters(text), _letters(each.text)).ratio() for each in found)
    return MISSED if not found else READ if max(likeness) >= 0.9 else MISREAD


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=6, help="in each script")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if not OUTSIDE_DATA.is_dir() or Tesseract().missing_packages:
        sys.exit("This benchmark needs the public test files (REELCHECK_TEST_DATA), Tesseract and its data.")
    reader, photos = ScreenReader(), footage.photos(arguments.seed)
    setups = {"with Tesseract": Tesseract(), "without": WithoutLanguages()}
    print(f"Lines: {', '.join(OUTCOMES)}\n\n| script | {' | '.join(setups)} |\n|---|---|---|")
    totals = Counter()
    for script, locale in LOCALES.items():
        counts = Counter()
        for text in random.Random(arguments.seed).sample(sentences(locale), arguments.lines):
            picture = written(next(photos), text, script, 0.055, (0.5, 0.88))
            for name, tesseract in setups.items():
                reader.tesseract = tesseract
                counts[name, outcome(reader, picture, text)] += 1
        totals += counts
        print_row(script, counts, setups)
    print_row("all", totals, setups)


def print_row(title, counts, setups):
    cells = (", ".join(str(counts[name, each]) for each in OUTCOMES) for name in setups)
    print(f"| {title} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
