"""Whisper's rare failures cannot be had on demand, so they are put into a real model's answers."""

import pytest

from moderation.media.audio import AudioReader, audio_tracks
from moderation.media.probe import probe
from moderation.transcripts.recognition.recogniser import WhisperRecogniser
from moderation.transcripts.recognition.stereo import mixed
from moderation.transcripts.recognition.voice_detection import find_utterances, pack_takes
from moderation.transcripts.recognition.whisper import load_whisper
from moderation.transcripts.recognition.word_recovery import TrackTranscriber
from tests.support.clips import write_audio
from tests.support.models import MODEL_OPTIONS
from tests.support.tracks import spoken, words_of

SCRIPT = ["Please close the window before you leave.", 2, "Our train was late again this morning.", 2] * 2
WORDS = words_of(" ".join(SCRIPT[::2]))


@pytest.fixture(scope="module")
def whisper():
    return load_whisper(WhisperRecogniser("tiny", MODEL_OPTIONS).prepare(), threads=1)


@pytest.fixture
def hear(whisper, tmp_path, monkeypatch):
    def hear(spoil, times):
        decode, faults = whisper.decode, iter(range(times))

        def faulty(sounds):
            return [each if next(faults, None) is None else spoil(each) for each in decode(sounds)]

        monkeypatch.setattr(whisper, "decode", faulty)
        path = write_audio(tmp_path / "a.wav", spoken(SCRIPT)[0], codec="pcm_s16le")
        blocks = mixed(AudioReader(path, probe(path), audio_tracks(path)[0]), [])
        listener = TrackTranscriber(whisper, None)
        words = listener.hear(list(pack_takes(find_utterances(blocks), 29)))
        return words_of("".join(word.text for word in words)), listener.gaps

    return hear


@pytest.mark.parametrize(
    "spoil",
    [
        lambda decoded: decoded._replace(tokens=decoded.tokens[:8]),
        lambda decoded: decoded._replace(tokens=decoded.tokens[:3] * 40, truncated=True, repetitive=True),
    ],
    ids=["stops early", "loops"],
)
def test_what_the_model_fails_on_is_heard_again(hear, spoil):
    assert hear(spoil, times=1) == (WORDS, [])


def test_a_voice_that_never_gives_words_is_a_gap_and_not_silence(hear):
    words, gaps = hear(lambda decoded: decoded._replace(tokens=[]), times=100)
    assert words == []
    for start, end, _ in spoken(SCRIPT)[1]:
        assert any(gap.start <= (start + end) / 2 <= gap.end for gap in gaps)
