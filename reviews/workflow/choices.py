"""What a reviewer submits, and the ruling that it amounts to. Nothing is changed here."""

from collections.abc import Collection
from dataclasses import dataclass

from moderation.policy.outcomes import Action, AgeRating, Outcome
from moderation.policy.rules import Ruling
from reviews.errors import RefusedError
from reviews.models import Case, CaseKind, Scope
from reviews.workflow.queries import governing_decision

_CHOSEN_ACTIONS = (Action.WARNING, Action.STRIKE)  # the other two follow from the outcome


@dataclass(frozen=True)
class Choice:
    ruling: Ruling
    scope: Scope | None = None  # of a removal; `None` follows the findings
    note: str = ""
    message: str = ""
    revision: int | None = None  # of the submission, as the reviewer saw it
    confirms_unwatched: bool = False  # unseen findings may be published. With no `shown`, anything may
    seen: str = ""  # `rulings.marks_of` what the page showed
    shown: Collection[int] | None = None  # the findings that the person saw; `None` from a program, for all
    deliberate: bool = False  # they did the act that `care` asks for
    ground: str | None = None  # the category of the reason that they picked, or "" for the terms of service


def usual_ruling(outcome: Outcome, suggestion: Ruling) -> Ruling:
    """What goes with an outcome unless the reviewer says otherwise."""
    if outcome is suggestion.decision:
        return suggestion
    rating = AgeRating.ADULT if outcome is Outcome.AGE_RESTRICT else AgeRating.NONE
    ruling = Ruling(decision=outcome, age_rating=rating, content_warning=outcome is Outcome.WARNING)
    return completed(ruling, suggestion)


def completed(chosen: Ruling, suggestion: Ruling) -> Ruling:
    """The suggestion itself if the choice agrees with it; else the choice, with the actions that it implies."""
    if _essence(chosen) == _essence(suggestion):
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


def appealed_choice(case: Case) -> Choice | None:
    """The decision that an appeal is against. A warning or strike on another listing was another uploader's."""
    decision = governing_decision(case.submission) if case.kind == CaseKind.APPEAL else None
    if not (decision and (ruling := decision.ruling)):
        return None
    if decision.submission_id != case.submission_id:
        ruling = ruling.model_copy(update={"actions": ()})
    return Choice(ruling, Scope(decision.scope))


def keeps_the_decision(case: Case, ruling: Ruling) -> bool:
    appealed = appealed_choice(case)
    return appealed is not None and _essence(appealed.ruling) == _essence(ruling)


def _essence(ruling: Ruling) -> tuple[object, ...]:
    actions = [action for action in _CHOSEN_ACTIONS if action in ruling.actions]
    return ruling.decision, actions, ruling.age_rating, ruling.content_warning
