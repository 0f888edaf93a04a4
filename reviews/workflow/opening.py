"""Give each listing the case that it needs: open one, bring it up to date, suspend it or close it."""

import random
from collections.abc import Collection, Sequence

from django.utils import timezone

from moderation.categories import Category
from moderation.models import Rank, Restriction, Status, Submission, Visibility
from moderation.policy.outcomes import Outcome, Verdict
from moderation.policy.standing import RULED_KINDS, Kind
from moderation.store.assets import request_playback_copy
from moderation.store.restrictions import Restrictions
from moderation.store.visibility import standing_of
from reviews.audit import Actor, record_all
from reviews.models import AuditEvent, Case, CaseKind, Event, Report, Stage
from reviews.workflow import cases, second_reviews
from reviews.workflow.facts import Facts
from reviews.workflow.opening_in_bulk import Opening, open_cases
from reviews.workflow.routing import keep_with_the_right_person


def record_verdicts(judged: Sequence[Submission]) -> set[Submission]:
    """Add each verdict to the history, unless it repeats the last. Returns those for which it is the first."""
    earlier = AuditEvent.objects.filter(submission__in=judged, event=Event.VERDICT)
    last = {
        pk: (summary.partition(",")[0], note)
        for pk, summary, note in earlier.values_list("submission", "summary", "note")
    }
    events = []
    for submission in judged:
        event = verdict_event(submission)
        verdict, (last_verdict, last_reasons) = (
            event.summary.partition(",")[0],
            last.get(submission.pk, ("", "")),
        )
        if verdict == last_verdict:
            event.summary = f"{verdict}, unchanged but for its reasons, under {submission.policy}"
        events += [event] * ((verdict, event.note) != (last_verdict, last_reasons))
    record_all(events)
    return {each for each in judged if each.pk not in last}


def verdict_event(submission: Submission) -> AuditEvent:
    summary = f"Verdict: {submission.verdict}, under {submission.policy}"
    return AuditEvent(
        event=Event.VERDICT, summary=summary, submission_id=submission.pk, note="; ".join(submission.reasons)
    )


def keep_hidden_under_review(listings: Sequence[Facts], restrictions: Restrictions) -> None:
    """Once a person has taken a hidden listing up, no edit or looser policy publishes it before it is decided."""
    Restriction.objects.bulk_create(missing_under_review(listings, restrictions))


def missing_under_review(listings: Sequence[Facts], restrictions: Restrictions) -> list[Restriction]:
    """The rows that `keep_hidden_under_review` stores. They count as in force at once."""
    added = []
    for facts in listings:
        submission, case = facts.submission, facts.case
        if (
            case
            and case.is_open
            and (case.stage != Stage.FIRST or facts.confirmed)
            and not submission.outcome
        ):
            earned = standing_of(submission, []).visibility
            kept = {row.value for row in restrictions.on_listing(submission, Kind.UNDER_REVIEW)}
            if earned in {Visibility.HELD, Visibility.BLOCKED} - kept:
                ground = {"source": Restriction.Source.CASE, "cause": str(case), "category": case.category}
                added.append(
                    Restriction(kind=Kind.UNDER_REVIEW, value=earned, submission=submission, **ground)
                )
    return list(map(restrictions.add, added))


def settle_cases(
    listings: Sequence[Facts],
    restrictions: Restrictions,
    judged: Collection[Submission],
    judged_first: Collection[Submission],
    actor: Actor,
) -> list[str]:
    """Returns, in words, the cases that it opened, suspended or took up again."""
    openings, suspended, resumed = [], [], []
    for facts in listings:
        submission, why = facts.submission, why_a_person_is_needed(facts, restrictions)
        case = _unless_displaced(facts.case, why)
        if case is None:
            if why:
                openings.append(Opening(facts, why, _stage(facts, restrictions)))
            elif submission in judged_first:
                _maybe_spot_check(submission)
        elif is_moot(case, why, restrictions):
            suspended += [case] * case.is_open
        else:
            if is_resumed := case.is_suspended:
                cases.resume(case, why or "The removal of its media was lifted")
                resumed.append(case)
            _keep_up(facts, case, why, is_judged=submission in judged or is_resumed)
    if suspended:
        _suspend(suspended)
    open_cases(openings, actor)
    return [
        *(f"submission {each.facts.submission.pk} needs a case: {each.why}" for each in openings),
        *(f"{case} is open, though its media is removed" for case in suspended),
        *(f"{case} is suspended, though it is needed" for case in resumed),
    ]


def why_a_person_is_needed(facts: Facts, restrictions: Restrictions) -> str:
    """In words, or "". A case that is open may have other grounds too."""
    submission = facts.submission
    is_removed = bool(restrictions.on(submission, Kind.REMOVAL))
    signs = restrictions.child_safety_to_decide(submission)
    if any(row.kind == Kind.CHILD_SAFETY for row in signs):
        return "Blocked for child safety, on every channel, until a senior decides"
    if signs and all(row.submission_id != submission.pk for row in signs):
        return "This media was reported for child safety on a listing that no longer has it"
    if signs or (not is_removed and any(each.case_id is None for each in facts.reports)):
        return "Reported by a user"
    if not submission.verdict:
        return ""
    if not submission.outcome and restrictions.on_listing(submission, *RULED_KINDS):
        return "Edited after a decision, which stands until this is decided"
    if is_removed or submission.outcome == Outcome.REMOVE:
        return ""
    if not submission.outcome:
        return why_undecided_needs_a_person(submission)
    decision = facts.decision or facts.shared
    seen = decision.flags_seen if decision else None
    new = {
        each.category
        for each in facts.flags
        if seen is not None and f"{each.category}:{each.source}" not in seen
    }
    labels = ", ".join(sorted(Category(category).label.lower() for category in new))
    return f"Flagged for {labels} since it was decided" if new else ""


def why_undecided_needs_a_person(submission: Submission) -> str:
    if submission.status == Status.FAILED_FINAL:
        return "The analysis failed"
    if submission.verdict != Verdict.SAFE:
        return "Sent to a person to decide"
    return "The policy wants a person first" if submission.visibility == Visibility.HELD else ""


def is_moot(case: Case, why: str, restrictions: Restrictions) -> bool:
    """Whether the removal of its media, on another listing, leaves nothing to decide."""
    removed_on = {ban.submission_id for ban in restrictions.on_media(case.submission.asset_id, Kind.REMOVAL)}
    return bool(removed_on) and case.submission_id not in removed_on and not why and not case.reconsiders


def is_displaced(case: Case, why: str) -> bool:
    """Whether it is a second review that must give way to real work."""
    return case.kind == CaseKind.SECOND_REVIEW and bool(why or case.revision != case.submission.revision)


def is_needless(facts: Facts, case: Case, why: str) -> bool:
    """Whether a new verdict closes it: it asks for no review, and the case rested on the old one alone."""
    if why or not facts.submission.verdict:
        return False
    is_waiting = case.kind == CaseKind.REVIEW and case.stage == Stage.FIRST and not case.is_leased
    if not is_waiting or facts.reports or facts.confirmed or case.is_child_safety:
        return False
    return not (case.decisions.exists() or case.findings.exclude(author=None).exists())


def _unless_displaced(case: Case | None, why: str) -> Case | None:
    if case and is_displaced(case, why):
        cases.close(case, "A new case takes its place" if why else "The content changed")
        return None
    return case


def _stage(facts: Facts, restrictions: Restrictions) -> Stage:
    """A listing that only a senior could free goes straight to one."""
    removals = restrictions.on(facts.submission, Kind.REMOVAL)
    return Stage.SENIOR if any(row.asset_id or row.rank == Rank.SENIOR for row in removals) else Stage.FIRST


def _keep_up(facts: Facts, case: Case, why: str, *, is_judged: bool) -> None:
    submission = facts.submission
    if is_judged and is_needless(facts, case, why):
        cases.close(case, "The new verdict needs no review")
        return
    unheard = [report.pk for report in facts.reports if report.case_id is None and not case.is_blind]
    is_edited, turns_grave = (
        case.revision != submission.revision,
        submission.is_on_legal_hold > case.is_child_safety,
    )
    if not (is_judged or unheard or is_edited or turns_grave):
        return
    Report.objects.filter(pk__in=unheard).update(case=case)
    if is_edited:
        case.revision, case.has_changed = submission.revision, True
        case.findings.exclude(source="").delete()
        case.assignments.update(watched=[])
    if is_edited or turns_grave:
        cases.cancel_approval(case, "the content changed" if is_edited else "it concerns child safety")
    cases.propose_findings(case)
    cases.refresh(case)
    request_playback_copy(submission.asset)
    keep_with_the_right_person(case)


def _suspend(moot: list[Case]) -> None:
    ending = {"closed_at": timezone.now(), "is_suspended": True, "lease_until": None}
    Case.objects.filter(pk__in=[case.pk for case in moot]).update(**ending)
    record_all(
        AuditEvent(
            event=Event.CLOSED, summary="The same media was removed", case=case, submission=case.submission
        )
        for case in moot
    )


def _maybe_spot_check(submission: Submission) -> None:
    share = submission.policy.rules.desk.automatic_audit_share if submission.policy else 0
    if submission.visibility == Visibility.VISIBLE and not submission.outcome and random.random() < share:
        second_reviews.open_second_review(submission, None, share)
