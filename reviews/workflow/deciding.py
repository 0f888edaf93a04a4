"""A reviewer submits a ruling. It takes effect, goes up to a senior, or waits for approval."""

from dataclasses import replace
from typing import Any

from django.db import transaction

from moderation.categories import Category
from moderation.policy.matrix import Assessment, strike_limit_justification
from moderation.policy.outcomes import Outcome
from moderation.policy.rules import Rules, Ruling
from moderation.policy.standing import RULED_KINDS, Kind
from reviews.errors import RefusedError
from reviews.models import (
    Approval,
    Case,
    CaseKind,
    Decision,
    Escalation,
    Finding,
    Reviewer,
    Role,
    Scope,
    SecondReview,
    Stage,
)
from reviews.workflow import approving, care, queries, rulings, watching
from reviews.workflow.choices import Choice, completed, keeps_the_decision, usual_ruling
from reviews.workflow.enacting import enact
from reviews.workflow.escalating import give_second_opinion, pass_to_seniors
from reviews.workflow.leases import hold


@transaction.atomic
def decide(case: Case, person: Reviewer, choice: Choice) -> Decision | Escalation | Approval | SecondReview:
    """Rule on a case. Findings that the person saw and left alone follow the ruling; the rest stay unreviewed."""
    case = hold(case, person)
    rules = queries.rules_for(case.submission)
    unseen = watching.unseen_findings(case, person, choice.shown or ())
    _check_ready(case, person, choice, rules)
    care.require_care(case, person, choice, unseen)
    _let_findings_follow(case, person, choice, apart_from=[] if choice.shown is None else unseen)
    findings = list(case.findings.all())
    weighed = _weighed(findings, choice.ruling)
    assessment = queries.assess_findings(case.submission, weighed, rules)
    ruling = completed(choice.ruling, assessment.suggestion)
    conclusion = _conclusion(case, choice, ruling, weighed, assessment, rules)
    conclusion |= {"reviewer": person, "findings": [finding.snapshot() for finding in findings]}

    if case.kind == CaseKind.SECOND_REVIEW:
        return give_second_opinion(case, person, conclusion)
    record = queries.uploader_record(case.submission, rules)
    if not person.is_senior and (
        justification := assessment.escalation
        or strike_limit_justification(ruling, rules, record)
        or rulings.why_it_takes_a_senior(case, ruling, _scope(case, choice, findings))
    ):
        return pass_to_seniors(case, person, justification, **conclusion)
    if subjects := approving.subjects_to_approve(ruling, weighed, rules):
        return approving.request_approval(case, subjects, conclusion)
    return enact(case, conclusion)


@transaction.atomic
def decide_unopened(
    case: Case,
    senior: Reviewer,
    outcome: Outcome,
    note: str,
    revision: int | None = None,
    seen: str = "",
    *,
    deliberate: bool = True,
    ground: str | None = None,
    message: str = "",
    child_safety: bool = False,
) -> Decision | Escalation | Approval | SecondReview:
    """Decide one of many from the queue, with the usual actions, and under the same rules as any other decision.

    `revision` is the one that the list showed. Without it, a case is refused if its content has ever changed.
    With `child_safety`, such a case may be removed.
    """
    senior.require(Role.SENIOR)
    case = hold(case, senior, take_over=True)
    check_unopened(case, senior, outcome, revision, seen, child_safety=child_safety)
    choice = Choice(unopened_ruling(case, outcome), note=note, message=message, seen=seen, ground=ground)
    return decide(case, senior, replace(choice, shown=(), confirms_unwatched=True, deliberate=deliberate))


def check_unopened(
    case: Case, senior: Reviewer, outcome: Outcome, revision: int | None, seen: str, *, child_safety: bool
) -> None:
    """Refuse a case that cannot be decided so without being opened. Nothing is changed."""
    if case.kind != CaseKind.REVIEW:
        raise RefusedError("Appeals and quality checks have to be opened.")
    if case.is_child_safety and not (child_safety and outcome is Outcome.REMOVE):
        raise RefusedError("It concerns child safety, so it has to be opened.")
    if revision != case.submission.revision and (revision or case.has_changed):
        raise RefusedError(
            "The uploader changed this after the list was drawn. Open the case and look again."
        )
    if any(row.kind in RULED_KINDS for row in rulings.replaced_by(outcome, rulings.in_question(case))):
        raise RefusedError("That would lift an earlier decision, so the case has to be opened.")
    _check_ready(
        case, senior, Choice(Ruling(decision=outcome), seen=seen), queries.rules_for(case.submission)
    )


def unopened_ruling(case: Case, outcome: Outcome) -> Ruling:
    rules = queries.rules_for(case.submission)
    return usual_ruling(
        outcome, queries.assess_findings(case.submission, case.findings.all(), rules).suggestion
    )


def usual_scope(case: Case, findings: list[Finding]) -> Scope:
    """Of a removal: the media goes for what it shows or says, and for child safety, but not for a title or format."""
    asset, standing = case.submission.asset, _standing_on_this_file(case, findings)
    in_media = any(each.in_media or each.category == Category.CHILD_SAFETY for each in standing)
    return Scope.MEDIA if asset and (in_media or asset.is_removed) else Scope.LISTING


def rating_scope(case: Case, findings: list[Finding]) -> Scope:
    """A rating is the media's, unless nothing but the listing's own words earned it."""
    is_in_media = any(each.in_media for each in _standing_on_this_file(case, findings))
    has_grounds = any(each.state != Finding.State.DISMISSED for each in findings)
    return Scope.LISTING if has_grounds and not is_in_media else Scope.MEDIA


def _standing_on_this_file(case: Case, findings: list[Finding]) -> list[Finding]:
    standing = (each for each in findings if each.state != Finding.State.DISMISSED)
    return [each for each in standing if not each.is_of_another_file(case.submission)]


def _scope(case: Case, choice: Choice, findings: list[Finding]) -> Scope:
    asset, outcome = case.submission.asset, choice.ruling.decision
    standing = _standing_on_this_file(case, findings)
    if asset is None or outcome.rank < Outcome.AGE_RESTRICT.rank:
        return Scope.LISTING
    if outcome is Outcome.AGE_RESTRICT:
        return Scope.MEDIA if choice.scope is Scope.MEDIA else rating_scope(case, findings)
    if any(each.in_media and each.category == Category.CHILD_SAFETY for each in standing):
        return Scope.MEDIA
    scope = choice.scope or usual_scope(case, findings)
    if scope is Scope.MEDIA and not (standing or choice.ground or asset.is_removed):
        raise RefusedError(
            "To remove the media everywhere, first mark a finding, or pick a reason that says what it shows."
        )
    return scope


def _check_ready(case: Case, person: Reviewer, choice: Choice, rules: Rules) -> None:
    submission, outcome = case.submission, choice.ruling.decision
    if case.stage == Stage.APPROVAL:
        raise RefusedError("A ruling on this case is waiting for approval.")
    queries.require_revision(submission, choice.revision)
    rulings.require_seen(case, person, choice.seen)
    if not submission.verdict and outcome is not Outcome.REMOVE:
        raise RefusedError("This is still being analysed. Until that ends, it can only be removed.")
    if not case.is_child_safety:  # nobody is made to watch that to the end
        watching.require_watched(case, person, rules)


def _let_findings_follow(case: Case, person: Reviewer, choice: Choice, apart_from: list[Finding]) -> None:
    """Allowing dismisses them. Any other ruling confirms them, or only those of the ground that was picked."""
    left_alone = case.findings.filter(state=Finding.State.PROPOSED).exclude(
        pk__in=[each.pk for each in apart_from]
    )
    is_allowed = choice.ruling.decision is Outcome.ALLOW
    if choice.ground is not None and not is_allowed:
        left_alone = left_alone.filter(category=choice.ground)
    state = Finding.State.DISMISSED if is_allowed else Finding.State.CONFIRMED
    left_alone.update(state=state, author=person, is_implied=True)


def _weighed(findings: list[Finding], ruling: Ruling) -> list[Finding]:
    """Those that count against the content. Allowing sets aside all that nobody has confirmed."""
    if ruling.decision is Outcome.ALLOW:
        return [each for each in findings if each.state == Finding.State.CONFIRMED]
    return [each for each in findings if each.state != Finding.State.DISMISSED]


def _conclusion(
    case: Case, choice: Choice, ruling: Ruling, findings: list[Finding], assessment: Assessment, rules: Rules
) -> dict[str, Any]:
    scope = _scope(case, choice, findings)
    category = _ground(
        case, choice, _standing_on_this_file(case, findings) if scope is Scope.MEDIA else findings, rules
    )
    departs = ruling != assessment.suggestion
    if departs and not choice.note.strip() and not keeps_the_decision(case, ruling):
        suggested = queries.describe_ruling(assessment.suggestion)
        why = f"The policy suggests “{suggested}”" if findings else "No finding calls for that"
        raise RefusedError(f"{why}. Say why you decide otherwise: {care.HOW_TO_SAY_WHY}.")
    return {
        "outcome": ruling.decision.value,
        "actions": [action.value for action in ruling.actions],
        "age_rating": ruling.age_rating.value,
        "content_warning": ruling.content_warning,
        "scope": scope,
        "category": category,
        "severity": assessment.severity,
        "suggested": assessment.suggestion.model_dump(mode="json") if departs else None,
        "note": choice.note.strip(),
        "message": choice.message.strip(),
    }


def _ground(case: Case, choice: Choice, findings: list[Finding], rules: Rules) -> str:
    """The category that the uploader is given. A person's removal is refused if nothing at all is its ground."""
    worst, submission = queries.gravest(findings, rules), case.submission
    if worst and (choice.ground is None or worst.category == Category.CHILD_SAFETY):
        return worst.category
    if choice.ground is not None or choice.ruling.decision is not Outcome.REMOVE:
        return choice.ground or ""
    if removals := [row for row in rulings.in_question(case) if row.kind == Kind.REMOVAL]:
        return removals[-1].category
    if choice.shown is not None and all(
        check.passed for check in queries.technical_checks(submission, rules)
    ):
        raise RefusedError("A removal needs a ground: pick a reason, or mark what you found.")
    return ""
