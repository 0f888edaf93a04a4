import csv
import re

import ctranslate2
import numpy as np
import pytest

from moderation.errors import ModelUnavailableError
from moderation.lib.model_cache import ModelOptions
from moderation.media.probe import probe
from moderation.transcripts.recognition.recogniser import WhisperRecogniser
from tests.support.clips import cut_off, footage, tone, write_audio, write_video
from tests.support.models import MODEL_OPTIONS
from tests.support.outside_data import OUTSIDE_DATA, needs_outside_data
from tests.support.tracks import music, samples_of, side_by_side, spoken, words_of, write_tracks
from tests.support.voice import RATE, needs_espeak, say, say_in, silence

WINDOW = "Please close the window before you leave."
TRAIN = "Our train was late again this morning."
GERMAN = "Guten Morgen, meine Damen und Herren. Das ist ein sehr schöner Tag."


@pytest.fixture(scope="module")
def recogniser():
    return WhisperRecogniser(None, MODEL_OPTIONS)


@pytest.fixture
def transcribe(recogniser):
    return lambda path, **options: recogniser.transcribe(path, probe(path), **options)


@pytest.fixture
def hear(transcribe, tmp_path):
    def hear(samples, **options):
        (transcript,) = transcribe(write_audio(tmp_path / "a.wav", samples, codec="pcm_f32le"), **options)
        return transcript

    return hear


def said(transcript):
    return " ".join(words_of(" ".join(cue.text for cue in transcript.cues)))


def plain(*sentences):
    return " ".join(words_of(" ".join(sentences)))


@pytest.mark.parametrize(
    "sound",
    [
        lambda: silence(30),
        lambda: tone(30),
        lambda: music(30),
        lambda: np.random.default_rng(0).normal(0, 0.1, 30 * RATE),
    ],
    ids=["silence", "tone", "music", "hiss"],
)
@pytest.mark.parametrize("normalise_loudness", [False, True])
def test_sound_without_a_voice_gives_no_transcript(hear, sound, normalise_loudness):
    transcript = hear(sound(), normalise_loudness=normalise_loudness)
    assert (transcript.cues, transcript.gaps, transcript.language) == ((), (), None)


def test_video_without_sound_gives_no_transcript_and_needs_no_model(tmp_path):
    path = write_video(tmp_path / "mute.mp4", footage(1))
    assert WhisperRecogniser(str(tmp_path / "absent")).transcribe(path, probe(path)) == []


def test_each_sentence_is_a_cue_within_half_a_second_of_where_it_is_spoken(hear):
    samples, sentences = spoken([3, WINDOW, 0.2, TRAIN, 40, WINDOW, 1.5, TRAIN, 2])
    shares = []
    transcript = hear(samples, progress=shares.append)
    assert (transcript.source, transcript.language, transcript.gaps) == ("speech", "en", ())
    assert [plain(cue.text) for cue in transcript.cues] == [plain(text) for _, _, text in sentences]
    for cue, (start, end, _) in zip(transcript.cues, sentences, strict=True):
        assert (cue.start, cue.end) == pytest.approx((start, end), abs=0.5)
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)


@pytest.mark.parametrize(("name", "start"), [("late.mp4", 0), ("late.ts", 10)])
def test_sound_that_starts_after_the_picture_is_timed_as_it_plays(transcribe, tmp_path, name, start):
    path = write_video(
        tmp_path / name, footage(9, fps=5), fps=5, audio=say(WINDOW), audio_start=5, start=start
    )
    (cue,) = transcribe(path)[0].cues
    assert cue.start == pytest.approx(5, abs=0.5)


def test_stereo_with_one_channel_inverted_is_transcribed_once(hear):
    assert said(hear(side_by_side(say(WINDOW), -say(WINDOW)))) == plain(WINDOW)


def test_an_inverted_voice_under_music_is_transcribed_once(hear):
    voice = say(WINDOW) * 0.5
    backing = music(4)[: len(voice)] * 0.4
    assert said(hear(side_by_side(backing + voice, backing - voice))) == plain(WINDOW)


def test_two_people_who_speak_at_once_on_their_own_channels_are_both_heard(hear):
    transcript = hear(side_by_side(say(WINDOW), say(TRAIN)))
    assert {plain(cue.text) for cue in transcript.cues} == {plain(WINDOW), plain(TRAIN)}


def test_a_second_sound_track_is_transcribed_too(transcribe, tmp_path):
    first, second = transcribe(write_tracks(tmp_path / "two.mkv", sounds=[tone(3), say(TRAIN)]))
    assert (first.cues, second.label, said(second)) == ((), "audio track 2", plain(TRAIN))


def test_tracks_beyond_the_eighth_are_reported_as_not_assessed(transcribe, tmp_path):
    transcripts = transcribe(write_tracks(tmp_path / "many.mkv", sounds=[silence(1)] * 9))
    assert [bool(each.gaps) for each in transcripts] == [False] * 8 + [True]


def test_a_download_cut_off_halfway_gives_what_decodes_and_a_gap_for_the_rest(transcribe, tmp_path):
    samples = spoken([WINDOW, 2, TRAIN, TRAIN])[0]
    (transcript,) = transcribe(cut_off(write_audio(tmp_path / "half.wav", samples, codec="pcm_s16le"), 0.4))
    assert said(transcript) == plain(WINDOW)
    assert "cut off" in transcript.gaps[-1].reason


def test_very_quiet_speech_is_heard_with_loudness_normalisation(hear):
    whisper = say(WINDOW) / 3000
    assert said(hear(whisper)) != plain(WINDOW)
    assert said(hear(whisper, normalise_loudness=True)) == plain(WINDOW)


@needs_espeak
def test_a_change_of_language_midway_is_followed_and_not_translated(hear):
    english = spoken([WINDOW, 0.4, TRAIN, 0.6])[0]
    words = said(hear(np.concatenate([english, say_in("de", GERMAN), english]), language_hint="en"))
    twice = plain(WINDOW, TRAIN)
    assert re.fullmatch(f"{twice} guten morgen meine damen und herren das ist ein .* tag {twice}", words)


@needs_espeak
def test_a_hint_settles_a_doubt_but_does_not_overrule_clear_speech(hear):
    doubtful = say_in("es", "Gracias.")
    assert {hear(doubtful, language_hint=hint).language for hint in ("es", "it")} == {"es", "it"}
    transcript = hear(say(WINDOW), language_hint="German")
    assert (transcript.language, said(transcript)) == ("en", plain(WINDOW))


def test_the_size_of_the_model_is_a_setting(tmp_path):
    tiny = WhisperRecogniser("Tiny", MODEL_OPTIONS)
    path = write_audio(tmp_path / "a.m4a", say(WINDOW))
    assert tiny.version.startswith("openai/whisper-tiny@")
    assert said(tiny.transcribe(path, probe(path))[0]) == plain(WINDOW)


def test_a_folder_in_ctranslate2s_own_format_is_used_as_it_is(recogniser, tmp_path):
    folder = WhisperRecogniser(str(recogniser.prepare()), ModelOptions(tmp_path))
    path = write_audio(tmp_path / "a.m4a", say(WINDOW))
    assert said(folder.transcribe(path, probe(path))[0]) == plain(WINDOW)


def test_a_model_that_does_not_load_is_an_error_and_never_silence(tmp_path):
    (folder := tmp_path / "model").mkdir()
    for name in ("model.bin", "tokenizer.json"):
        (folder / name).write_text("damaged")
    path = write_audio(tmp_path / "a.m4a", say(WINDOW))
    with pytest.raises(ModelUnavailableError, match="does not load"):
        WhisperRecogniser(str(folder), ModelOptions(tmp_path)).transcribe(path, probe(path))


@pytest.mark.skipif(ctranslate2.get_cuda_device_count() > 0, reason="this machine's GPU would work")
def test_a_gpu_that_is_found_is_tried_and_the_cpu_takes_over_if_it_fails(monkeypatch, caplog, tmp_path):
    monkeypatch.setattr(ctranslate2, "get_cuda_device_count", lambda: 1)
    path = write_audio(tmp_path / "a.m4a", say(WINDOW))
    assert said(WhisperRecogniser("tiny", MODEL_OPTIONS).transcribe(path, probe(path))[0]) == plain(WINDOW)
    assert "the GPU failed" in caplog.text


def listed(name):
    lines = (OUTSIDE_DATA / "media" / "transcripts.tsv").read_text("utf-8").splitlines()
    return next(row for row in csv.DictReader(lines, delimiter="\t") if row["file"] == name)


@needs_outside_data
@pytest.mark.parametrize("name", ["jfk.flac", "stereo-two-speakers.wav", "english-then-german.mp3"])
def test_public_recordings_come_out_as_listed(transcribe, name):
    row = listed(name)
    (transcript,) = transcribe(OUTSIDE_DATA / "media" / name)
    assert transcript.language in row["language"].split(",")
    for phrase in re.findall('"(.*?)"', row["transcript"]) or re.split("LEFT:|RIGHT:", row["transcript"]):
        assert plain(phrase) in said(transcript)


@needs_outside_data
def test_a_long_german_word_is_not_mistaken_for_skipped_speech(transcribe, tmp_path):
    german = samples_of(OUTSIDE_DATA / "media" / "english-then-german.mp3")[31 * 16000 : 36 * 16000]
    (transcript,) = transcribe(write_audio(tmp_path / "a.wav", german, rate=16000, codec="pcm_s16le"))
    assert "dokumentationsdatei" in said(transcript)
    assert transcript.gaps == ()


@needs_outside_data
def test_one_second_of_chinese_is_heard_as_chinese(transcribe):
    (transcript,) = transcribe(OUTSIDE_DATA / "media" / "chinese.flac")
    assert transcript.language == "zh"
    # The base model mishears the first character, and writes the last in its traditional form.
    assert listed("chinese.flac")["transcript"][1:-1] in said(transcript)
