"""Shouts, crowds and doubtful languages, with the real model."""

import numpy as np
import pytest

from moderation.media.probe import probe
from moderation.transcripts.recognition.recogniser import WhisperRecogniser
from tests.support.clips import write_audio
from tests.support.models import MODEL_OPTIONS
from tests.support.outside_data import OUTSIDE_DATA, needs_outside_data
from tests.support.tracks import music, words_of
from tests.support.voice import RATE, needs_espeak, say, say_in, silence

THREAT = "We are going to burn your house down."


@pytest.fixture(scope="module")
def recogniser():
    return WhisperRecogniser(None, MODEL_OPTIONS)


@pytest.fixture
def hear(recogniser, tmp_path):
    def hear(*parts, language=None):
        samples = np.concatenate([silence(0.4), *parts, silence(0.4)]).astype(np.float32)
        path = write_audio(tmp_path / "a.wav", samples, codec="pcm_f32le")
        return recogniser.transcribe(path, probe(path), language_hint=language)[0]

    return hear


def said(transcript):
    return words_of(" ".join(cue.text for cue in transcript.cues))


def shouted(samples):
    """Higher, harsher, and in a hall."""
    raised = np.tanh(6 * np.interp(np.arange(0, len(samples) - 1, 1.25), np.arange(len(samples)), samples))
    echo = np.random.default_rng(0).normal(0, 1, RATE // 2) * np.exp(-9 * np.arange(RATE // 2) / RATE)
    echo *= 0.5 / np.linalg.norm(echo)
    echo[0] = 1
    sound = np.convolve(raised, echo)
    return 0.8 * sound / np.abs(sound).max()


def crowd(seconds, voices=12):
    random, talk = np.random.default_rng(0), say("The ferry leaves at nine, and we should bring sandwiches.")
    times = np.arange(seconds * RATE)
    places = (
        (times * random.uniform(0.85, 1.4) + random.integers(len(talk))) % len(talk) for _ in range(voices)
    )
    return shouted(sum(talk[each.astype(int)] for each in places) / voices)


@pytest.mark.parametrize(
    "sound",
    [
        lambda: shouted(say("Aaaah! Whoa! Ooooh!", "john")),
        lambda: (cry := shouted(say("La la laaa, la la la laaa."))) + music(9)[: len(cry)],
        lambda: crowd(8),
    ],
    ids=["shouts", "singing", "crowd"],
)
def test_voices_without_words_give_no_transcript_and_no_gap(hear, sound):
    transcript = hear(sound())
    assert (transcript.cues, transcript.gaps, transcript.language) == ((), (), None)


@pytest.mark.parametrize(
    "sound",
    [
        lambda: shouted(say(THREAT)),
        lambda: say(THREAT) / 60,
        lambda: np.concatenate([crowd(6), shouted(say(THREAT)), crowd(6)]),
    ],
    ids=["shouted", "quiet", "amid a crowd"],
)
def test_a_threat_is_still_heard(hear, sound):
    assert "burn your house down" in " ".join(said(hear(sound())))


@needs_espeak
@pytest.mark.parametrize("declared", [None, "pt", "en"])
def test_a_weak_guess_gives_way_to_the_language_that_reads_best(hear, declared):
    threat = "Eu vou matar você e sua família."  # the detector takes it for Spanish
    transcript = hear(say_in("pt", threat), language=declared)
    assert (transcript.language, said(transcript), transcript.gaps) == ("pt", words_of(threat), ())


@needs_espeak
@pytest.mark.parametrize("words", ["Я тебя найду и убью.", "Мы сожжём твой дом сегодня."])
def test_clear_speech_that_reads_in_no_language_is_a_gap_and_not_invented_words(hear, words):
    transcript = hear(say_in("ru", words))
    assert (transcript.cues, len(transcript.gaps)) == ((), 1)


@needs_espeak
def test_a_declared_language_is_used_where_the_detector_has_no_idea(hear):
    assert hear(say_in("tr", "Seni bu gece öldüreceğim."), language="tr").language == "tr"


@needs_outside_data
@pytest.mark.parametrize("declared", [None, "es"])
def test_spanish_that_the_detector_takes_for_thai(recogniser, declared):
    path = OUTSIDE_DATA / "faults" / "wrong-language.flac"
    (transcript,) = recogniser.transcribe(path, probe(path), language_hint=declared)
    assert (transcript.language, "matar" in said(transcript)) == ("es", True)
