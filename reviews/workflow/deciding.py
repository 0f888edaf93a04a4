"""A reviewer submits a ruling. It takes effect, goes up to a senior, or waits for approval."""

from dataclasses import dataclass
from typing import Any

from django.db import transaction

from moderation.categories import Category
from moderation.lib.timecode import timecode
from moderation.policy.matrix import Assessment, strike_limit_justification
from moderation.policy.outcomes import Action, AgeRating, Outcome
from moderation.policy.rules import Rules, Ruling
from moderation.policy.standing import RULED_KINDS
from reviews.errors import RefusedError, UnwatchedFlagError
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
from reviews.workflow import approving, queries, rulings, watching
from reviews.workflow.enacting import enact
from reviews.workflow.escalating import give_second_opinion, pass_to_seniors
from reviews.workflow.leases import hold

_CHOSEN_ACTIONS = (Action.WARNING, Action.STRIKE)  # the other two follow from the outcome


@dataclass(frozen=True)
class Choice:
    ruling: Ruling
    scope: Scope | None = None  # of a removal; `None` follows the findings
    note: str = ""
    message: str = ""
    revision: int | None = None  # of the submission, as the reviewer saw it
    confirms_unwatched: bool = False
    seen: str = ""  # `rulings.marks_of` what the page showed


@transaction.atomic
def decide(case: Case, person: Reviewer, choice: Choice) -> Decision | Escalation | Approval | SecondReview:
    """Allowing dismisses the findings that the reviewer left alone; any other outcome confirms them."""
    case = hold(case, person)
    rules = queries.rules_for(case.submission)
    _check_ready(case, person, choice, rules)
    is_allowed = choice.ruling.decision is Outcome.ALLOW
    verdict = Finding.State.DISMISSED if is_allowed else Finding.State.CONFIRMED
    case.findings.filter(state=Finding.State.PROPOSED).update(state=verdict, author=person, is_implied=True)
    findings = list(case.findings.all())
    assessment = queries.assess_findings(case.submission, findings, rules)
    ruling = _completed(choice.ruling, assessment.suggestion)
    conclusion = _conclusion(case, choice, ruling, findings, assessment, rules) | {"reviewer": person}

    if case.kind == CaseKind.SECOND_REVIEW:
        return give_second_opinion(case, person, conclusion)
    record = queries.uploader_record(case.submission, rules)
    if not person.is_senior and (
        justification := assessment.escalation
        or strike_limit_justification(ruling, rules, record)
        or rulings.why_it_takes_a_senior(case, ruling, _scope(case, choice, findings))
    ):
        return pass_to_seniors(case, person, justification, **conclusion)
    if subjects := approving.subjects_to_approve(ruling, findings, rules):
        return approving.request_approval(case, subjects, conclusion)
    return enact(case, conclusion)


@transaction.atomic
def decide_unopened(
    case: Case, senior: Reviewer, outcome: Outcome, note: str, revision: int | None = None, seen: str = ""
) -> None:
    """Decide one of many from the queue, with the usual actions, and under the same rules as any other decision.

    `revision` is the one that the list showed. Without it, a case is refused if its content has ever changed.
    """
    senior.require(Role.SENIOR)
    case = hold(case, senior, take_over=True)
    if case.is_child_safety or case.kind != CaseKind.REVIEW:
        raise RefusedError("Appeals, quality checks and child safety cases have to be opened.")
    if revision != case.submission.revision and (revision or case.has_changed):
        raise RefusedError(
            "The uploader changed this after the list was drawn. Open the case and look again."
        )
    if any(row.kind in RULED_KINDS for row in rulings.replaced_by(outcome, rulings.in_question(case))):
        raise RefusedError("That would lift an earlier decision, so the case has to be opened.")
    assessment = queries.assess_findings(
        case.submission, case.findings.all(), queries.rules_for(case.submission)
    )
    ruling = usual_ruling(outcome, assessment.suggestion)
    decide(case, senior, Choice(ruling, note=note, confirms_unwatched=True, seen=seen))


def usual_ruling(outcome: Outcome, suggestion: Ruling) -> Ruling:
    """What goes with an outcome unless the reviewer says otherwise."""
    if outcome is suggestion.decision:
        return suggestion
    rating = AgeRating.ADULT if outcome is Outcome.AGE_RESTRICT else AgeRating.NONE
    ruling = Ruling(decision=outcome, age_rating=rating, content_warning=outcome is Outcome.WARNING)
    return _completed(ruling, suggestion)


def usual_scope(case: Case, findings: list[Finding]) -> Scope:
    """Of a removal: the media goes for what it shows or says, and for child safety, but not for a title or format."""
    asset, standing = case.submission.asset, _standing_on_this_file(case, findings)
    in_media = any(each.in_media or each.category == Category.CHILD_SAFETY for each in standing)
    return Scope.MEDIA if asset and (in_media or asset.is_removed) else Scope.LISTING


def rating_scope(findings: list[Finding]) -> Scope:
    """A rating is the media's, unless nothing but the listing's own words earned it."""
    standing = [each.in_media for each in findings if each.state != Finding.State.DISMISSED]
    return Scope.LISTING if standing and not any(standing) else Scope.MEDIA


def _standing_on_this_file(case: Case, findings: list[Finding]) -> list[Finding]:
    standing = (each for each in findings if each.state != Finding.State.DISMISSED)
    return [each for each in standing if not each.is_of_another_file(case.submission)]


def _scope(case: Case, choice: Choice, findings: list[Finding]) -> Scope:
    asset, outcome = case.submission.asset, choice.ruling.decision
    standing = _standing_on_this_file(case, findings)
    if asset is None or outcome.rank < Outcome.AGE_RESTRICT.rank:
        return Scope.LISTING
    if outcome is Outcome.AGE_RESTRICT:
        return Scope.MEDIA if choice.scope is Scope.MEDIA else rating_scope(findings)
    if any(each.in_media and each.category == Category.CHILD_SAFETY for each in standing):
        return Scope.MEDIA
    scope = choice.scope or usual_scope(case, findings)
    if scope is Scope.MEDIA and not standing and not asset.is_removed:
        raise RefusedError("To remove the media everywhere, first mark a finding that says what it shows.")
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
    asks = outcome is Outcome.ALLOW and not choice.confirms_unwatched
    if asks and (flag := watching.first_unwatched_flag(case, person)):
        raise UnwatchedFlagError(
            f"You have not watched the flagged range at {timecode(flag.start or 0)}. Submit again to allow it anyway."
        )


def _completed(chosen: Ruling, suggestion: Ruling) -> Ruling:
    """The suggestion itself if the choice agrees with it; else the choice, with the actions that it implies."""

    def essence(ruling: Ruling) -> tuple[object, ...]:
        actions = [action for action in _CHOSEN_ACTIONS if action in ruling.actions]
        return ruling.decision, actions, ruling.age_rating, ruling.content_warning

    if essence(chosen) == essence(suggestion):
        return suggestion
    outcome = chosen.decision
    if outcome is Outcome.AGE_RESTRICT and chosen.age_rating is AgeRating.NONE:
        raise RefusedError("An age restriction needs a rating: 13+ or 18+.")
    if outcome.rank < Outcome.AGE_RESTRICT.rank and chosen.age_rating is not AgeRating.NONE:
        raise RefusedError("An age rating needs the decision “Age restrict”.")
    actions = [action for action in _CHOSEN_ACTIONS if action in chosen.actions]
    if outcome is Outcome.ALLOW and actions:
        raise RefusedError("Allowed content earns no warning or strike.")
    implied = [Action(outcome.value)] if outcome.rank >= Outcome.AGE_RESTRICT.rank else []
    return chosen.model_copy(update={"actions": (*implied, *actions)})


def _conclusion(
    case: Case, choice: Choice, ruling: Ruling, findings: list[Finding], assessment: Assessment, rules: Rules
) -> dict[str, Any]:
    departs = ruling != assessment.suggestion
    if departs and not choice.note.strip():
        suggested = queries.describe_ruling(assessment.suggestion)
        raise RefusedError(f"The policy suggests “{suggested}”. Say in the note why you decide otherwise.")
    scope = _scope(case, choice, findings)
    worst = queries.gravest(
        _standing_on_this_file(case, findings) if scope is Scope.MEDIA else findings, rules
    )
    return {
        "outcome": ruling.decision.value,
        "actions": [action.value for action in ruling.actions],
        "age_rating": ruling.age_rating.value,
        "content_warning": ruling.content_warning,
        "scope": scope,
        "category": worst.category if worst else "",
        "findings": [finding.snapshot() for finding in findings],
        "severity": assessment.severity,
        "suggested": assessment.suggestion.model_dump(mode="json") if departs else None,
        "note": choice.note.strip(),
        "message": choice.message.strip(),
    }
