"""What is never sent to an outside service: media on legal hold, and anything marked for child safety."""

from typing import Any

from django.db.models import Q, QuerySet

from moderation.categories import Category
from moderation.hashing.fingerprint import Fingerprint
from moderation.models import Asset, FlaggedRange, Submission
from moderation.signals import about_to_send
from moderation.store import bank


def withheld(submissions: QuerySet[Submission]) -> set[int]:
    flagged = FlaggedRange.objects.filter(category=Category.CHILD_SAFETY.value, submission__in=submissions)
    barred = submissions.filter(
        Q(on_legal_hold=True) | Q(asset__on_legal_hold=True) | Q(pk__in=flagged.values("submission"))
    )
    objections: list[tuple[Any, Any]] = about_to_send.send(Submission, submissions=submissions)
    return set(barred.values_list("pk", flat=True)).union(*(keys for _, keys in objections))


def is_withheld(submission: Submission) -> bool:
    if submission.asset:
        return is_media_withheld(submission.asset.sha256)
    return bool(withheld(Submission.objects.filter(pk=submission.pk)))


def is_media_withheld(sha256: str) -> bool:
    """What holds for one listing of the media holds for them all."""
    is_held = Asset.objects.filter(sha256=sha256, on_legal_hold=True).exists()
    return is_held or bool(withheld(Submission.objects.filter(asset__sha256=sha256)))


def is_known_abuse(sha256: str, md5: str, fingerprint: Fingerprint) -> bool:
    return any(
        match.category == Category.CHILD_SAFETY for match in bank.find_matches(sha256, md5, 0, fingerprint)
    )
