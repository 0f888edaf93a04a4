"""Let one decision on a file stand for its other listings in the channel, now and later.

A listing shares a decision if the file is all that is in question, and the reviewer had every one of its flags.
It goes on sharing it for as long as that decision stands. Reconciling works this out, so undo needs nothing more.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from django.utils import timezone

from moderation.models import Restriction, Submission
from moderation.policy.standing import Kind
from moderation.store.evidence_rows import load_all_evidence
from moderation.store.restrictions import Restrictions, lift
from reviews.audit import record_all
from reviews.models import AuditEvent, Case, Decision, Event, SharedDecision
from reviews.workflow.facts import Facts
from reviews.workflow.opening import why_a_person_is_needed
from reviews.workflow.shareable import (
    SHARED,
    may_share,
    own_parts_need_nobody,
    saw_every_flag,
    standing_decisions,
    strictest,
)

_Shares = dict[int, list[SharedDecision]]  # by submission


@dataclass
class Sharing:
    """What some listings share, and the decisions that they might."""

    shares: _Shares
    standing: dict[int, Decision]
    restrictions: Restrictions

    @classmethod
    def load(cls, listings: Sequence[Facts], restrictions: Restrictions) -> "Sharing":
        shares = _load_shares(listings)
        held = [share for own in shares.values() for share in own]
        undecided = [each for each in listings if each.submission.analysis_id and not each.last_decision]
        return cls(shares, standing_decisions(undecided, held, restrictions), restrictions)

    def cover(self, listings: Sequence[Facts]) -> list[Facts]:
        """Set what each listing shares, storing nothing. Returns those whose case that settles."""
        shares, restrictions = self.shares, self.restrictions
        waiting = [each for each in listings if may_share(each, shares[each.submission.pk], restrictions)]
        _add_shares(waiting, shares, self.standing)
        for facts in listings:
            facts.shared = _in_force(facts, shares[facts.submission.pk], self.standing, restrictions)
        return [each for each in waiting if each.case and each.shared and saw_every_flag(each.shared, each)]

    def rehearse(self, facts: Facts) -> None:
        """Do to one listing's outcome and case, in memory, what `share_decisions` would."""
        if self.cover([facts]):
            facts.case = None
        if self.shares[facts.submission.pk] and not facts.last_decision:
            facts.submission.outcome = facts.shared.outcome if facts.shared else ""


def share_decisions(listings: Sequence[Facts], restrictions: Restrictions) -> list[str]:
    """Bring each listing's outcome, label and case into line with what it shares. Returns the changes, in words."""
    found = Sharing.load(listings, restrictions)
    settled, shares = found.cover(listings), found.shares
    sharing = [facts for facts in listings if shares[facts.submission.pk]]
    if not sharing:
        return []
    SharedDecision.objects.bulk_create(share for own in shares.values() for share in own if not share.pk)
    _keep_labels(sharing, shares, found.standing, restrictions)
    changed = _write_outcomes(sharing, shares)
    _close_cases(settled, shares)
    for facts in changed:
        _give_case_back(facts, shares[facts.submission.pk], restrictions)
    return [f"submission {each.submission.pk} did not follow the decision on its file" for each in changed]


def _load_shares(listings: Sequence[Facts]) -> _Shares:
    shares: _Shares = defaultdict(list)
    keys = [
        each.submission.pk for each in listings if each.submission.asset_id or each.submission.revision > 1
    ]
    for share in SharedDecision.objects.filter(submission__in=keys).order_by("pk"):
        shares[share.submission_id].append(share)
    return shares


def _add_shares(waiting: list[Facts], shares: _Shares, standing: dict[int, Decision]) -> None:
    """Let each listing share the decision that fits it best, unless it needs a look of its own."""
    on_files = defaultdict(list)
    for decision in standing.values():
        on_files[decision.file_analysis_id, decision.submission.channel].append(decision)
    wanted = {}
    for facts in waiting:
        submission = facts.submission
        held = _shared_now(facts, shares[submission.pk], standing)
        offered = on_files[submission.analysis_id, submission.channel]
        best = strictest(facts, [*held, *(each for each in offered if saw_every_flag(each, facts))])
        if best and best not in held:
            wanted[submission] = best
    if not wanted:
        return
    undone = set(Decision.objects.filter(submission__in=wanted).values_list("submission", flat=True))
    for submission, evidence in zip(wanted, load_all_evidence(list(wanted)), strict=True):
        if submission.pk not in undone and own_parts_need_nobody(submission, evidence):
            share = SharedDecision(
                submission=submission, revision=submission.revision, decision=wanted[submission]
            )
            shares[submission.pk].append(share)


def _shared_now(facts: Facts, shares: list[SharedDecision], standing: dict[int, Decision]) -> list[Decision]:
    current = (share.decision_id for share in shares if share.revision == facts.submission.revision)
    return [standing[pk] for pk in current if pk in standing]


def _in_force(
    facts: Facts, shares: list[SharedDecision], standing: dict[int, Decision], restrictions: Restrictions
) -> Decision | None:
    is_taken_up = facts.last_decision or restrictions.on_listing(facts.submission, Kind.UNDER_REVIEW)
    if is_taken_up or not all(flag.in_media for flag in facts.flags):
        return None
    return strictest(facts, _shared_now(facts, shares, standing))


def _keep_labels(
    sharing: list[Facts], shares: _Shares, standing: dict[int, Decision], restrictions: Restrictions
) -> None:
    """A shared label outlasts an edit, like any other. Once the listing has its own decision, that rules on it."""
    lapsed, added = [], []
    for facts in (each for each in sharing if not each.last_decision):
        submission = facts.submission
        decisions = (standing.get(share.decision_id) for share in shares[submission.pk])
        wanted = {each.pk: each for each in decisions if each and each.content_warning}
        for row in restrictions.on_listing(submission, Kind.LABEL):
            if row.cause == SHARED and not wanted.pop(row.decision_id or 0, None):
                row.lifted_at = timezone.now()
                lapsed.append(row)
        added += [restrictions.add(_label(submission, decision)) for decision in wanted.values()]
    lift(lapsed, by="")
    Restriction.objects.bulk_create(added)


def _label(submission: Submission, decision: Decision) -> Restriction:
    return Restriction(
        kind=Kind.LABEL,
        submission=submission,
        source=Restriction.Source.DECISION,
        cause=SHARED,
        decision_id=decision.pk,
        category=decision.category,
        author=str(decision.reviewer),
        rank=decision.rank,
    )


def _write_outcomes(sharing: list[Facts], shares: _Shares) -> list[Facts]:
    """Returns the listings for which another decision, or none, now stands."""
    changed, outcomes = [], defaultdict(list)
    switched: list[SharedDecision] = []
    for facts in sharing:
        submission, decision, before = facts.submission, facts.shared, len(switched)
        for share in shares[submission.pk]:
            is_it = bool(
                decision and (share.decision_id, share.revision) == (decision.pk, submission.revision)
            )
            if share.is_in_force != is_it:
                share.is_in_force = is_it
                switched.append(share)
        outcome = decision.outcome if decision else ""
        if not facts.last_decision and (len(switched) > before or submission.outcome != outcome):
            submission.outcome = outcome
            outcomes[outcome].append(submission.pk)
            changed.append(facts)
    for outcome, keys in outcomes.items():
        Submission.objects.filter(pk__in=keys).update(outcome=outcome)
    SharedDecision.objects.bulk_update(switched, ["is_in_force"])
    record_all(map(_history_entry, changed))
    return changed


def _history_entry(facts: Facts) -> AuditEvent:
    """It leaves the outcome unsaid, since a blind second reviewer may come to read it."""
    summary = "No longer covered by the decision on another listing of this file"
    if facts.shared:
        summary = (
            f"Covered by the decision on submission {facts.shared.submission_id}, which has the same file"
        )
    return AuditEvent(event=Event.SHARED, summary=summary, submission=facts.submission)


def _close_cases(covered: list[Facts], shares: _Shares) -> None:
    closed = []
    for facts in covered:
        share = next(each for each in shares[facts.submission.pk] if each.is_in_force)
        share.case, facts.case = facts.case, None
        closed.append(share)
    ending = {"closed_at": timezone.now(), "is_suspended": False, "lease_until": None, "assigned_until": None}
    Case.objects.filter(pk__in=[share.case_id for share in closed]).update(**ending)
    SharedDecision.objects.bulk_update(closed, ["case"])
    record_all(
        AuditEvent(
            event=Event.CLOSED,
            summary="Decided on another listing of the same file",
            case=share.case,
            submission_id=share.submission_id,
        )
        for share in closed
    )


def _give_case_back(facts: Facts, shares: list[SharedDecision], restrictions: Restrictions) -> None:
    """If it needs a person again, hand `settle_cases` the case that sharing closed, to resume."""
    closed = [
        share.case_id for share in shares if share.case_id and share.revision == facts.submission.revision
    ]
    if closed and facts.case is None and why_a_person_is_needed(facts, restrictions):
        facts.case = facts.submission.cases.get(pk=max(closed))
        facts.case.is_suspended = True
