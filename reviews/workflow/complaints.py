"""Reports and appeals open a case or join the open one. One person's repeats count once."""

from django.db import transaction

from moderation.categories import Category
from moderation.models import Submission, Visibility
from moderation.policy.outcomes import Outcome
from reviews.audit import Actor, record
from reviews.errors import RefusedError
from reviews.models import Appeal, CaseKind, Event, Report, Stage
from reviews.signals import appeal_changed
from reviews.workflow.cases import cancel_approval, ensure_case, lock_unerased, move
from reviews.workflow.queries import governing_decision
from reviews.workflow.reconciling import reconcile
from reviews.workflow.routing import route


@transaction.atomic
def report(
    submission: Submission, reporter: str, *, category: str = "", comment: str = "", actor: Actor = None
) -> tuple[Report, bool]:
    """Returns the report and whether it is new. A report hides nothing by itself."""
    submission = lock_unerased(submission)
    filed, is_new = submission.reports.get_or_create(
        revision=submission.revision,
        reporter=_named(reporter),
        defaults={"category": category, "comment": comment},
    )
    is_grave = category == Category.CHILD_SAFETY
    if not is_new and not (is_grave and filed.category != category):
        return filed, False
    filed.category, filed.case = category, None  # reconciling gives it a case, if it needs one
    filed.save()
    reconcile([submission], actor=actor)
    filed.refresh_from_db()
    about = f" for {Category(category).label.lower()}" if category else ""
    record(Event.REPORTED, f"Reported by {filed.reporter}{about}", actor, filed.case or submission, comment)
    return filed, is_new


@transaction.atomic
def appeal(
    submission: Submission, appellant: str, *, comment: str = "", actor: Actor = None
) -> tuple[Appeal, bool]:
    """Returns the appeal and whether it is new. A senior who had no part in the decision hears it."""
    submission, appellant = lock_unerased(submission), _named(appellant)
    decision = governing_decision(submission)
    theirs = submission.appeals.filter(appellant=appellant)
    if repeated := theirs.filter(state=Appeal.State.OPEN).first():
        return repeated, False
    if decision and (heard := theirs.filter(case=decision.case, revision=submission.revision).first()):
        return heard, False
    if not is_appealable(submission):
        raise RefusedError("There is nothing to appeal: this is not blocked, age restricted or labelled.")
    case, _ = ensure_case(submission, "Appealed", actor=actor)
    filed = case.appeals.create(
        submission=submission,
        revision=submission.revision,
        decision=decision,
        appellant=appellant,
        comment=comment,
    )
    record(Event.APPEALED, f"Appealed by {appellant}", actor, case, comment)
    appeal_changed.send(Appeal, appeal=filed)
    if case.kind != CaseKind.APPEAL:
        cancel_approval(case, "there is an appeal to hear")
        case.kind = CaseKind.APPEAL
        move(case, Stage.SENIOR)
        route(case)
    reconcile([submission])
    return filed, True


def is_appealable(submission: Submission) -> bool:
    is_limited = submission.visibility in (Visibility.BLOCKED, Visibility.RESTRICTED)
    return is_limited or submission.content_warning or submission.outcome == Outcome.WARNING


def _named(person: str) -> str:
    if not person.strip():
        raise RefusedError("Name the user, so that their repeats count once.")
    return person.strip()
