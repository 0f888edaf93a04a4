"""Speech recognition by an outside service, with the local model behind it."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from moderation.evidence import Gap
from moderation.media.audio import Samples
from moderation.scorers.local.text.languages import is_covered
from moderation.scorers.remote.transcription import TIMED_SECONDS, OpenAITranscription
from moderation.scorers.remote.transport import ServiceError
from moderation.transcripts.recognition.recogniser import NOT_COVERED, WhisperRecogniser
from moderation.transcripts.recognition.voice_detection import Utterance, find_utterances, pack_takes

if TYPE_CHECKING:
    from moderation.transcripts.recognition.whisper import Word

Hearing = tuple[list["Word"], list[Gap]]

_LOCAL_SECONDS = 29.0


class RecogniserWithFallback(WhisperRecogniser):
    """Tracks, channels and pauses are found as they are locally, so only sound with a voice in it is sent."""

    def __init__(self, local: WhisperRecogniser, client: OpenAITranscription, *, only_unsure: bool) -> None:
        super().__init__(local.source, local.options, is_covered)
        self._local, self._client, self._only_unsure = local, client, only_unsure
        self._has_heard_locally = False

    @property
    def version(self) -> str:
        is_all_outside = self._client.has_answered and not self._has_heard_locally
        return self._client.account.version if is_all_outside else self._local.version

    def hear(self, blocks: Iterable[Samples], hint: str | None) -> Hearing:
        words: list[Word] = []
        gaps: list[Gap] = []
        for stretch in pack_takes(find_utterances(blocks), TIMED_SECONDS):
            heard, lost = (self._local_first if self._only_unsure else self._service_first)(
                stretch.utterances, hint
            )
            words += sorted(heard, key=lambda word: word.start)
            gaps += lost
        return words, gaps

    def _service_first(self, utterances: Sequence[Utterance], hint: str | None) -> Hearing:
        words: list[Word] = []
        gaps: list[Gap] = []
        left: list[Utterance] = []
        for take, answer in self._client.hear(utterances):
            if not isinstance(answer, ServiceError):
                words += answer
                gaps += self._language_gaps(take.utterances, answer)
            elif answer.is_unusable:
                left += take.utterances
            else:
                gaps += _gaps(take.utterances, f"{self._client.account.service.label}: {answer}")
        more_words, more_gaps = self._locally(left, hint) if left else ([], [])
        return words + more_words, gaps + more_gaps

    def _local_first(self, utterances: Sequence[Utterance], hint: str | None) -> Hearing:
        """The service gets what the local model could not make out."""
        words, gaps = self._locally(utterances, hint)
        unclear = [each for each in utterances if any(_holds([each], gap.start, gap.end) for gap in gaps)]
        for take, answer in self._client.hear(unclear):
            if not isinstance(answer, ServiceError):
                words = [word for word in words if not _holds(take.utterances, word.start, word.end)] + answer
                gaps = [gap for gap in gaps if not _holds(take.utterances, gap.start, gap.end)]
                gaps += self._language_gaps(take.utterances, answer)
        return words, gaps

    def _language_gaps(self, utterances: Sequence[Utterance], words: Sequence["Word"]) -> list[Gap]:
        """Words in a language that is unknown or not covered are scored, but a low score vouches for nothing."""
        if not words or is_covered(language := words[0].language):
            return []
        unnamed = f"{self._client.account.service.label} did not say what language is spoken"
        return _gaps(utterances, f"{NOT_COVERED} ({language})" if language else unnamed)

    def _locally(self, utterances: Sequence[Utterance], hint: str | None) -> Hearing:
        from moderation.transcripts.recognition.word_recovery import TrackTranscriber  # slow to import

        self._has_heard_locally = True
        listener = TrackTranscriber(self._local.whisper, hint)
        words = [word for take in pack_takes(utterances, _LOCAL_SECONDS) for word in listener.hear([take])]
        return words, listener.gaps


def _gaps(utterances: Sequence[Utterance], reason: str) -> list[Gap]:
    return [Gap(round(each.start, 2), round(each.end, 2), reason) for each in utterances]


def _holds(utterances: Sequence[Utterance], start: float, end: float) -> bool:
    return any(each.start <= (start + end) / 2 < each.end for each in utterances)
