"""Get every word out of a take.

Whisper may stop early, skip a sentence, loop, or translate a second language. So each result is checked
against where the voices are, and only what fails the check is heard again. What still fails is a gap
if it is speech, and is left out if it is only shouts, music or a crowd.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from moderation.evidence import Gap
from moderation.media.audio import Samples
from moderation.transcripts.recognition.readings import SURE, Reading, best_reading, is_clear
from moderation.transcripts.recognition.voice_detection import JoinedSpeech, Utterance
from moderation.transcripts.recognition.whisper import Decoded, Encoded, Whisper, Word
from moderation.transcripts.sentences import ends_sentence

_HINT_ODDS = 5.0  # these odds only choose the language that is tried first
_SAME_LANGUAGE_ODDS = 3.0
_LIKELY = 0.5  # a poor reading in a language less likely than this is not worth showing
_SLICE_SECONDS = 5.0
_MIN_SLICE_SECONDS = 1.2
_OTHER_LANGUAGE = 0.5  # the rest of the take pulls a slice towards its own language, so this says a lot
_SHORT_SECONDS = 6.0  # a take this short is not cut again
_MAX_DEPTH = 4
_LONGEST_WORD_SECONDS = 1.4
_LETTER_SECONDS = 0.12  # for longer words still, such as German compounds
_SHORTEST_SPEECH_SECONDS = 0.4
_CLEAR_WORD_SECONDS = 0.5
_FEWEST_LETTERS_A_SECOND = 7.0  # of voice; talk has about twice as many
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
        first_tries = self._whisper.decode([sound for _, sound, _ in parts])
        words = []
        for (take, sound, chances), decoded in zip(parts, first_tries, strict=True):
            first = Reading(take, sound, decoded, chances[sound.language], sound.language == self._hint)
            words += self._checked(best_reading(self._whisper, first, chances, self._hint), depth)
        return words

    def _by_language(
        self, take: JoinedSpeech, depth: int
    ) -> Iterator[tuple[JoinedSpeech, Encoded, dict[str, float]]]:
        """The take in parts of one language each, with the chance of every language."""
        steps = self._whisper.encode(take.samples)
        chances = self._whisper.languages(steps)
        language = self._likeliest(chances)
        if depth < _MAX_DEPTH and (change := self._change_of_language(take, steps, language)):
            for part in take.cut(change):
                yield from self._by_language(part, depth + 1)
        else:
            if chances[language] >= SURE:
                self._last_language = language
            yield take, Encoded(steps, take.seconds, language), chances

    def _checked(self, reading: Reading, depth: int) -> list[Word]:
        take, decoded = reading.take, reading.decoded
        may_retry = depth < _MAX_DEPTH
        may_halve = may_retry and take.seconds > _SHORT_SECONDS
        if (reading.is_poor or reading.is_only_cries) and not reading.is_of_speech:
            # A long uproar can drown a few shouted words, which are found once they are heard by themselves.
            return self.hear(take.cut(take.seconds / 2), depth + 1) if may_halve else []
        is_brief = take.voiced_seconds(0, take.seconds) < _SHORT_SECONDS / 3
        if reading.is_silence and is_brief and not is_clear(take.utterances):
            return []
        words = self._whisper.align(reading.sound, decoded.tokens)
        looped = _has_looped(decoded, words)
        missed = list(take.utterances) if looped else _missed(take, words)
        is_wild_guess = reading.is_poor and reading.chance < _LIKELY and reading.sound.language != self._hint
        placed = [] if reading.is_invented or is_wild_guess else _on_playback_clock(take, words)
        if may_retry and 0 < len(missed) < len(take.utterances):
            self._note_if_poor(reading)
            return _merged(placed, self._hear_skipped(missed, depth + 1), missed)
        if may_halve and missed:
            again = self.hear(take.cut(take.seconds / 2), depth + 1)
            # In noise the halves may read worse than the whole did.
            return again if looped or reading.is_poor or len(again) >= len(placed) else placed
        if reading.is_of_speech and not (looped and reading.is_only_cries):
            self._note_gaps(missed)
        self._note_if_poor(reading)
        return _without_loop(placed) if looped else placed

    def _hear_skipped(self, missed: list[Utterance], depth: int) -> list[Word]:
        """Amid talk, even one clear word that cannot be read is a gap: it may be in another language."""
        words = self.hear([JoinedSpeech(tuple(missed))], depth)
        for each in missed:
            if _is_clear_word(each) and not any(each.start <= word.start < each.end for word in words):
                self._note_gaps([each], is_long_enough=True)
        return words

    def _likeliest(self, chances: dict[str, float]) -> str:
        def weighed(language: str) -> float:
            odds = _HINT_ODDS if language == self._hint else 1
            return chances[language] * odds * (_SAME_LANGUAGE_ODDS if language == self._last_language else 1)

        return max(chances, key=weighed)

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

    def _note_if_poor(self, reading: Reading) -> None:
        if reading.is_poor and not reading.is_only_cries:
            self._note_gaps(reading.take.utterances, is_long_enough=is_clear(reading.take.utterances))

    def _note_gaps(self, utterances: Sequence[Utterance], *, is_long_enough: bool = False) -> None:
        if is_long_enough or sum(each.voiced_seconds for each in utterances) >= _LONGEST_WORD_SECONDS:
            self.gaps += [Gap(round(each.start, 2), round(each.end, 2), _UNCLEAR) for each in utterances]


def _slices(take: JoinedSpeech) -> Iterator[tuple[float, float]]:
    for start, end in pairwise(take.offsets.tolist()):
        if take.voiced_seconds(start, end) >= _MIN_SLICE_SECONDS:
            yield from pairwise(
                np.linspace(start, end, 1 + math.ceil((end - start) / _SLICE_SECONDS)).tolist()
            )


def _has_looped(decoded: Decoded, words: list[Word]) -> bool:
    """People repeat themselves too, but take time to do so."""
    crammed = any(b.start - a.start < 0.2 for a, b in zip(words, words[_CRAMMED_WORDS:], strict=False))
    return decoded.truncated or (decoded.repetitive and crammed)


def _without_loop(words: list[Word]) -> list[Word]:
    return [word for place, word in enumerate(words) if word not in words[max(place - 20, 0) : place]]


def _missed(take: JoinedSpeech, words: list[Word]) -> list[Utterance]:
    """The utterances with no word, or with more voice between two words than one word could fill.

    Beside others that are read, so is a clear one with too few letters: a word from next door was stretched over it.
    """
    marks = [0.0, *(word.start for word in words), words[-1].end if words else 0.0, take.seconds]
    allowances = [_LONGEST_WORD_SECONDS, *map(_longest_seconds, words), *[_LONGEST_WORD_SECONDS] * 2]
    spoken = [(take.playback_span(word.start, word.end)[0], word) for word in words if _is_spoken(word)]
    missed, sparse = [], []
    for utterance, (first, last) in zip(take.utterances, pairwise(take.offsets.tolist()), strict=True):
        skips = any(
            take.voiced_seconds(max(a, first), min(b, last)) > allowance
            for (a, b), allowance in zip(pairwise(marks), allowances, strict=False)
        )
        own = [word for start, word in spoken if utterance.start - 0.01 <= start < utterance.end - 0.01]
        letters = sum(
            len(_bare(word).encode()) for word in own
        )  # in bytes, so that a syllable's sign counts for more
        if skips or (not own and utterance.voiced_seconds >= _SHORTEST_SPEECH_SECONDS):
            missed.append(utterance)
        elif letters < _FEWEST_LETTERS_A_SECOND * utterance.voiced_seconds and _is_clear_word(utterance):
            sparse.append(utterance)
    if len(missed) + len(sparse) < len(take.utterances):
        missed += sparse
    return sorted(missed, key=lambda each: each.start)


def _is_clear_word(utterance: Utterance) -> bool:
    return utterance.clear_seconds >= max(_CLEAR_WORD_SECONDS, utterance.voiced_seconds / 2)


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
