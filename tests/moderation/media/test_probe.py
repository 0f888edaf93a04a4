import struct

import numpy as np
import pytest
from PIL import Image

from moderation.errors import InputError
from moderation.lib.options import Limits
from moderation.media.probe import probe
from tests.support.clips import FRAGMENTED, cut_off, footage, scene, tone, write_audio, write_video


@pytest.mark.parametrize(
    ("name", "codec", "container", "video_codec", "playable"),
    [
        ("a.mp4", "libx264", "mp4", "h264", True),
        ("a.mp4", "libx265", "mp4", "hevc", False),
        ("a.mp4", "libsvtav1", "mp4", "av1", True),
        ("a.mov", "libx264", "mov", "h264", False),
        ("a.mkv", "libx264", "mkv", "h264", False),
        ("a.webm", "libvpx-vp9", "webm", "vp9", True),
        ("a.avi", "mpeg4", "avi", "mpeg4", False),
        ("a.ts", "libx264", "mpegts", "h264", False),
    ],
)
def test_each_container_and_codec_is_described(tmp_path, name, codec, container, video_codec, playable):
    info = probe(write_video(tmp_path / name, footage(1), codec=codec))

    assert (info.container, info.video_codec, info.browser_playable) == (container, video_codec, playable)
    assert (info.width, info.height, info.has_video, info.has_audio, info.damage) == (
        320,
        180,
        True,
        False,
        "",
    )
    assert (info.duration, info.frame_rate) == pytest.approx((1, 25), rel=0.05)


@pytest.mark.parametrize(
    ("name", "codec"),
    [("a.mp3", "mp3"), ("a.m4a", "aac"), ("a.flac", "flac"), ("a.wav", "pcm_s16le"), ("a.ogg", "libopus")],
)
def test_audio_alone_is_media(tmp_path, name, codec):
    info = probe(write_audio(tmp_path / name, tone(2), codec=codec))

    assert (info.has_video, info.has_audio, info.width, info.damage) == (False, True, None, "")
    assert info.duration == pytest.approx(2, abs=0.1)


def test_cover_art_does_not_make_audio_a_video(tmp_path):
    info = probe(write_audio(tmp_path / "song.mp3", tone(2), codec="mp3", cover=scene(1)))

    assert (info.has_video, info.has_cover, info.width) == (False, True, None)


@pytest.mark.parametrize(
    ("stored", "size"),
    [
        ({"rotation": 90}, (180, 320)),
        ({"rotation": 180}, (320, 180)),
        ({"pixel_aspect": 2}, (640, 180)),
        ({"pixel_aspect": 2, "rotation": -90}, (180, 640)),
    ],
)
def test_the_size_is_the_displayed_one(tmp_path, stored, size):
    info = probe(write_video(tmp_path / "a.mp4", footage(0.2), **stored))

    assert (info.width, info.height) == size


def test_a_live_recording_without_a_duration_is_measured(tmp_path):
    path = write_video(tmp_path / "a.webm", footage(3), codec="libvpx-vp9", container_options={"live": "1"})
    assert b"\x44\x89\x88" not in path.read_bytes()[:600]  # Matroska's Duration element

    info = probe(path)

    assert (info.duration, info.damage, info.browser_playable) == (pytest.approx(3, abs=0.05), "", False)


@pytest.mark.parametrize("claimed", [1, 600])
def test_a_wrong_duration_in_an_mp4_header_is_not_believed(tmp_path, claimed):
    path = write_video(tmp_path / "a.mp4", footage(3), container_options=FRAGMENTED)
    data = bytearray(path.read_bytes())
    for box in (b"mvhd", b"mdhd"):
        scale_at = data.index(box) + 16
        struct.pack_into(">I", data, scale_at + 4, claimed * struct.unpack_from(">I", data, scale_at)[0])
    path.write_bytes(data)

    info = probe(path)

    assert (info.duration, info.damage) == (pytest.approx(3, abs=0.1), "")


@pytest.mark.parametrize("claimed", [1, 600])
def test_a_wrong_duration_in_a_matroska_header_is_not_believed(tmp_path, claimed):
    path = write_video(tmp_path / "a.mkv", footage(3))
    data = bytearray(path.read_bytes())
    struct.pack_into(">d", data, data.index(b"\x44\x89\x88") + 3, claimed * 1000)
    path.write_bytes(data)

    info = probe(path)

    assert (info.duration, info.damage) == (pytest.approx(3, abs=0.1), "")


@pytest.mark.parametrize("name", ["a.ts", "a.mkv", "a.mp4", "a.flv"])
def test_a_late_start_is_not_part_of_the_duration(tmp_path, name):
    info = probe(write_video(tmp_path / name, footage(2), start=10))

    assert (info.origin, info.duration) == pytest.approx((10, 2), abs=0.1)
    assert (info.damage, info.browser_playable) == ("", False)


def test_two_broadcast_recordings_joined_end_to_end_last_as_long_as_both(tmp_path):
    parts = [write_video(tmp_path / "part.ts", footage(2), start=start).read_bytes() for start in (500, 10)]
    (tmp_path / "joined.ts").write_bytes(b"".join(parts))

    assert probe(tmp_path / "joined.ts").duration == pytest.approx(4, abs=0.15)


@pytest.mark.parametrize(
    ("name", "codec"), [("a.mp3", "mp3"), ("a.flac", "flac"), ("a.wav", "pcm_s16le"), ("a.ogg", "libopus")]
)
def test_audio_that_was_cut_off_is_damaged(tmp_path, name, codec):
    assert "cut off" in probe(cut_off(write_audio(tmp_path / name, tone(6), codec=codec))).damage


def test_an_mp4_cut_off_before_its_index_is_refused_with_the_cause(tmp_path):
    with pytest.raises(InputError, match=r"no readable index.*cut off"):
        probe(cut_off(write_video(tmp_path / "a.mp4", footage(2))))


def test_a_trailer_that_a_phone_appends_is_not_damage(tmp_path):
    path = write_video(tmp_path / "a.mp4", footage(2))
    path.write_bytes(path.read_bytes() + b"SEFH" + np.random.default_rng(0).bytes(9000))

    assert probe(path).damage == ""


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "the file is empty"),
        (b"<html><body>404</body></html>", "the file is a web page, not video"),
        (bytes(20_000), "not video, audio or a picture in a supported format"),
        (np.random.default_rng(0).bytes(20_000), "not video, audio or a picture in a supported format"),
        (b"\0\0\0\x18ftypheic" + bytes(100), "the picture is damaged or cut off"),
    ],
    ids=["empty", "html", "zeros", "noise", "heic"],
)
def test_a_file_that_is_not_media_is_refused_with_the_cause(tmp_path, content, message):
    (tmp_path / "a.mp4").write_bytes(content)

    with pytest.raises(InputError, match=message):
        probe(tmp_path / "a.mp4")


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        (Limits(max_bytes=2048), r"the file is [\d.]+ KiB, over the size limit of 2 KiB"),
        (Limits(max_seconds=2), "longer than the limit of 0:02"),
        (Limits(max_pixels=50_000), "the picture is 320×180, over the limit of 50,000 pixels"),
    ],
)
def test_each_limit_is_named_when_a_video_is_over_it(tmp_path, limits, message):
    with pytest.raises(InputError, match=message):
        probe(write_video(tmp_path / "a.mp4", footage(3)), limits)


def test_a_video_exactly_at_the_limits_is_accepted(tmp_path):
    path = write_video(tmp_path / "a.mp4", footage(3))

    assert (
        probe(path, Limits(max_bytes=path.stat().st_size, max_seconds=3, max_pixels=320 * 180)).duration == 3
    )


@pytest.mark.parametrize("side", [7000, 14_000])
def test_a_small_file_that_unpacks_to_a_huge_picture_is_refused(tmp_path, side):
    Image.new("1", (side, side)).save(tmp_path / "a.png", compress_level=1)

    with pytest.raises(InputError, match="limit"):
        probe(tmp_path / "a.png")


def test_a_slow_video_whose_header_counts_from_the_first_decoding_is_whole(tmp_path):
    info = probe(write_video(tmp_path / "a.flv", footage(8, fps=1), fps=1, audio=tone(8)))

    assert (info.duration, info.damage) == (pytest.approx(8, abs=0.1), "")


@pytest.mark.parametrize(
    ("length", "is_whole"),
    [(2 * 10**9, True), (1 << 30, True), (0x7F000008, True), (0x7FFFF000, True), (1_234_567_890, False)],
)
def test_a_round_length_from_a_streaming_writer_is_no_damage(tmp_path, length, is_whole):
    data = bytearray(write_audio(tmp_path / "a.wav", tone(1), codec="pcm_s16le").read_bytes())
    start = data.index(b"data") + 8
    struct.pack_into("<I", data, 4, length + start - 8)
    struct.pack_into("<I", data, start - 4, length)
    (tmp_path / "a.wav").write_bytes(data)

    assert bool(probe(tmp_path / "a.wav").damage) != is_whole
