from moderation.models import Submission
from reviews.models import AuditEvent, Case, Event, Reviewer

Actor = Reviewer | str | None
"""A person, the name of a program that acts for the platform, or `None` for Reelcheck itself."""


def record(
    event: Event, summary: str, actor: Actor = None, about: Case | Submission | None = None, note: str = ""
) -> AuditEvent:
    case = about if isinstance(about, Case) else None
    submission_id = case.submission_id if case else about.pk if about else None
    return AuditEvent.objects.create(
        event=event,
        summary=summary,
        actor=str(actor or ""),
        case=case,
        submission_id=submission_id,
        note=note,
    )
