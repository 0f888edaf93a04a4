import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from moderation.analysis.stages.lone_frames import discount_lone_frames
from moderation.analysis.stages.pictures import analyse_pictures
from moderation.evidence import Frame, PictureScore
from moderation.lib.options import SamplingRules
from moderation.media.probe import probe
from tests.support.clips import FPS, footage, plain, write_video

shares = st.floats(0, 1)


def middle(before, score, after, *, continues=(True, True), apart=2, category="sexual"):
    frames = [
        Frame(index * apart, 0, 0, {} if each is None else {category: each})
        for index, each in enumerate((before, score, after))
    ]
    return discount_lone_frames(frames, (False, *continues))[1].scores[category]


class Scripted:
    def __init__(self, score):
        self.score, self.calls = score, 0

    def score_pictures(self, pictures):
        first, self.calls = self.calls, self.calls + len(pictures)
        return [PictureScore({"violence": self.score(*each)}) for each in enumerate(pictures, first)]


def highest(path, score, **sampling):
    found = analyse_pictures(path, probe(path), scorers=[Scripted(score)], sampling=SamplingRules(**sampling))
    return max(frame.scores["violence"] for frame in found.frames)


def test_a_doubtful_frame_between_harmless_ones_falls_below_review():
    assert middle(0.05, 0.7, 0.1) == pytest.approx(0.52)


@pytest.mark.parametrize(
    "case",
    [
        {"after": 0.7},
        {"after": None},
        {"continues": (False, True)},
        {"continues": (True, False)},
        {"apart": 10},
        {"category": "child_safety"},
        {"score": 0.9},
    ],
    ids=["backed up", "not assessed", "a cut before", "a cut after", "far apart", "a child", "sure"],
)
def test_otherwise_it_keeps_its_score(case):
    case = {"before": 0.0, "score": 0.7, "after": 0.0} | case

    assert middle(**case) == case["score"]


@given(before=shares, after=shares, scores=st.tuples(shares, shares).map(sorted))
def test_scores_keep_their_order_and_none_that_would_quarantine_is_cleared(before, after, scores):
    low, high = (middle(before, score, after) for score in scores)

    assert min(scores[1], max(before, after)) - 1e-9 <= high <= scores[1]
    assert low <= high + 1e-9
    assert high >= 0.6 or scores[1] < 0.8


def test_one_doubtful_frame_of_a_steady_shot_counts_for_less_unless_shots_are_ignored(tmp_path):
    path = write_video(tmp_path / "a.mp4", footage(8))

    def second_is_doubtful(index, picture):
        return 0.7 if index == 1 else 0.05

    assert highest(path, second_is_doubtful) < 0.6
    assert highest(path, second_is_doubtful, mode="interval", interval=2) == 0.7


@pytest.mark.parametrize("start", [1.1, 1.9, 4.6])
@pytest.mark.parametrize("kind", ["cut", "inset", "dissolve"])
def test_a_doubtful_insert_of_half_a_second_keeps_its_score(tmp_path, kind, start):
    frames, mark = list(footage(8)), plain((255, 0, 255))
    where = np.s_[60:105, 100:180] if kind == "inset" else np.s_[:]
    ramp = (0.25, 0.5, 0.75) if kind == "dissolve" else ()
    for index, share in enumerate([*ramp, *[1] * round(0.5 * FPS), *ramp[::-1]], round(start * FPS)):
        frames[index][where] = (float(share) * mark + (1 - share) * frames[index].astype(float))[where]

    def score(index, picture):
        return 0.62 if (np.abs(picture.astype(int) - (255, 0, 255)).max(axis=2) < 25).mean() > 0.03 else 0.0

    assert highest(write_video(tmp_path / "a.mp4", frames), score) == 0.62
