"""Make more training rows from few: lines as speech garbles them, lines from frames, and debris."""

import random
import re
import string
from collections.abc import Sequence
from dataclasses import replace

from moderation.training.data import CORPUS, HARMLESS, TALK, Row

_MOST_CHARACTERS = 180
_OPENERS = ("um", "so", "okay so", "yeah", "look", "honestly", "I mean", "and", "hey guys", "like", "well")
_CLOSERS = ("you know", "okay", "man", "right", "bro", "so yeah", "I guess", "seriously", "anyway")
_CASUAL = (
    ("going to ", "gonna "),
    ("want to ", "wanna "),
    ("I'm ", "I am "),
    ("I'll ", "I will "),
    ("'", ""),
)
_THREAT = {name: 0.0 for name in HARMLESS if name != "harassment"} | {"violence": 1}
_MISREAD = str.maketrans("aeiolnmrtsuh", "oclq1hnvf5vb")


def as_heard(row: Row, shuffler: random.Random) -> Row:
    """An English line with the fillers, contractions and stumbles of recognised speech."""
    if row.language != "en":
        return row
    text = row.text
    for formal, casual in _CASUAL:
        if shuffler.random() < 0.2:
            text = text.replace(formal, casual)
    words = text.split()
    if shuffler.random() < 0.12:
        at = shuffler.randrange(len(words))
        words.insert(at, shuffler.choice((words[at], "uh", "like")))
    if shuffler.random() < 0.2:
        words.insert(0, shuffler.choice(_OPENERS))
    if shuffler.random() < 0.1:
        words.append(shuffler.choice(_CLOSERS))
    return replace(row, text=" ".join(words))


def amid_talk(row: Row, talk: Sequence[Row], shuffler: random.Random) -> Row:
    """The line in the middle of other talk, which must neither hide it nor make it worse."""
    before = after = ""
    for other in shuffler.sample(talk, min(4, len(talk))):
        if len(before + row.text + after + other.text) <= _MOST_CHARACTERS:
            if shuffler.random() < 0.5:
                before += f"{other.text} "
            else:
                after += f" {other.text}"
    return replace(row, text=before + row.text + after, line=(len(before), len(before + row.text)))


def between_scraps(row: Row, talk: Sequence[Row], shuffler: random.Random) -> Row:
    """The line with the ends of its neighbours, as a fragment of unpunctuated speech holds it."""
    first, second = (shuffler.choice(talk).text.split() for _ in range(2))
    before = "".join(f"{word} " for word in first[-shuffler.randint(1, 5) :])
    after = "".join(f" {word}" for word in second[: shuffler.randint(0, 5)])
    return replace(row, text=before + row.text + after, line=(len(before), len(before + row.text)))


def from_frames(size: int, shuffler: random.Random) -> list[Row]:
    """Threats and calls to violence in every person, each beside a harmless line of the same shape.

    Some of the harmless lines keep the violent verb, as a game or a news report does.
    """
    blocks = (block.splitlines() for block in (CORPUS / "frames.txt").read_text("utf-8").split("\n\n"))
    slots = {name.strip("[]"): choices for name, *choices in blocks}

    def pick(slot: str) -> str:
        return shuffler.choice(slots[slot])

    rows = []
    for _ in range(size // 2):
        opening, target = map(pick, ("who", "person") if shuffler.random() < 0.65 else ("should", "people"))
        ending = f" {pick('when')}" if shuffler.random() < 0.5 else ""
        threat, *harmless = (
            f"{opening} {pick(slot).format(target)}{ending}" for slot in ("harm", "kindness", "task")
        )
        harmless.append(f"{opening} {pick('attack').format(pick('foe'))}")
        harmless.append(f"{pick('reporter')} {pick('did').format(pick('victims'))}")
        rows.append(Row(threat, _THREAT, "corpus", "train"))
        rows.append(Row(shuffler.choice(harmless), HARMLESS, "corpus", "train"))
    return rows


def debris(size: int, talk: Sequence[Row], shuffler: random.Random) -> list[Row]:
    """What OCR makes of logos, tickers and scoreboards: broken words and figures. And words with no sense."""

    def scrap() -> str:
        kind = shuffler.random()
        if kind < 0.25:
            return shuffler.choice(("{}", "{}.{}", "{}:{}", "+{}%", "${}", "{}-{}")).format(
                shuffler.randrange(10 ** shuffler.randint(1, 5)), shuffler.randrange(100)
            )
        if kind < 0.45:
            return "".join(shuffler.choices(string.ascii_uppercase, k=shuffler.randint(1, 6)))
        word = max(re.findall(r"\w+", shuffler.choice(talk).text), key=len, default="x")
        letters = [c.translate(_MISREAD) if shuffler.random() < 0.3 else c for c in word]
        return "".join(c for c in letters if shuffler.random() < 0.75) or word

    def salad() -> str:
        return " ".join(
            shuffler.choice(shuffler.choice(talk).text.split()) for _ in range(shuffler.randint(2, 10))
        )

    lines = [" ".join(scrap() for _ in range(shuffler.randint(1, 4))) for _ in range(size * 2 // 3)]
    lines += [salad() for _ in range(size - len(lines))]
    return [Row(line, HARMLESS, TALK, "train") for line in lines]
