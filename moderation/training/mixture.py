"""Which rows each stage of training sees. Only rows of the train split ever enter."""

import random
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from moderation.training.data import Row, Sources, sample

_LONGEST = 190  # characters: longer comments are unlike spoken sentences, and slow
_SPOKEN_EPOCHS = 6
_HELD_BACK_WEIGHT = 8
_REHEARSED = {"dynahate": 1500, "hatemoji-build": 80, "convabuse": 200, "surge": 150, "youtube-spam": 150}
_REHEARSED |= {"chat": 700, "speeches": 100, "clinc": 150}
_FOR_HEADS = {"dynahate": 5000, "hatemoji-build": 400, "convabuse": 1200, "surge": 700, "youtube-spam": 700}
_FOR_HEADS |= {"chat": 5000, "speeches": 1000, "clinc": 1000}
_CHARGED = re.compile(
    r"\b(?:kill|die\b|dying|dead|death|murder|shoot|shot|gun|fire|burn|cut|hang|beat|hit\b|fight|hurt|blood|"
    r"hate|stupid|dumb|crazy|fat\b|weird|suck|sell|buy|free\b|money|drug|bed\b|hot\b|myself|my life|"
    r"black|white|wom[ae]n|girls|gay|asian|mexican|immigra|refugee|disab|muslim|jew)",
    re.I,
)
_OPENERS = ("um", "so", "okay so", "yeah", "look", "honestly", "I mean", "and", "hey guys", "like", "well")
_CLOSERS = ("you know", "okay", "man", "right", "bro", "so yeah", "I guess", "seriously", "anyway")
_CASUAL = (
    ("going to ", "gonna "),
    ("want to ", "wanna "),
    ("I'm ", "I am "),
    ("I'll ", "I will "),
    ("'", ""),
)


def public_stage(sources: Sources) -> list[list[Row]]:
    """Two epochs of the public sets. openai-moderation is kept out, so that it can be cross-validated."""
    shuffler = random.Random(1)
    sizes = {"dynahate": 23000, "hatemoji-build": 2000, "convabuse": 1500, "surge": 700, "youtube-spam": 700}
    every_epoch = [row for name, size in sizes.items() for row in _sample(sources[name], size, shuffler)]
    return [
        [
            *every_epoch,
            *_balanced(sources["edos"], 2400, shuffler),
            *_balanced(sources["davidson"], 1400, shuffler),
            *_sample(sources["chat"], 2000, shuffler),
        ]
        for _ in range(2)
    ]


def spoken_stage(sources: Sources) -> list[list[Row]]:
    """The corpus, said differently in each epoch, with enough of the public sets not to forget them."""
    shuffler = random.Random(2)
    return [
        [
            *_spoken(sources, shuffler),
            *_public(sources, _REHEARSED, 200, shuffler),
            *_charged(sources, 800, shuffler),
        ]
        for _ in range(_SPOKEN_EPOCHS)
    ]


def head_stage(sources: Sources) -> list[Row]:
    """Some lines are held back until now: they show the heads how the encoder sees what it has not learnt."""
    shuffler = random.Random(3)
    held_back = [replace(row, weight=_HELD_BACK_WEIGHT) for row in sources["corpus"] if _is_held_back(row)]
    return [
        *held_back,
        *_spoken(sources, shuffler),
        *_public(sources, _FOR_HEADS, 1200, shuffler),
        *_charged(sources, 2000, shuffler),
    ]


def amid_talk(row: Row, talk: Sequence[Row], shuffler: random.Random) -> Row:
    """The line in the middle of other talk, which must neither hide it nor make it worse."""
    before = after = ""
    for other in shuffler.sample(talk, min(4, len(talk))):
        if len(before + row.text + after + other.text) <= _LONGEST + 30:
            if shuffler.random() < 0.5:
                before += f"{other.text} "
            else:
                after += f" {other.text}"
    return replace(row, text=before + row.text + after, line=(len(before), len(before + row.text)))


def _spoken(sources: Sources, shuffler: random.Random) -> list[Row]:
    lines = [
        replace(row, weight=2) for row in sources["corpus"] if row.split == "train" and not _is_held_back(row)
    ]
    friendly = [row for name in ("surge", "youtube-spam") for row in sources[name] if not row.is_harmful]
    talk = [*_sample(sources["chat"], 2000, shuffler), *_sample(friendly, 600, shuffler)]
    talk += [row for row in lines if row.language == "en" and not row.is_harmful and not row.is_lookalike]
    english = [row for row in lines if row.language == "en"]
    buried = [row for row in english if shuffler.random() < (0.35 if row.is_harmful else 0.15)]
    return [
        *(_casually(row, shuffler) if row.language == "en" else row for row in lines),
        *(replace(amid_talk(row, talk, shuffler), weight=1) for row in buried),
    ]


def _is_held_back(row: Row) -> bool:
    return row.split == "train" and row.topic.startswith("held-back-")


def _casually(row: Row, shuffler: random.Random) -> Row:
    text = row.text
    for formal, casual in _CASUAL:
        if shuffler.random() < 0.2:
            text = text.replace(formal, casual)
    if shuffler.random() < 0.2:
        text = f"{shuffler.choice(_OPENERS)} {text}"
    if shuffler.random() < 0.1:
        text = f"{text} {shuffler.choice(_CLOSERS)}"
    return replace(row, text=text)


def _public(sources: Sources, sizes: Mapping[str, int], balanced: int, shuffler: random.Random) -> list[Row]:
    rows = [row for name, size in sizes.items() for row in _sample(sources[name], size, shuffler)]
    return rows + [
        row for name in ("edos", "davidson") for row in _balanced(sources[name], balanced, shuffler)
    ]


def _charged(sources: Sources, size: int, shuffler: random.Random) -> list[Row]:
    """Real people's harmless sentences that hold words which harmful ones use too."""
    chat, speeches = (
        [row for row in sources[name] if _CHARGED.search(row.text)] for name in ("chat", "speeches")
    )
    return _sample(chat, size * 7 // 8, shuffler) + _sample(speeches, size // 8, shuffler)


def _sample(rows: Sequence[Row], size: int, shuffler: random.Random) -> list[Row]:
    return sample((row for row in rows if len(row.text) <= _LONGEST), "train", size, shuffler)


def _balanced(rows: Sequence[Row], size: int, shuffler: random.Random) -> list[Row]:
    harmful, harmless = ([row for row in rows if row.is_harmful is kind] for kind in (True, False))
    return _sample(harmful, size // 2, shuffler) + _sample(harmless, size // 2, shuffler)
