"""Listings of the same file are decided once, and each listing's own words get their own look."""

from datetime import timedelta

import pytest
from django.utils import timezone

from moderation.intake.listing import Listing
from moderation.intake.submitting import submit
from moderation.models import Submission
from reviews.insights.consequences import Tally
from reviews.models import Case, Decision, Strike
from reviews.outgoing.statements import statement_of_reasons
from reviews.workflow import escalating, leases
from tests.reviews.insights.test_consequences import counted, figures, publish, what_happens
from tests.reviews.rulings.test_reconciling import statements
from tests.support.factories import (
    analysed,
    flagged_case,
    fresh,
    judged,
    person,
    rule,
    use_policy,
    visibility,
    work_off,
)
from tests.support.tuning import with_thresholds
from tests.support.world import File, Listed, work

HATE = {"hate": 0.7}


def listings(api, count=2):
    file = File(HATE)
    return [Listed.new(api, file, uploader=f"u{number}") for number in range(count)]


@pytest.mark.parametrize(
    ("choice", "fields", "gate", "is_labelled"),
    [
        ("allow", {}, 200, False),
        ("warning", {"content_warning": "on", "actions": "strike"}, 200, True),
        ("age_restrict", {"age_rating": "18+"}, "18+", False),
        ("remove", {}, 451, False),
    ],
)
def test_one_decision_settles_every_listing_now_and_later_until_it_is_undone(
    api, moderator, choice, fields, gate, is_labelled
):
    first, second = listings(api)
    case = second.case
    moderator.decide(first, choice, message="For the first uploader.", **fields)
    later = Listed.new(api, first.file)
    for each in (second, later):
        assert (each.gate, each.row.content_warning, each.case) == (gate, is_labelled, None)
        told = api.get(f"submissions/{each.pk}").json()["decision"]
        assert (told["decision"], told["message"]) == (choice, "")
        assert bool(statement_of_reasons(each.row)) == (choice != "allow")
    assert (Decision.objects.count(), Strike.objects.exclude(uploader="u0").count()) == (1, 0)
    moderator.undo(first)
    assert [(each.gate, each.row.content_warning) for each in (second, later)] == [(403, False)] * 2
    assert (second.case, bool(later.case)) == (case, True)


@pytest.mark.parametrize("own", ["title", "report", "finding", "channel", "unscored title", "person first"])
def test_a_listing_with_a_question_of_its_own_keeps_its_case(api, moderator, own):
    if own == "person first":
        use_policy(auto_approve="off")
    first = Listed.new(api, File(HATE))
    fields = {"title": {"title": "rude words"}, "channel": {"channel": "other"}}.get(own, {})
    second = Listed.new(api, first.file, **fields)
    if own == "report":
        second.report()
    elif own == "finding":
        moderator.mark(second, "spam")
    elif own == "unscored title":
        unscored = [each | {"scores": {}} for each in second.row.listing_scores]
        Submission.objects.filter(pk=second.pk).update(listing_scores=unscored)
    moderator.decide(first, "allow")
    assert (first.gate, second.gate, bool(second.case)) == (200, 403, True)


@pytest.mark.parametrize(
    ("title", "choice", "fields"),
    [("rude words", "warning", {"content_warning": "on"}), ("A clip", "remove", {"scope": "listing"})],
)
def test_a_ruling_that_is_about_one_listing_is_not_shared(api, senior, title, choice, fields):
    first, second = listings(api)
    senior.decide(first.edit(title=title), choice, **fields)
    assert (second.gate, bool(second.case)) == (403, True)


def test_an_override_reaches_the_listings_that_share_the_decision_and_so_does_its_undo(
    api, moderator, senior
):
    first, second = listings(api)
    moderator.decide(first, "warning", content_warning="on")
    senior.override(first, "allow")
    assert (second.gate, second.row.content_warning) == (200, False)
    senior.undo(first)
    assert (second.gate, second.row.content_warning) == (200, True)
    senior.decide(first, "remove", scope="listing")
    assert (second.gate, bool(second.case)) == (403, True)


def test_no_edit_carries_a_shared_allow_to_other_content_or_lifts_a_shared_label(api, moderator):
    first, retitled, swapped = listings(api, 3)
    moderator.decide(first, "warning", content_warning="on")
    retitled.edit(title="rude words"), swapped.edit(File(HATE))
    for each in (retitled, swapped):
        assert (each.gate, each.row.content_warning, bool(each.case)) == (403, True, True)


def test_a_flag_that_came_after_the_decision_is_decided_once_more(api, moderator, senior):
    first = Listed.new(api, File(HATE | {"spam": 0.5}))
    second = Listed.new(api, first.file)
    moderator.decide(first, "allow")
    publish(with_thresholds("spam", review=0.4), person("admin", "admin"))
    work_off()
    later = Listed.new(api, first.file)
    assert (second.gate, bool(second.case), later.gate) == (200, True, 403)
    senior.decide(first, "allow")
    assert (later.gate, Case.objects.open().count()) == (200, 0)


def test_no_allow_waves_a_match_with_known_content_through(api, senior):
    (file := File()).list_as("spam")
    senior.decide(first := Listed.new(api, file), "allow")
    assert (first.gate, bool(Listed.new(api, file).case)) == (200, True)


def test_a_covered_listing_says_why_and_can_be_reported_and_decided_by_itself(api, moderator):
    first, second = listings(api)
    closed = second.case
    moderator.decide(first, "allow")
    assert "The same media was allowed in another listing by moderator." in moderator.get(second.url).text
    assert "decided on another listing" in moderator.post(f"/cases/{closed.pk}/take/", 409).text
    moderator.decide(second.report(), "remove", scope="listing")
    assert (first.gate, second.gate) == (200, 451)
    moderator.undo(second)
    assert second.gate == 200


@pytest.mark.parametrize(("review", "opened", "hidden"), [(0.65, 0, 0), (0.4, 3, 1)])
def test_the_count_before_a_change_of_policy_knows_what_is_shared(desk, review, opened, hidden):
    admin = person("admin", "admin")
    first = flagged_case(asset=(asset := analysed({"hate": 0.7, "spam": 0.5})))
    judged(asset=asset), judged(asset=asset, listing={"spam": 0.5})
    rule(first, admin, "allow")
    rules = with_thresholds("spam", review=review)
    count = figures(counted(Tally.of_draft("", rules)))
    assert (count["opened"], count["hidden"]) == (opened, hidden)
    assert count == what_happens(lambda: publish(rules, admin))


def test_allowing_takes_as_many_queries_for_forty_listings_as_for_three(api, moderator):
    counts = []
    for size in (3, 40):
        asset = File(HATE).stored()
        first, *_ = [submit(Listing(title="A clip"), asset)[0] for _ in range(size)]
        work()
        case = first.cases.get()
        counts.append(statements(lambda: rule(case, moderator.reviewer, "allow"))[0])  # noqa: B023
        assert set(asset.submissions.values_list("visibility", flat=True)) == {"visible"}
    assert counts[0] == counts[1]


def test_a_file_goes_to_one_reviewer_at_a_time_and_the_queue_says_that_it_is_the_same(client, desk):
    one, two = person("one"), person("two")
    first = flagged_case(asset=(asset := analysed(HATE)))
    second = judged(asset=asset, listing=HATE).cases.get()
    other = flagged_case({"spam": 0.7})
    assert (first.assignee, second.assignee) == (one, None)
    client.force_login(one)
    assert client.get("/").text.count("Same file as 1 other case<") == 2
    assert leases.review_next(one) == first
    assert leases.peek_next(one, after=first) == other
    leases.skip(other, two)
    assert (leases.peek_next(two), leases.review_next(two)) == (None, None)
    rule(first, one, "allow")
    assert (leases.review_next(two), visibility(second.submission)) == (second, "held")


def test_while_seniors_have_a_file_its_other_listings_wait_until_they_are_due(desk):
    one = person("one")
    first = flagged_case(asset=(asset := analysed(HATE)))
    second = judged(asset=asset).cases.get()
    escalating.escalate(first, one, "Unsure.")
    assert leases.review_next(one) is None
    Case.objects.filter(pk=second.pk).update(due_at=timezone.now() - timedelta(seconds=1))
    assert leases.review_next(one) == fresh(second)
