import gc
from io import BytesIO
from itertools import chain, pairwise

import numpy as np
import pytest
from av import VideoFrame
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from moderation.analysis.stages.pictures import analyse_pictures
from moderation.evidence import Evidence, PictureScore
from moderation.hashing.fingerprint import Fingerprinter
from moderation.lib.options import SamplingRules
from moderation.media import decoding
from moderation.media.probe import probe
from moderation.policy.coverage import measure_coverage
from moderation.policy.rules import Rules
from tests.support.clips import (
    FASTSTART,
    FPS,
    cut_off,
    difference,
    footage,
    hold,
    plain,
    scene,
    tone,
    with_text,
    write_audio,
    write_video,
)

MARK = (255, 0, 255)
NO_KEY_FRAMES = {"g": "9999", "sc_threshold": "0"}


class MarkScorer:
    """Scores 1 for a picture with a patch of MARK in it, so that tests can tell which frames it was given."""

    def __init__(self):
        self.calls = 0

    def score_pictures(self, pictures):
        self.calls += len(pictures)
        shares = [(np.abs(picture.astype(int) - MARK).max(axis=2) < 25).mean() for picture in pictures]
        return [PictureScore({"sexual": float(share > 0.002), "violence": 0.0}) for share in shares]


class Recorder:
    def __init__(self):
        self.seen = {}

    def wants(self, time):
        return True

    def observe(self, time, luma):
        self.seen[time] = luma


def analyse(path, scorer=None, observers=(), **sampling):
    scorers = [scorer or MarkScorer()]
    return analyse_pictures(
        path, probe(path), scorers=scorers, sampling=SamplingRules(**sampling), observers=observers
    )


def marked(picture):
    picture = picture.copy()
    picture[80:100, 150:170] = MARK
    return picture


def flagged_range(pictures):
    hits = [frame for frame in pictures.frames if frame.scores["sexual"]]
    return hits[0].start, hits[-1].end


def doubts(path, pictures):
    return measure_coverage(Evidence(probe(path), pictures)).doubts(Rules())


@pytest.mark.parametrize("fps", [10, 24, 60])
@pytest.mark.parametrize("options", [NO_KEY_FRAMES, {"g": "1"}], ids=["no key frame", "all key frames"])
def test_a_shot_of_three_tenths_of_a_second_is_scored(tmp_path, fps, options):
    frames = list(footage(3, fps=fps))
    first = round(1.3 * fps)
    frames[first : first + round(0.3 * fps)] = hold(marked(scene(5)), 0.3, fps)

    pictures = analyse(write_video(tmp_path / "a.mp4", frames, fps=fps, options=options), min_frames=1)

    assert flagged_range(pictures) == pytest.approx((1.3, 1.6), abs=0.1)


@settings(derandomize=True, max_examples=12, deadline=None)
@given(lengths=st.lists(st.integers(8, 30), min_size=2, max_size=6), speed=st.sampled_from([0, 0.05, 0.3]))
def test_every_shot_gets_a_frame_and_the_frames_tile_the_timeline(tmp_path_factory, lengths, speed):
    shots = (footage(length / FPS, seed, speed=speed) for seed, length in enumerate(lengths, sum(lengths)))
    path = write_video(tmp_path_factory.mktemp("shots") / "a.mp4", chain(*shots), options=NO_KEY_FRAMES)
    cuts = np.cumsum([0, *lengths]) / FPS

    frames = analyse(path, min_frames=1).frames

    assert all(any(start <= frame.time + 1e-6 < end for frame in frames) for start, end in pairwise(cuts))
    assert all(min(abs(frame.start - cut) for frame in frames) < 0.1 for cut in cuts[:-1])
    assert [frame.start for frame in frames] + [cuts[-1]] == pytest.approx(
        [0] + [frame.end for frame in frames]
    )


@pytest.mark.parametrize("speed", [0, 0.03, 0.2])
def test_an_inset_over_a_small_part_of_the_picture_is_scored(tmp_path, speed):
    frames = list(footage(3, speed=speed))
    for frame in frames[40:48]:
        frame[20:65, 220:300] = marked(scene(5))[::4, ::4]
        frame[35:50, 250:265] = MARK

    pictures = analyse(write_video(tmp_path / "a.mp4", frames, options=NO_KEY_FRAMES), min_frames=1)

    assert flagged_range(pictures) == pytest.approx((1.6, 1.92), abs=0.1)


def test_a_line_of_text_gets_a_frame_of_its_own(tmp_path):
    frames = list(footage(4))
    frames[50:63] = [with_text(frame, "Call this number now") for frame in frames[50:63]]

    pictures = analyse(write_video(tmp_path / "a.mp4", frames), min_frames=1)

    assert any(2 <= frame.time < 2.52 and not frame.reused for frame in pictures.frames)


def test_a_cut_that_changes_only_colour_is_found(tmp_path):
    grey_as_bright_as_the_mark = plain(105)
    frames = (
        hold(grey_as_bright_as_the_mark, 1) + hold(plain(MARK), 0.4) + hold(grey_as_bright_as_the_mark, 1)
    )

    assert flagged_range(analyse(write_video(tmp_path / "a.mp4", frames), min_frames=1)) == pytest.approx(
        (1, 1.4), abs=0.1
    )


def test_a_shot_that_dissolves_in_and_out_is_scored(tmp_path):
    weights = np.interp(np.arange(5 * FPS) / FPS, [1, 2, 3, 4], [0, 1, 1, 0])
    frames = [(scene(1) * (1 - weight) + marked(scene(2)) * weight).astype(np.uint8) for weight in weights]

    pictures = analyse(write_video(tmp_path / "a.mp4", frames), min_frames=1)

    assert any(frame.scores["sexual"] for frame in pictures.frames)


def test_a_hit_runs_to_the_edges_of_its_shot_without_more_model_calls(tmp_path):
    frames = hold(scene(1), 2) + hold(marked(scene(2)), 5) + hold(scene(3), 2)
    scorer = MarkScorer()

    pictures = analyse(write_video(tmp_path / "a.mp4", frames, options=NO_KEY_FRAMES), scorer)

    assert flagged_range(pictures) == pytest.approx((2, 7), abs=0.1)
    assert scorer.calls == 3


def test_a_long_still_shot_is_sampled_every_ten_seconds_and_scored_once(tmp_path):
    path, scorer = write_video(tmp_path / "a.mp4", hold(scene(1), 65, 2), fps=2), MarkScorer()

    pictures = analyse(path, scorer)

    assert [frame.time for frame in pictures.frames] == pytest.approx(range(0, 65, 10))
    assert [frame.reused for frame in pictures.frames] == [False] + [True] * 6
    assert scorer.calls == 1
    assert measure_coverage(Evidence(probe(path), pictures)).frames_scored == 7


def test_a_shot_that_returns_reuses_its_scores_unless_something_was_added(tmp_path):
    shots = (scene(1), scene(2), scene(1), scene(2), marked(scene(1)))

    pictures = analyse(
        write_video(tmp_path / "a.mp4", chain(*(hold(shot, 1) for shot in shots))), min_frames=1
    )

    assert [frame.reused for frame in pictures.frames] == [False, False, True, True, False]
    assert flagged_range(pictures) == pytest.approx((4, 5), abs=0.1)


@pytest.mark.parametrize("seconds", [0.2, 2, 6])
def test_a_short_clip_gets_four_frames_evenly_spread(tmp_path, seconds):
    frames = analyse(write_video(tmp_path / "a.mp4", footage(seconds))).frames

    assert [frame.time for frame in frames] == pytest.approx(np.arange(4) * seconds / 4, abs=0.05)


@pytest.mark.parametrize("speed", [0.03, 0.5])
def test_a_pan_needs_fewer_model_calls_than_one_a_second(tmp_path, speed):
    scorer = MarkScorer()

    analyse(write_video(tmp_path / "a.mp4", footage(12, speed=speed)), scorer)

    assert 4 <= scorer.calls < 12


def test_a_fixed_interval_ignores_shots(tmp_path):
    path = write_video(tmp_path / "a.mp4", chain(*(footage(0.6, seed) for seed in range(8))))

    frames = analyse(path, mode="interval", interval=2).frames

    assert [(frame.time, frame.start, frame.end) for frame in frames] == [(0, 0, 2), (2, 2, 4), (4, 4, 4.8)]


def test_when_the_budget_binds_the_most_distinct_frames_are_kept_and_coverage_falls(tmp_path):
    alike = [scene(1) for _ in range(12)]
    for number, picture in enumerate(alike):
        picture[:60, :60] = (255 * (number % 2), 20 * number, 0)
    shots = [*alike, marked(scene(2)), scene(3)]
    path, scorer = write_video(tmp_path / "a.mp4", chain(*(hold(shot, 0.4) for shot in shots))), MarkScorer()

    pictures = analyse(path, scorer, frame_budget=3)

    assert scorer.calls == 3
    assert [frame.start for frame in pictures.frames] == pytest.approx([0, 4.8, 5.2], abs=0.1)
    assert len(pictures.skipped) == 11
    assert doubts(path, pictures) == ["only 3 of 14 frames were scored"]


def test_strobing_costs_no_more_than_the_budget(tmp_path):
    path, scorer = write_video(tmp_path / "a.mp4", map(scene, range(100))), MarkScorer()

    pictures = analyse(path, scorer, frame_budget=10)

    assert scorer.calls == 10
    assert len(pictures.skipped) > 10


def test_sampling_observers_and_thumbnails_share_one_decode(tmp_path, monkeypatch):
    path, recorder, opened = write_video(tmp_path / "a.mp4", footage(2, speed=0)), Recorder(), []
    open_media = decoding.open_media
    monkeypatch.setattr(decoding, "open_media", lambda path: opened.append(path) or open_media(path))

    pictures = analyse(path, observers=[recorder])

    assert opened == [path]
    assert np.diff([*recorder.seen, 2]).max() < 0.2
    assert difference(recorder.seen[0], Image.fromarray(scene(0)).convert("L").resize((256, 144))) < 3
    thumbnail = Image.open(BytesIO(pictures.frames[0].thumbnail))
    assert difference(thumbnail, Image.fromarray(scene(0)).resize((240, 135))) < 6


def test_observers_can_run_without_scoring(tmp_path):
    path, recorder = write_video(tmp_path / "a.mov", footage(2), rotation=90), Recorder()

    decoding.observe_frames(path, probe(path), [recorder])

    assert np.diff([*recorder.seen, 2]).max() < 0.1
    assert recorder.seen[0].shape == (256, 144)


def test_a_scorer_that_fails_leaves_an_error_beside_the_scores_of_the_others(tmp_path):
    class Failing:
        def score_pictures(self, pictures):
            return [PictureScore(error="out of memory") for _ in pictures]

    path = write_video(tmp_path / "a.mp4", footage(1))

    pictures = analyse_pictures(
        path, probe(path), scorers=[MarkScorer(), Failing()], sampling=SamplingRules()
    )

    assert {(frame.error, frame.scores["sexual"]) for frame in pictures.frames} == {("out of memory", 0)}
    assert "only 0 of 4 frames were scored" in doubts(path, pictures)


def test_a_cut_off_download_is_scored_as_far_as_it_goes_and_is_never_safe(tmp_path):
    frames = map(marked, footage(6, speed=0.2))
    path = write_video(tmp_path / "a.mp4", frames, options={"g": "10"}, container_options=FASTSTART)
    assert doubts(path, analyse(path)) == []

    pictures = analyse(cut_off(path))

    (gap,) = pictures.gaps
    assert flagged_range(pictures) == pytest.approx((0, 3), abs=0.6)
    assert (gap.start, gap.end) == pytest.approx((3, 6), abs=0.6)
    assert "cut off" in doubts(path, pictures)[0]


def test_times_start_at_zero_in_a_stream_that_starts_at_ten_seconds(tmp_path):
    path = write_video(tmp_path / "a.ts", hold(scene(1), 1) + hold(marked(scene(2)), 1), start=10)

    assert flagged_range(analyse(path)) == pytest.approx((1, 2), abs=0.1)


def test_a_brief_frame_between_long_pauses_of_a_screen_recording_is_scored(tmp_path):
    frames = [scene(1), marked(scene(2)), scene(1), scene(1)]

    pictures = analyse(write_video(tmp_path / "a.mkv", frames, times=[0, 25, 25.3, 50]))

    assert flagged_range(pictures) == pytest.approx((25, 25.3), abs=0.01)
    assert np.diff([frame.time for frame in pictures.frames]).max() <= 10


def test_cover_art_is_scored_as_one_picture(tmp_path):
    path = write_audio(tmp_path / "a.mp3", tone(2), codec="mp3", cover=marked(scene(1)))

    (frame,) = analyse(path).frames

    assert (frame.time, frame.end, frame.scores["sexual"]) == (0, probe(path).duration, 1)


def test_a_single_picture_gives_one_frame(tmp_path):
    Image.fromarray(marked(scene(1))).save(tmp_path / "a.png")

    (frame,) = analyse(tmp_path / "a.png").frames

    assert (frame.time, frame.end, frame.scores["sexual"]) == (0, 0, 1)


@pytest.mark.parametrize("delay", [0, 20, 500])
@pytest.mark.parametrize("step", [1, -1])
def test_both_frames_of_a_two_frame_gif_are_scored(tmp_path, delay, step):
    first, second = (Image.fromarray(picture) for picture in (scene(1), plain(MARK))[::step])
    first.save(tmp_path / "a.gif", save_all=True, append_images=[second], duration=delay)

    assert {frame.scores["sexual"] for frame in analyse(tmp_path / "a.gif").frames} == {0, 1}


@pytest.mark.parametrize("size", [(320, 180), (2, 2), (2000, 2)])
def test_an_all_black_video_of_any_shape_gives_a_result_and_no_hashes(tmp_path, size):
    path, fingerprinter = write_video(tmp_path / "a.mp4", hold(plain(0, size), 2)), Fingerprinter()

    pictures = analyse(path, observers=[fingerprinter])

    assert (len(pictures.frames), doubts(path, pictures), len(fingerprinter.result())) == (4, [], 0)


def test_progress_rises_to_one(tmp_path):
    path, shares = write_video(tmp_path / "a.mp4", footage(4)), []

    analyse_pictures(
        path, probe(path), scorers=[MarkScorer()], sampling=SamplingRules(), progress=shares.append
    )

    assert shares == sorted(shares)
    assert (shares[0] < 0.5, shares[-1]) == (True, 1)


def test_decoded_frames_are_let_go_as_the_pass_moves_on(tmp_path):
    class Census(Recorder):
        def wants(self, time):
            return int(time) not in self.seen and int(time) % 10 == 9

        def observe(self, time, luma):
            self.seen[int(time)] = sum(type(each) is VideoFrame for each in gc.get_objects())

    path, census = write_video(tmp_path / "a.mp4", map(scene, range(150)), fps=5), Census()
    gc.collect()

    analyse(path, observers=[census])

    assert len(census.seen) == 3
    assert max(census.seen.values()) < 20
