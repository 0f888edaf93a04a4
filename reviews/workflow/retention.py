"""How long media is kept. Purging deletes the files; the record stays."""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime, timedelta
from typing import NamedTuple

from django.db import transaction
from django.db.models import Exists, Max, OuterRef
from django.utils import timezone

from moderation.delivery.outbox import announce_each
from moderation.models import Analysis, Asset, BankEntry, Policy, Revision, Submission, Topic, Visibility
from moderation.models.job import UNSETTLED
from moderation.store import assets
from moderation.store.locks import listings_of, lock_media
from moderation.store.policy_versions import policies_for
from reviews.audit import record_all
from reviews.models import AuditEvent, Case, Decision, Event
from reviews.signals import media_purged

_AT_ONCE = 200
_JUST_ARRIVED = timedelta(days=1)  # an asset is stored just before its listing


class _Use(NamedTuple):
    """A claim on media, which ends when its channel's period has passed."""

    channel: str
    is_blocked: bool
    since: datetime


def purge_expired_media() -> int:
    """Returns how many assets were purged."""
    policies = policies_for({"", *Policy.objects.values_list("channel", flat=True)})
    periods = [days for policy in policies.values() for _, days in policy.rules.retention if days is not None]
    if not periods:
        return 0
    old = Asset.objects.filter(
        created_at__lte=timezone.now() - timedelta(days=min(periods)), on_legal_hold=False
    )
    keys = list(old.exclude(file="").order_by("pk").values_list("pk", flat=True))
    return sum(
        _purge_those_expired(keys[first : first + _AT_ONCE]) for first in range(0, len(keys), _AT_ONCE)
    )


@transaction.atomic
def _purge_those_expired(keys: list[int]) -> int:
    is_needed = (
        Exists(Case.objects.open().filter(submission__asset=OuterRef("pk")))
        | Exists(BankEntry.objects.filter(asset=OuterRef("pk"), status__in=UNSETTLED))
        | Exists(Submission.objects.filter(asset=OuterRef("pk"), status__in=UNSETTLED))
    )
    spare = list(
        Asset.objects.filter(~is_needed, pk__in=lock_media(keys), on_legal_hold=False).exclude(file="")
    )
    listings = listings_of(spare)
    uses = _uses(spare, listings)
    policies = policies_for({"", *(use.channel for each in uses.values() for use in each)})
    expired = {
        asset for asset in spare if all(_has_ended(use, policies[use.channel]) for use in uses[asset.pk])
    }
    assets.purge_all(expired)
    told = [listing for listing in listings if listing.asset in expired]
    summary = "The media was purged under the retention policy"
    record_all(AuditEvent(event=Event.PURGED, summary=summary, submission=listing) for listing in told)
    announce_each(told, [Topic.PURGE], "submission.purged")
    for listing in told:
        media_purged.send(Submission, submission=listing)
    return len(expired)


def _uses(media: Collection[Asset], listings: list[Submission]) -> dict[int, list[_Use]]:
    """A listing's counts from its last decision, or from when it arrived. Replaced media counts from then."""
    decisions = Decision.objects.filter(submission__asset__in=media).order_by()
    decided_at = dict(decisions.values_list("submission").annotate(Max("created_at")))
    uses: dict[int, list[_Use]] = defaultdict(list)
    for each in listings:
        since = decided_at.get(each.pk, each.created_at)
        uses[each.asset_id or 0].append(_Use(each.channel, each.visibility == Visibility.BLOCKED, since))
    unlisted = {asset.pk: asset for asset in media if asset.pk not in uses}
    revisions = Revision.objects.filter(asset__in=unlisted).order_by("number")
    last = {
        row[:2]: row[2:]
        for row in revisions.values_list(
            "asset", "submission", "submission__channel", "visibility", "ended_at"
        )
    }
    for (pk, _), (channel, visibility, ended_at) in last.items():
        uses[pk].append(_Use(channel, unlisted[pk].is_removed or visibility == Visibility.BLOCKED, ended_at))
    analysed = set(Analysis.objects.filter(asset__in=unlisted).values_list("asset", flat=True))
    for pk in unlisted.keys() - uses.keys():
        asset = unlisted[pk]
        uses[pk].append(
            _Use("", asset.is_removed, asset.created_at + (timedelta() if pk in analysed else _JUST_ARRIVED))
        )
    return uses


def _has_ended(use: _Use, policy: Policy) -> bool:
    retention = policy.rules.retention
    days = retention.blocked_days if use.is_blocked else retention.other_days
    return days is not None and use.since + timedelta(days=days) <= timezone.now()
