"""Get every word out of a take.

Whisper may stop early, skip a sentence, loop, or translate a second language. So each result is checked
against where the voices are, and only what fails the check is heard again. What still fails is a gap.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from moderation.evidence import Gap
from moderation.media.audio import Samples
from moderation.transcripts.recognition.voice_detection import JoinedSpeech, Utterance
from moderation.transcripts.recognition.whisper import Decoded, Encoded, Whisper, Word
from moderation.transcripts.sentences import ends_sentence

_HINT_ODDS = 5.0  # enough to settle a doubt, never to overrule clear speech
_SAME_LANGUAGE_ODDS = 3.0
_SLICE_SECONDS = 5.0
_MIN_SLICE_SECONDS = 1.2
_OTHER_LANGUAGE = 0.5  # the rest of the take pulls a slice towards its own language, so this says a lot
_SHORT_SECONDS = 6.0  # a take this short is not cut again
_MAX_DEPTH = 4
_UNSURE = -0.8  # mean log probabilities
_UNINTELLIGIBLE = -1.2
_NO_SPEECH = 0.6
_LONGEST_WORD_SECONDS = 1.4
_LETTER_SECONDS = 0.12  # for longer words still, such as German compounds
_SHORTEST_SPEECH_SECONDS = 0.4
_CRAMMED_WORDS = 6
_UNCLEAR = "the speech could not be made out"


class TrackTranscriber:
    """Hears the takes of one track, in order."""

    def __init__(self, whisper: Whisper, hint: str | None) -> None:
        self.gaps: list[Gap] = []
        self._whisper = whisper
        self._hint = hint
        self._last_language: str | None = None

    def hear(self, takes: Sequence[JoinedSpeech], depth: int = 0) -> list[Word]:
        """The words, on the playback clock. `depth` counts how often this sound has been tried."""
        parts = [part for take in takes for part in self._by_language(take, depth)]
        first_tries = self._whisper.decode([sound for _, sound in parts])
        return [
            word
            for (take, sound), decoded in zip(parts, first_tries, strict=True)
            for word in self._checked(take, sound, decoded, depth)
        ]

    def _by_language(self, take: JoinedSpeech, depth: int) -> Iterator[tuple[JoinedSpeech, Encoded]]:
        steps = self._whisper.encode(take.samples)
        language = self._language(steps)
        if depth < _MAX_DEPTH and (change := self._change_of_language(take, steps, language)):
            for part in take.cut(change):
                yield from self._by_language(part, depth + 1)
        else:
            self._last_language = language
            yield take, Encoded(steps, take.seconds, language)

    def _checked(self, take: JoinedSpeech, sound: Encoded, decoded: Decoded, depth: int) -> list[Word]:
        if _is_not_speech(decoded) and take.voiced_seconds(0, take.seconds) < _SHORT_SECONDS / 3:
            return []
        may_retry = depth < _MAX_DEPTH
        words = self._whisper.align(sound, decoded.tokens)
        looped = _has_looped(decoded, words)
        missed = list(take.utterances) if looped else _missed(take, words)
        placed = _on_playback_clock(take, words)
        if may_retry and 0 < len(missed) < len(take.utterances):
            self._note_if_unintelligible(take, decoded)
            return _merged(placed, self.hear([JoinedSpeech(tuple(missed))], depth + 1), missed)
        if may_retry and missed and take.seconds > _SHORT_SECONDS:
            return self.hear(take.cut(take.seconds / 2), depth + 1)
        self._note_gaps(missed)
        self._note_if_unintelligible(take, decoded)
        return [] if _is_not_speech(decoded) else _without_loop(placed) if looped else placed

    def _language(self, encoded: Samples) -> str:
        chances = self._whisper.languages(encoded)
        for language, odds in ((self._hint, _HINT_ODDS), (self._last_language, _SAME_LANGUAGE_ODDS)):
            if language in chances:
                chances[language] *= odds
        return max(chances, key=chances.__getitem__)

    def _change_of_language(self, take: JoinedSpeech, encoded: Samples, language: str) -> float | None:
        """A time in the take at which to part another language from `language`."""
        slices = list(_slices(take))
        foreign: list[bool] = []
        for start, end in slices if len(slices) > 1 else ():
            chances = self._whisper.languages(encoded, start, end)
            best = max(chances, key=chances.__getitem__)
            goes_on = any(foreign[-1:])
            foreign.append(best != language and (goes_on or chances[best] >= _OTHER_LANGUAGE))
        changes = (place for place, (before, after) in enumerate(pairwise(foreign)) if before != after)
        return next((slices[place][1] if foreign[place] else slices[place + 1][0] for place in changes), None)

    def _note_if_unintelligible(self, take: JoinedSpeech, decoded: Decoded) -> None:
        if decoded.confidence < _UNINTELLIGIBLE or _is_not_speech(decoded):
            self._note_gaps(list(take.utterances))

    def _note_gaps(self, utterances: list[Utterance]) -> None:
        if sum(utterance.voiced_seconds for utterance in utterances) >= _LONGEST_WORD_SECONDS:
            self.gaps += [Gap(round(each.start, 2), round(each.end, 2), _UNCLEAR) for each in utterances]


def _slices(take: JoinedSpeech) -> Iterator[tuple[float, float]]:
    for start, end in pairwise(take.offsets.tolist()):
        if take.voiced_seconds(start, end) >= _MIN_SLICE_SECONDS:
            yield from pairwise(
                np.linspace(start, end, 1 + math.ceil((end - start) / _SLICE_SECONDS)).tolist()
            )


def _is_not_speech(decoded: Decoded) -> bool:
    return decoded.no_speech > _NO_SPEECH and (decoded.confidence < _UNSURE or not decoded.tokens)


def _has_looped(decoded: Decoded, words: list[Word]) -> bool:
    """People repeat themselves too, but take time to do so."""
    crammed = any(b.start - a.start < 0.2 for a, b in zip(words, words[_CRAMMED_WORDS:], strict=False))
    return decoded.truncated or (decoded.repetitive and crammed)


def _without_loop(words: list[Word]) -> list[Word]:
    return [word for place, word in enumerate(words) if word not in words[max(place - 20, 0) : place]]


def _missed(take: JoinedSpeech, words: list[Word]) -> list[Utterance]:
    """The utterances with no word, or with more voice between two words than one word could fill."""
    marks = [0.0, *(word.start for word in words), words[-1].end if words else 0.0, take.seconds]
    allowances = [_LONGEST_WORD_SECONDS, *map(_longest_seconds, words), *[_LONGEST_WORD_SECONDS] * 2]
    starts = [take.playback_span(word.start, word.end)[0] for word in words if _is_spoken(word)]
    missed = []
    for utterance, (first, last) in zip(take.utterances, pairwise(take.offsets.tolist()), strict=True):
        skips = any(
            take.voiced_seconds(max(a, first), min(b, last)) > allowance
            for (a, b), allowance in zip(pairwise(marks), allowances, strict=False)
        )
        has_words = any(utterance.start - 0.01 <= start < utterance.end - 0.01 for start in starts)
        if skips or (not has_words and utterance.voiced_seconds >= _SHORTEST_SPEECH_SECONDS):
            missed.append(utterance)
    return missed


def _longest_seconds(word: Word) -> float:
    return max(_LONGEST_WORD_SECONDS, len(word.text) * _LETTER_SECONDS)


def _is_spoken(word: Word) -> bool:
    return any(character.isalnum() for character in word.text)


def _on_playback_clock(take: JoinedSpeech, words: list[Word]) -> list[Word]:
    """Punctuation has no time of its own, and joins the word before it."""
    placed: list[Word] = []
    for word in words:
        if _is_spoken(word):
            start = word.start
            opens_sentence = not placed or ends_sentence(placed[-1].text)
            if opens_sentence and take.voiced_seconds(start, word.end) > _longest_seconds(word):
                start = word.end - _SHORTEST_SPEECH_SECONDS  # it was stretched over what Whisper skipped
            placed.append(Word(*take.playback_span(start, word.end), word.text, word.language))
        elif placed:
            placed[-1] = placed[-1]._replace(text=placed[-1].text + word.text)
    return placed


def _merged(first: list[Word], again: list[Word], missed: list[Utterance]) -> list[Word]:
    """A word that the second hearing lacks is kept: it may belong next door, and be timed wrongly."""
    repeated = {_bare(word) for word in again}
    kept = [
        word
        for word in first
        if _bare(word) not in repeated or not any(each.start <= word.start < each.end for each in missed)
    ]
    return sorted(kept + again, key=lambda word: word.start)


def _bare(word: Word) -> str:
    return "".join(filter(str.isalnum, word.text.casefold()))
