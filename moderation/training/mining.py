"""Choose the harmless text in which training looks for its own false alarms."""

import math
import random
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from moderation.training.data import HARMLESS, TALK, Row, Sources
from moderation.transcripts.sentences import readings_of

# For each source: how many fragments to take for their words, and how many at random.
_TAKEN = {"chat": (5500, 1000), "books": (4500, 1500), "speeches": (1800, 300), "gum-spoken": (900, 600)}
_TAKEN |= {
    "qmsum-meetings": (1200, 400),
    "primock57": (600, 200),
    "hf-course": (100, 400),
    "kdconv": (0, 300),
}
_TAKEN |= {"scripture": (1800, 500)}
_MOST_SENTENCES, _RUN, _MOST_WORDS = 80_000, 4, 18
_WORD = re.compile(r"[a-z']+")
# Nobody labelled these sources. Tales hold real threats, chat holds insults, and old books hold prejudice.
_MAY_BE_HARM = re.compile(
    r"\b(?:kill|murder|shoot|stab|hang|beat|punch|strangle|cut|burn|hurt|slap|fight|eat)\w* (?:you|thee|myself)"
    r"|\b(?:i|we|let us|let's)\b.{0,24}\b(?:kill|murder|shoot|stab|slay|throat|head off|wring)"
    r"|\b(?:shalt?|must|wanna|want to|should) (?:\w+ )?(?:die|be (?:killed|hanged|shot))\b|suicid|\bkms\b|\bkys\b"
    r"|\b(?:you|u|ur|your)\b.{0,16}\b(?:idiot|stupid|dumb|fool|loser|ugly|suck|moron|jerk|wretch|bitch)"
    r"|(?:fuck|screw|hate) (?:you|u|off)\b|negro|savage|\bnigg|\bfag|retard|\bjews?\b|\braces?\b|horny|nudes|\bsex",
    re.I,
)


def candidates(sources: Sources, shuffler: random.Random) -> list[Row]:
    """Fragments of the training split's talk, cut as the product cuts speech. Most share words with harm."""
    harmful = [row for row in sources["corpus"] if row.split == "train" and row.is_harmful]
    pools = {name: list(dict.fromkeys(_fragments(sources[name], shuffler))) for name in _TAKEN}
    telling = _log_odds([row.text for row in harmful], [text for pool in pools.values() for text in pool])

    def likeness(text: str) -> float:
        return sum(sorted(telling.get(word, 0) for word in set(_WORD.findall(text.lower())))[-2:])

    chosen = []
    for name, (likeliest, others) in _TAKEN.items():
        ranked = sorted(pools[name], key=likeness, reverse=True)
        # Half of twice as many, so that a few loaded words do not fill the quota.
        for part, size in ((ranked[: 2 * likeliest], likeliest), (ranked[2 * likeliest :], others)):
            chosen += shuffler.sample(part, min(size, len(part)))
    return [Row(text, HARMLESS, TALK, "train") for text in chosen]


def _fragments(rows: Sequence[Row], shuffler: random.Random) -> Iterator[str]:
    """Some runs of sentences lose their punctuation, so that fragments straddle them."""
    texts = [row.text for row in rows if row.split == "train"]
    runs = [texts[start : start + _RUN] for start in range(0, len(texts), _RUN)]
    for run in shuffler.sample(runs, min(len(runs), _MOST_SENTENCES // _RUN)):
        kept = [text for text in run if not _MAY_BE_HARM.search(text)]
        for text in [re.sub(r'[.,;:!?"]', "", " ".join(kept))] if shuffler.random() < 0.3 else kept:
            yield from (reading for reading in readings_of(text) if len(reading.split()) <= _MOST_WORDS)


def _log_odds(harmful: Sequence[str], harmless: Sequence[str]) -> dict[str, float]:
    found, usual = (Counter(_WORD.findall(" ".join(texts).lower())) for texts in (harmful, harmless))
    scale = usual.total() / max(found.total(), 1)
    return {
        word: max(math.log(scale * count / (usual[word] + scale) + 1e-9), 0) for word, count in found.items()
    }
