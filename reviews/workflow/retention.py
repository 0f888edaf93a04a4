"""How long media is kept. Purging deletes the files; the record stays."""

from datetime import datetime, timedelta

from django.db import transaction
from django.utils import timezone

from moderation.models import Asset, BankEntry, Policy, Submission, Visibility
from moderation.models.job import UNSETTLED
from moderation.store import assets
from moderation.store.policy_versions import current_policy
from moderation.store.visibility import lock_submission
from reviews.audit import record
from reviews.errors import RefusedError
from reviews.models import Case, Event, Reviewer, Role
from reviews.signals import media_purged
from reviews.workflow.queries import rules_for


def purge_expired_media() -> int:
    """Returns how many assets were purged."""
    channels = {"", *Policy.objects.values_list("channel", flat=True)}
    periods = [
        days
        for channel in channels
        for _, days in current_policy(channel).rules.retention
        if days is not None
    ]
    if not periods:
        return 0
    old = Asset.objects.filter(
        created_at__lte=timezone.now() - timedelta(days=min(periods)),
        on_legal_hold=False,
    )
    return sum(map(_purge_if_expired, list(old.exclude(file="").values_list("pk", flat=True))))


@transaction.atomic
def release_legal_hold(submission: Submission, senior: Reviewer, reason: str) -> None:
    senior.require(Role.SENIOR)
    asset = lock_submission(submission.pk).asset
    if not (asset and asset.on_legal_hold):
        raise RefusedError("This is not on legal hold.")
    if Case.objects.open().filter(submission__asset=asset).exists():
        raise RefusedError("Decide the open cases on this media first.")
    if not reason.strip():
        raise RefusedError("Say why the hold can end.")
    asset.on_legal_hold = False
    asset.save(update_fields=["on_legal_hold"])
    record(Event.LEGAL_HOLD, "Released from legal hold", senior, submission, reason.strip())


@transaction.atomic
def _purge_if_expired(asset_id: int) -> bool:
    asset = Asset.objects.select_for_update(no_key=True).get(pk=asset_id)
    listings = list(asset.submissions.all())
    is_needed = (
        asset.on_legal_hold
        or Case.objects.open().filter(submission__asset=asset).exists()
        or BankEntry.objects.filter(asset=asset, status__in=UNSETTLED).exists()
    )
    has_expired = all(map(_has_expired, listings)) if listings else _has_lain_unlisted(asset)
    if is_needed or not has_expired:
        return False
    assets.purge(asset)
    for listing in listings:
        record(Event.PURGED, "The media was purged under the retention policy", about=listing)
        media_purged.send(Submission, submission=listing)
    return True


def _has_expired(submission: Submission) -> bool:
    """Counted from the last decision or, with none, from when it arrived."""
    retention = rules_for(submission).retention
    days = retention.blocked_days if submission.visibility == Visibility.BLOCKED else retention.other_days
    decided_at = submission.decisions.values_list("created_at", flat=True).last()
    return submission.is_settled and _is_past(decided_at or submission.created_at, days)


def _has_lain_unlisted(asset: Asset) -> bool:
    """Kept as long as other media, and at least a day, since an asset is stored just before its listing."""
    days = current_policy().rules.retention.other_days
    return _is_past(asset.created_at, days) and _is_past(asset.created_at, 1)


def _is_past(since: datetime, days: int | None) -> bool:
    return days is not None and since + timedelta(days=days) <= timezone.now()
