"""Speech to text at OpenAI. Where the model gives no times, they come from how the sound was cut."""

import re
import wave
from collections.abc import Iterator, Sequence
from functools import partial
from io import BytesIO
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from moderation.media.audio import RATE, Samples
from moderation.scorers.local.text.languages import is_covered
from moderation.scorers.remote.client import Request, plain_line
from moderation.scorers.remote.openai import OpenAIClient
from moderation.scorers.remote.transport import Fault, Reply, ServiceError
from moderation.transcripts.languages import language_code
from moderation.transcripts.recognition.voice_detection import JoinedSpeech, Utterance, pack_takes
from moderation.transcripts.sentences import UNSPACED_LETTER

if TYPE_CHECKING:
    from moderation.transcripts.recognition.whisper import Word

TIMED_SECONDS = 300.0  # 9.6 MB of sound; the service takes up to 25 MiB
_PHRASE_SECONDS = 15.0
_PHRASE_PAUSE = 0.3  # between utterances, whose margins already hold some silence
_SHORTEST_SECONDS = 0.2
_SURELY_SPEECH_SECONDS = 2.0
_WORD = re.compile(rf"\s*(?:{UNSPACED_LETTER.pattern}|\S+)")

Heard = tuple[JoinedSpeech, "list[Word] | ServiceError"]


class _Said(NamedTuple):
    language: str  # empty if the service named none, or one that is not known
    parts: list[tuple[float, float, str]]  # on the take's own clock
    is_timed: bool


class OpenAITranscription(OpenAIClient):
    def hear(self, utterances: Sequence[Utterance]) -> list[Heard]:
        """Each take that the utterances were sent in, with its words on the playback clock or its error."""
        if not self._is_whisper:
            return self._hear_phrases(utterances)
        takes, heard = list(pack_takes(utterances, TIMED_SECONDS)), []
        replies = self.call_all([self._request(take.samples) for take in takes])
        for take, said in zip(takes, replies, strict=True):
            lacks_times = isinstance(said, _Said) and not said.is_timed
            heard += self._hear_phrases(take.utterances) if lacks_times else [(take, _words(take, said))]
        return heard

    def probe(self) -> Request[Any]:
        return self._request(np.zeros(RATE // 2, np.float32))

    @property
    def _is_whisper(self) -> bool:
        return self.options.model.startswith("whisper")

    def _hear_phrases(self, utterances: Sequence[Utterance]) -> list[Heard]:
        takes = list(_phrases(utterances))
        replies = self.call_all([self._request(take.samples) for take in takes])
        return [(take, _words(take, said)) for take, said in zip(takes, replies, strict=True)]

    def _request(self, samples: Samples) -> Request[_Said]:
        # No language is sent: the service would obey a wrong hint, and translate.
        form = "verbose_json" if self._is_whisper else "json"  # only so does Whisper name the language
        fields = {"model": self.options.model, "response_format": form}
        content = {"data": fields, "files": {"file": ("speech.wav", _as_wav(samples), "audio/wav")}}
        seconds = len(samples) / RATE
        return Request("/audio/transcriptions", content, partial(_said, seconds), seconds / 60)


def _phrases(utterances: Sequence[Utterance]) -> Iterator[JoinedSpeech]:
    phrase: list[Utterance] = []
    for utterance in utterances:
        if phrase and (
            utterance.start - phrase[-1].end > _PHRASE_PAUSE
            or utterance.end - phrase[0].start > _PHRASE_SECONDS
        ):
            yield JoinedSpeech(tuple(phrase))
            phrase = []
        phrase.append(utterance)
    if phrase:
        yield JoinedSpeech(tuple(phrase))


def _as_wav(samples: Samples) -> bytes:
    padded = np.pad(samples, (0, max(round(_SHORTEST_SECONDS * RATE) - len(samples), 0)))
    encoded = BytesIO()
    with wave.open(encoded, "wb") as file:
        file.setparams((1, 2, RATE, 0, "NONE", ""))
        file.writeframes((padded.clip(-1, 1) * 32767).astype("<i2").tobytes())
    return encoded.getvalue()


def _said(seconds: float, reply: Reply) -> _Said:
    language = _language(reply)
    if segments := reply.find("segments"):
        parts = [(float(each["start"]), float(each["end"]), plain_line(each["text"])) for each in segments]
        if not np.isfinite([part[:2] for part in parts]).all():
            raise ValueError("a time is not a number")
        return _Said(language, sorted(parts), is_timed=True)
    if not isinstance(text := reply.find("text"), str):
        raise KeyError("text")
    return _Said(language, [(0, seconds, plain_line(text))], is_timed=False)


def _language(reply: Reply) -> str:
    """The language that the reply names. Of several, one that the text model cannot read comes first."""
    listed = reply.find("languages")
    if listed is None:
        names = [reply.find("language")]
    else:
        entries = listed if isinstance(listed, list) else []
        names = [each.get("code") if isinstance(each, dict) else None for each in entries]
    codes = [(isinstance(name, str) and language_code(name)) or "" for name in names]
    return min(codes, key=is_covered) if codes and all(codes) else ""


def _words(take: JoinedSpeech, said: _Said | ServiceError) -> "list[Word] | ServiceError":
    """Each part's time is shared among its words by their length."""
    from moderation.transcripts.recognition.whisper import Word  # slow to import

    if isinstance(said, ServiceError):
        return said
    words = []
    for start, end, text in said.parts:
        spaced = text if UNSPACED_LETTER.match(text) else f" {text}"
        first, last = np.clip([start, max(start, end)], 0, take.seconds).tolist()
        pace = (last - first) / len(spaced)
        for word in _WORD.finditer(spaced):
            span = take.playback_span(first + word.start() * pace, first + word.end() * pace)
            words.append(Word(*span, word[0], said.language))
    if not words and take.voiced_seconds(0, take.seconds) >= _SURELY_SPEECH_SECONDS:
        return ServiceError("it heard no words where there is a voice", Fault.INPUT)
    return words
