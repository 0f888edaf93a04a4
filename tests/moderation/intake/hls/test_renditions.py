"""Which variants, sounds and subtitles of a playlist are kept."""

import av
import numpy as np
import pytest

from moderation.media.audio import audio_tracks
from tests.support import hls
from tests.support.clips import tone, with_text
from tests.support.hls import listing, master, package, pictures, rendition, under
from tests.support.hls_platform import about, clip, smaller, spans, with_subtitles, without
from tests.support.tracks import music, with_closed_captions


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
