"""Submitting a playlist by URL, from a server on loopback."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import av
import cv2
import numpy as np
import pytest
from django.core.files.base import ContentFile
from hypothesis import HealthCheck, given
from hypothesis import settings as examples
from hypothesis import strategies as st

from moderation import jobs
from moderation.intake.fetching import fetch_media
from moderation.intake.listing import Listing
from moderation.intake.submitting import resubmit, submit
from moderation.intake.uploads import store_asset
from moderation.judgement.saving import result_of
from moderation.lib.options import Limits
from moderation.media.audio import RATE, AudioReader, audio_tracks
from moderation.media.decoding import Decoder
from moderation.media.missing_parts import read_missing_parts
from moderation.media.probe import probe
from moderation.models import Fetch, Queue, Submission
from moderation.store.assets import playable
from moderation.transcripts.captions.embedded import read_embedded
from reviews.administration.integrations import allow_source
from tests.support import hls
from tests.support.clips import tone, with_text
from tests.support.factories import fresh, use_policy, work_off
from tests.support.hls import listing, master, package, pictures, rendition, serve, subtitles, under
from tests.support.loopback import Loopback
from tests.support.platform import Api, bytes_of, run_fetches
from tests.support.tracks import music, spoken, with_closed_captions

THREAT = "I am going to find you and kill you."
clip = cache(hls.plain_clip)


def about(*seconds):
    return pytest.approx(seconds, abs=0.25)


@dataclass
class Joined:
    """The file that a playlist became."""

    path: Path

    @property
    def info(self):
        return probe(self.path)

    @property
    def frames(self):
        decoder = Decoder(self.path, self.info)
        return [(frame.time, frame.size) for frame in decoder]

    @property
    def cues(self):
        return [cue for track in read_embedded(self.path, self.info) for cue in track.cues]

    def gaps(self, kind):
        return getattr(read_missing_parts(self.path), kind, ())

    @property
    def is_whole(self):
        return read_missing_parts(self.path) is None

    def pitch(self, second, track=0):
        reader = AudioReader(self.path, self.info, audio_tracks(self.path)[track])
        samples = np.concatenate(list(reader), axis=1)[0, round(second * RATE) :][: RATE // 2]
        return 2 * int(np.abs(np.fft.rfft(samples, RATE // 2)).argmax())


class Platform:
    def __init__(self, server):
        self.server, self.api = server, Api()

    def send(self, files, **fields):
        """Submit a URL, or these files, and run only the fetch."""
        url = files if isinstance(files, str) else serve(self.server, files)
        response = self.api.post("submissions", {"url": url, **fields})
        assert response.status_code in (200, 202), response.text
        run_fetches()
        return Submission.objects.get(pk=response.json()["id"])

    def joined(self, files):
        submission = self.send(files)
        assert submission.asset, submission.fetch.error
        return Joined(Path(submission.asset.file.path))

    def refusal(self, files, **fields):
        submission = self.send(files, **fields)
        assert submission.asset is None
        return submission.fetch.failure


@pytest.fixture
def site(desk):
    with Loopback() as server:
        allow_source(f"{server.url}/videos/", None)
        yield Platform(server)


def without(files, *names):
    assert set(names) <= set(files)
    return {name: content for name, content in files.items() if name not in names}


def spans(gaps):
    return [(gap.start, gap.end) for gap in gaps]


def smaller(frames):
    return [cv2.resize(frame, (128, 72), interpolation=cv2.INTER_AREA) for frame in frames]


# Segments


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


def test_variants_that_repeat_each_other_leave_the_largest_picture_and_one_sound(site):
    low = package(smaller(pictures()), music(6), options={"crf": "36"})
    high = package(pictures(), music(6), "fmp4")
    joined = site.joined(master("low", "high") | under("low", low) | under("high", high))
    assert (joined.info.width, joined.info.audio_tracks, joined.is_whole) == (160, 1, True)
    with av.open(joined.path) as container:
        assert len(container.streams) == 2


@pytest.mark.parametrize("change", ["shot", "writing"])
def test_a_variant_that_shows_something_else_is_a_gap_at_those_seconds(site, change):
    frames = pictures()
    written = [with_text(frame, "CALL 555 0100", height=0.12) for frame in frames[25:35]]
    frames[25:35] = written if change == "writing" else pictures(1, seed=5)
    joined = site.joined(
        master("high", "low") | under("high", clip()) | under("low", package(smaller(frames)))
    )
    assert spans(joined.gaps("pictures")) == [pytest.approx((2.5, 3.5), abs=0.35)]
    assert joined.gaps("pictures")[0].reason.startswith("variant 2 shows pictures")
    assert joined.frames[0][1] == (160, 90)


def test_a_variant_with_other_sound_keeps_it_as_a_track(site):
    sound = tone(6)
    sound[44100:55125] += 0.2 * tone(0.5, pitch=1500)
    low = package(smaller(pictures()), sound)
    joined = site.joined(master("high", "low") | under("high", clip()) | under("low", low))
    assert (joined.info.audio_tracks, joined.is_whole) == (2, True)


def test_closed_captions_that_only_a_smaller_variant_has_are_kept(site, tmp_path):
    load, row, show, erase = b"\x14\x20", b"\x14\x70", b"\x14\x2f", b"\x14\x2c"
    pairs = {0: load, 1: row, 2: b"GO", 3: b" H", 4: b"OM", 5: b"E!", 10: show, 20: erase}
    source = hls.write_video(tmp_path / "plain.ts", smaller(pictures(3)), fps=hls.FPS, options={"bf": "0"})
    low = {"a.ts": with_closed_captions(source, pairs, hls.FPS).read_bytes()} | listing("a.ts")
    joined = site.joined(master("high", "low") | under("high", clip()) | under("low", low))
    assert ([(cue.start, cue.text) for cue in joined.cues], joined.is_whole) == ([(1, "GO HOME!")], True)


def test_a_quiet_track_is_kept_beside_one_that_would_drown_it(site):
    quiet = 0.05 * tone(6)
    noise = np.random.default_rng(0).normal(0, 0.2, len(quiet)).astype(np.float32)
    files = under("loud", package(None, quiet + noise)) | under("quiet", package(None, quiet))
    assert site.joined(master("loud", "quiet") | files).info.audio_tracks == 2


def test_every_language_is_kept_with_the_default_first(site):
    files = master(rendition("AUDIO", "es", "es-MX"), rendition("AUDIO", "en", default="YES"), "video")
    files |= under("video", package(pictures(), None, "fmp4"))
    files |= under("es", package(None, tone(6, pitch=880), "fmp4")) | under("en", package(None, tone(6)))
    joined = site.joined(files)
    assert [track.language for track in audio_tracks(joined.path)] == ["eng", "spa"]
    assert (joined.pitch(3), joined.pitch(3, track=1), joined.is_whole) == (440, 880, True)

    del site.server.answers["/videos/es/index1.m4s"]
    joined = site.joined(f"{site.server.url}/videos/index.m3u8")
    assert (spans(joined.gaps("words")), joined.gaps("pictures")) == ([about(2, 4)], ())


@pytest.mark.parametrize(
    ("line", "kind"),
    [("gone", "pictures"), (rendition("AUDIO", "gone"), "words"), (rendition("SUBTITLES", "gone"), "words")],
)
def test_a_rendition_whose_playlist_is_missing_is_a_gap_throughout(site, line, kind):
    assert spans(site.joined(master(line, "video") | under("video", clip())).gaps(kind)) == [about(0, 6)]


def with_subtitles(video, *segments, header=""):
    files = master(rendition("SUBTITLES", "text"), "video") | under("video", video)
    return files | under("text", subtitles(*segments, header=header))


@pytest.mark.parametrize(
    ("video_start", "header", "times"),
    [
        (0, "", "00:02.500 --> 00:03.500"),
        (0, "X-TIMESTAMP-MAP=LOCAL:01:00:00.000,MPEGTS:90000", "01:00:01.500 --> 01:00:02.500"),
        (10, "X-TIMESTAMP-MAP=MPEGTS:900000,LOCAL:00:00:00.000", "00:02.500 --> 00:03.500"),
        (10, "X-TIMESTAMP-MAP=MPEGTS:0,LOCAL:00:00:00.000", "00:12.500 --> 00:13.500"),
        (10, "X-TIMESTAMP-MAP=MPEGTS:1080000,LOCAL:00:00:00.000", "00:00.500 --> 00:01.500"),
        (0, "X-TIMESTAMP-MAP=MPEGTS:900000,LOCAL:00:00:00.000", "00:02.500 --> 00:03.500"),  # a wrong map
    ],
)
def test_subtitles_are_timed_by_their_map(site, video_start, header, times):
    video = package(pictures(), start=video_start)
    joined = site.joined(with_subtitles(video, "", f"{times}\nHello", "", header=header))
    assert [(cue.start, cue.end) for cue in joined.cues] == [about(2.5, 3.5)]
    assert (joined.is_whole, joined.info.browser_playable) == (True, True)


def test_every_word_of_the_subtitles_is_kept_once(site):
    spanning = "00:01.000 --> 00:03.000\n<i>Twice</i> listed"
    escaped = '00:01.000 --> 00:01.500\n&lt;font color="shown"&gt; Ça va'
    joined = site.joined(
        with_subtitles(clip(), f"{spanning}\n\n{escaped}", spanning, "09:00.000 --> 09:01.000\nLate")
    )
    assert [cue.text for cue in joined.cues] == ["Twice listed", '<font color="shown"> Ça va', "Late"]
    assert (joined.info.damage, joined.is_whole) == ("", True)


def test_a_subtitle_segment_that_is_missing_or_unreadable_is_a_gap(site):
    files = without(with_subtitles(clip(), "", "", "Words with no times"), "text/0.vtt")
    assert spans(site.joined(files).gaps("words")) == [(0, 2), (4, 6)]


# Addresses and limits


def test_addresses_are_relative_to_where_a_redirect_led_whatever_the_name(site):
    serve(site.server, clip() | {"manifest": clip()["index.m3u8"]}, "/videos/real")
    site.server.answers["/videos/watch"] = (302, {"Location": "real/manifest"}, b"")
    assert len(site.joined(f"{site.server.url}/videos/watch").frames) == 60


def test_a_token_is_passed_on_only_to_its_own_host_and_only_when_asked_for(site):
    with Loopback((403, {}, b"")) as other:
        allow_source(other.url, None)
        files = clip() | listing("index0.ts", "index1.ts?own=1", f"{other.url}/index2.ts")
        url = serve(site.server, master("v") | under("v", files))
        for path, answer in list(site.server.answers.items()):
            site.server.answers[path] = lambda x, answer=answer: answer(x) if x.query else (403, {}, b"")
        joined = site.joined(f"{url}?token=secret")
    assert (len(joined.frames), [asked.query for asked in other.asked]) == (40, [{}])
    assert [asked.query for asked in site.server.asked if "index1" in asked.path] == [{"own": "1"}]
    assert b"secret" not in joined.path.read_bytes()


@pytest.mark.parametrize("place", ["segment", "init", "variant", "subtitles", "redirect"])
def test_nothing_off_the_allow_list_is_asked_for(site, place):
    with Loopback((200, {}, clip()["index0.ts"])) as other:
        site.server.answers["/videos/away.ts"] = (302, {"Location": f"{other.url}/a.ts"}, b"")
        files = {
            "segment": listing("v/index0.ts", f"{other.url}/a.ts"),
            "init": listing('#EXT-X-MAP:URI="../private/init.mp4"', "v/index0.ts"),
            "variant": master("v", other.url),
            "subtitles": master("v", rendition("SUBTITLES", other.url)),
            "redirect": listing("v/index0.ts", "away.ts"),
        }[place]
        assert "not on the allow-list" in site.refusal(files | under("v", clip()))
    assert (other.asked, [x for x in site.server.asked if not x.path.startswith("/videos/")]) == ([], [])


@pytest.mark.parametrize(
    ("limits", "lines", "cause"),
    [
        ({"max_seconds": 5}, None, "longer than the limit"),
        ({"max_seconds": 3}, [f"#EXTINF:0.1,\nindex{n}.ts" for n in range(3)], "longer than the limit"),
        ({"max_segments": 2}, None, "limit of 2 segments"),
        ({"max_bytes": 20_000}, None, "together over the limit"),
        ({"max_bytes": 200_000}, ["index0.ts"] * 50, "together over the limit"),
        ({"max_pixels": 1000}, None, "over the limit of 1,000 pixels"),
    ],
)
def test_the_limits_hold_for_the_whole_playlist(site, settings, limits, lines, cause):
    settings.REELCHECK_LIMITS = Limits(**limits)
    assert cause in site.refusal(clip() | (listing(*lines) if lines else {}))
    assert not list(settings.DATA.scratch.glob("work-*"))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"#EXT-X-ENDLIST", b"", "still live"),
        (b"#EXTINF", b'#EXT-X-KEY:METHOD=AES-128,URI="k"\n#EXTINF', "encrypted"),
    ],
)
def test_one_live_or_encrypted_variant_refuses_the_playlist_before_any_download(site, old, new, cause):
    bad = {"index.m3u8": clip()["index.m3u8"].replace(old, new)}
    failure = site.refusal(master("good", "bad") | under("good", clip()) | under("bad", bad))
    assert failure.startswith(f"variant 2: the playlist is {cause}")
    assert all(asked.path.endswith(".m3u8") for asked in site.server.asked)


def test_a_long_playlist_moves_to_the_queue_for_long_work_before_any_download(site):
    site.api.post("submissions", {"url": serve(site.server, listing(*["a.ts"] * 300))})
    fetch_media(Fetch.objects.get().pk)
    fetch = Fetch.objects.get()
    assert (fetch.queue, fetch.status, len(site.server.asked)) == (Queue.LONG, "pending", 1)


def test_a_given_hash_is_that_of_the_joined_file(site):
    sha256 = site.send(clip()).asset.sha256
    assert site.send(clip(), sha256=sha256).asset.sha256 == sha256
    assert "SHA-256" in site.refusal(clip(), sha256="0" * 64)


def test_an_uploaded_playlist_is_refused_with_advice(site):
    response = site.api.upload(listing("a.ts")["index.m3u8"])
    assert (response.status_code, "submit an HLS playlist by its URL" in response.text) == (422, True)


# Verdicts


def test_a_threat_in_another_language_track_or_in_subtitles_is_flagged_at_its_seconds(site):
    speech, ((start, _, _),) = spoken([1.5, THREAT, 1])
    files = with_subtitles(package(pictures(), tone(6)), "", "", f"00:05.000 --> 00:05.900\n{THREAT}")
    files |= master(rendition("SUBTITLES", "text"), rendition("AUDIO", "dub"), "video")
    submission = site.send(files | under("dub", package(None, speech, "fmp4")))
    work_off()
    found = site.api.read(submission.pk)
    flags = [(x["start"], x["end"]) for x in found["result"]["flagged_ranges"] if x["category"] == "violence"]
    assert (min(flags)[0], max(flags)[1]) == pytest.approx((start, 5.9), abs=0.5)
    assert site.api.gate(found["sha256"], submission=submission.pk) in (403, 451)
    assert playable(fresh(submission).asset).content_type == "video/mp4"


@pytest.mark.models
def test_a_missing_segment_holds_the_same_bytes_however_they_come_and_a_whole_playlist_is_cleared(site):
    use_policy(required=[])  # the image model is off
    files = package(pictures())
    submission = site.send(without(files, "index0.ts"), external_id="v1")
    work_off()
    resubmit(submission.pk, fresh_analysis=True)
    copy, _ = submit(Listing(), store_asset(ContentFile(bytes_of(submission.asset) + b"\0\0\0\x08free")))
    again = site.send(without(files, "index0.ts"))
    work_off()
    for each in map(fresh, (submission, copy, again)):
        gaps = result_of(each)["coverage"]["gaps"]
        assert (each.visibility, [(gap["start"], gap["end"]) for gap in gaps]) == ("held", [about(0, 2)])
        assert "a segment of the playlist is missing (the server answered 404)" in " ".join(each.reasons)
    with av.open(playable(fresh(submission).asset).file.path) as shown:
        assert (next(shown.decode(video=0)).time,) == about(2)

    site.send(files, external_id="v1")
    work_off()
    assert site.api.gate(fresh(submission).asset.sha256) == 200
