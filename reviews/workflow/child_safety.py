"""Turn every sign of a child at risk into a legal hold and, unless it is a user's word alone, a block on the media.

Each sign has a cause that names it. A cause is acted on once, so what a senior has lifted stays lifted.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from django.db.models import Q

from moderation.categories import Category, Source
from moderation.models import BankEntry, Restriction
from moderation.policy.standing import AWAITING_A_SENIOR, Kind
from moderation.store.restrictions import Restrictions
from reviews.workflow.facts import Facts

_GRAVE = Category.CHILD_SAFETY


class Sign(NamedTuple):
    source: Restriction.Source
    cause: str
    awaits: Kind | None = Kind.CHILD_SAFETY  # what it places beside the hold, until a senior decides


def protect_children(listings: Sequence[Facts], restrictions: Restrictions) -> list[Restriction]:
    """Add the holds and blocks that are missing, and return them."""
    return Restriction.objects.bulk_create(missing_protection(listings, bank_entries(listings), restrictions))


def missing_protection(
    listings: Sequence[Facts], entries: list[BankEntry], restrictions: Restrictions
) -> list[Restriction]:
    """The rows that `protect_children` stores. They count as in force at once."""
    added: list[Restriction] = []
    for facts in listings:
        for sign in _signs(facts, entries, restrictions):
            added += map(restrictions.add, _on_listing(facts, sign, restrictions))
        added += map(restrictions.add, _on_media(facts, restrictions))
    return added


def bank_entries(listings: Sequence[Facts]) -> list[BankEntry]:
    """The child-safety entries that they match, by the file's own hashes too: a hold waits for no analysis."""
    assets = [facts.submission.asset for facts in listings if facts.submission.asset]
    if not assets:
        return []
    matched = {match["entry_id"] for facts in listings for match in facts.submission.matches}
    known = Q(sha256__in={each.sha256 for each in assets}) | Q(md5__in={each.md5 for each in assets})
    return list(
        BankEntry.objects.active().filter(known | Q(pk__in=matched), category=_GRAVE).defer("fingerprint")
    )


def _signs(facts: Facts, entries: list[BankEntry], restrictions: Restrictions) -> Iterator[Sign]:
    submission = facts.submission
    for report in facts.reports:
        if report.category == _GRAVE:
            yield Sign(Restriction.Source.REPORT, f"report {report.pk}", Kind.GRAVE_REPORT)
    for finding in facts.confirmed:
        if finding.category == _GRAVE:
            awaits = None if finding.is_of_another_file(submission) else Kind.CHILD_SAFETY
            yield Sign(Restriction.Source.FINDING, f"finding {finding.pk}", awaits)
    for flag in facts.flags:
        if flag.category == _GRAVE and flag.source != Source.HASH and not _was_decided(facts, flag.source):
            own = f"listing {submission.pk}.{submission.revision}"
            yield Sign(
                Restriction.Source.FLAG,
                f"{flag.source} of {f'asset {submission.asset_id}' if flag.in_media else own}",
            )
    yield from _matches(facts, entries)
    if not restrictions.on_media(submission.asset_id, Kind.LEGAL_HOLD):  # ended, though nobody had decided
        for block in restrictions.on_media(submission.asset_id, *AWAITING_A_SENIOR):
            yield Sign(Restriction.Source(block.source), block.cause, None)


def _matches(facts: Facts, entries: list[BankEntry]) -> Iterator[Sign]:
    submission, asset = facts.submission, facts.submission.asset
    matched = {match["entry_id"] for match in submission.matches}
    for entry in entries:
        if not (asset and (entry.pk in matched or entry.sha256 == asset.sha256 or entry.md5 == asset.md5)):
            continue
        is_own = entry.asset_id == asset.pk  # it stands for a senior's removal, and needs no second look
        is_news = (
            submission.created_at > entry.created_at
            if is_own
            else not _was_decided(facts, Source.HASH, entry.created_at)
        )
        if is_news:
            cause = f"entry {entry.pk} in asset {asset.pk}"
            yield Sign(Restriction.Source.BANK, cause, None if is_own else Kind.CHILD_SAFETY)


def _was_decided(facts: Facts, source: str, known_since: datetime | None = None) -> bool:
    decision = facts.decision
    if decision is None or f"{_GRAVE}:{source}" not in decision.flags_seen:
        return False
    return known_since is None or known_since < decision.created_at


def _on_listing(facts: Facts, sign: Sign, restrictions: Restrictions) -> Iterator[Restriction]:
    """A block is placed once for the media. A hold is placed for each listing, whose uploader is evidence too."""
    submission = facts.submission
    earlier = [row for row in restrictions.history(submission) if row.cause == sign.cause]
    ground = {"submission": submission, "category": _GRAVE, "source": sign.source, "cause": sign.cause}
    if not any(row.kind == Kind.LEGAL_HOLD and row.submission_id == submission.pk for row in earlier):
        yield Restriction(kind=Kind.LEGAL_HOLD, **ground)
    if sign.awaits and not any(row.kind == sign.awaits for row in earlier):
        yield Restriction(kind=sign.awaits, **ground)


def _on_media(facts: Facts, restrictions: Restrictions) -> Iterator[Restriction]:
    """Carry the listing's holds and blocks over to its media, which may have arrived after them."""
    submission, asset = facts.submission, facts.submission.asset
    if asset is None:
        return
    on_any_media = {(row.kind, row.cause) for row in restrictions.history(submission) if row.asset_id}
    for block in restrictions.on_listing(submission, *AWAITING_A_SENIOR):
        if (block.kind, block.cause) not in on_any_media:
            yield block.again(asset_id=asset.pk)
    if not restrictions.on_media(asset.pk, Kind.LEGAL_HOLD):
        if holds := restrictions.on_listing(submission, Kind.LEGAL_HOLD):
            yield holds[0].again(asset_id=asset.pk)
        elif asset.on_legal_hold and not _was_released(facts, restrictions):
            # A program has set the column. A hold is never dropped merely for want of its row.
            yield Restriction(
                kind=Kind.LEGAL_HOLD, asset=asset, category=_GRAVE, source=Restriction.Source.CASE
            )


def _was_released(facts: Facts, restrictions: Restrictions) -> bool:
    rows = restrictions.history(facts.submission)
    return any(row.kind == Kind.LEGAL_HOLD and row.asset_id == facts.submission.asset_id for row in rows)
