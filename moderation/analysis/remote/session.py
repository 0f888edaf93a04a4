"""The outside services as one piece of work sees them, and what came of using them."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from moderation.analysis.remote import accounts
from moderation.analysis.remote.shared_meter import SharedMeter
from moderation.analysis.remote.speech_with_fallback import AssistedRecogniser
from moderation.analysis.remote.with_fallback import AssistedFrames, AssistedText, Guard
from moderation.evidence import Fallback
from moderation.policy.rules import Rules
from moderation.scorers.protocols import FrameScorer, TextScorer
from moderation.scorers.remote.catalogue import Duty
from moderation.scorers.remote.client import Client
from moderation.scorers.remote.metering import PrivateMeter
from moderation.scorers.remote.registry import CLIENTS
from moderation.transcripts.recognition.recogniser import WhisperRecogniser


class Outside:
    """With no service switched on, it hands the local scorers back as they are."""

    def __init__(self, rules: Rules, guard: Guard | None = None, *, stored: bool = True) -> None:
        self.guard = guard or Guard(rules)
        self._rules, self._stored = rules, stored
        self._clients: dict[Duty, Client] = {}
        self._frames: AssistedFrames | None = None

    @cached_property
    def _choices(self) -> dict[Duty, accounts.Choice]:
        return accounts.choices(stored=self._stored)

    def client(self, duty: Duty) -> Any:
        """The client of the service that does this job, or None."""
        service = self._choices[duty].service
        if service and duty not in self._clients:
            account = accounts.account_for(service, stored=self._stored)
            meter = SharedMeter(account) if self._stored else PrivateMeter(account)
            self._clients[duty] = CLIENTS[service.name](account, meter, self.guard.allows)
        return self._clients.get(duty)

    def frame_scorers(self, local: Sequence[FrameScorer]) -> Sequence[FrameScorer]:
        if client := self.client(Duty.FRAMES):
            self._frames = AssistedFrames(
                self._rules, self.guard, self._choices[Duty.FRAMES].only_unsure, local, client
            )
        return [self._frames] if self._frames else local

    def text_scorer(self, local: TextScorer) -> TextScorer:
        client, only_unsure = self.client(Duty.TEXT), self._choices[Duty.TEXT].only_unsure
        return AssistedText(self._rules, self.guard, only_unsure, local, client) if client else local

    def recogniser(self, local: WhisperRecogniser) -> WhisperRecogniser:
        client, only_unsure = self.client(Duty.SPEECH), self._choices[Duty.SPEECH].only_unsure
        return AssistedRecogniser(local, client, only_unsure=only_unsure) if client else local

    @property
    def cost(self) -> float:
        return sum(client.cost for client in self._clients.values())

    @property
    def models(self) -> dict[str, str]:
        answered = ((duty, client) for duty, client in self._clients.items() if client.has_answered)
        return {
            f"{duty}_service": client.account.version
            for duty, client in answered
            if duty is not Duty.LISTINGS
        }

    @property
    def fallbacks(self) -> tuple[Fallback, ...]:
        """For the media's jobs. Each listing in a batch has its own."""
        return tuple(
            Fallback(
                client.account.service.label, duty.value, str(client.failure), self._only_it_assesses(duty)
            )
            for duty, client in self._clients.items()
            if client.failure and client.was_needed and duty is not Duty.LISTINGS
        )

    def _only_it_assesses(self, duty: Duty) -> tuple[str, ...]:
        if duty is Duty.FRAMES and self._frames:
            offered = self._frames.client.frame_categories
            return tuple(category for category in offered if category not in self._frames.assessed_locally)
        return self.client(duty).beyond_local_text if duty is Duty.TEXT else ()
