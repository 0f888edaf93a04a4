import pytest
from django.utils import timezone

from reviews.errors import NotAllowedError, RefusedError
from reviews.models import Approval, Decision, Escalation, Role, Strike
from reviews.workflow import approving, escalating, findings, leases, retention, undo
from tests.support.factories import flagged_case, fresh, judged, person, rule, use_policy, visibility


def test_a_moderator_escalates_with_a_reason_and_only_a_senior_decides(moderator, senior):
    case = flagged_case()
    with pytest.raises(RefusedError, match="why"):
        escalating.escalate(case, moderator, " ")
    escalating.escalate(case, moderator, "Banter or abuse?")
    assert (fresh(case).stage, fresh(case).assignee, leases.review_next(moderator)) == (
        "senior",
        senior,
        None,
    )
    with pytest.raises(NotAllowedError):
        rule(case, moderator, "allow")
    assert rule(case, senior, "remove").reviewer == senior


def test_a_senior_sends_a_case_back_with_its_findings(moderator, senior):
    case = flagged_case()
    findings.mark_finding(case, moderator, category="spam", start=1, end=2, note="A link.")
    escalating.escalate(case, moderator, "Two things at once.")
    escalating.send_back(case, senior, "You can settle this.")
    assert (fresh(case).stage, leases.review_next(moderator)) == ("first", case)
    assert case.findings.get(category="spam").note == "A link."


def test_several_grave_findings_escalate_with_the_figures(moderator, senior):
    case = flagged_case({"hate": 0.7, "violence": 0.7})
    escalation = rule(case, moderator, "remove")
    assert escalation.justification.startswith("Severity 0.86 reaches the threshold of 0.80 (")
    assert (escalation.outcome, visibility(case.submission), Decision.objects.count()) == (
        "remove",
        "held",
        0,
    )


def test_the_strike_that_reaches_the_limit_is_for_a_senior_unless_earlier_ones_expired(moderator, senior):
    def remove():
        return type(rule(flagged_case({"hate": 0.7}, uploader="u"), moderator, "remove"))

    assert [remove(), remove(), remove()] == [Decision, Decision, Escalation]
    Strike.objects.update(expires_at=timezone.now())
    assert remove() is Decision


def test_marking_child_safety_takes_the_case_from_the_moderator_and_holds_the_media(moderator, senior):
    case = flagged_case()
    sibling = judged(asset=case.submission.asset).cases.get()
    findings.mark_finding(case, moderator, category="child_safety", confidence=0.5, start=3)
    assert fresh(case.submission).is_on_legal_hold
    assert [fresh(each).assignee for each in (case, sibling)] == [senior, senior]
    assert leases.review_next(moderator) is None
    with pytest.raises(RefusedError, match="cannot be sent back"):
        escalating.send_back(case, senior, "Yours.")


def test_a_legal_hold_ends_only_by_a_senior_once_the_case_is_decided(moderator, senior):
    case = flagged_case({"child_safety": 0.7})
    with pytest.raises(RefusedError, match="Decide the open cases"):
        retention.release_legal_hold(case.submission, senior, "A false alarm.")
    rule(case, senior, "allow")
    with pytest.raises(NotAllowedError):
        retention.release_legal_hold(case.submission, moderator, "A false alarm.")
    retention.release_legal_hold(case.submission, senior, "A false alarm.")
    assert not fresh(case.submission).is_on_legal_hold


@pytest.mark.parametrize(
    ("approvals", "removal", "allowing"),
    [
        ({"findings": True}, Approval, Decision),
        ({"actions": ["remove"]}, Approval, Decision),
        ({"actions": ["strike"]}, Decision, Decision),
        ({"decision": True}, Approval, Approval),
    ],
)
def test_a_policy_says_what_needs_approval(moderator, approvals, removal, allowing):
    use_policy(approvals=approvals)
    assert [type(rule(flagged_case(), moderator, outcome)) for outcome in ("remove", "allow")] == [
        removal,
        allowing,
    ]


def test_a_ruling_takes_effect_only_when_approved(moderator, senior):
    use_policy(approvals={"decision": True})
    case = flagged_case()
    first = rule(case, moderator, "allow")
    assert visibility(case.submission) == "held"
    with pytest.raises(NotAllowedError):
        approving.approve(case, moderator)
    approving.reject(case, senior, "Listen again at 0:11.")
    assert (fresh(case).assignee, fresh(first).is_approved) == (moderator, False)
    rule(case, moderator, "remove", note="It is abuse.")
    with pytest.raises(RefusedError, match="no longer waiting"):
        approving.approve(case, senior, approval_id=first.pk)
    decision = approving.approve(case, senior)
    assert (decision.reviewer, decision.approved_by, visibility(case.submission)) == (
        moderator,
        senior,
        "blocked",
    )
    assert not undo.can_undo(decision, moderator)


def test_nobody_approves_their_own_work_unless_nobody_else_holds_the_role(senior):
    use_policy(approvals={"decision": True})
    alone = flagged_case()
    rule(alone, senior, "remove")
    assert leases.review_next(senior) == alone
    assert approving.approve(alone, senior).is_own_work
    assert "own work" in alone.history.get(event="approved").summary

    colleague, case = person("colleague", Role.SENIOR), flagged_case()
    rule(case, senior, "remove")
    assert leases.review_next(senior) is None
    with pytest.raises(NotAllowedError, match="your own work"):
        leases.hold(case, senior, take_over=True)
    assert not approving.approve(case, colleague).is_own_work
