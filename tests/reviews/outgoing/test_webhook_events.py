"""What the outbox is told, and in what order."""

import json

import pytest

from moderation.delivery.outbox import announce_verdicts
from moderation.judgement.saving import judge_again
from moderation.models import Delivery, EventCounter, Submission, Topic
from reviews.administration.integrations import add_webhook
from reviews.models import Scope
from reviews.workflow import complaints, retention
from reviews.workflow import undo as undoing
from tests.support.factories import flagged_case, judged, rule, use_policy
from tests.support.platform import Api

URL = "http://127.0.0.1:1/"  # nothing is sent in these tests


@pytest.fixture
def webhook(desk):
    add_webhook(None, url=URL, topics=Topic.values)


def messages(submission):
    return [json.loads(each.body) for each in Delivery.objects.filter(submission=submission).order_by("pk")]


def story(submission):
    return [(each["type"], each["data"]["submission"]["visibility"]) for each in messages(submission)]


def test_a_submissions_whole_life_is_told_in_numbered_order(webhook, moderator, senior):
    use_policy(retention={"other_days": 0})
    case = flagged_case({"illegal": 0.7}, uploader="u1")
    submission = case.submission
    rule(case, moderator, "remove", note="Staff only", message="Please stop")
    appeal, _ = complaints.appeal(submission, "u1")
    rule(appeal.case, senior, "allow", note="Staff only")
    Submission.objects.update(status="done")
    retention.purge_expired_media()

    assert story(submission) == [
        ("submission.verdict", "held"),
        ("submission.visibility", "blocked"),
        ("submission.decision", "blocked"),
        ("strike.given", "blocked"),
        ("appeal.opened", "blocked"),
        ("submission.visibility", "visible"),
        ("submission.decision", "visible"),
        ("strike.reversed", "visible"),
        ("appeal.answered", "visible"),
        ("submission.purged", "visible"),
    ]
    told = [each["data"] for each in messages(submission)]
    assert [each["sequence"] for each in told] == list(range(1, 11))
    assert (told[0]["max_scores"]["illegal"], told[2]["decision"]["message"]) == (0.7, "Please stop")
    assert [told[3]["strike"]["active_strikes"], told[7]["strike"]["active_strikes"]] == [1, 0]
    assert told[8]["appeal"]["state"] == "upheld"
    assert "Staff only" not in str(told)


def test_judging_again_is_announced_only_if_something_changed(webhook):
    submission = judged({"hate": 0.5})
    judge_again(submission.pk)
    use_policy("strict")
    judge_again(submission.pk)
    assert story(submission) == [("submission.verdict", "visible"), ("submission.verdict", "held")]


def test_other_listings_hear_when_their_media_is_removed_and_when_that_is_undone(webhook, moderator):
    case = flagged_case()
    other = judged(asset=case.submission.asset)
    undoing.undo(rule(case, moderator, "remove", scope=Scope.MEDIA), moderator)

    assert story(other)[1:] == [("submission.visibility", "blocked"), ("submission.visibility", "held")]
    undo = [each["data"] for each in messages(case.submission) if each["type"] == "submission.decision"][-1]
    assert (undo["is_undo"], undo["decision"]) == (True, None)


def test_an_edit_tells_the_platform_to_hide_it_and_numbers_outlive_the_log(webhook):
    submission = judged(external_id="v1")
    Delivery.objects.all().delete()
    Api().post("submissions", {"external_id": "v1", "title": "Other words"})
    assert story(submission) == [("submission.visibility", "pending")]
    assert messages(submission)[0]["data"]["sequence"] == 2


def test_an_endpoint_hears_only_of_its_channel_and_topics(desk, moderator):
    add_webhook(None, url=URL, topics=[Topic.DECISION], channel="ours")
    for channel in ("ours", "theirs", ""):
        rule(flagged_case(channel=channel), moderator, "allow")
    assert Delivery.objects.values_list("event", "submission__channel").get() == (
        "submission.decision",
        "ours",
    )


def test_samples_are_never_announced(desk):
    sample = judged({"hate": 0.5})
    Submission.objects.update(is_sample=True)
    add_webhook(None, url=URL, topics=Topic.values)
    judge_again(sample.pk)
    assert Delivery.objects.count() == EventCounter.objects.count() == 0


def test_a_batch_of_verdicts_is_written_in_a_few_queries(desk, django_assert_max_num_queries):
    batch = [judged(asset=False) for _ in range(12)]
    add_webhook(None, url=URL, topics=Topic.values)
    with django_assert_max_num_queries(4):
        announce_verdicts(batch)
    assert Delivery.objects.count() == 12
