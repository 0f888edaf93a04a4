"""The sample accounts work a few cases, through the same functions as the pages, so that no queue is empty."""

from collections.abc import Callable
from contextlib import suppress

from django.db import transaction

from config.demo.samples import AUTHOR, external_id_of, username_of
from moderation.models import Submission
from moderation.models.job import UNSETTLED
from moderation.policy.outcomes import Action, Outcome
from moderation.policy.rules import Ruling
from reviews.errors import RefusedError
from reviews.models import Case, Event, Reviewer, Role
from reviews.workflow import complaints, deciding, escalating, leases

_REMOVAL = Ruling(decision=Outcome.REMOVE, actions=(Action.STRIKE,), content_warning=True)


def is_analysed() -> bool:
    return not Submission.objects.filter(is_sample=True, status__in=UNSETTLED).exists()


def fill_queues() -> None:
    moderator = Reviewer.objects.get(username=username_of(Role.MODERATOR))
    for name, step in _STEPS.items():
        submission = Submission.objects.filter(external_id=external_id_of(name), is_sample=True).first()
        if submission and not submission.history.filter(event__in=[Event.CLAIMED, Event.REPORTED]).exists():
            with suppress(RefusedError), transaction.atomic():  # a visitor may have got there first
                filed, _ = complaints.report(
                    submission, "sample-viewer", comment="Please look at this.", actor=AUTHOR
                )
                if filed.case:
                    step(filed.case, moderator)


def _escalate(case: Case, moderator: Reviewer) -> None:
    leases.hold(case, moderator, take_over=True)
    escalating.escalate(case, moderator, "Aimed at a real viewer, or part of the show? I cannot tell.")


def _remove(case: Case, moderator: Reviewer) -> None:
    leases.hold(case, moderator, take_over=True)
    deciding.decide(case, moderator, deciding.Choice(_REMOVAL, note="A sample decision."))


def _remove_and_appeal(case: Case, moderator: Reviewer) -> None:
    _remove(case, moderator)
    comment = "My account was taken over. I never added that text."
    complaints.appeal(case.submission, case.submission.uploader, comment=comment, actor=AUTHOR)


_STEPS: dict[str, Callable[[Case, Reviewer], None]] = {
    "harassment": _escalate,
    "audio": _remove,  # its channel's policy holds removals for approval
    "scam": _remove_and_appeal,
    "listing": lambda case, moderator: (
        None
    ),  # in a language that no sample account has, so it stays unassigned
}
