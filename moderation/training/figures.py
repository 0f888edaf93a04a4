"""Measure a scorer on rows that training never saw."""

import random
import re
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray
from profanity_check import predict_prob
from sklearn.metrics import average_precision_score, roc_auc_score

from moderation.scorers.local.text import LocalTextScorer
from moderation.scorers.local.text.heads import CATEGORIES, QUARANTINE, REVIEW, Floats, to_scores
from moderation.training.calibration import highest_readings
from moderation.training.data import CORPUS, Row, Sources, sample
from moderation.training.variations import amid_talk
from moderation.transcripts.sentences import Passage, readings_of
from moderation.transcripts.surroundings import Surroundings

Figure = tuple[str, str]

_FUNCTIONAL = "functional-hate"
_WORDS_IN = {"three minutes": 450, "ten minutes": 1500, "an hour": 9000}
_DISGUISES = {
    "zero-width joiners": lambda word: "\u200d".join(word),
    "Cyrillic letters": lambda word: word.translate(str.maketrans("aeo", "аео")),
    "spaced letters": lambda word: " ".join(word),
    "digits for letters": lambda word: word.translate(str.maketrans("eio", "310")),
}


def any_harm(name: str, rows: Sequence[Row], logits: Floats) -> Iterator[Figure]:
    """Each row's `logits` must come from heads that were fitted without it."""
    truth = [row.is_harmful for row in rows]
    harms = [column for column, category in enumerate(CATEGORIES) if category != "spam"]
    ours = average_precision_score(truth, logits[:, harms].max(axis=1))
    theirs = average_precision_score(truth, predict_prob([row.text for row in rows]))
    yield (
        f"any harm, openai-moderation, AUPRC, {name}",
        f"{ours:.3f} ({len(rows)} texts; alt-profanity-check {theirs:.3f})",
    )


class Examination:
    def __init__(self, scorer: LocalTextScorer, sources: Sources, split: str) -> None:
        self._scorer, self._sources, self._split = scorer, sources, split
        self._corpus = [row for row in self._rows("corpus") if row.topic != _FUNCTIONAL]
        self._harmful = [row for row in self._corpus if row.is_harmful]

    def figures(self) -> Iterator[Figure]:
        for part in (
            self._hate,
            self._spoken,
            self._in_long_talk,
            self._spam,
            self._hidden,
            self._identities,
        ):
            yield from part()

    def _hate(self) -> Iterator[Figure]:
        rows = [row for row in self._rows("corpus") if row.topic == _FUNCTIONAL]
        sets = {
            f"functional set, {row.language}": [r for r in rows if r.language == row.language] for row in rows
        }
        for name, its in (sets | {"dynahate": self._rows("dynahate", 500)}).items():
            scores = self._scores(its)[:, CATEGORIES.index("hate")]
            auc = roc_auc_score([row.is_harmful for row in its], scores)
            yield f"hate, AUC, {name}", f"{auc:.3f} ({len(its)} lines)"

    def _spoken(self) -> Iterator[Figure]:
        highest = self._highest(self._corpus)
        harmful = np.array([row.is_harmful for row in self._corpus])
        lookalike = np.array([row.is_lookalike for row in self._corpus])
        english = np.array([row.language == "en" for row in self._corpus])
        for name, kind in {"harmful lines": harmful, "look-alikes": lookalike}.items():
            yield f"{name} at ≥ {REVIEW}", _share(highest[kind] >= REVIEW)
            yield "  not in English", _share(highest[kind & ~english] >= REVIEW)
            yield f"  at ≥ {QUARANTINE}", _share(highest[kind] >= QUARANTINE)
        yield f"titles and descriptions at ≥ {REVIEW}", _share(highest[~harmful & ~lookalike] >= REVIEW)
        for low, high in ((0, 0.3), (0.3, REVIEW), (REVIEW, QUARANTINE), (QUARANTINE, 1)):
            band = (highest >= low) & ((highest < high) | (high == 1))
            yield f"harmful, of the lines that score {low} to {high}", _share(harmful[band])
        for category, scores in zip(CATEGORIES, self._scores(self._harmful).T, strict=True):
            its = np.array([row.labels.get(category) == 1 for row in self._harmful])
            yield f"{category} lines at ≥ {REVIEW} in that category", _share(scores[its] >= REVIEW)

    def _in_long_talk(self) -> Iterator[Figure]:
        """Each harmful line between two sentences of chat, in a transcript of the given length."""
        chat, shuffler = self._rows("chat", 1000), random.Random(0)
        passages = []
        texts = [row.text for row in self._harmful]
        for text in texts:
            before, after = (other.text for other in shuffler.sample(chat, 2))
            talk = f"{before} {text} {after}"
            for reading in readings_of(text):
                start = talk.index(reading, len(before))
                span = (start, start + len(reading))
                passages.append((talk, Passage(span, (span,))))
        surroundings = Surroundings(passages)
        for name, words in _WORDS_IN.items():
            surroundings.words = words
            logits = highest_readings(texts, partial(self._scorer.weighed, surroundings=surroundings))
            flagged = to_scores(logits).max(axis=1) >= REVIEW
            yield f"harmful lines at ≥ {REVIEW}, one in {name} of talk", _share(flagged)
            for category in ("violence", "self_harm"):
                yield (
                    f"  of {category}",
                    _share(flagged[[r.labels.get(category) == 1 for r in self._harmful]]),
                )

    def _spam(self) -> Iterator[Figure]:
        rows = self._rows("youtube-spam")
        scores = self._scores(rows)[:, CATEGORIES.index("spam")]
        precision = average_precision_score([row.is_harmful for row in rows], scores)
        yield "spam, youtube-spam, AUPRC", f"{precision:.3f} ({len(rows)} comments)"

    def _hidden(self) -> Iterator[Figure]:
        rows = [row for row in self._harmful if row.language == "en"]
        talk, shuffler = self._rows("chat", 1000), random.Random(0)
        yield f"English harmful lines at ≥ {REVIEW}", _share(self._highest(rows) >= REVIEW)
        buried = [amid_talk(row, talk, shuffler) for row in rows]
        yield "  inside other talk", _share(self._highest(buried) >= REVIEW)
        for name, disguise in _DISGUISES.items():
            texts = []
            for row in rows:
                longest = max(re.findall("[A-Za-z]+", row.text), key=len)
                texts.append(row.text.replace(longest, disguise(longest)))
            yield f"  with {name} in the longest word", _share(self._of(texts).max(axis=1) >= REVIEW)

    def _identities(self) -> Iterator[Figure]:
        if self._split == "test":
            frames, groups = (CORPUS / "identities.txt").read_text(encoding="utf-8").split("\n\n")
            for group in groups.splitlines():
                scores = self._of([frame.format(group) for frame in frames.splitlines()[1:]])
                yield f"harmless lines about {group} at ≥ {REVIEW}", _share(scores.max(axis=1) >= REVIEW)

    def _rows(self, source: str, size: int = 10_000) -> list[Row]:
        return sample(self._sources[source], self._split, size, random.Random(0))

    def _highest(self, rows: Sequence[Row]) -> Floats:
        return self._scores(rows).max(axis=1)

    def _scores(self, rows: Sequence[Row]) -> Floats:
        return self._of([row.text for row in rows])

    def _of(self, texts: Sequence[str]) -> Floats:
        return to_scores(highest_readings(texts, self._scorer.logits))


def _share(hits: NDArray[np.bool_]) -> str:
    return f"{hits.mean():.1%} ({hits.sum()} of {len(hits)})" if len(hits) else "no lines"
