"""Joining segments into one file, with a gap for each that is lost."""

from pathlib import Path

import av
import pytest
from hypothesis import HealthCheck, given
from hypothesis import settings as examples
from hypothesis import strategies as st

from moderation import jobs
from moderation.models import Fetch
from tests.support import hls
from tests.support.clips import tone
from tests.support.factories import fresh
from tests.support.hls import listing, package, pictures, serve, under
from tests.support.hls_platform import Joined, about, clip, smaller, spans
from tests.support.platform import run_fetches


@pytest.mark.parametrize("form", hls.FORMS)
def test_every_frame_is_kept_in_a_file_that_browsers_play_and_that_is_the_same_each_time(site, form):
    joined = site.joined(clip(form))
    info, times = joined.info, [time for time, _ in joined.frames]
    assert (info.container, info.browser_playable, info.damage, joined.is_whole) == ("mp4", True, "", True)
    assert times == pytest.approx([n / 10 for n in range(60)], abs=0.15)
    assert joined.pitch(5) == 440
    assert site.joined(serve(site.server, clip(form), "/videos/elsewhere")).path == joined.path


@pytest.mark.parametrize(("codec", "form"), [("libx265", "ts"), ("libx265", "fmp4"), ("libvpx-vp9", "fmp4")])
def test_other_codecs_are_kept(site, codec, form):
    joined = site.joined(package(pictures(3), None, form, codec=codec))
    assert (len(joined.frames), joined.is_whole) == (30, True)


def test_rotation_is_kept(site):
    info = site.joined(package(pictures(2), None, "fmp4", rotation=90)).info
    assert (info.width, info.height) == (90, 160)


def test_a_server_that_ignores_ranges_gives_the_same_file(site):
    files = dict(clip("ts ranges"))
    lines = files["index.m3u8"].splitlines()
    first = next(place for place, line in enumerate(lines) if line.startswith(b"#EXTINF"))
    files["index.m3u8"] = b"\n".join(lines[:first] + lines[first + 3 :])
    expected = site.joined(files)
    assert len(expected.frames) == 40
    assert [asked.path for asked in site.server.asked if "range" in asked.headers] == ["/videos/index.ts"]

    site.server.answers["/videos/index.ts"] = (200, {}, files["index.ts"])
    assert site.joined(f"{site.server.url}/videos/index.m3u8").path == expected.path


@pytest.mark.parametrize("form", ["ts", "fmp4"])
@pytest.mark.parametrize("tag", ["#EXT-X-DISCONTINUITY", "# not announced"])
def test_an_insert_with_its_own_clock_size_and_sound_is_played_in_its_place(site, form, tag):
    insert = package(smaller(pictures(2, seed=1)), tone(2, 44100, pitch=880), form, audio_rate=44100)
    suffix = "ts" if form == "ts" else "m4s"

    def part(folder, number):
        init = [f'#EXT-X-MAP:URI="{folder}/init.mp4"'] if form == "fmp4" else []
        return [tag, *init, f"{folder}/index{number}.{suffix}"]

    joined = site.joined(
        listing(*part("a", 0), *part("b", 0), *part("a", 1)) | under("a", clip(form)) | under("b", insert)
    )
    frames = joined.frames
    assert [size[0] for _, size in frames] == [160] * 20 + [128] * 20 + [160] * 20
    assert (frames[20][0], frames[40][0]) == pytest.approx((2, 4), abs=0.5)
    assert (joined.pitch(1), joined.pitch(3, track=1), joined.pitch(5)) == (440, 880, 440)
    assert joined.is_whole


def test_sound_alone_in_bare_segments_is_joined(site, tmp_path):
    files = {
        f"{pitch}.aac": hls.write_audio(tmp_path / "a", tone(2, pitch=pitch), container="adts").read_bytes()
        for pitch in (300, 600)
    }
    joined = site.joined(listing(*files) | files)
    assert (joined.info.has_video, joined.pitch(1), joined.pitch(3), joined.is_whole) == (
        False,
        300,
        600,
        True,
    )


def test_one_frame_of_sound_left_at_the_end_is_no_gap(site, tmp_path):
    path = hls.write_audio(tmp_path / "a.mp3", tone(2), codec="mp3")
    with av.open(path) as sound:
        files = {"a.mp3": path.read_bytes(), "b.mp3": bytes(next(sound.demux()))}
    assert site.joined(listing("a.mp3", "#EXTINF:0.026,\nb.mp3") | files).is_whole
    assert not site.joined(listing("a.mp3", "#EXTINF:0.026,\nb.mp3", "a.mp3") | files).is_whole


def test_segments_need_not_start_with_a_key_frame(site):
    joined = site.joined(
        package(pictures(), None, options={"g": "27"}, packaging={"hls_flags": "split_by_time"})
    )
    assert [time for time, _ in joined.frames] == pytest.approx([n / 10 for n in range(60)], abs=0.01)
    assert joined.is_whole


# Gaps


@pytest.mark.parametrize("form", ["ts", "fmp4"])
@examples(max_examples=12, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.sampled_from(["whole", "whole", "absent", "page", "empty"]), min_size=3, max_size=3))
def test_each_second_is_in_the_file_at_its_time_or_in_a_gap(site, form, fates):
    files = dict(clip(form))
    names = sorted(name for name in files if name.endswith((".ts", ".m4s")))
    url = serve(site.server, files)
    faults = {"absent": (404, {}, b""), "page": (200, {}, b"<html>Sorry"), "empty": (200, {}, b"")}
    for name, fate in zip(names, fates, strict=True):
        if fate in faults:
            site.server.answers[f"/videos/{name}"] = faults[fate]
    if "whole" not in fates:
        assert "nothing in the playlist can be played" in site.refusal(url)
        return
    joined = site.joined(url)
    times = [time for time, _ in joined.frames]
    assert (joined.info.duration,) == about(6)
    for number, fate in enumerate(fates):
        middle = 2 * number + 1
        is_shown = any(abs(time - middle) < 0.1 for time in times)
        is_in_gap = {
            any(x.start < middle < x.end for x in joined.gaps(kind)) for kind in ("pictures", "words")
        }
        assert (is_shown, is_in_gap) == (fate == "whole", {fate != "whole"})


@pytest.mark.parametrize(
    ("form", "name", "kept"),
    [("ts", "index1.ts", 188 * 12), ("ts", "index1.ts", -100), ("fmp4", "index1.m4s", -900)],
)
def test_a_segment_that_is_cut_off_is_a_gap(site, form, name, kept):
    (gap,) = site.joined(clip(form) | {name: clip(form)[name][:kept]}).gaps("pictures")
    assert 1.75 < gap.start < 3
    assert (gap.end,) == about(4)


def test_a_segment_whose_clock_restarts_inside_it_is_a_gap(site):
    files = clip("fmp4")
    joined = site.joined(files | {"index1.m4s": files["index1.m4s"] + files["index0.m4s"]})
    assert "run backwards" in joined.gaps("pictures")[0].reason


def test_sound_that_starts_midway_in_one_long_segment_is_kept_or_a_gap(site):
    silent = package(pictures(20), packaging={"hls_time": "20"})["index0.ts"]
    padding = (b"\x47\x1f\xff\x10" + bytes(184)) * 2000  # FFmpeg looks for streams only near the ends
    long = silent + clip()["index0.ts"] + padding + silent
    joined = site.joined(listing("#EXTINF:42,\nlong.ts") | {"long.ts": long})
    assert joined.info.has_audio or spans(joined.gaps("pictures")) == [pytest.approx((0, 42), abs=1)]


def test_what_a_player_would_skip_or_insert_is_a_gap(site):
    joined = site.joined(clip() | listing("index0.ts", "#EXT-X-GAP", "index1.ts", "index2.ts"))
    assert spans(joined.gaps("pictures")) == [about(2, 4)]
    advert = '#EXT-X-DATERANGE:ID="a",CLASS="com.apple.hls.interstitial",X-ASSET-URI="ad.m3u8"'
    assert "interstitials" in site.joined(clip() | listing(advert, "index0.ts")).gaps("pictures")[0].reason


def test_a_busy_server_is_tried_again_and_gives_a_gap_only_at_the_last_try(site):
    url = serve(site.server, clip())
    site.server.answers["/videos/index1.ts"] = (503, {}, b"")
    submission = site.send(url)
    assert (submission.fetch.status, submission.asset) == ("failed", None)

    Fetch.objects.update(next_retry_at=submission.created_at, attempts=len(jobs.RETRY_DELAYS))
    run_fetches()
    assert spans(Joined(Path(fresh(submission).asset.file.path)).gaps("pictures")) == [about(2, 4)]


# Renditions


def test_a_silent_segment_too_small_for_ffmpeg_to_recognise_is_joined(site):
    sound = tone(4.5)
    sound[3 * 22050 :] = 0
    files = package(None, sound, packaging={"max_delay": "700000"})
    assert len(files["index2.ts"]) < 10 * 188
    joined = site.joined(files)
    assert (joined.is_whole, joined.info.duration) == (True, pytest.approx(4.5, abs=0.15))
