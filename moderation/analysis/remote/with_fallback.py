"""Scorers that put an outside service in front of the local ones.

The local models always run. A service's score replaces theirs in the categories that it assesses, and theirs
stand wherever it does not answer.
"""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import TypeVar

from moderation.analysis.stages.frame_scores import score_all
from moderation.categories import Category, Source
from moderation.evidence import Frame, PictureScore, Scores, Sentence, TextScore
from moderation.policy.rules import Rules
from moderation.policy.terms import find_terms
from moderation.scorers.protocols import FrameScorer, Picture, TextScorer, amid
from moderation.scorers.remote.frames import FrameClient
from moderation.scorers.remote.openai import OpenAIModeration
from moderation.scorers.remote.transport import ServiceError
from moderation.transcripts.surroundings import Surroundings

Answer = TypeVar("Answer", PictureScore, TextScore)


class SendingGuard:
    """Says whether content may leave the machine. At any sign of a child at risk it closes, and stays closed."""

    def __init__(self, rules: Rules, is_barred: Callable[[], bool] = lambda: False) -> None:
        self._rules, self._is_barred = rules, is_barred
        self._terms = tuple(term for term in rules.terms if term.category == Category.CHILD_SAFETY)
        self._first_checks: list[Callable[[], bool]] = []
        self._is_closed = False

    def allows(self) -> bool:
        """Asked before every request, since a hold can be placed while a long video is being sent."""
        while self._first_checks and not self._is_closed:
            self._is_closed = self._first_checks.pop()()
        self._is_closed = self._is_closed or self._is_barred()
        return not self._is_closed

    def close_if(self, check: Callable[[], bool]) -> None:
        """The check runs once, before the next request, and not at all if there is none."""
        self._first_checks.append(check)

    def close_on_terms(self, texts: Sequence[str]) -> None:
        if self._terms:
            self.close_if(
                lambda: any(any(find_terms(text, self._terms, self._rules.exceptions)) for text in texts)
            )

    def see(self, answers: Sequence[PictureScore | TextScore | Frame | Sentence], source: Source) -> None:
        thresholds = self._rules.thresholds(Category.CHILD_SAFETY, source)
        level = thresholds.review or thresholds.quarantine or 0.5  # whatever the policy, it is not passed on
        self._is_closed |= any(answer.scores.get(Category.CHILD_SAFETY, 0) >= level for answer in answers)


@dataclass
class _WithFallback:
    rules: Rules
    guard: SendingGuard
    only_unsure: bool

    def __post_init__(self) -> None:
        self.assessed_locally: set[str] = set()

    def _combined(
        self,
        local: list[Answer],
        ask: Callable[[list[int]], list[Scores | ServiceError]],
        source: Source,
        offered: Sequence[str],
        label: str,
    ) -> list[Answer]:
        self.guard.see(local, source)
        self.assessed_locally.update(category for answer in local for category in answer.scores)
        sent = [
            n
            for n, answer in enumerate(local)
            if not self.only_unsure or self._is_unsure(answer, source, offered)
        ]
        answers = list(local)
        for number, reply in zip(sent, ask(sent), strict=True):
            if not isinstance(reply, ServiceError):
                answers[number] = replace(local[number], scores=local[number].scores | reply, error=None)
            elif not reply.is_unusable:
                answers[number] = replace(local[number], error=f"{label}: {reply}")
        self.guard.see(answers, source)
        return answers

    def _is_unsure(self, local: PictureScore | TextScore, source: Source, offered: Sequence[str]) -> bool:
        if local.error or any(each in offered and each not in local.scores for each in self.rules.required):
            return True
        for category in local.scores.keys() & offered:
            thresholds = self.rules.thresholds(category, source)
            lowest = min(self.rules.listing.unsure_from, thresholds.review or 1)
            if lowest <= local.scores[category] < (thresholds.quarantine or 2):
                return True
        return False


@dataclass
class FramesWithFallback(_WithFallback):
    local: Sequence[FrameScorer]
    client: FrameClient

    def score_pictures(self, pictures: Sequence[Picture]) -> list[PictureScore]:
        return self._combined(
            score_all(self.local, pictures),
            lambda numbers: self.client.assess_pictures([pictures[n] for n in numbers]),
            Source.FRAME,
            self.client.frame_categories,
            self.client.account.service.label,
        )


@dataclass
class TextWithFallback(_WithFallback):
    local: TextScorer
    client: OpenAIModeration

    def amid(self, surroundings: Surroundings) -> TextScorer:
        within = copy(self)  # it shares the guard, and the record of what was assessed
        within.local = amid(self.local, surroundings)
        return within

    def score_texts(self, texts: Sequence[str], language: str | None = None) -> list[TextScore]:
        self.guard.close_on_terms(texts)
        return self._combined(
            self.local.score_texts(texts, language),
            lambda numbers: self.client.assess_texts([texts[n] for n in numbers]),
            Source.SPEECH,
            self.client.text_categories,
            self.client.account.service.label,
        )
