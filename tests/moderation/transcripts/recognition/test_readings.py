"""Shouts, crowds and doubtful languages, with the real model."""

import numpy as np
import pytest

from moderation.evidence import Gap
from moderation.media.probe import probe
from moderation.scorers.local.text.languages import is_covered
from moderation.transcripts.recognition.recogniser import NOT_COVERED, WhisperRecogniser
from moderation.transcripts.recognition.whisper import Word
from tests.support.clips import write_audio
from tests.support.models import MODEL_OPTIONS
from tests.support.outside_data import OUTSIDE_DATA, needs_outside_data
from tests.support.tracks import music, words_of
from tests.support.uproar import buried, crowd, shouted
from tests.support.voice import RATE, needs_espeak, say, say_in, silence

THREAT = "We are going to burn your house down."


@pytest.fixture(scope="module")
def recogniser():
    return WhisperRecogniser(None, MODEL_OPTIONS, is_covered)


@pytest.fixture
def hear(recogniser, tmp_path):
    def hear(*parts, language=None):
        samples = np.concatenate([silence(0.4), *parts, silence(0.4)]).astype(np.float32)
        path = write_audio(tmp_path / "a.wav", samples, codec="pcm_f32le")
        return recogniser.transcribe(path, probe(path), language_hint=language)[0]

    return hear


def said(transcript):
    return words_of(" ".join(cue.text for cue in transcript.cues))


@pytest.mark.parametrize(
    "sound",
    [
        lambda: shouted(say("Aaaah! Whoa! Ooooh!", "john")),
        lambda: (cry := shouted(say("La la laaa, la la la laaa."))) + music(9)[: len(cry)],
        lambda: crowd(8),
        lambda: shouted(say("Hup! Hah! Hiyah!")),
    ],
    ids=["shouts", "singing", "crowd", "grunts"],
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


@needs_espeak
@pytest.mark.parametrize(("language", "words"), [("sw", "Nitakuua."), ("bn", "আমি তোমাকে মেরে ফেলব")])
def test_a_few_words_of_an_uncovered_language_amid_english_are_a_gap(hear, language, words):
    before, aside = say("Please close the window before you leave."), say_in(language, words)
    transcript = hear(
        before, silence(0.5), aside, silence(0.5), say("Our train was late again this morning.")
    )
    [gap] = transcript.gaps
    assert (transcript.language, gap.start) == ("en", pytest.approx(0.9 + len(before) / RATE, abs=0.5))


def test_an_aside_that_is_read_well_in_an_uncovered_language_is_a_gap(hear, recogniser, monkeypatch):
    words = [Word(0, 2, " Hello.", "en"), Word(2, 2.5, " Hallo.", "de"), Word(3, 3.5, " Nitakuua.", "sw")]
    monkeypatch.setattr(recogniser, "hear", lambda blocks, hint: (words, []))
    assert hear(silence(4)).gaps == (Gap(3, 3.5, f"{NOT_COVERED} (sw)"),)


def test_a_good_reading_is_kept_when_its_halves_read_worse(hear):
    sound = buried(shouted(say("You will all die tomorrow.", "john")), crowd(6, seed=4), -3) / 2
    assert "die" in said(hear(sound))


def test_a_threat_far_under_music_is_heard(hear):
    assert "burn your house" in " ".join(said(hear(buried(say(THREAT, "john"), music(8), 14))))
