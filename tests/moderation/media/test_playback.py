import base64
import shutil

import av
import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import sync_playwright

from moderation.media.decoding import Decoder
from moderation.media.hdr import HLG
from moderation.media.playback import make_playback_copy
from moderation.media.probe import probe
from tests.support.clips import (
    FASTSTART,
    cut_off,
    difference,
    footage,
    hold,
    plain,
    scene,
    tone,
    write_audio,
    write_video,
)

RED, BLUE = (200, 30, 30), (30, 30, 200)
BEEP_AT_ONE_SECOND = np.concatenate([np.zeros(22050, np.float32), tone(1)])
SOURCES = {
    "late.ts": {"start": 10},
    "late.mp4": {"start": 10},
    "trimmed.mov": {"start": -0.4},
    "ac3.mkv": {"audio_codec": "ac3"},
    "rotated.mov": {"rotation": 90},
    "anamorphic.mov": {"pixel_aspect": 2},
    "rotated-hevc.mov": {"codec": "libx265", "rotation": 90},
    "ten-bit.mp4": {"pix_fmt": "yuv420p10le"},
    "live.webm": {"codec": "libvpx-vp9", "audio_codec": "libopus", "container_options": {"live": "1"}},
    "old.avi": {"codec": "mpeg4", "audio_codec": "pcm_s16le"},
    "late-sound.mkv": {"audio": tone(1), "audio_start": 1},
}
WATCH = """async ([data, times]) => {
    const video = document.createElement("video");
    const next = (event) => new Promise((resolve, reject) => {
        video.addEventListener(event, resolve, {once: true});
        video.onerror = () => reject(new Error(video.error.message));
    });
    video.muted = true;
    video.src = URL.createObjectURL(new Blob([Uint8Array.from(atob(data), (c) => c.charCodeAt(0))]));
    await next("loadeddata");
    const canvas = new OffscreenCanvas(1, 1).getContext("2d"), colours = [];
    for (const time of times) {
        const shown = new Promise((resolve) => {
            const check = (_, frame) =>
                Math.abs(frame.mediaTime - time) < 0.5 ? resolve() : video.requestVideoFrameCallback(check);
            video.requestVideoFrameCallback(check);
            setTimeout(resolve, 5000);
        });
        video.currentTime = time;
        await Promise.all([next("seeked"), shown]);
        canvas.drawImage(video, 0, 0, 1, 1);
        colours.push([...canvas.getImageData(0, 0, 1, 1).data].slice(0, 3));
        video.currentTime = 0;
        await next("seeked");
    }
    video.currentTime = video.duration - 0.2;
    await Promise.all([video.play(), next("ended")]);
    const {duration, videoWidth, videoHeight, webkitAudioDecodedByteCount} = video;
    return {duration, size: [videoWidth, videoHeight], colours, heard: webkitAudioDecodedByteCount > 0};
}"""


def copy_of(path):
    return make_playback_copy(path, probe(path), path.parent)


@pytest.fixture(scope="module", params=SOURCES)
def source_and_copy(request, tmp_path_factory):
    """Red for a second and then blue, with a beep from the same moment."""
    stored = {"audio": BEEP_AT_ONE_SECOND, **SOURCES[request.param]}
    frames = hold(plain(RED), 1) + hold(plain(BLUE), 1)
    source = write_video(tmp_path_factory.mktemp("playback") / request.param, frames, **stored)
    return source, copy_of(source)


@pytest.fixture(scope="module")
def watch():
    if not shutil.which("chromium"):
        pytest.skip("chromium is not on PATH")
    quiet = [
        "--disable-gpu",
        "--disable-quic",
        "--disable-background-networking",
        "--disable-component-update",
    ]
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet).new_page()
        yield lambda path, *times: page.evaluate(WATCH, [base64.b64encode(path.read_bytes()).decode(), times])


def turns_blue_at(path):
    return next(frame.time for frame in Decoder(path, probe(path)) if difference(frame.rgb(1), [[BLUE]]) < 15)


def beeps_at(path):
    origin = probe(path).origin
    with av.open(str(path)) as container:
        frames = container.decode(audio=0)
        return next(frame.time for frame in frames if np.abs(frame.to_ndarray()).max() > 0.1) - origin


def video_packets(path):
    with av.open(str(path)) as container:
        return [bytes(packet) for packet in container.demux(video=0) if packet.size]


def test_a_copy_keeps_picture_and_sound_on_the_clock_of_the_scores(source_and_copy):
    source, copy = source_and_copy

    assert (probe(source).browser_playable, probe(copy).browser_playable) == (False, True)
    assert turns_blue_at(copy) == pytest.approx(turns_blue_at(source), abs=0.03)
    assert beeps_at(copy) == pytest.approx(beeps_at(source), abs=0.06)


def test_chromium_plays_a_copy_and_shows_each_moment_at_its_scored_time(source_and_copy, watch):
    source, copy = source_and_copy
    info, change = probe(source), turns_blue_at(source)

    seen = watch(copy, change - 0.03, change + 0.03)

    assert difference(seen["colours"], [RED, BLUE]) < 15
    assert seen["size"] == [info.width, info.height]
    assert seen["duration"] == pytest.approx(info.duration, abs=0.1)
    assert seen["heard"]


def test_chromium_plays_the_copy_of_audio_in_a_codec_that_it_lacks(tmp_path, watch):
    source = write_audio(tmp_path / "a.aiff", BEEP_AT_ONE_SECOND, codec="pcm_s16be")

    copy = copy_of(source)

    seen = watch(copy)
    assert (copy.name, seen["heard"], seen["duration"]) == ("playback.m4a", True, pytest.approx(2, abs=0.1))
    assert beeps_at(copy) == pytest.approx(1, abs=0.03)


def test_chromium_holds_a_frame_of_a_screen_recording_until_the_next(tmp_path, watch):
    frames = [plain(RED), plain(RED), plain(BLUE), plain(BLUE)]
    source = write_video(tmp_path / "a.mkv", frames, times=[0, 5.8, 6, 9], pix_fmt="yuv444p")

    assert difference(watch(copy_of(source), 5.9, 6.1)["colours"], [RED, BLUE]) < 15


@pytest.mark.parametrize(
    ("name", "codec"), [("a.mp4", "libx264"), ("a.mp4", "libsvtav1"), ("a.webm", "libvpx-vp9")]
)
def test_chromium_plays_what_is_said_to_need_no_copy(tmp_path, watch, name, codec):
    path = write_video(tmp_path / name, hold(plain(RED), 1) + hold(plain(BLUE), 1), codec=codec)

    assert probe(path).browser_playable
    assert difference(watch(path, 0.97, 1.03)["colours"], [RED, BLUE]) < 15


def test_video_that_browsers_decode_is_remuxed_and_not_encoded_again(tmp_path):
    source = write_video(tmp_path / "a.mkv", footage(1), audio=tone(1), audio_codec="ac3")

    assert video_packets(copy_of(source)) == video_packets(source)


def test_the_copy_of_rotated_hdr_shows_what_was_scored(tmp_path):
    colour = {"color_trc": HLG, "color_primaries": 9, "colorspace": 9}
    frames = hold(scene(1) // 2 + 40, 0.2)
    source = write_video(tmp_path / "a.mov", frames, pix_fmt="yuv420p10le", colour=colour, rotation=-90)

    scored, played = (next(iter(Decoder(path, probe(path)))).rgb(320) for path in (source, copy_of(source)))

    assert difference(played, scored) < 4


def test_a_download_that_was_cut_off_plays_as_far_as_it_goes(tmp_path):
    source = write_video(tmp_path / "a.mp4", footage(4), audio=tone(4), container_options=FASTSTART)

    info = probe(copy_of(cut_off(source, 0.6)))

    assert (info.damage, info.has_audio) == ("", True)
    assert 1 < info.duration < 3


def test_an_animation_with_odd_sides_becomes_a_video(tmp_path):
    first, second = (Image.fromarray(plain(colour, (101, 55))) for colour in (RED, BLUE))
    first.save(tmp_path / "a.gif", save_all=True, append_images=[second], duration=[300, 700])

    copy = copy_of(tmp_path / "a.gif")

    assert (turns_blue_at(copy), probe(copy).duration) == pytest.approx((0.3, 1), abs=0.01)


def test_a_picture_that_browsers_lack_becomes_a_jpeg(tmp_path):
    Image.fromarray(scene(1)).save(tmp_path / "a.tiff")

    copy = copy_of(tmp_path / "a.tiff")

    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.tiff", "playback.jpg"]
    assert difference(Image.open(copy), scene(1)) < 4


def test_stereo_with_one_channel_inverted_can_be_heard_on_one_speaker(tmp_path):
    source = write_audio(tmp_path / "a.aiff", np.stack([tone(1), -tone(1)]), codec="pcm_s16be")

    with av.open(str(copy_of(source))) as container:
        mono = np.concatenate([frame.to_ndarray().mean(axis=0) for frame in container.decode(audio=0)])

    assert mono.std() == pytest.approx(tone(1).std(), rel=0.1)
