from datetime import timedelta

import pytest
from django.utils import timezone

from reviews.administration import people
from reviews.errors import CaseGoneError, NotAllowedError, RefusedError
from reviews.models import Case, Role
from reviews.workflow import complaints, leases, watching
from tests.support.factories import SPOKEN_AT, flagged_case, fresh, person

pytestmark = pytest.mark.usefixtures("desk")

PAST = timezone.now() - timedelta(minutes=1)


def test_a_case_goes_to_the_expert_and_records_why():
    person("generalist", languages={"en": 3})
    expert = person("expert", languages={"en": 2}, expertise=["harassment"], regions=["US"])
    case = flagged_case(region="us")
    assert case.assignee == expert
    assert (
        case.routing_note
        == "Routed to expert: expert in harassment, fluent in English, covers US, had 0 of 10 cases."
    )
    assert case.history.filter(event="assigned", summary=case.routing_note).exists()


def test_work_is_shared_out_and_seniors_are_kept_free():
    person("a"), person("b"), person("senior", Role.SENIOR)
    assert sorted(flagged_case().assignee.username for _ in range(4)) == ["a", "a", "b", "b"]


@pytest.mark.parametrize(
    ("traits", "suits_nobody"),
    [
        ({"is_available": False}, False),
        ({"capacity": 0}, False),
        ({"is_active": False}, True),
        ({"languages": {"de": 3}}, True),
        ({"opted_out": ["harassment"]}, True),
    ],
)
def test_a_case_that_nobody_can_take_waits_in_the_pool(traits, suits_nobody):
    person("only", **traits)
    case = flagged_case()
    assert (case.assignee, case.suits_nobody) == (None, suits_nobody)


def test_an_opt_out_covers_every_category_in_a_case():
    spared = person("spared", opted_out=["self_harm"])
    flagged_case({"hate": 0.95, "self_harm": 0.61})
    assert leases.review_next(spared) is None


def test_a_case_in_a_language_that_nobody_has_is_still_offered():
    german = person("german", languages={"de": 3})
    case = flagged_case()
    assert leases.review_next(german) == case


def test_an_overdue_case_is_offered_whatever_its_language():
    german = person("german", languages={"de": 3})
    person("english", is_available=False)
    case = flagged_case()
    assert leases.review_next(german) is None
    Case.objects.update(due_at=PAST)
    assert leases.review_next(german) == case


def test_urgency_rises_with_severity_reports_and_the_deadline():
    mild, grave, reported, old = flagged_case(), flagged_case({"hate": 0.7}), flagged_case(), flagged_case()
    complaints.report(reported.submission, "viewer")
    Case.objects.filter(pk=old.pk).update(opened_at=PAST - timedelta(days=1), due_at=PAST)
    complaints.report(old.submission, "viewer")
    assert [leases.review_next(person(name)) for name in "abcd"] == [old, grave, reported, mild]


def test_review_next_gives_ones_own_case_before_a_graver_one_in_the_pool():
    reviewer = person("reviewer", capacity=1)
    own, grave = flagged_case(), flagged_case({"hate": 0.95})
    assert (grave.assignee, leases.review_next(reviewer)) == (None, own)


def test_an_offer_that_is_not_opened_can_be_taken_but_an_open_case_cannot(moderator):
    case, other = flagged_case(), person("other")
    with pytest.raises(CaseGoneError, match="assigned to moderator"):
        leases.hold(case, other)
    assert leases.review_next(other) == case
    assert leases.review_next(moderator) is None
    with pytest.raises(CaseGoneError, match="other has this case open"):
        leases.hold(case, moderator, take_over=True)


def test_a_lease_is_renewed_by_its_holder_and_lapses_without_them(moderator):
    case, other = leases.hold(flagged_case(), moderator), person("other")
    Case.objects.update(lease_until=PAST, assigned_until=PAST)
    leases.hold(case, moderator)
    leases.tend_queue()
    assert fresh(case).assignee == moderator
    Case.objects.update(lease_until=PAST, assigned_until=PAST)
    leases.tend_queue()
    assert fresh(case).assignee == other


def test_a_skip_is_for_that_person_alone_and_a_case_that_all_skip_surfaces(moderator):
    case, other = flagged_case(), person("other")
    leases.skip(case, moderator)
    assert (leases.review_next(moderator), leases.review_next(other)) == (None, case)
    leases.skip(case, other)
    assert fresh(case).suits_nobody


def test_a_senior_reassigns_and_the_case_stays_with_that_person(moderator, senior):
    case, other = leases.hold(flagged_case(), moderator), person("other")
    with pytest.raises(NotAllowedError):
        leases.reassign(case, moderator, other)
    leases.reassign(case, senior, other)
    assert leases.review_next(moderator) is None
    with pytest.raises(CaseGoneError, match="assigned to other"):
        leases.hold(case, moderator)


def test_a_case_is_not_reassigned_to_someone_who_may_not_work_it(moderator, senior):
    with pytest.raises(RefusedError, match="may not take"):
        leases.reassign(flagged_case({"child_safety": 0.7}), senior, moderator)


def test_past_the_daily_limit_a_person_gets_mild_cases_only():
    tired = person("tired", daily_flagged_minutes=1)
    for _ in range(15):  # four flagged seconds each; the rest of the clip does not count
        case = leases.hold(flagged_case(), tired)
        watching.record_watched(case, tired, [(0, SPOKEN_AT[1] + 5)])
        leases.skip(case, tired)
    grave, mild = flagged_case({"violence": 0.7}), flagged_case({"spam": 0.7})
    assert (grave.assignee, mild.assignee) == (None, tired)
    leases.skip(mild, tired)
    assert leases.review_next(tired) is None


def test_switching_an_account_off_ends_its_leases(moderator, admin):
    case = leases.hold(flagged_case(), moderator)
    moderator.is_active = False
    people.update_person(moderator, ["is_active"], admin)
    assert (fresh(case).assignee, fresh(case).is_leased) == (admin, False)
