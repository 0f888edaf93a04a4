"""Keep the bank in step with removals of media, and verdicts in step with the bank."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from moderation.categories import Category, Source
from moderation.evidence import highest
from moderation.judgement.saving import queue_for_judging
from moderation.models import Asset, BankEntry, Restriction, Submission
from moderation.policy.standing import Kind
from moderation.store import bank
from moderation.store.evidence_rows import standing_matches
from moderation.store.restrictions import Restrictions
from reviews.audit import record
from reviews.models import Event
from reviews.workflow.facts import Facts

_WITH_THE_REMOVAL = "removal"


def follow_removals(
    assets: Collection[Asset], listings: Sequence[Submission], restrictions: Restrictions
) -> list[Asset]:
    """Removed media has one entry, on the removal's ground; other media has none. Returns the assets changed."""
    entries = defaultdict(list)
    for entry in BankEntry.objects.filter(asset__in=assets).defer("fingerprint").order_by("pk"):
        entries[entry.asset_id].append(entry)
    listing_of = {each.asset_id: each for each in listings}
    changed = []
    for asset in assets:
        bans, listing = restrictions.on_media(asset.pk, Kind.REMOVAL), listing_of.get(asset.pk)
        listing = next(
            (each for each in listings if bans and each.pk == bans[-1].submission_id and each.asset == asset),
            listing,
        )
        if summary := _enter(bans, entries[asset.pk], listing) if bans else _take_out(entries[asset.pk]):
            record(Event.BANK, summary, about=listing)
            changed.append(asset)
    return changed


def withdraw(entry: BankEntry, along_with: str, *, locked: Asset | None = None) -> None:
    """Workers judge its copies again. The listings of the locked asset are left to `reconcile`."""
    flagged = Submission.objects.filter(pk__in=bank.withdraw(entry, along_with))
    queue_for_judging(flagged.exclude(asset=locked or entry.asset_id or 0).values_list("pk", flat=True))


def with_outdated_matches(listings: Sequence[Facts]) -> list[Submission]:
    """Those whose verdict rests on an entry that has since been withdrawn, put back or given another category."""
    matched = [facts for facts in listings if facts.submission.matches and facts.submission.is_settled]
    if not matched:
        return []
    return [
        facts.submission
        for facts, matches in zip(
            matched, standing_matches([each.submission for each in matched]), strict=True
        )
        if highest({each.category: each.score} for each in matches)
        != facts.submission.peaks.get(Source.HASH, {})
        or {flag.entry_id for flag in facts.flags} - {None, *(each.entry_id for each in matches)}
    ]


def _enter(bans: list[Restriction], entries: list[BankEntry], listing: Submission | None) -> str:
    grounds = [ban.category for ban in bans if ban.category]
    category = Category.CHILD_SAFETY.value if Category.CHILD_SAFETY in grounds else (grounds or [""])[-1]
    if not entries:
        is_added = (
            category and listing and bank.add_removed_media(listing, category, added_by=bans[-1].author)
        )
        return "Added to known content" if is_added else ""
    entry = entries[-1]
    if entry.withdrawn_at is None:
        summary = f"Known content now lists it as {category}" if category not in ("", entry.category) else ""
    else:  # what an admin withdrew during this removal stays out
        is_back = entry.withdrawn_with or entry.withdrawn_at < min(ban.created_at for ban in bans)
        summary = "Added to known content" if is_back else ""
    if summary:
        bank.put_back(entry, category)
    return summary


def _take_out(entries: list[BankEntry]) -> str:
    active = [entry for entry in entries if entry.withdrawn_at is None]
    for entry in active:
        withdraw(entry, _WITH_THE_REMOVAL)
    return "Taken out of known content" if active else ""
