"""Write entries in the audit log."""

import logging
from collections.abc import Iterable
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
    entry = AuditEvent(
        event=event,
        summary=summary,
        actor=str(actor or ""),
        case=case,
        submission_id=submission_id,
        note=note,
    )
    return record_all([entry])[0]


def record_all(entries: Iterable[AuditEvent]) -> list[AuditEvent]:
    stored = AuditEvent.objects.bulk_create(entries)
    if logger.isEnabledFor(logging.INFO):
        transaction.on_commit(partial(_log, stored))
    return stored


def _log(entries: list[AuditEvent]) -> None:
    for entry in entries:
        details = {"event": entry.event, "submission_id": entry.submission_id, "case_id": entry.case_id}
        logger.info("%s", entry.summary, extra=details)
