"""A moderator sees what became of their decisions."""

import pytest

from reviews.workflow import approving, complaints, leases, second_reviews, undo
from tests.reviews.rulings.test_reconciling import statements
from tests.support.factories import flagged_case, judged, person, rule, use_policy

WHY = "It is a quotation."


@pytest.fixture
def seen(client, moderator):
    client.force_login(moderator)

    def states(**query):
        page = client.get("/decisions/", query)
        rows = page.context["rows"]
        assert page.text.count(WHY) == sum(row.is_overturned for row in rows)
        return [row.state for row in rows]

    return states


def appeal(submission, senior, outcome):
    return rule(complaints.appeal(submission, "uploader")[0].case, senior, outcome, note=WHY)


@pytest.mark.parametrize(
    ("outcome", "state"), [("allow", "Overturned on appeal"), ("remove", "Kept on appeal")]
)
def test_an_appeal_shows_with_the_seniors_reason_until_it_is_undone(seen, moderator, senior, outcome, state):
    rule(flagged_case(), senior, "allow")
    rule(flagged_case(), moderator, "allow")
    answer = appeal(rule(flagged_case(), moderator, "remove").submission, senior, outcome)
    assert (seen(), seen(tab="overturned")) == ([state, "Stands"], [state] * (outcome == "allow"))
    undo.undo(answer, senior)
    assert (seen(), seen(tab="overturned")) == (["Stands", "Stands"], [])


def test_a_second_review_is_not_given_away_until_a_senior_has_settled_it(seen, moderator, senior):
    decision = rule(flagged_case(), moderator, "allow")
    check = second_reviews.open_second_review(decision.submission, decision, 1)
    rule(check, person("checker"), "remove")
    assert seen() == ["Stands"]
    rule(check, senior, "remove", note=WHY)
    assert seen(tab="overturned") == ["Overturned after a second review"]


def test_an_override_counts_and_ones_own_undo_does_not(seen, moderator, senior):
    undone = rule(flagged_case(), moderator, "remove")
    decision = rule(undo.undo(undone, moderator), moderator, "allow")
    rule(undo.reopen(decision.submission, senior, "Again."), senior, "remove", note=WHY)
    assert seen() == ["Overturned by a senior", "You undid it"]


def test_what_was_ruled_on_another_listing_of_the_file_counts(seen, moderator, senior):
    banned, allowed = (rule(flagged_case(), moderator, outcome).submission for outcome in ("remove", "allow"))
    appeal(judged(asset=banned.asset), senior, "allow")
    rule(flagged_case(asset=allowed.asset, channel="other"), senior, "remove", note=WHY)
    assert seen(tab="overturned") == [
        "Overturned after a fresh look, on another listing of the file",
        "Overturned on appeal, on another listing of the file",
    ]


def test_a_ruling_that_went_to_a_senior_shows_what_they_made_of_it(seen, moderator, senior):
    escalated = rule(flagged_case({"hate": 0.9, "violence": 0.9}), moderator, "remove").case
    assert seen() == ["Waiting for a senior"]
    rule(escalated, senior, "warning", note=WHY)
    use_policy(approvals={"decision": True})
    waiting = rule(flagged_case(), moderator, "remove").case
    approving.reject(leases.hold(waiting, senior), senior, WHY)
    assert seen(tab="overturned") == ["Sent back by a senior", "Changed by a senior"]


def test_nothing_shows_of_a_file_under_their_blind_review_or_on_legal_hold(seen, moderator, senior):
    blind, held = (rule(flagged_case(), moderator, "allow").submission for _ in range(2))
    complaints.report(held, "viewer", category="child_safety")
    assert seen() == ["Stands"]
    theirs = rule(flagged_case(asset=blind.asset, channel="other"), senior, "remove", note=WHY)
    assert second_reviews.open_second_review(theirs.submission, theirs, 1).assignee == moderator
    assert seen() == []


def test_more_decisions_take_no_more_queries(seen, moderator, senior):
    counts = []
    for more in (1, 2):
        for _ in range(more):
            appeal(rule(flagged_case(), moderator, "remove").submission, senior, "allow")
        counts.append(statements(seen))
    assert counts[0] == counts[1]
