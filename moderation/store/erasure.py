"""Erase what the machines hold of submissions: their words, and media that nothing else uses."""

from collections.abc import Collection, Iterable

from django.db import transaction
from django.db.models import Exists, OuterRef
from django.utils import timezone

from moderation.models import (
    Analysis,
    Asset,
    BankEntry,
    CaptionFile,
    Delivery,
    Enrichment,
    Fetch,
    FlaggedRange,
    ListingVerdict,
    Receipt,
    Restriction,
    Revision,
    ScoreSheet,
    Status,
    Submission,
    TranscriptTrack,
    Visibility,
)
from moderation.store.assets import purge_all
from moderation.store.deletion import delete_files, request_scrub
from moderation.store.locks import lock_media

# All else goes back to its default, so a column that is added later is erased unless it is named here.
_KEPT = ("id", "asset", "channel", "revision", "is_sample", "created_at", "queued_at", "outcome", "cost")
_DRAWN_FROM_IT = (Delivery, Fetch, FlaggedRange, ListingVerdict, Receipt, ScoreSheet, TranscriptTrack)


def empty_submissions(submissions: Collection[Submission]) -> None:
    """Leave of locked submissions a bare row each, which no query finds, and their revisions."""
    blank = {field.name: field.get_default() for field in Submission._meta.fields if field.name not in _KEPT}
    ending = {"status": Status.DONE, "visibility": Visibility.BLOCKED, "erased_at": timezone.now()}
    Submission.objects.filter(pk__in=[each.pk for each in submissions]).update(**blank | ending)
    CaptionFile.objects.filter(submission__in=submissions).update(submission=None)
    BankEntry.objects.filter(origin__in=submissions).update(origin=None)
    Enrichment.objects.filter(origin__in=submissions).delete()
    for model in _DRAWN_FROM_IT:
        model._default_manager.filter(submission__in=submissions).delete()


def delete_revisions(submissions: Collection[Submission]) -> None:
    """Delete the last of what erased submissions said, and have the database file cleared of it."""
    revisions = Revision.objects.filter(submission__in=submissions)
    CaptionFile.objects.filter(revisions__in=revisions).only("pk").delete()
    revisions.delete()
    if submissions:
        request_scrub(min(each.created_at for each in submissions))


@transaction.atomic
def erase_unused_media(asset_ids: Iterable[int | None]) -> None:
    """Delete the media that no listing has and no hold keeps. Restricted media leaves its hashes behind."""
    is_listed = Exists(Submission.objects.filter(asset=OuterRef("pk")))
    unused = list(Asset.objects.filter(~is_listed, pk__in=lock_media(asset_ids), on_legal_hold=False))
    if not unused:
        return
    purge_all(unused)
    analyses = Analysis.objects.filter(asset__in=unused)
    delete_files(analyses.values_list("fingerprint", flat=True))
    analyses.delete()
    Enrichment.objects.filter(asset__in=unused).delete()
    BankEntry.objects.filter(asset__in=unused).update(status=Status.DONE, claim=None, error="")
    rows = Asset.objects.filter(pk__in=[asset.pk for asset in unused])
    rows.update(probed=None, mux=None)
    unrestricted = rows.filter(~Exists(Restriction.objects.in_force().filter(asset=OuterRef("pk"))))
    Submission.with_erased.filter(asset__in=unrestricted).update(asset=None)
    unrestricted.delete()
