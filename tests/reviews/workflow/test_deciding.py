from dataclasses import replace
from datetime import timedelta

import pytest
from django.utils import timezone

from moderation.judgement.saving import judge_again
from moderation.models import BankEntry, Submission
from moderation.policy.rules import Ruling
from reviews.errors import CaseGoneError, NotAllowedError, RefusedError, UnwatchedFlagError
from reviews.models import Decision, Scope, Strike
from reviews.workflow import complaints, findings, leases, undo, watching
from reviews.workflow.deciding import Choice, decide
from tests.support.factories import (
    HD,
    SPOKEN_AT,
    analysed,
    flagged_case,
    fresh,
    judged,
    person,
    rule,
    use_policy,
    visibility,
)

ALLOW = Choice(Ruling(decision="allow"))
HATE = {"hate": 0.7}


@pytest.mark.parametrize(
    ("score", "expected", "cases"), [(0.1, "visible", 0), (0.7, "held", 1), (0.9, "blocked", 1)]
)
def test_everything_that_is_not_safe_gets_a_case(desk, score, expected, cases):
    submission = judged({"hate": score})
    assert (submission.visibility, submission.cases.count()) == (expected, cases)


def test_a_policy_can_want_a_person_first_for_all_or_by_role(desk):
    use_policy("strict")
    assert judged().cases.count() == 1
    use_policy(auto_approve="by_role", auto_approve_roles=["Partner"])
    assert [judged(uploader_role=role).visibility for role in ("partner", "")] == ["visible", "held"]


@pytest.mark.parametrize(
    ("outcome", "expected"),
    [("allow", "visible"), ("warning", "visible"), ("age_restrict", "restricted"), ("remove", "blocked")],
)
def test_a_decision_sets_visibility_closes_the_case_and_is_in_the_history(moderator, outcome, expected):
    case = flagged_case()
    decision = rule(case, moderator, outcome, note="Looked at it.")
    assert (visibility(case.submission), fresh(case).is_open) == (expected, False)
    assert case.history.get(event="decided").actor == "moderator"
    assert decision.policy == case.submission.policy


def test_allowing_dismisses_untouched_findings_and_removing_confirms_them(moderator):
    states = [
        rule(flagged_case(), moderator, outcome).findings[0]["state"] for outcome in ("allow", "remove")
    ]
    assert states == ["dismissed", "confirmed"]


def test_departing_from_the_suggestion_needs_a_reason_and_is_recorded(moderator):
    case = flagged_case(HATE)
    with pytest.raises(RefusedError, match="suggests “Remove and strike”"):
        rule(case, moderator, "warning")
    assert case.findings.get().state == "proposed"
    assert (
        rule(case, moderator, "warning", note="Quoted in a history lesson.").suggestion.decision == "remove"
    )


def test_a_less_sure_finding_makes_the_milder_ruling_the_suggestion(moderator):
    case = flagged_case(HATE)
    findings.change_finding(
        case.findings.get(), moderator, state="confirmed", confidence=0.5, note="Unclear."
    )
    decision = rule(case, moderator, "warning")
    assert (decision.suggested, decision.content_warning, decision.findings[0]["note"]) == (
        None,
        True,
        "Unclear.",
    )


@pytest.mark.parametrize(
    "ruling",
    [
        {"decision": "age_restrict"},
        {"decision": "allow", "age_rating": "18+"},
        {"decision": "allow", "actions": ["strike"]},
    ],
)
def test_a_ruling_that_contradicts_itself_is_refused(moderator, ruling):
    with pytest.raises(RefusedError, match=r"rating|strike"):
        decide(flagged_case(), moderator, Choice(Ruling(**ruling), note="Because.", confirms_unwatched=True))


@pytest.mark.parametrize(("times", "cause"), [((9, 3), "ends before"), ((99, 100), "after the end")])
def test_a_range_outside_the_media_is_refused(moderator, times, cause):
    with pytest.raises(RefusedError, match=cause):
        findings.mark_finding(flagged_case(), moderator, category="hate", start=times[0], end=times[1])


def test_the_second_of_two_reviewers_is_told_who_decided(moderator):
    case = flagged_case()
    rule(case, person("quick"), "remove")
    with pytest.raises(CaseGoneError, match="quick has already decided this case: Remove"):
        decide(case, moderator, ALLOW)
    assert Decision.objects.count() == 1


def test_allowing_with_a_flagged_range_unwatched_asks_once(moderator):
    asked, watched = flagged_case(), leases.hold(flagged_case(), moderator)
    with pytest.raises(UnwatchedFlagError, match="0:11"):
        decide(asked, moderator, ALLOW)
    watching.record_watched(watched, moderator, [SPOKEN_AT])
    assert decide(asked, moderator, replace(ALLOW, confirms_unwatched=True)).outcome == "allow"
    assert decide(watched, moderator, ALLOW).outcome == "allow"


def test_a_policy_can_require_watching_all_of_it(moderator):
    use_policy(desk={"watch_everything": True})
    case = leases.hold(flagged_case(), moderator)
    watching.record_watched(case, moderator, [(0, 10), (20, 999)])
    with pytest.raises(RefusedError, match="0:10 is left"):
        rule(case, moderator, "remove")
    watching.record_watched(case, moderator, [(9, 21)])
    assert rule(case, moderator, "remove").outcome == "remove"


def test_a_decision_on_content_that_has_changed_since_is_refused(moderator):
    case = flagged_case()
    Submission.objects.update(revision=2)
    with pytest.raises(RefusedError, match="changed this"):
        rule(case, moderator, "allow", revision=1)


def test_removing_media_blocks_every_listing_and_later_uploads_and_fills_the_bank(moderator):
    case = flagged_case(HATE)
    asset = case.submission.asset
    sibling = judged(asset=asset)
    assert rule(case, moderator, "remove").scope == Scope.MEDIA
    later = judged(asset=fresh(asset))
    assert [visibility(sibling), later.visibility] == ["blocked", "blocked"]
    assert not sibling.cases.open().exists()
    assert not later.cases.exists()
    assert list(BankEntry.objects.values_list("sha256", "category")) == [(asset.sha256, "hate")]


def test_a_removal_for_a_title_or_a_technical_rule_leaves_the_media_alone(moderator):
    asset = analysed()
    innocent = judged(asset=asset)
    rule(judged(asset=asset, listing=HATE).cases.get(), moderator, "remove")
    use_policy(technical={"min_short_side": 720})
    small = judged(asset=analysed(info=replace(HD, height=480)))
    assert rule(small.cases.get(), moderator, "remove").suggested is None
    assert (visibility(innocent), visibility(small), BankEntry.objects.count()) == ("visible", "blocked", 0)


def test_a_decision_outranks_a_later_verdict_which_can_only_open_a_case(moderator):
    case = flagged_case({"harassment": 0.7, "hate": 0.5})
    rule(case, moderator, "allow")
    judge_again(case.submission_id)
    assert not case.submission.cases.open().exists()
    use_policy(categories={"hate": {"review": 0.3, "quarantine": 0.4}})
    judge_again(case.submission_id)
    submission = fresh(case.submission)
    assert (submission.verdict, submission.visibility, submission.cases.open().count()) == (
        "quarantine",
        "visible",
        1,
    )


def test_a_looser_policy_closes_an_untouched_case_but_not_a_reported_one(desk):
    untouched, reported = flagged_case(), flagged_case()
    complaints.report(reported.submission, "viewer")
    use_policy(categories={"harassment": {"review": 0.75}})
    for case in (untouched, reported):
        judge_again(case.submission_id)
    assert [fresh(untouched).is_open, fresh(reported).is_open] == [False, True]


def test_undo_is_a_new_decision_that_reverses_the_strike_and_gives_the_case_back(moderator):
    case = flagged_case(HATE, uploader="u")
    sibling = judged(asset=case.submission.asset)
    decision = rule(case, moderator, "remove")
    assert undo.undo(decision, moderator).assignee == moderator
    assert fresh(decision).replaced_by.is_undo
    assert [visibility(case.submission), visibility(sibling)] == ["held", "held"]
    assert (Strike.objects.active().count(), BankEntry.objects.active().count()) == (0, 0)
    assert rule(case, moderator, "allow").replaces.is_undo


def test_undo_is_only_for_ones_own_recent_and_latest_decision(moderator, senior):
    decision = rule(flagged_case(), moderator, "allow")
    with pytest.raises(NotAllowedError):
        undo.undo(decision, senior)
    with pytest.raises(NotAllowedError):
        undo.undo(Decision(reviewer=moderator, created_at=timezone.now() - timedelta(hours=1)), moderator)
    complaints.report(decision.submission, "viewer")
    with pytest.raises(RefusedError, match="More has happened"):
        undo.undo(decision, moderator)


def test_an_override_replaces_the_decision_and_undoing_it_restores_the_old_one(moderator, senior):
    first = rule(flagged_case(HATE, uploader="u"), moderator, "remove")
    with pytest.raises(NotAllowedError):
        undo.reopen(first.submission, moderator, "I disagree.")
    case = undo.reopen(first.submission, senior, "It is satire.")
    assert visibility(first.submission) == "blocked"
    second = rule(case, senior, "allow")
    assert (second.replaces, visibility(first.submission), Strike.objects.active().count()) == (
        first,
        "visible",
        0,
    )
    undo.undo(second, senior)
    assert (visibility(first.submission), BankEntry.objects.active().count()) == ("blocked", 1)
    assert Strike.objects.active().get().expires_at == first.strike.expires_at
