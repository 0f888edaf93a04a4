"""What became of a person's rulings: which stand, and which were overturned and why. Nothing is changed here."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from itertools import pairwise

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from moderation.models import Restriction, Submission
from moderation.policy.outcomes import Outcome
from moderation.policy.standing import RULED_KINDS, Kind
from reviews.models import Approval, AuditEvent, CaseKind, Decision, Escalation, Event, Reviewer
from reviews.workflow.queries import without_undone

RECENT = timedelta(days=90)
MOST_SHOWN = 100

Made = Decision | Escalation | Approval


@dataclass(frozen=True)
class Aftermath:
    made: Made
    state: str  # as in "Overturned on appeal"
    is_overturned: bool = False
    by: Decision | None = None  # that kept or changed it
    sent_back: AuditEvent | None = None


def recent_rulings(
    person: Reviewer, visible: QuerySet[Submission], *, only_overturned: bool
) -> list[Aftermath]:
    """Their rulings on `visible` submissions, newest first, with those that went to a senior instead of into force."""
    theirs = Q(reviewer=person, created_at__gt=timezone.now() - RECENT) & ~Q(outcome="")
    theirs &= Q(Exists(visible.filter(pk=OuterRef("case__submission"))))
    decisions = Decision.objects.filter(theirs, is_undo=False)
    escalations = Escalation.objects.filter(theirs)
    approvals = Approval.objects.filter(theirs).exclude(is_approved=True)  # an approved one is a decision
    if only_overturned:
        decisions, approvals = decisions.filter(_may_be_overturned()), approvals.filter(is_approved=False)
    most = 5 * MOST_SHOWN if only_overturned else MOST_SHOWN  # some that may have been overturned were kept
    made: list[Made] = [
        row
        for rows in (decisions, escalations, approvals)
        for row in rows.select_related("case__submission__asset").order_by("-pk")[:most]
    ]
    later = _Later(made)
    found = map(later.after, sorted(made, key=lambda each: each.created_at, reverse=True))
    return [each for each in found if each.is_overturned or not only_overturned][:MOST_SHOWN]


def _may_be_overturned() -> Q:
    lifted = Restriction.objects.filter(submission=OuterRef("submission"), decision_id=OuterRef("pk"))
    is_banned_since = Q(submission__asset__is_removed=True) & ~Q(outcome=Outcome.REMOVE)
    return Q(replaced_by__is_undo=False) | is_banned_since | Q(Exists(lifted.exclude(lifted_at=None)))


class _Later:
    """All that followed some rulings, loaded in a fixed number of queries."""

    def __init__(self, made: Sequence[Made]) -> None:
        submissions = {each.case.submission for each in made}
        about = Q(submission__in=submissions) | Q(asset__in={each.asset_id for each in submissions} - {None})
        rows = list(Restriction.objects.filter(about, kind__in=RULED_KINDS).order_by("pk"))
        self.placed: dict[int | None, list[Restriction]] = defaultdict(list)
        for row in rows:
            self.placed[row.decision_id].append(row)
        self.bans = {
            row.asset_id: row
            for row in rows
            if row.asset_id and row.kind == Kind.REMOVAL and not row.lifted_at
        }
        named = {pk for row in rows for pk in (row.decision_id, row.lifting_decision_id) if pk}
        decisions = Decision.objects.filter(Q(submission__in=submissions) | Q(pk__in=named)).defer("findings")
        self.decisions = {
            each.pk: each for each in decisions.select_related("reviewer", "case__second_review")
        }
        self.chains = without_undone(self.decisions.values())
        handovers = AuditEvent.objects.filter(case__in={each.case_id for each in made}, event=Event.SENT_BACK)
        self.sent_back = list(handovers)

    def after(self, made: Made) -> Aftermath:
        return self._after_decision(made) if isinstance(made, Decision) else self._after_proposal(made)

    def _after_decision(self, decision: Decision) -> Aftermath:
        chain = self.chains[decision.submission_id, decision.revision]
        if decision not in chain:
            return Aftermath(decision, "You undid it")
        since = chain[chain.index(decision) :]
        if _effect(since[-1]) != _effect(decision):
            by = [later for earlier, later in pairwise(since) if _effect(earlier) != _effect(later)][-1]
        else:
            by = self._overturned_elsewhere(decision) or since[-1]
            if by == since[-1]:
                return (
                    Aftermath(decision, "Stands")
                    if by == decision
                    else Aftermath(decision, f"Kept {_occasion(by)}", by=by)
                )
        where = "" if by.submission_id == decision.submission_id else ", on another listing of the file"
        return Aftermath(decision, f"Overturned {_occasion(by)}{where}", is_overturned=True, by=by)

    def _overturned_elsewhere(self, decision: Decision) -> Decision | None:
        """A later removal of the file, or the lifting of its restriction. Mending a listing overturns nothing."""
        submission = decision.case.submission
        ban = self.bans.get(submission.asset_id or 0) if submission.revision == decision.revision else None
        if ban and decision.outcome != Outcome.REMOVE and (ban.decision_id or 0) > decision.pk:
            return self.decisions.get(ban.decision_id or 0)
        last = {(row.kind, row.asset_id): row for row in self.placed[decision.pk]}  # an undo adds a row again
        lifters = (self.decisions.get(row.lifting_decision_id or 0) for row in last.values())
        return next(
            (by for by in lifters if by and by.case.reconsiders and by.outcome != decision.outcome), None
        )

    def _after_proposal(self, made: Escalation | Approval) -> Aftermath:
        chain = self.chains[made.case.submission_id, made.case.revision]
        by = next((each for each in chain if each.case_id == made.case_id), None)
        since = (
            each for each in self.sent_back if each.case_id == made.case_id and each.at >= made.created_at
        )
        if sent_back := next(since, None):
            if not sent_back.actor:
                return Aftermath(made, "Lapsed before a senior answered")
            return Aftermath(made, "Sent back by a senior", is_overturned=True, sent_back=sent_back)
        if by is None:
            return Aftermath(
                made, "Waiting for a senior" if made.case.is_open else "Closed before a senior answered"
            )
        if _effect(by) == _effect(made):
            return Aftermath(made, "A senior agreed", by=by)
        return Aftermath(made, "Changed by a senior", is_overturned=True, by=by)


def _effect(made: Made) -> tuple[object, ...]:
    if made.outcome == Outcome.REMOVE:  # nobody sees its rating or label
        return made.outcome, set(made.actions), made.scope
    return made.outcome, set(made.actions), made.age_rating, made.content_warning


def _occasion(decision: Decision) -> str:
    case = decision.case
    occasions = {
        "on appeal": case.kind == CaseKind.APPEAL,
        "by a senior": case.is_override,
        "after a second review": hasattr(case, "second_review"),
        "after a user's report": case.report_count,
    }
    return next((words for words, is_so in occasions.items() if is_so), "after a fresh look")
