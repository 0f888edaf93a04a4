import av
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from moderation.errors import InputError
from moderation.media.decoding import Decoder
from moderation.media.hdr import HLG, PQ
from moderation.media.probe import probe
from tests.support.clips import (
    FASTSTART,
    FRAGMENTED,
    cut_off,
    difference,
    footage,
    hold,
    plain,
    scene,
    tone,
    write_video,
)


def decode(path, **options):
    decoder = Decoder(path, probe(path), **options)
    return list(decoder), decoder.gaps


@pytest.mark.parametrize(
    ("name", "stored"),
    [
        ("a.mp4", {}),
        ("a.mp4", {"container_options": FRAGMENTED}),
        ("a.mov", {"codec": "libx265", "pix_fmt": "yuv420p10le"}),
        ("a.mov", {"codec": "prores_ks", "pix_fmt": "yuv422p10le"}),
        ("a.mkv", {"codec": "libsvtav1", "pix_fmt": "yuv420p10le"}),
        ("a.mkv", {"pix_fmt": "yuv444p", "start": 7}),
        ("a.webm", {"codec": "libvpx-vp9"}),
        ("a.avi", {"codec": "mpeg4"}),
        ("a.avi", {"codec": "mjpeg", "pix_fmt": "yuvj420p"}),
        ("a.avi", {}),
        ("a.ts", {"start": 10}),
        ("a.mpg", {"codec": "mpeg2video"}),
        ("a.flv", {}),
        ("a.h264", {}),
    ],
)
@pytest.mark.parametrize("threads", [1, 2])
def test_each_picture_comes_at_its_own_time_from_zero(tmp_path, name, stored, threads):
    frames, gaps = decode(
        write_video(tmp_path / name, hold(scene(1), 0.6) + hold(scene(2), 0.4), **stored), threads=threads
    )

    second = [frame for frame in frames if difference(frame.rgb(320), scene(2)) < 6]
    assert (len(frames), len(second), gaps) == (25, 10, [])
    assert (frames[0].time, second[0].time, frames[-1].time) == pytest.approx((0, 0.6, 0.96), abs=0.045)


@pytest.mark.parametrize("rotation", [0, 90, 180, -90])
@pytest.mark.parametrize("mirrored", [False, True])
def test_frames_are_upright(tmp_path, rotation, mirrored):
    upright = scene(1)
    stored = np.rot90(upright[:, ::-1] if mirrored else upright, -rotation // 90)

    (frame,), _ = decode(write_video(tmp_path / "a.mov", [stored], rotation=rotation, mirrored=mirrored))

    assert difference(frame.rgb(320), upright) < 4
    assert difference(frame.luma(320), Image.fromarray(upright).convert("L")) < 4


def test_anamorphic_frames_have_square_pixels(tmp_path):
    squeezed = np.asarray(Image.fromarray(scene(1)).resize((160, 180)))

    (frame,), _ = decode(write_video(tmp_path / "a.mp4", [squeezed], pixel_aspect=2))

    assert difference(frame.rgb(320), scene(1)) < 5


# The signal levels that BT.2408 gives for black, an 18% grey card and paper white.
@pytest.mark.parametrize(("transfer", "levels"), [(PQ, (0, 0.38, 0.58)), (HLG, (0, 0.38, 0.75))])
def test_hdr_is_tone_mapped(tmp_path, transfer, levels):
    colour = {"color_trc": transfer, "color_primaries": 9, "colorspace": 9}
    pictures = [plain(round(255 * level)) for level in levels]

    frames, _ = decode(write_video(tmp_path / "a.mp4", pictures, pix_fmt="yuv420p10le", colour=colour))

    black, grey, white = (frame.rgb(64).mean() for frame in frames)
    assert black < 5
    assert 103 < grey < 125
    assert white > 215


def test_with_a_variable_frame_rate_a_frame_stays_until_the_next(tmp_path):
    times = [0, 0.1, 5, 5.02, 9]

    frames, gaps = decode(write_video(tmp_path / "a.mkv", map(scene, range(5)), times=times), spacing=0.175)

    assert [frame.time for frame in frames] == pytest.approx(times)
    assert [frame.until for frame in frames[:-1]] == pytest.approx(times[1:])
    assert gaps == []


@pytest.mark.parametrize("codec", ["libx264", "libx265"])
def test_frames_that_nothing_depends_on_are_skipped_within_the_spacing(tmp_path, codec):
    path = write_video(tmp_path / "a.mp4", footage(3), codec=codec)
    every = {frame.time: frame.rgb(320) for frame in decode(path)[0]}

    frames, gaps = decode(path, spacing=0.175)

    assert len(frames) < 0.8 * len(every)
    assert np.diff([frame.time for frame in frames]).max() <= 0.175
    assert all(np.array_equal(frame.rgb(320), every[frame.time]) for frame in frames)
    assert gaps == []


def test_the_picture_may_change_size_midway(tmp_path):
    sizes = [(320, 180), (160, 240)]
    parts = [write_video(tmp_path / "part.ts", footage(1, size=size)).read_bytes() for size in sizes]
    (tmp_path / "a.ts").write_bytes(b"".join(parts))

    frames, gaps = decode(tmp_path / "a.ts")

    assert [frame.size for frame in frames] == [sizes[0]] * 25 + [sizes[1]] * 25
    assert gaps == []


@pytest.mark.parametrize(
    ("name", "stored", "states_its_length"),
    [
        ("a.mp4", {"container_options": FASTSTART}, True),
        ("a.mp4", {"container_options": FRAGMENTED}, False),
        ("a.mkv", {}, True),
        ("a.webm", {"codec": "libvpx-vp9"}, True),
        ("a.avi", {"codec": "mpeg4"}, False),
        ("a.flv", {}, True),
        ("a.ts", {}, False),
        ("a.gif", {"codec": "gif", "pix_fmt": "rgb8"}, False),
    ],
)
def test_a_download_cut_off_halfway_gives_what_decodes_and_a_gap(tmp_path, name, stored, states_its_length):
    path = write_video(tmp_path / name, footage(4, speed=0.2), options={"g": "10"}, **stored)
    info = probe(cut_off(path, 0.53))

    frames, gaps = decode(path)

    assert "cut off" in info.damage
    assert 1.5 < frames[-1].time < 2.6
    assert gaps[-1].start <= frames[-1].until + 0.001
    assert gaps[-1].end == info.duration
    assert info.duration == pytest.approx(4, abs=0.1) or not states_its_length


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.ts"])
def test_damage_in_the_middle_is_a_gap_and_decoding_goes_on_after_it(tmp_path, name):
    path = write_video(tmp_path / name, footage(8, speed=0.2), options={"g": "25"})
    data = path.read_bytes()
    first, last = len(data) * 40 // 100, len(data) * 60 // 100
    path.write_bytes(data[:first] + bytes(last - first) + data[last:])

    frames, gaps = decode(path, spacing=0.175)

    assert any(gap.start < 4 < gap.end for gap in gaps)
    assert all(gap.start > 2 and gap.end < 7 for gap in gaps)
    assert frames[-1].time > 7.8


def test_a_second_video_track_is_decoded_when_asked_for(tmp_path):
    one = write_video(tmp_path / "one.mkv", footage(1))
    with av.open(str(one)) as source, av.open(str(tmp_path / "two.mkv"), "w") as output:
        tracks = [output.add_stream_from_template(source.streams.video[0]) for _ in range(2)]
        for track, count in zip(tracks, (25, 1), strict=True):
            source.seek(0)
            for packet in list(source.demux())[:count]:
                packet.stream = track
                output.mux(packet)

    (first, gaps), (second, more) = decode(tmp_path / "two.mkv"), decode(tmp_path / "two.mkv", track=1)

    assert (len(first), len(second), gaps, more) == (25, 1, [], [])


def test_a_recording_that_starts_between_key_frames_has_no_gap(tmp_path):
    path = write_video(tmp_path / "a.ts", footage(4), options={"g": "50", "sc_threshold": "0"}, audio=tone(4))
    data = path.read_bytes()
    path.write_bytes(data[: 3 * 188] + data[len(data) // 188 // 6 * 188 :])

    frames, gaps = decode(path)

    assert (len(frames), gaps) == (50, [])
    assert frames[0].time > 1


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    small = list(footage(0.6, size=(96, 64)))
    for name in ("a.mp4", "a.mkv", "a.ts", "a.avi", "a.flv"):
        write_video(folder / name, small, audio=tone(0.6))
    first, *others = map(Image.fromarray, small[::5])
    for name in ("a.gif", "a.webp", "a.png", "a.tiff"):
        first.save(folder / name, save_all=True, append_images=others, duration=200)
    first.save(folder / "a.jpg")
    return sorted(folder.iterdir())


@settings(derandomize=True, max_examples=300, deadline=None)
@given(which=st.integers(0, 9), seed=st.integers(0, 10**6), count=st.sampled_from([1, 5, 40]))
def test_corrupted_bytes_give_a_clear_refusal_or_frames_in_order(originals, which, seed, count):
    data, random = np.frombuffer(originals[which].read_bytes(), np.uint8).copy(), np.random.default_rng(seed)
    places = random.integers(-600, 600, count) if seed % 2 else random.integers(0, len(data), count)
    data[places] = random.integers(0, 256, count)
    path = originals[which].with_name("corrupted")
    path.write_bytes(data.tobytes())

    try:
        info = probe(path)
        decoder = Decoder(path, info)
        times = [frame.time for frame in decoder if frame.rgb(64).size and frame.grid().size]
    except InputError:
        return

    assert times == sorted(times)
    assert times or decoder.gaps or not info.has_video
