"""Find the voices in a stream of sound, and cut it at pauses into takes that a recogniser accepts."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from moderation.media.audio import RATE, Samples
from moderation.transcripts.recognition.masking import unmasked

FRAME = 512  # samples that the voice detector judges at once
FRAME_SECONDS = FRAME / RATE

# Lower than the detector's usual 0.5: a false start costs some CPU, and a miss is never scored.
_VOICE_STARTS = 0.35
_VOICE_GOES_ON = 0.2
_CLEAR = 0.95  # talk mostly scores above this; shouts, laughter and crowds mostly below
_WARM_UP = 32 * FRAME
_PAUSE_FRAMES = 10
_MARGIN_FRAMES = 7
_MIN_VOICED_FRAMES = 4
_MAX_FRAMES = 450  # about 14 s
_REACH_SECONDS = 2.5
_LOUD = 0.01  # a level: quieter sound hides no voice that could be heard
_BURIED_VOICE, _BURIED_FRAMES = 0.45, 12  # a mean chance, and over how long
_BURIED_REACH = 45  # frames; the words around the clearest ones are fainter
_FADING_FRAMES = 25  # a voice sinks at the end of a sentence


@dataclass(frozen=True, eq=False)
class Utterance:
    """Sound between two pauses, with a short margin. `voiced` has a flag for each frame."""

    start: float
    samples: Samples
    voiced: NDArray[np.bool_]

    @property
    def seconds(self) -> float:
        return len(self.samples) / RATE

    @property
    def end(self) -> float:
        return self.start + self.seconds

    @property
    def voiced_seconds(self) -> float:
        return float(self.voiced.sum()) * FRAME_SECONDS

    @cached_property
    def clear_seconds(self) -> float:
        """How much of it the detector takes for speech beyond doubt."""
        return float((voice_chances(self.samples) > _CLEAR).sum()) * FRAME_SECONDS

    def cut(self, frame: int) -> tuple["Utterance", "Utterance"]:
        return (
            Utterance(self.start, self.samples[: frame * FRAME], self.voiced[:frame]),
            Utterance(self.start + frame * FRAME_SECONDS, self.samples[frame * FRAME :], self.voiced[frame:]),
        )

    def quietest_frame(self, first: int, last: int) -> int:
        energy = np.square(self.samples.reshape(-1, FRAME)).sum(axis=1)
        return first + int(np.convolve(energy, [1, 2, 3, 2, 1], "same")[first:last].argmin())


@dataclass(frozen=True, eq=False)
class JoinedSpeech:
    """Utterances joined without the silence between them."""

    utterances: tuple[Utterance, ...]

    @cached_property
    def samples(self) -> Samples:
        return np.concatenate([utterance.samples for utterance in self.utterances])

    @cached_property
    def voiced(self) -> NDArray[np.bool_]:
        return np.concatenate([utterance.voiced for utterance in self.utterances])

    @cached_property
    def offsets(self) -> NDArray[np.float64]:
        """Where in the take each utterance starts, and where the last one ends, in seconds."""
        return np.cumsum([0.0, *(utterance.seconds for utterance in self.utterances)])

    @property
    def seconds(self) -> float:
        return float(self.offsets[-1])

    def voiced_seconds(self, start: float, end: float) -> float:
        return (
            float(self.voiced[round(start / FRAME_SECONDS) : round(end / FRAME_SECONDS)].sum())
            * FRAME_SECONDS
        )

    def playback_span(self, start: float, end: float) -> tuple[float, float]:
        """Put a word on the playback clock: in the one utterance that holds most of its voice."""
        first = min(max(int(start / FRAME_SECONDS), 0), len(self.voiced) - 1)
        frames = np.arange(first, min(max(round(end / FRAME_SECONDS), first + 1), len(self.voiced)))
        if self.voiced[frames].any():
            frames = frames[self.voiced[frames]]
        owners = np.searchsorted(self.offsets, (frames + 0.5) * FRAME_SECONDS) - 1
        owner = int(np.bincount(owners).argmax())
        own = frames[owners == owner] * FRAME_SECONDS + self.utterances[owner].start - self.offsets[owner]
        return round(float(own[0]), 2), round(float(own[-1]) + FRAME_SECONDS, 2)

    def cut(self, near: float) -> tuple["JoinedSpeech", "JoinedSpeech"]:
        """Cut at a pause close to a time in the take, or else at the quietest moment around it."""
        distances = np.abs(self.offsets[1:-1] - near)
        if len(distances) and distances.min() <= _REACH_SECONDS:
            place = 1 + int(distances.argmin())
            return JoinedSpeech(self.utterances[:place]), JoinedSpeech(self.utterances[place:])
        place = int(np.searchsorted(self.offsets, near)) - 1
        utterance, frame = self.utterances[place], round((near - self.offsets[place]) / FRAME_SECONDS)
        reach = min(round(_REACH_SECONDS / FRAME_SECONDS), frame // 2, (len(utterance.voiced) - frame) // 2)
        before, after = utterance.cut(utterance.quietest_frame(frame - reach, frame + reach + 1))
        return JoinedSpeech((*self.utterances[:place], before)), JoinedSpeech(
            (after, *self.utterances[place + 1 :])
        )


def voice_chances(samples: Samples) -> Samples:
    """For each whole frame, the chance that it holds a voice, from the Silero model in faster-whisper."""
    from faster_whisper.vad import get_vad_model  # slow to import

    whole = samples[: len(samples) // FRAME * FRAME]
    if not whole.any():
        return np.zeros(len(whole) // FRAME, np.float32)
    return get_vad_model()(whole.copy()).reshape(-1)  # it writes to its input


def find_utterances(blocks: Iterable[Samples]) -> Iterator[Utterance]:
    """`blocks` are mono sound at `RATE` from time 0, each but the last a whole number of frames."""
    pending = Utterance(0.0, np.zeros(0, np.float32), np.zeros(0, bool))
    for samples, voiced in _judged(blocks):
        pending = Utterance(
            pending.start,
            np.concatenate([pending.samples, samples]),
            np.concatenate([pending.voiced, voiced]),
        )
        while True:
            found, pending = _next_utterance(pending)
            if found is None:
                break
            if found.voiced.sum() >= _MIN_VOICED_FRAMES:
                yield found


def pack_takes(utterances: Iterable[Utterance], max_seconds: float) -> Iterator[JoinedSpeech]:
    waiting: list[Utterance] = []
    seconds = 0.0
    for utterance in utterances:
        if waiting and seconds + utterance.seconds > max_seconds:
            yield JoinedSpeech(tuple(waiting))
            waiting, seconds = [], 0.0
        waiting.append(utterance)
        seconds += utterance.seconds
    if waiting:
        yield JoinedSpeech(tuple(waiting))


def _judged(blocks: Iterable[Samples]) -> Iterator[tuple[Samples, NDArray[np.bool_]]]:
    """Each block with its voiced frames, and last a pause that closes any open utterance."""
    before, speaking = np.zeros(0, np.float32), False
    for block in blocks:
        samples = np.pad(block, (0, -len(block) % FRAME))
        sound = np.concatenate([before, samples])
        chances = voice_chances(sound)
        chances = np.maximum(chances, _buried_voices(sound, chances))[len(before) // FRAME :]
        voiced = np.zeros(len(chances), bool)
        for frame, chance in enumerate(chances.tolist()):
            voiced[frame] = speaking = chance >= (_VOICE_GOES_ON if speaking else _VOICE_STARTS)
        yield samples, voiced
        before = samples[-_WARM_UP:]
    yield np.zeros((_PAUSE_FRAMES + 1) * FRAME, np.float32), np.zeros(_PAUSE_FRAMES + 1, bool)


def _buried_voices(sound: Samples, chances: Samples) -> NDArray[np.bool_]:
    """The frames around a voice that is found only once loud music or noise has been taken out."""
    levels = sound.reshape(-1, FRAME).std(axis=1)
    is_missed = ~_widened(chances >= _VOICE_STARTS, _MARGIN_FRAMES) & (levels >= _LOUD)
    if is_missed.sum() < 2 * _BURIED_FRAMES:
        return np.zeros(len(chances), bool)
    again = voice_chances(unmasked(sound))
    lasting = np.convolve(again, np.ones(_BURIED_FRAMES) / _BURIED_FRAMES, "same") >= _BURIED_VOICE
    faint = _widened(again >= _VOICE_GOES_ON, _MARGIN_FRAMES, _FADING_FRAMES)
    return _widened(lasting & is_missed, _BURIED_REACH) & faint


def _widened(flags: NDArray[np.bool_], by: int, further: int = 0) -> NDArray[np.bool_]:
    """Each flag spread `by` frames both ways, and `further` onwards."""
    return np.asarray(np.convolve(flags, np.ones(2 * by + further + 1))[by : by + len(flags)] > 0)


def _next_utterance(pending: Utterance) -> tuple[Utterance | None, Utterance]:
    """The first utterance, if it is complete, and the sound that is left to look at."""
    first = int(pending.voiced.argmax()) if pending.voiced.any() else len(pending.voiced)
    _, pending = pending.cut(max(first - _MARGIN_FRAMES, 0))
    voiced = np.flatnonzero(pending.voiced)
    quiet_after = np.diff(voiced, append=len(pending.voiced)) - 1
    pauses = np.flatnonzero(quiet_after >= _PAUSE_FRAMES)
    if len(pauses) and voiced[pauses[0]] < _MAX_FRAMES:
        return pending.cut(int(voiced[pauses[0]] + 1 + min(_MARGIN_FRAMES, quiet_after[pauses[0]] // 2)))
    if len(pending.voiced) > _MAX_FRAMES:
        return pending.cut(pending.quietest_frame(_MAX_FRAMES // 2, _MAX_FRAMES))
    return None, pending
