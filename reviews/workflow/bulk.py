"""Act on several cases at once: first say what would happen to each, then do just that."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from django.db import transaction

from moderation.policy.outcomes import Outcome
from reviews.errors import RefusedError
from reviews.models import Approval, Case, Decision, Reason, Reviewer, Role, Scope, Stage
from reviews.workflow import approving, care, deciding, leases, queries, reasons, rulings
from reviews.workflow.cases import lock_case

ASSIGN = "assign"
ESCALATED, CHILD_SAFETY = "escalated", "child_safety"
_LEFT_OUT_UNLESS_ASKED = {CHILD_SAFETY: "It concerns child safety.", ESCALATED: "It is escalated."}


@dataclass(frozen=True)
class Bulk:
    senior: Reviewer
    action: str  # ASSIGN, or an outcome
    to: Reviewer | None = None
    includes: Collection[str] = ()  # of ESCALATED and CHILD_SAFETY


class Ticked(NamedTuple):
    """A case as a list showed it."""

    case: Case
    revision: int | None
    seen: str
    needs_care: bool = False  # publishing it takes a deliberate act


class Line(NamedTuple):
    case: Case
    words: str


@dataclass
class Plan:
    items: list[Ticked] = field(default_factory=list)
    effects: list[Line] = field(default_factory=list)  # one for each item
    left_out: list[Line] = field(default_factory=list)
    on_request: list[str] = field(
        default_factory=list
    )  # ESCALATED or CHILD_SAFETY, for each left out as such

    @property
    def care_count(self) -> int:
        return sum(each.needs_care for each in self.items)


@dataclass
class Result:
    done: list[Line] = field(default_factory=list)
    awaiting_approval: list[Line] = field(default_factory=list)
    skipped: list[Line] = field(default_factory=list)


def plan(bulk: Bulk, ticked: Iterable[Ticked]) -> Plan:
    """What `carry_out` would do. Nothing is changed."""
    bulk.senior.require(Role.SENIOR)
    planned = Plan()
    for case, revision, seen, _ in ticked:
        if case.is_child_safety and seen:  # a list shows that it is, but not each block
            seen += " " + " ".join(f"r{row.pk}" for row in rulings.in_question(case))
        try:
            _check(bulk, Ticked(case, revision, seen))
        except RefusedError as error:
            planned.left_out.append(Line(case, str(error)))
            continue
        if kind := _not_asked_for(bulk, case):
            planned.left_out.append(Line(case, _LEFT_OUT_UNLESS_ASKED[kind]))
            planned.on_request.append(kind)
            continue
        concerns = care.concerns(case) if bulk.action == Outcome.ALLOW else []
        marks = rulings.marks_of(case.submission, rulings.in_question(case))
        planned.items.append(Ticked(case, case.submission.revision, marks, bool(concerns)))
        planned.effects.append(Line(case, " ".join([*concerns, _effect(bulk, case)])))
    return planned


def carry_out(
    bulk: Bulk,
    items: Collection[Ticked],
    *,
    reason: Reason | None = None,
    note: str = "",
    deliberate: bool = False,
) -> Result:
    """Act on a plan's items, each in its own transaction. One that has changed since is skipped.

    `deliberate` is the tick that publishes those which need care.
    """
    bulk.senior.require(Role.SENIOR)
    if bulk.action == Outcome.REMOVE and reason is None:
        raise RefusedError("A removal needs a ground. Pick the reason that the uploaders are given.")
    if bulk.action == Outcome.ALLOW and not (reason or note.strip()):
        raise RefusedError("Say why these may be published unopened: pick a reason, or write it in the note.")
    if items and not deliberate and all(each.needs_care for each in items):
        raise RefusedError("To publish these, tick the box that says so.")
    result, note = Result(), reasons.full_note(reason, note)
    for item in items:
        try:
            if item.needs_care and not deliberate:
                raise RefusedError("You did not tick the box that publishes it.")
            _act(bulk, item, reason, note, result)
        except RefusedError as error:
            result.skipped.append(Line(item.case, str(error)))
    return result


@transaction.atomic
def _act(bulk: Bulk, item: Ticked, reason: Reason | None, note: str, result: Result) -> None:
    case = lock_case(item.case)
    if bulk.action != ASSIGN and _was_settled_with(case, result.done):
        result.done.append(Line(item.case, "Decided with another listing of the same file."))
        return
    if case.is_open and (kind := _not_asked_for(bulk, case)):
        raise RefusedError(_LEFT_OUT_UNLESS_ASKED[kind])
    if bulk.action == ASSIGN:
        leases.reassign(case, bulk.senior, bulk.to)
        result.done.append(Line(item.case, f"Assigned to {bulk.to}." if bulk.to else "Unassigned."))
        return
    if (
        bulk.action == Outcome.ALLOW
        and case.is_open
        and not item.needs_care
        and (concerns := care.concerns(case))
    ):
        raise RefusedError(f"{concerns[0]} That was not so when you were asked.")
    made = deciding.decide_unopened(
        case,
        bulk.senior,
        Outcome(bulk.action),
        note,
        item.revision,
        item.seen,
        deliberate=item.needs_care,
        ground=reason.as_ground if reason else None,
        message=reason.message if reason else "",
        child_safety=True,
    )
    assert isinstance(made, Decision | Approval)  # a senior's ruling on an ordinary case goes no higher
    lines = result.awaiting_approval if isinstance(made, Approval) else result.done
    lines.append(Line(item.case, f"{queries.describe_ruling(made.ruling)}." if made.actions else ""))


def _was_settled_with(case: Case, done: list[Line]) -> bool:
    """Whether this very action closed it, by deciding another listing of its file."""
    is_same_file = any(line.case.submission.asset_id == case.submission.asset_id for line in done)
    is_covered = (
        case.is_suspended or case.submission.shared_decisions.filter(case=case, is_in_force=True).exists()
    )
    return is_same_file and is_covered


def _check(bulk: Bulk, item: Ticked) -> None:
    if bulk.action == ASSIGN:
        leases.require_assignable(item.case, bulk.to)
    elif obstacle := leases.why_unavailable(item.case, bulk.senior, take_over=True):
        raise RefusedError(obstacle)
    else:
        deciding.check_unopened(
            item.case, bulk.senior, Outcome(bulk.action), item.revision, item.seen, child_safety=True
        )


def _not_asked_for(bulk: Bulk, case: Case) -> str:
    """A child safety case is always with seniors, so asking for those is enough for it."""
    kind = CHILD_SAFETY if case.is_child_safety else ESCALATED if case.stage != Stage.FIRST else ""
    return "" if kind in bulk.includes else kind


def _effect(bulk: Bulk, case: Case) -> str:
    """What is worth knowing about this case beyond the action itself."""
    if bulk.action == ASSIGN:
        has_it = "has it open now, and loses it" if case.is_leased else "has it now"
        return f"{case.assignee} {has_it}." if case.assignee not in (None, bulk.to) else ""
    findings, rules = list(case.findings.all()), queries.rules_for(case.submission)
    ruling = deciding.unopened_ruling(case, Outcome(bulk.action))
    parts = []
    if bulk.action == Outcome.REMOVE:
        is_everywhere = deciding.usual_scope(case, findings) is Scope.MEDIA
        reach = "Every listing of the file is blocked" if is_everywhere else "This listing only"
        parts += [queries.describe_ruling(ruling), reach]
    if approving.subjects_to_approve(ruling, findings, rules):
        parts.append("It takes effect once approved")
    return " ".join(f"{part}." for part in parts)
