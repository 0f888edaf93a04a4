import pytest

from moderation.models import BankEntry
from reviews.errors import NotAllowedError, RefusedError
from reviews.models import Appeal, Report, Role, Strike
from reviews.workflow import complaints, leases, undo
from tests.support.factories import flagged_case, fresh, judged, person, rule, visibility


@pytest.fixture
def removal(moderator):
    return rule(flagged_case({"hate": 0.7}, uploader="u"), moderator, "remove")


def test_one_persons_report_retried_ten_times_is_one_report(desk):
    submission = judged()
    assert [complaints.report(submission, "viewer", category="spam")[1] for _ in range(10)] == [True] + [
        False
    ] * 9
    complaints.report(submission, "another")
    case = submission.cases.get()
    assert (case.report_count, case.category, visibility(submission)) == (2, "spam", "visible")


def test_a_report_joins_the_open_case_and_after_a_decision_opens_a_new_one(moderator):
    case = flagged_case()
    assert complaints.report(case.submission, "first")[0].case == case
    rule(case, moderator, "allow")
    assert complaints.report(case.submission, "second")[0].case not in (None, case)


def test_a_report_on_removed_content_is_kept_but_needs_no_case(removal):
    complaints.report(removal.submission, "viewer")
    assert Report.objects.get().case is None


def test_a_child_safety_report_goes_to_seniors_even_as_a_repeat(moderator, senior):
    submission = judged()
    complaints.report(submission, "viewer", category="spam")
    complaints.report(submission, "viewer", category="child_safety")
    case = submission.cases.get()
    assert (case.assignee, case.report_count, fresh(submission).is_on_legal_hold) == (senior, 1, True)


def test_an_upheld_appeal_restores_the_content_reverses_the_strike_and_empties_the_bank(removal, senior):
    appeal, _ = complaints.appeal(removal.submission, "u", comment="It was a quotation.")
    assert complaints.appeal(removal.submission, "u") == (appeal, False)
    assert rule(appeal.case, senior, "allow").replaces == removal
    assert (fresh(appeal).state, visibility(removal.submission)) == ("upheld", "visible")
    assert (Strike.objects.active().count(), BankEntry.objects.active().count()) == (0, 0)


def test_a_rejected_appeal_changes_nothing_and_is_not_heard_twice(removal, senior):
    appeal, _ = complaints.appeal(removal.submission, "u")
    rule(appeal.case, senior, "remove")
    assert (fresh(appeal).state, visibility(removal.submission)) == ("rejected", "blocked")
    assert Strike.objects.active().get().expires_at == removal.strike.expires_at
    assert BankEntry.objects.active().count() == 1
    assert complaints.appeal(removal.submission, "u") == (appeal, False)


def test_undoing_an_appeal_decision_reopens_the_appeal(removal, senior):
    appeal, _ = complaints.appeal(removal.submission, "u")
    undo.undo(rule(appeal.case, senior, "allow"), senior)
    assert (fresh(appeal).state, visibility(removal.submission)) == (Appeal.State.OPEN, "blocked")


def test_nobody_hears_an_appeal_of_their_own_decision(senior):
    colleague = person("colleague", Role.SENIOR)
    appeal, _ = complaints.appeal(rule(flagged_case(), senior, "remove").submission, "u")
    assert appeal.case.assignee == colleague
    with pytest.raises(NotAllowedError):
        leases.hold(appeal.case, senior, take_over=True)


def test_an_appeal_against_a_quarantine_joins_its_case_and_takes_it_to_a_senior(moderator, senior):
    case = flagged_case({"hate": 0.9})
    appeal, _ = complaints.appeal(case.submission, "u")
    assert (appeal.case, fresh(case).kind, fresh(case).assignee) == (case, "appeal", senior)


def test_another_listing_of_removed_media_can_appeal(removal, senior):
    reupload = judged(asset=fresh(removal.submission.asset))
    appeal, _ = complaints.appeal(reupload, "someone else")
    rule(appeal.case, senior, "allow")
    assert (appeal.decision, fresh(appeal).state, visibility(reupload)) == (removal, "upheld", "visible")


def test_what_is_shown_freely_cannot_be_appealed(desk):
    with pytest.raises(RefusedError, match="nothing to appeal"):
        complaints.appeal(judged(), "u")
