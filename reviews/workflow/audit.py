import logging
from functools import partial

from django.db import transaction

from moderation.models import Submission
from reviews.models import AuditEvent, Case, Event, Reviewer

logger = logging.getLogger(__name__)

Actor = Reviewer | str | None
"""A person, the name of a program that acts for the platform, or `None` for Reelcheck itself."""


def record(
    event: Event, summary: str, actor: Actor = None, about: Case | Submission | None = None, note: str = ""
) -> AuditEvent:
    case = about if isinstance(about, Case) else None
    submission_id = case.submission_id if case else about.pk if about else None
    details = {"event": event.value, "submission_id": submission_id, "case_id": case and case.pk}
    transaction.on_commit(partial(logger.info, "%s", summary, extra=details))
    return AuditEvent.objects.create(
        event=event,
        summary=summary,
        actor=str(actor or ""),
        case=case,
        submission_id=submission_id,
        note=note,
    )
