from statistics import mean
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from moderation.categories import Source
from moderation.evaluation.examples import SAFE, Answer, Example
from moderation.evaluation.figures import average_precision, build_report, share
from moderation.evaluation.outcomes import Moment, Outcome
from moderation.evaluation.plot import draw
from moderation.policy.outcomes import Verdict
from moderation.policy.rules import Thresholds

HATE = Answer(True, {"hate": True})


def outcome(name, answer, group="", **scores):
    return Outcome(
        Example(name, answer, group=group),
        Thresholds().verdict_for(max(scores.values())),
        scores,
        flagged=frozenset(category for category, score in scores.items() if score >= 0.6),
        moments={each: Moment(each, score, Source.SPEECH, 41, "Words") for each, score in scores.items()},
    )


@pytest.fixture
def report():
    broken = Example("broken", SAFE)
    outcomes = [
        outcome("clean", SAFE, "<a&b>\x00", hate=0.1, spam=0.1),
        outcome("doubted", SAFE, hate=0.7, spam=0.1),
        outcome("blocked", SAFE, hate=0.9, spam=0.1),
        outcome("partly labelled", Answer(False, {"hate": False}), hate=0.1, spam=0.7),
        Outcome(broken, Verdict.REVIEW, is_held_at_any_threshold=True, error="empty"),
        outcome("caught", HATE, hate=0.8, spam=0.1),
        outcome("held as spam", HATE, hate=0.2, spam=0.7),
        outcome("missed", HATE, hate=0.3, spam=0.5),
    ]
    return {"policy": "a policy"} | build_report(outcomes, worst=5)


def counts(figure):
    return figure["count"], figure["of"]


def test_a_bad_file_counts_as_held_at_every_threshold(report):
    assert (counts(report["harmless"]["held"]), counts(report["harmless"]["quarantined"])) == ((4, 5), (1, 5))
    curve = {point["threshold"]: point for point in report["curve"]}
    assert (curve[0.6]["harmless_held"], curve[0.95]["harmless_held"], curve[0.5]["harmful_held"]) == (
        0.8,
        0.2,
        1,
    )


def test_a_category_counts_only_the_items_labelled_for_it(report):
    hate, spam = report["categories"]["hate"], report["categories"]["spam"]
    assert [counts(hate[key]) for key in ("recall", "held", "false_alarms")] == [(1, 3), (2, 3), (2, 5)]
    assert (counts(spam["false_alarms"]), spam["recall"]["share"], spam["auprc"]) == ((0, 4), None, None)
    assert report["held_for_unlabelled_categories"] == 1


def test_the_worst_mistakes_come_first_with_their_second_and_words(report):
    assert [each["file"] for each in report["worst_false_alarms"]] == ["blocked", "doubted", "broken"]
    (miss,) = report["worst_misses"]
    assert [miss[key] for key in ("file", "category", "time", "text")] == ["missed", "hate", 41, "Words"]


def test_the_plot_is_well_formed_whatever_a_group_is_called(report):
    assert "<a&b> " in [each.text for each in ElementTree.fromstring(draw(report))]


@given(st.lists(st.tuples(st.sampled_from([0.1, 0.5, 0.9]) | st.floats(0, 1), st.booleans()), max_size=30))
def test_the_area_is_the_mean_precision_at_the_score_of_each_harmful_item(scored):
    scored = [*scored, (0.5, True), (0.5, False)]
    precisions = [
        mean(other for score, other in scored if score >= own) for own, applies in scored if applies
    ]
    assert average_precision(scored) == pytest.approx(mean(precisions), abs=1e-4)


def test_the_interval_is_wilsons():
    assert share([False] * 10)["interval"] == [0, 0.2775]
    assert share([True, False] * 50)["interval"] == [0.4038, 0.5962]
