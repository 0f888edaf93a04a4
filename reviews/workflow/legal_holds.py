"""Find what is on legal hold, add a held file to known content, and end a hold."""

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet

from moderation.categories import Category
from moderation.hashing.lists import ListedItem
from moderation.models import Asset, BankEntry, Restriction, Submission
from moderation.policy.standing import AWAITING_A_SENIOR, Kind
from moderation.store import bank
from moderation.store.erasure import erase_unused_media
from moderation.store.locks import lock_media, lock_submission, lock_submissions
from moderation.store.restrictions import lift
from reviews.audit import record
from reviews.errors import RefusedError
from reviews.models import Case, Event, Reviewer, Role
from reviews.workflow.erasure import finish_erasing
from reviews.workflow.reconciling import reconcile


def holds() -> QuerySet[Restriction]:
    return Restriction.objects.in_force().filter(kind=Kind.LEGAL_HOLD)


def has_no_case() -> Q:
    """Selects the holds on files that no senior has ruled on, and that no listing is left to open a case for."""
    signs = Restriction.objects.in_force().filter(asset=OuterRef("asset"), kind__in=AWAITING_A_SENIOR)
    listings = Submission.objects.filter(asset=OuterRef("asset"))
    entries = BankEntry.objects.active().filter(sha256=OuterRef("asset__sha256"))
    return Q(Exists(signs), ~Exists(listings), ~Exists(entries))


@transaction.atomic
def add_to_known_content(asset: Asset, senior: Reviewer) -> None:
    """Have the file and its edited copies blocked for child safety wherever they turn up."""
    senior.require(Role.SENIOR)
    fingerprint = bank.stored_fingerprint(asset.analyses.exclude(fingerprint="").last()) or None
    item = ListedItem(Category.CHILD_SAFETY, asset.sha256, asset.md5, fingerprint, "From a legal hold")
    if bank.add_item(item, added_by=str(senior)):
        record(Event.BANK, f"Added held file {asset} to known content", senior)


def hold_on_erased(submission_id: int) -> Restriction | None:
    """A hold that keeps what an erased submission left."""
    erased = Submission.with_erased.filter(pk=submission_id).exclude(erased_at=None).first()
    if erased is None:
        return None
    on_media = holds().filter(asset__in=erased.earlier_revisions.values("asset"))
    return on_media.first() or holds().filter(submission=erased, asset=None).first()


def listings_with(asset: Asset) -> QuerySet[Submission]:
    """All that have this media or once had it, erased ones too."""
    return Submission.with_erased.filter(Q(asset=asset) | Q(pk__in=asset.revisions.values("submission")))


@transaction.atomic
def release_legal_hold(submission: Submission, senior: Reviewer, reason: str) -> None:
    """End the hold on a listing and on the media that it has now."""
    submission = lock_submission(submission.pk)
    _release(submission.asset, [submission.pk], senior, reason)


@transaction.atomic
def release_media(asset: Asset, senior: Reviewer, reason: str) -> None:
    _release(lock_media([asset.pk]).get(asset.pk), [], senior, reason)


def _release(asset: Asset | None, keys: list[int], senior: Reviewer, reason: str) -> None:
    """Erasures that waited for it are finished."""
    senior.require(Role.SENIOR)
    listings = lock_submissions(
        {*keys, *(listings_with(asset).values_list("pk", flat=True) if asset else ())}
    )
    held = list(holds().filter(Q(asset=asset.pk if asset else 0) | Q(asset=None, submission__in=listings)))
    if not held and not (asset and asset.on_legal_hold):
        raise RefusedError("This is not on legal hold.")
    if Case.objects.open().filter(submission__in=listings).exists():
        raise RefusedError("Decide the open cases on this media first.")
    if not reason.strip():
        raise RefusedError("Say why the hold can end.")
    lift(held, by=str(senior))
    for about in (*listings,) or (None,):
        record(Event.LEGAL_HOLD, "Released from legal hold", senior, about, reason.strip())
    media = [asset] if asset else []
    Asset.objects.filter(pk__in=[each.pk for each in media]).update(on_legal_hold=False)
    reconcile(
        lock_submissions([each.pk for each in listings]),
        media=list(lock_media(each.pk for each in media).values()),
    )
    erased = [each for each in listings if each.erased_at]
    finish_erasing(erased)
    if erased and asset:
        erase_unused_media([asset.pk])
