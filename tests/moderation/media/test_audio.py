import av
import numpy as np
import pytest

from moderation.media.audio import RATE, AudioReader, audio_tracks
from moderation.media.probe import probe
from tests.support.clips import tone, write_audio


def read(path):
    reader = AudioReader(path, probe(path), audio_tracks(path)[0])
    return np.concatenate(list(reader), axis=1), reader.gaps


def write_pieces(path, pieces, codec="pcm_s16le", layout="mono"):
    """`pieces` are (start, interleaved int16 samples at 48 kHz)."""
    with av.open(str(path), "w") as output:
        stream = output.add_stream(codec, rate=48000, layout=layout)
        for start, samples in pieces:
            frame = av.AudioFrame.from_ndarray(samples.reshape(1, -1), "s16", layout)
            frame.sample_rate, frame.pts = 48000, start * 48000
            output.mux(stream.encode(frame))
        output.mux(stream.encode(None))
    return path


BEEP = (tone(1, 48000) * 32767).astype(np.int16)


def loud_seconds(samples):
    return [n for n in range(samples.shape[1] // RATE) if samples[:, n * RATE : (n + 1) * RATE].std() > 0.02]


def test_a_hole_in_the_track_is_filled_so_that_later_sound_keeps_its_time(tmp_path):
    samples, gaps = read(write_pieces(tmp_path / "a.mkv", [(0, BEEP), (14, BEEP), (15, BEEP * 0)]))
    assert (loud_seconds(samples), gaps) == ([0, 14], [])


@pytest.mark.parametrize("layout", ["5.1", "7.1", "3 channels", "16 channels"])
def test_sound_in_any_one_channel_is_heard(tmp_path, layout):
    count = av.AudioLayout(layout).nb_channels
    pieces = [(n, BEEP[:, None] * (np.arange(count) == n)) for n in range(count)]
    samples, gaps = read(
        write_pieces(tmp_path / "a.wav", [*pieces, (count, pieces[0][1] * 0)], layout=layout)
    )
    assert (loud_seconds(samples), gaps) == (list(range(count)), [])


def test_a_change_of_rate_and_channels_midway_is_followed(tmp_path):
    first = write_audio(tmp_path / "1.aac", tone(3, 22050), container="adts")
    second = write_audio(tmp_path / "2.aac", [tone(3, 48000)] * 2, rate=48000, container="adts")
    first.write_bytes(first.read_bytes() + second.read_bytes())
    assert loud_seconds(read(first)[0]) == list(range(6))


def test_samples_that_are_not_numbers_do_not_spread(tmp_path):
    sound = tone(4)
    sound[100], sound[200] = np.nan, np.inf
    samples, _ = read(write_audio(tmp_path / "a.wav", sound, codec="pcm_f32le"))
    assert np.isfinite(samples).all()
    assert loud_seconds(samples) == [0, 1, 2, 3]


def test_a_stretch_that_does_not_decode_is_a_gap(tmp_path):
    path = write_audio(tmp_path / "a.m4a", tone(10))
    data = bytearray(path.read_bytes())
    fifth = len(data) // 5
    data[2 * fifth : 3 * fifth] = b"\x55" * fifth
    path.write_bytes(data)
    samples, (gap,) = read(path)
    assert (gap.start, gap.end) == pytest.approx((4, 6), abs=0.5)
    assert loud_seconds(samples)[-1] == 9
