import random

import pytest

from reviews.errors import NotAllowedError
from reviews.models import Decision, SecondReview
from reviews.workflow import complaints, leases, undo
from tests.support.factories import flagged_case, fresh, judged, person, rule, use_policy, visibility


@pytest.fixture
def checker(moderator):
    use_policy(desk={"second_review_share": 1})
    return person("checker")


@pytest.fixture
def second(moderator, checker):
    return rule(flagged_case(), moderator, "allow", note="Only banter.").submission.cases.open().get()


def test_the_set_share_of_automatic_approvals_is_checked(desk):
    use_policy(desk={"automatic_audit_share": 0.25})
    random.seed(1)
    assert {judged().visibility for _ in range(60)} == {"visible"}
    assert 7 <= SecondReview.objects.filter(decision=None, share=0.25).count() <= 24


def test_a_spot_check_that_finds_something_decides_it(moderator):
    use_policy(desk={"automatic_audit_share": 1})
    submission = judged()
    rule(submission.cases.get(), moderator, "remove", note="Missed by the models.")
    assert (visibility(submission), SecondReview.objects.get().agrees) == ("blocked", False)


def test_a_second_review_goes_to_someone_else_and_agreement_changes_nothing(second, moderator, checker):
    assert (second.assignee, leases.review_next(moderator)) == (checker, None)
    with pytest.raises(NotAllowedError):
        leases.hold(second, moderator, take_over=True)
    assert rule(second, checker, "allow").agrees
    assert (Decision.objects.count(), fresh(second).is_open) == (1, False)


def test_disagreement_leaves_the_first_decision_standing_until_a_senior_settles_it(second, checker, senior):
    assert rule(second, checker, "remove").agrees is False
    assert (visibility(second.submission), fresh(second).assignee) == ("visible", senior)
    assert rule(second, senior, "remove").replaces.outcome == "allow"


def test_a_second_review_is_blind_on_every_page_about_it(second, checker, client):
    client.force_login(checker)
    for url in (second.get_absolute_url(), second.submission.get_absolute_url()):
        page = client.get(url, follow=True).text
        assert "blind second review" in page
        assert not [
            secret for secret in ("Only banter", "Decided:", "In force", "dismissed by") if secret in page
        ]
    first = second.submission.cases.earliest("pk")
    assert [client.get(f"{case.get_absolute_url()}report/").status_code for case in (first, second)] == [
        403,
        403,
    ]


def test_the_queue_does_not_show_its_author_that_a_decision_is_being_checked(
    second, moderator, checker, client
):
    def is_listed_for(reviewer):
        client.force_login(reviewer)
        return second.get_absolute_url() in client.get("/").text

    assert (is_listed_for(moderator), is_listed_for(checker)) == (False, True)


def test_a_report_or_an_undo_displaces_a_second_review(second, moderator):
    undo.undo(Decision.objects.get(), moderator)
    assert not fresh(second).is_open
    again = rule(second.submission.cases.open().get(), moderator, "allow").submission.cases.open().get()
    assert complaints.report(second.submission, "viewer")[0].case != again
