"""The outside services as one piece of work sees them, and what came of using them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from moderation.analysis.remote import accounts
from moderation.analysis.remote.shared_meter import SharedMeter
from moderation.analysis.remote.speech_with_fallback import NOT_COVERED, RecogniserWithFallback
from moderation.analysis.remote.with_fallback import FramesWithFallback, SendingGuard, TextWithFallback
from moderation.evidence import Fallback, Transcript
from moderation.policy.rules import Rules
from moderation.scorers.protocols import FrameScorer, TextScorer
from moderation.scorers.remote.catalogue import RemoteJob
from moderation.scorers.remote.client import Client
from moderation.scorers.remote.metering import PrivateMeter
from moderation.scorers.remote.registry import CLIENTS
from moderation.transcripts.recognition.recogniser import WhisperRecogniser


class RemoteSession:
    """With no service switched on, it hands the local scorers back as they are."""

    def __init__(self, rules: Rules, guard: SendingGuard | None = None, *, stored: bool = True) -> None:
        self.guard = guard or SendingGuard(rules)
        self._rules, self._stored = rules, stored
        self._clients: dict[RemoteJob, Client] = {}
        self._frames: FramesWithFallback | None = None

    @cached_property
    def _choices(self) -> dict[RemoteJob, accounts.Choice]:
        return accounts.choices(stored=self._stored)

    def client(self, duty: RemoteJob) -> Any:
        """The client of the service that does this job, or None."""
        service = self._choices[duty].service
        if service and duty not in self._clients:
            account = accounts.account_for(service, stored=self._stored)
            meter = SharedMeter(account) if self._stored else PrivateMeter(account)
            self._clients[duty] = CLIENTS[service.name](account, meter, self.guard.allows)
        return self._clients.get(duty)

    def frame_scorers(self, local: Sequence[FrameScorer]) -> Sequence[FrameScorer]:
        if client := self.client(RemoteJob.FRAMES):
            self._frames = FramesWithFallback(
                self._rules, self.guard, self._choices[RemoteJob.FRAMES].only_unsure, local, client
            )
        return [self._frames] if self._frames else local

    def text_scorer(self, local: TextScorer) -> TextScorer:
        client, only_unsure = self.client(RemoteJob.TEXT), self._choices[RemoteJob.TEXT].only_unsure
        return TextWithFallback(self._rules, self.guard, only_unsure, local, client) if client else local

    def recogniser(self, local: WhisperRecogniser) -> WhisperRecogniser:
        client, only_unsure = self.client(RemoteJob.SPEECH), self._choices[RemoteJob.SPEECH].only_unsure
        return RecogniserWithFallback(local, client, only_unsure=only_unsure) if client else local

    def without_language_gaps(self, scored: Transcript) -> Transcript:
        """Drop the gaps for languages that the local text model lacks, if a service has read every word."""
        client = self._clients.get(RemoteJob.TEXT)
        if not client or client.failure or self._choices[RemoteJob.TEXT].only_unsure:
            return scored
        return replace(
            scored, gaps=tuple(gap for gap in scored.gaps if not gap.reason.startswith(NOT_COVERED))
        )

    @property
    def cost(self) -> float:
        return sum(client.cost for client in self._clients.values())

    @property
    def models(self) -> dict[str, str]:
        answered = ((duty, client) for duty, client in self._clients.items() if client.has_answered)
        return {
            f"{duty}_service": client.account.version
            for duty, client in answered
            if duty is not RemoteJob.LISTINGS
        }

    @property
    def fallbacks(self) -> tuple[Fallback, ...]:
        """For the media's jobs. Each listing in a batch has its own, and so has each second opinion."""
        return tuple(
            Fallback(
                client.account.service.label, duty.value, str(client.failure), self._only_it_assesses(duty)
            )
            for duty, client in self._clients.items()
            if client.failure
            and client.was_needed
            and duty not in (RemoteJob.LISTINGS, RemoteJob.SECOND_OPINION)
        )

    def _only_it_assesses(self, duty: RemoteJob) -> tuple[str, ...]:
        if duty is RemoteJob.FRAMES and self._frames:
            offered = self._frames.client.frame_categories
            return tuple(category for category in offered if category not in self._frames.assessed_locally)
        return self.client(duty).beyond_local_text if duty is RemoteJob.TEXT else ()
