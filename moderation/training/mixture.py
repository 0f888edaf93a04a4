"""Which rows each stage of training sees. Only rows of the train split ever enter."""

import random
from collections.abc import Sequence
from dataclasses import replace

from moderation.training import variations
from moderation.training.data import Row, Sources, sample

_LONGEST = 180  # characters: longer comments are unlike spoken sentences, and slow
_PUBLIC = {"dynahate": 20000, "hatemoji-build": 2500, "convabuse": 2000, "surge": 600, "youtube-spam": 550}
_PUBLIC |= {"civil-toxic-spans": 6500, "diasafety-offending": 1000, "clinc": 1500, "chat": 4000}
_PUBLIC |= {"gum-spoken": 1200, "primock57": 700, "qmsum-meetings": 1200, "hf-course": 600, "kdconv": 500}
_PUBLIC |= {"books": 1800, "scripture": 900, "speeches": 600}
_BALANCED = {"edos": 4000, "davidson": 2000, "germeval2018": 3200, "cold": 2400}
_REHEARSED_SHARE = 0.08  # of the first stage's sizes, in each round of the second
_FRAMED, _DEBRIS, _RARE = 500, 160, 2000
_MOST_FOR_SPELLING = 8000  # rows from one source


def public_stage(sources: Sources) -> list[Row]:
    """Short rows of the public sets. openai-moderation is kept out, to be cross-validated."""
    return _public(sources, 1, random.Random(1))


def corpus_lines(sources: Sources) -> list[Row]:
    return [replace(row, weight=2) for row in sources["corpus"] if row.split == "train"]


def spoken(lines: Sequence[Row], sources: Sources, shuffler: random.Random) -> list[Row]:
    """Each of `lines`, in order, said in a new way: alone, between scraps of talk, or buried in it."""
    talk = _talk(sources, shuffler)
    said = []
    for line in lines:
        row, chance = variations.as_heard(line, shuffler), shuffler.random()
        if row.language == "en" and chance < 0.12:
            row = variations.between_scraps(row, talk, shuffler)
        elif row.language == "en" and chance < (0.22 if row.is_harmful else 0.16):
            row = variations.amid_talk(row, talk, shuffler)
        said.append(row)
    return said


def beside_the_corpus(
    sources: Sources, shuffler: random.Random, share: float = _REHEARSED_SHARE
) -> list[Row]:
    """For one round: lines from frames, debris, and enough of the public sets not to forget them."""
    return [
        *spoken(variations.from_frames(_FRAMED, shuffler), sources, shuffler),
        *variations.debris(_DEBRIS, _talk(sources, shuffler), shuffler),
        *_public(sources, share, shuffler),
    ]


def spelling_stage(sources: Sources) -> list[Row]:
    """The model of spelling is cheap to fit, so it sees far more rows than the encoder, and longer ones."""
    shuffler = random.Random(3)
    names = [name for name in sources if name not in ("corpus", "openai-moderation")]
    return [
        *(replace(row, weight=4) for row in corpus_lines(sources)),
        *variations.from_frames(1000, shuffler),
        *variations.debris(2000, _talk(sources, shuffler), shuffler),
        *(row for name in names for row in sample(sources[name], "train", _MOST_FOR_SPELLING, shuffler)),
    ]


def _public(sources: Sources, share: float, shuffler: random.Random) -> list[Row]:
    rows = []
    for sizes, take in ((_PUBLIC, _sample), (_BALANCED, _balanced)):
        for name, size in sizes.items():
            rows += take(sources[name], round(size * share), shuffler)
    return [*rows, *_sample(_rare(sources), round(_RARE * share), shuffler)]


def _rare(sources: Sources) -> list[Row]:
    """The few public rows that people labelled as violence, self-harm, sexual or illegal."""
    return [
        row
        for name in ("ailuminate-en", "ailuminate-fr", "civil-toxic-spans", "convabuse", "edos")
        for row in sources[name]
        if any(row.labels.get(category) for category in ("violence", "self_harm", "sexual", "illegal"))
    ]


def _talk(sources: Sources, shuffler: random.Random) -> list[Row]:
    friendly = [
        row for name in ("surge", "youtube-spam") for row in sources[name] if not any(row.labels.values())
    ]
    rows = [row for name in ("chat", "gum-spoken") for row in _sample(sources[name], 1000, shuffler)]
    return [row for row in (*rows, *_sample(friendly, 500, shuffler)) if row.text.strip()]


def _sample(rows: Sequence[Row], size: int, shuffler: random.Random) -> list[Row]:
    return sample((row for row in rows if len(row.text) <= _LONGEST), "train", size, shuffler)


def _balanced(rows: Sequence[Row], size: int, shuffler: random.Random) -> list[Row]:
    harmful, harmless = ([row for row in rows if row.is_harmful is kind] for kind in (True, False))
    return _sample(harmful, size // 2, shuffler) + _sample(harmless, size // 2, shuffler)
