import pytest
from hypothesis import given
from hypothesis import strategies as st

from moderation.models import Submission
from reviews.models import Finding
from reviews.plain_reasons import plainly
from reviews.views.shared.moments import moments_of


def finding(start, end, source="speech", **fields):
    return Finding(
        **{"category": "spam", "start": start, "end": end, "source": source, "score": 0.7} | fields
    )


def grouped(*findings):
    moments = moments_of(Submission(), findings, [], [])
    return [(str(moment.place), [findings.index(each) for each in moment.findings]) for moment in moments]


def test_what_is_said_and_shown_together_is_one_moment_but_a_long_shot_swallows_no_later_words():
    shot, said_with_it, said_later = finding(0, 60, "frame"), finding(1, 3), finding(30, 33)
    assert grouped(shot, said_with_it, said_later) == [("", [0, 1]), ("", [2])]


def test_the_listing_and_its_thumbnail_come_after_the_timeline():
    title, thumbnail = finding(None, None, "listing"), finding(0, 0, "frame", in_media=False)
    assert grouped(title, thumbnail, finding(0, 2)) == [
        ("", [2]),
        ("Title and description", [0]),
        ("Thumbnail", [1]),
    ]


@given(st.lists(st.tuples(st.integers(0, 40), st.integers(0, 9), st.sampled_from(["speech", "frame", ""]))))
def test_each_finding_is_in_one_moment_and_moments_are_in_order(spans):
    findings = [
        finding(start, start + length, source, pk=pk) for pk, (start, length, source) in enumerate(spans)
    ]
    moments = moments_of(Submission(), findings, [], [])
    assert sorted(each.pk for moment in moments for each in moment.findings) == list(range(len(spans)))
    starts = [moment.start for moment in moments]
    assert starts == sorted(set(starts))


@pytest.mark.parametrize(
    ("stored", "shown"),
    [
        ("sexual, violence not assessed in picture", "No model checked the pictures for nudity or gore"),
        ("hate not assessed in listing", "No model checked the title and description for hate"),
        (
            "speech not assessed at 0:01–0:09: it failed",
            "No model checked the speech or captions at 0:01–0:09: it failed",
        ),
        ("only 3 of 4 frames were scored", "only 3 of 4 frames were scored"),
    ],
)
def test_reasons_are_put_in_plain_words(stored, shown):
    assert plainly(stored) == shown
