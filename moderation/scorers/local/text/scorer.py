"""The default text scorer."""

from collections.abc import Callable, Sequence
from copy import copy
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from moderation.evidence import TextScore
from moderation.lib.model_cache import ModelOptions
from moderation.scorers.local.text import english, heads
from moderation.scorers.local.text.highlights import find_highlights
from moderation.scorers.local.text.languages import uncovered_language
from moderation.scorers.local.text.long_talk import SHORT_TALK, TalkScale
from moderation.scorers.local.text.normalise import undo_evasion
from moderation.scorers.local.text.reading import Reading, read
from moderation.scorers.local.text.tuned import TunedModel
from moderation.scorers.protocols import TextScorer
from moderation.transcripts.surroundings import Surroundings

if TYPE_CHECKING:
    from moderation.scorers.local.text.encoder import Encoder

_ENCODER = "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2"
_HIGHLIGHT_FROM = 0.4
_TEXTS_AT_ONCE = 512


class LocalTextScorer(TunedModel):
    """Scores text for sexual, violence, hate, harassment, self_harm, illegal and spam.

    A second model, from `english_source`, reads suspect English again, unless the first is to work `alone`.
    """

    job = "text"
    default_source = _ENCODER
    pinned_revisions = {_ENCODER: "e8f8c211226b894fcb81acc59f3b34ba3efd5f42"}

    def __init__(
        self,
        source: str | None = None,
        options: ModelOptions | None = None,
        weights: Path = heads.WEIGHTS,
        *,
        english_source: str | None = None,
        alone: bool = False,
    ) -> None:
        super().__init__(source, options, weights)
        self._english_source, self._alone = english_source, alone
        self._answer = partial(self._score, logits_of=self.logits)

    @property
    def version(self) -> str:
        """The weights name both checkpoints, so their digest identifies the second model too."""
        return super().version + ("-alone" if self._alone else "")

    @cached_property
    def second_model(self) -> english.EnglishModel | None:
        if self._alone or not english.is_among(self._weights):
            return None
        return english.EnglishModel(self._english_source, self.options, self._weights)

    def files(self) -> tuple[str, ...]:
        return "config.json", "sentencepiece.bpe.model", "model.safetensors"

    def convert(self, original: Path, target: Path) -> None:
        from moderation.scorers.local.text import encoder  # the web process never needs CTranslate2

        self._check(original, heads.trained_on(self._weights))
        encoder.convert(original, target, heads.encoder_changes(self._weights))

    def score_texts(self, texts: Sequence[str], language: str | None = None) -> list[TextScore]:
        """One answer per text, in order. `language` is a hint that the text itself can overrule."""
        return self._answer(texts, language)

    def amid(self, surroundings: Surroundings) -> TextScorer:
        """A scorer for the lines of one transcript, which weighs each by the talk around it."""
        within = copy(
            self
        )  # so that a subclass's `score_texts` still runs; the loaded model stays this one's
        within._answer = partial(self._score, logits_of=partial(self.weighed, surroundings=surroundings))
        return within

    def weighed(self, texts: Sequence[str], surroundings: Surroundings) -> heads.Floats:
        """`logits`, for lines of the talk that `surroundings` describes."""
        return self._talk_scale.weigh(*self.logits_amid(texts, surroundings), surroundings.words)

    def logits_amid(
        self, texts: Sequence[str], surroundings: Surroundings
    ) -> tuple[heads.Floats, heads.Floats]:
        """Each text's logits alone, and in its worst context. Only suspects in long talk are read again."""
        alone = self.logits(texts)
        in_context = alone.copy()
        if surroundings.words > SHORT_TALK:
            suspects = np.flatnonzero(alone.max(axis=1) >= heads.to_logit(_HIGHLIGHT_FROM)).tolist()
            places = [(row, context) for row in suspects for context in surroundings.of(texts[row])]
            rows = np.array([row for row, _ in places], int)
            readings = read(self._encoder, [context for _, context in places], with_clauses=False)
            self._revise(readings)
            in_context[rows] = -np.inf
            for row, reading in zip(rows, readings, strict=True):
                in_context[row] = np.maximum(in_context[row], self._heads.logits(reading.pieces).max(axis=0))
        return alone, in_context

    def _score(
        self, texts: Sequence[str], language: str | None, logits_of: Callable[[Sequence[str]], heads.Floats]
    ) -> list[TextScore]:
        answers: dict[str, TextScore] = {}
        covered = []
        for text in dict.fromkeys(texts):
            if name := uncovered_language(undo_evasion(text), language):
                answers[text] = TextScore(error=f"the language ({name}) is not covered by the text model")
            else:
                covered.append(text)
        for text, scores in zip(covered, heads.to_scores(logits_of(covered)), strict=True):
            high = [int(column) for column in np.argsort(-scores) if scores[column] >= _HIGHLIGHT_FROM]
            answers[text] = TextScore(
                {name: round(float(score), 4) for name, score in zip(heads.CATEGORIES, scores, strict=True)},
                highlights=find_highlights(text, high, self._plain_logits) if high else (),
            )
        return [answers[text] for text in texts]

    def logits(self, texts: Sequence[str]) -> heads.Floats:
        """A row per text and a column per category, whatever the language."""
        logits = np.empty((len(texts), len(heads.CATEGORIES)), np.float32)
        for first in range(0, len(texts), _TEXTS_AT_ONCE):
            readings = read(self._encoder, texts[first : first + _TEXTS_AT_ONCE])
            batch = logits[first : first + _TEXTS_AT_ONCE]
            batch[:] = [self._heads.of_text(reading) for reading in readings]
            suspects = np.flatnonzero(batch.max(axis=1) >= english.SUSPECT)
            self._revise([readings[row] for row in suspects])
            for row in suspects:
                batch[row] = self._heads.of_text(readings[row])
        return logits

    def _revise(self, readings: Sequence[Reading]) -> None:
        if self.second_model:
            self.second_model.revise(readings, self._heads)

    def _plain_logits(self, texts: Sequence[str]) -> heads.Floats:
        """By the first model, without its look at clauses, whose edges would jump as words are left out."""
        return np.stack([self._heads.of_text(one) for one in read(self._encoder, texts, with_clauses=False)])

    @cached_property
    def _heads(self) -> heads.Heads:
        return heads.Heads.load(self._weights)

    @cached_property
    def _talk_scale(self) -> TalkScale:
        return TalkScale.load(self._weights)

    @cached_property
    def _encoder(self) -> "Encoder":
        from moderation.scorers.local.text.encoder import Encoder

        return self._load(Encoder)
