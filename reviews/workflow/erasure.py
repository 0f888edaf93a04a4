"""Erase submissions. What is on legal hold is put out of sight, and erased when the hold ends."""

from collections.abc import Collection, Sequence
from typing import Any

from django.db import transaction
from django.db.models import CharField, QuerySet
from django.db.models.functions import Cast
from django.utils import timezone

from moderation.delivery.outbox import announce_each
from moderation.models import Restriction, Revision, Submission, Topic, Visibility
from moderation.policy.standing import Kind
from moderation.store import erasure
from moderation.store.locks import listings_of, lock_media, lock_submissions
from moderation.store.restrictions import lift
from moderation.store.revisions import keep_revision
from reviews import search
from reviews.audit import Actor, record_all
from reviews.models import (
    Appeal,
    Approval,
    AuditEvent,
    Case,
    Decision,
    Escalation,
    Event,
    Finding,
    Report,
    Reviewer,
    Role,
    SearchEntry,
)
from reviews.workflow import strikes
from reviews.workflow.reconciling import reconcile

_AT_ONCE = 100
_WITHOUT_WORDS = {"note": "", "text": "", "term": "", "highlights": []}


def erase(submissions: QuerySet[Submission], actor: Actor) -> int:
    """Returns how many were erased. Each hundred is one transaction, so running it again finishes the rest."""
    if isinstance(actor, Reviewer):
        actor.require(Role.ADMIN)
    keys = list(submissions.order_by("pk").values_list("pk", flat=True))
    return sum(_erase(keys[first : first + _AT_ONCE], actor) for first in range(0, len(keys), _AT_ONCE))


@transaction.atomic
def _erase(keys: list[int], actor: Actor) -> int:
    earlier_media = Revision.objects.filter(submission__in=keys).values_list("asset", flat=True)
    lock_media([*earlier_media, *Submission.objects.filter(pk__in=keys).values_list("asset", flat=True)])
    submissions = [each for each in lock_submissions(keys) if not each.erased_at]
    reconcile(submissions)  # so that no hold is missed
    for submission in submissions:
        keep_revision(submission)
    erasure.empty_submissions(submissions)
    SearchEntry.objects.filter(submission__in=submissions).delete()
    cases = Case.objects.filter(submission__in=submissions)
    cases.open().update(closed_at=timezone.now(), lease_until=None, assigned_until=None)
    cases.update(is_suspended=False)
    on_listings = Restriction.objects.filter(submission__in=submissions, asset=None)
    lift(on_listings.exclude(kind=Kind.LEGAL_HOLD), by=str(actor or ""))
    record_all(
        AuditEvent(event=Event.ERASED, summary="Erased", actor=str(actor or ""), submission=each)
        for each in submissions
    )
    for submission in submissions:
        submission.uploader, submission.verdict, submission.visibility = "", "", Visibility.BLOCKED
    announce_each(submissions, [Topic.VISIBILITY, Topic.PURGE], "submission.erased")

    # Other listings of the media lose what was generated from these, and may have to take over a case.
    others = listings_of({each.asset for each in submissions if each.asset})
    search.index_listing_text(others)
    reconcile([each for each in others if each.is_on_legal_hold])
    finish_erasing(submissions)
    return len(submissions)


def finish_erasing(erased: Sequence[Submission]) -> None:
    """Delete the rest of what emptied submissions left, except where a legal hold keeps it."""
    revisions = Revision.objects.filter(submission__in=erased)
    own_holds = Restriction.objects.in_force().filter(kind=Kind.LEGAL_HOLD, asset=None, submission__in=erased)
    held = {
        *revisions.filter(asset__on_legal_hold=True).values_list("submission", flat=True),
        *own_holds.values_list("submission", flat=True),
    }
    free = [each for each in erased if each.pk not in held]
    media = list(revisions.filter(submission__in=free).values_list("asset", flat=True))
    _erase_what_people_wrote(free)
    erasure.delete_revisions(free)
    erasure.erase_unused_media(media)
    strikes.forget_erased()


def _erase_what_people_wrote(submissions: Collection[Submission]) -> None:
    """The rows stay, without words or users' names, so that the figures on past decisions hold."""
    Finding.objects.filter(case__submission__in=submissions).delete()
    number = Cast("pk", CharField())  # names are unique in these tables
    Report.objects.filter(submission__in=submissions).update(reporter=number, comment="")
    Appeal.objects.filter(submission__in=submissions).update(appellant=number, comment="")
    AuditEvent.objects.filter(submission__in=submissions).erase_words()
    conclusions: tuple[Any, ...] = (Decision, Escalation, Approval)
    for model in conclusions:
        rows = list(model.objects.filter(case__submission__in=submissions))
        for row in rows:
            row.note, row.message, row.findings = "", "", [each | _WITHOUT_WORDS for each in row.findings]
        model.objects.bulk_update(rows, ["note", "message", "findings"])
