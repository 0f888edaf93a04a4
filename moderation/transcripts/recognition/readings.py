"""Choose the language in which a take is read, and judge whether the reading is speech at all."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from moderation.transcripts.recognition.voice_detection import JoinedSpeech, Utterance
from moderation.transcripts.recognition.whisper import Decoded, Encoded, Whisper

# The detector's chance for a language.
SURE = 0.8
_CERTAIN = 0.9  # it does not get this far on cries or noise, so this is itself a sign of speech
_GUESS, _WILD_GUESS = 0.4, 0.25
_POSSIBLE = 0.02
_LANGUAGE_OF_NOISE = "nn"  # but it does name Nynorsk for wind and hum
_DECLARED_ODDS = 20.0

# The mean log probability of a reading's tokens.
_FLUENT = -0.3
_GOOD = -0.5
_READABLE = -0.8
_INTELLIGIBLE = -1.2

_NO_SPEECH, _MAYBE_NO_SPEECH = 0.6, 0.35
_FEWEST_TOKENS_A_SECOND = 2.0  # of voice; slow speech has more
_CLEAR_SECONDS = 0.8
_CLEAR_SHARE = 0.25
_WORD_SHARE = 0.5  # a word or two is too brief for those, and must be clear for more of its length
_SHORT_SECONDS = 6.0
_MOST_ALTERNATIVES = 7  # for short, clear speech, on which the detector is weakest and a reading is cheap
_FEWER_ALTERNATIVES = 2
_AT_ONCE = 3  # each costs about 60 MB

_CRIES = re.compile(
    r"[aeiouhwy]+|(?:(?:[bdlnr]|tr)a+h*|[bdl](?:oo+|ee+)|[bd][ou]m|duh)+|h?m+|u+gh+|a+r+gh+|gr+|oo+f|hup"
    r"|[аоуэх]+|[あぁいうえおはわんアイウエオハワーっ]+|[아어오우으와하]+|[啊哈哦噢嗯啦哇呀]+"
)
# Whisper learnt from subtitles, and writes their closing lines over music and noise.
_CLOSING_LINES = re.compile(
    r"thank(s| you)( very much| so much)?( for watching)?|(ご視聴|ご覧いただき)ありがとうございま(した|す)"
    r"|(시청해 ?주셔서 )?감사합니다|\w{3} 뉴스 \w+입니다|[谢謝]{2}(大家|[观觀]看)?|terima kasih( telah menonton)?"
    r"|gracias por ver( el video)?|продолжение следует|спасибо за просмотр|аплодисменты|музыка"
)


@dataclass(frozen=True)
class Reading:
    """A take as Whisper wrote it in one language. `chance` is what the detector gave that language."""

    take: JoinedSpeech
    sound: Encoded
    decoded: Decoded
    chance: float
    is_declared: bool = False

    @property
    def is_silence(self) -> bool:
        """By Whisper's own account."""
        decoded = self.decoded
        is_empty = decoded.confidence < _READABLE or not decoded.tokens or decoded.truncated
        return decoded.no_speech > _NO_SPEECH and is_empty

    @property
    def is_poor(self) -> bool:
        """Its words cannot be trusted. Less is asked of a reading whose language is not in doubt."""
        is_sure = self.chance >= SURE
        if self.is_silence or self.decoded.confidence < self._least_confidence:
            return True
        if not is_sure and self._is_stuck:
            return True
        return self._is_filler and not (is_sure and is_clear(self.take.utterances))

    @property
    def is_invented(self) -> bool:
        """Its words are not worth showing: by Whisper's own account, or as a poor reading of many voices at once."""
        is_babble = (
            self.is_poor and self.decoded.no_speech > _MAYBE_NO_SPEECH and is_clear(self.take.utterances)
        )
        return self.is_silence or is_babble

    @property
    def is_of_speech(self) -> bool:
        """Whether somebody is plainly talking, whatever was made of it."""
        if (self._is_certain and not self._is_filler) or is_clear(self.take.utterances):
            return True
        clear = sum(each.clear_seconds for each in self.take.utterances)
        return clear >= _WORD_SHARE * self.take.voiced_seconds(0, self.take.seconds)

    @property
    def is_only_cries(self) -> bool:
        """Such as "Aah! Whoa! Ha ha", fluently written."""
        words = self._words
        return bool(words) and self.decoded.confidence >= _READABLE and all(map(_CRIES.fullmatch, words))

    @property
    def _is_certain(self) -> bool:
        return self.chance >= _CERTAIN and self.sound.language != _LANGUAGE_OF_NOISE

    @property
    def _least_confidence(self) -> float:
        """Cries read fairly in some language or other, so the wilder the guess, the better it must read."""
        if self._is_certain:
            return _INTELLIGIBLE
        if self.chance >= _GUESS or self.is_declared or self.is_of_speech:
            return _READABLE
        return _GOOD if self.chance >= _WILD_GUESS else _FLUENT

    @property
    def _is_stuck(self) -> bool:
        """Mostly one letter over and over, which is easily predicted and so passes for fluent."""
        letters = "".join(self._words)
        return any(2 * len(run[0]) > len(letters) for run in re.finditer(r"(\D)\1{5,}", letters))

    @property
    def _is_filler(self) -> bool:
        return self.is_only_cries or bool(_CLOSING_LINES.fullmatch(" ".join(self._words)))

    @property
    def _words(self) -> list[str]:
        return re.findall(r"\w+", self.decoded.text.casefold())


def is_clear(utterances: Sequence[Utterance]) -> bool:
    """Whether they hold enough unmistakable speech to say something. Shouts and crowds seldom do."""
    mostly = (each for each in utterances if each.clear_seconds >= _CLEAR_SHARE * each.voiced_seconds)
    return sum(each.clear_seconds for each in mostly) >= _CLEAR_SECONDS


def best_reading(whisper: Whisper, first: Reading, chances: Mapping[str, float], hint: str | None) -> Reading:
    """`first`, unless its language is in doubt and the take reads better in the declared or a likely one."""
    readings, untried = [first], _alternatives(first, chances, hint)
    while untried:
        sounds = [first.sound._replace(language=language) for language in untried[:_AT_ONCE]]
        for sound, decoded in zip(sounds, whisper.decode(sounds), strict=True):
            readings.append(
                Reading(first.take, sound, decoded, chances[sound.language], sound.language == hint)
            )
        is_found = any(_is_whole(each) and each.decoded.confidence >= _FLUENT for each in readings)
        untried = [] if is_found else untried[_AT_ONCE:]

    def likelihood(reading: Reading) -> float:
        """Of the whole text: a mean would favour scripts that take a token, easily guessed, for each byte."""
        odds = max(reading.chance, _POSSIBLE) * (_DECLARED_ODDS if reading.sound.language == hint else 1)
        return math.log(odds) + reading.decoded.confidence * len(reading.decoded.tokens)

    # Among many tries one may read passably by luck, so an unlikely language has to read well.
    usable = [
        each
        for each in readings
        if _is_whole(each)
        and (each is first or each.sound.language == hint or each.decoded.confidence >= _GOOD)
    ]
    declared = next((each for each in readings if each.sound.language == hint), first)
    return max(usable, key=likelihood, default=first if first.chance >= SURE else declared)


def _alternatives(first: Reading, chances: Mapping[str, float], hint: str | None) -> list[str]:
    """The other languages worth a reading: the declared one, then the likeliest."""
    language, confidence = first.sound.language, first.decoded.confidence
    declared = [hint] if hint and hint != language and hint in chances else []
    if first.chance >= SURE:
        return declared if confidence < _GOOD else []
    likely = sorted(chances, key=chances.__getitem__, reverse=True)
    if confidence >= _FLUENT and _is_whole(first) and language == likely[0]:
        return declared
    is_cheap = first.take.seconds <= _SHORT_SECONDS and is_clear(first.take.utterances)
    others = [each for each in likely if each not in (language, hint) and chances[each] >= _POSSIBLE]
    return declared + others[: _MOST_ALTERNATIVES if is_cheap else _FEWER_ALTERNATIVES]


def _is_whole(reading: Reading) -> bool:
    """Trustworthy, with no loop, and long enough for the voice that there is."""
    decoded, take = reading.decoded, reading.take
    is_long_enough = len(decoded.tokens) >= _FEWEST_TOKENS_A_SECOND * take.voiced_seconds(0, take.seconds)
    return is_long_enough and not (decoded.truncated or decoded.repetitive or reading.is_poor)
