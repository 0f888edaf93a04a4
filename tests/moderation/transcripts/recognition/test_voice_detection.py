import tracemalloc

import numpy as np
import pytest

from moderation.media.audio import RATE, AudioReader, audio_tracks
from moderation.media.probe import probe
from moderation.transcripts.recognition.stereo import mixed
from moderation.transcripts.recognition.voice_detection import find_utterances, pack_takes
from tests.support.clips import write_audio
from tests.support.tracks import spoken

SENTENCE = "Please close the window before you leave."


def takes_of(path):
    reader = AudioReader(path, probe(path), audio_tracks(path)[0])
    return pack_takes(find_utterances(mixed(reader, [])), 29)


def test_silence_is_left_out_of_takes_and_their_times_map_back_to_playback(tmp_path):
    samples, (first, second) = spoken([9, SENTENCE, 20, SENTENCE])  # both cross the edge of a block
    (take,) = takes_of(write_audio(tmp_path / "a.wav", samples, codec="pcm_s16le"))
    assert take.seconds < 7
    assert take.playback_span(0, take.offsets[1]) == pytest.approx(first[:2], abs=0.3)
    assert take.playback_span(take.offsets[1], take.seconds) == pytest.approx(second[:2], abs=0.3)


def test_talk_without_a_pause_is_cut_to_fit_loses_nothing_and_takes_no_more_memory_for_being_long(tmp_path):
    samples, ((start, end, _),) = spoken([SENTENCE])
    breathless = samples[round(start * 22050) : round(end * 22050)]
    peaks = []
    for repeats in (30, 150):
        path = write_audio(tmp_path / f"{repeats}.wav", np.tile(breathless, repeats), codec="pcm_s16le")
        takes = takes_of(path)
        tracemalloc.start()
        lengths = [len(take.samples) / RATE for take in takes]
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert max(lengths) <= 29
        assert sum(lengths) == pytest.approx(repeats * (end - start), abs=0.3)
    assert peaks[1] < 1.2 * peaks[0]
