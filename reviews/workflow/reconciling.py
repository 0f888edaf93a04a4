"""Make everything that follows from the restrictions and verdicts agree with them.

That is: child-safety holds, the bank, shared decisions, the columns that the gate reads, the cases and the outbox.
Every change ends with `reconcile`. Running it twice changes nothing, so the sweep repeats it and `doctor` tries it.
"""

from collections.abc import Collection, Iterator, Sequence
from itertools import chain
from typing import Any

from django.core.cache import cache
from django.db import transaction

from moderation.delivery.outbox import announce_each, announce_verdicts
from moderation.judgement.saving import Judged, with_evidence, write_verdicts
from moderation.models import Asset, Restriction, Submission, Topic
from moderation.policy.standing import Kind, Standing
from moderation.signals import visibility_changed
from moderation.store import visibility
from moderation.store.locks import listings_of, lock_submissions
from moderation.store.restrictions import Restrictions
from reviews.audit import Actor, record_all
from reviews.models import AuditEvent, Case, Event
from reviews.workflow import bank_entries, child_safety, opening, sharing
from reviews.workflow.facts import load_facts

_AT_ONCE = 1000  # listings; databases limit the values in one statement
_SWEPT_AT_ONCE = 200
_SWEPT_UP_TO = "reconciled-up-to"


def reconcile(
    submissions: Sequence[Submission],
    *,
    media: Collection[Asset] = (),
    judged: Sequence[Judged] = (),
    actor: Actor = None,
) -> list[str]:
    """Reconcile locked submissions, and every listing of `media` or of any media that turns out to change.

    The submissions are updated in place. Returns what was changed, in words.
    """
    if not transaction.get_connection().in_atomic_block:
        raise transaction.TransactionManagementError("reconcile needs the locks of a transaction")
    assets = {asset.pk: asset for asset in chain(media, (each.asset for each in submissions)) if asset}
    listings = [each for each in submissions if not each.erased_at]
    for listing in listings:
        listing.asset = assets.get(listing.asset_id or 0)
    if not (listings or assets):
        return []
    changes, touched = _reconcile(listings, assets, judged, actor)
    touched |= {assets[asset.pk] for asset in media}
    others = listings_of(touched, apart_from=listings) if touched else []
    for first in range(0, len(others), _AT_ONCE):
        more, touched_again = _reconcile(others[first : first + _AT_ONCE], {}, (), None)
        changes += more
        if touched_again:  # one of the others bore a sign that nothing had acted on
            return changes + reconcile(submissions, media=touched_again)
    return changes


def answer_change(
    submissions: Sequence[Submission],
    media: Collection[Asset] = (),
    judged: Sequence[Judged] = (),
    **kwargs: Any,
) -> None:
    """The receiver of `submissions_changed`."""
    reconcile(submissions, media=media, judged=judged)


def reconcile_next() -> None:
    """For the sweep: the next few submissions, round and round. Each round starts with open child-safety cases."""
    reached = cache.get(_SWEPT_UP_TO, 0)
    keys = _keys_after(reached)
    if not reached:
        grave = Case.objects.open().filter(is_child_safety=True).values_list("submission", flat=True)
        with transaction.atomic():
            reconcile(lock_submissions(list(grave[:_AT_ONCE])))
    with transaction.atomic():
        reconcile(lock_submissions(keys))
    cache.set(_SWEPT_UP_TO, keys[-1] if len(keys) == _SWEPT_AT_ONCE else 0, timeout=None)


def reconcile_all(*, keeps: bool) -> Iterator[str]:
    """Reconcile every submission, and say what that changes. Unless it `keeps` the changes, it is only a trial."""
    keys = [0]
    while keys := _keys_after(keys[-1]):
        with transaction.atomic():
            changes = reconcile(lock_submissions(keys))
            transaction.set_rollback(not keeps)
        yield from changes


def _keys_after(reached: int) -> list[int]:
    return list(
        Submission.objects.filter(pk__gt=reached).order_by("pk").values_list("pk", flat=True)[:_SWEPT_AT_ONCE]
    )


def _reconcile(
    listings: list[Submission], media: dict[int, Asset], judged: Sequence[Judged], actor: Actor
) -> tuple[list[str], set[Asset]]:
    """Returns what was changed, and the media whose other listings that bears on."""
    assets = media | {each.asset.pk: each.asset for each in listings if each.asset}
    restrictions, facts = Restrictions(listings, assets.values()), load_facts(listings)
    rebanked = bank_entries.follow_removals(assets.values(), listings, restrictions)
    if outdated := bank_entries.with_outdated_matches(facts):
        write_verdicts(again := with_evidence(outdated))
        judged, facts = [*judged, *again], load_facts(listings)
    visibility.prefetch_for_standing(listings)
    verdicts = list(dict.fromkeys(submission for submission, _ in judged))
    first_verdicts = opening.record_verdicts(verdicts) if verdicts else set()
    # The demo's history has no events, and judging it again must not pick audits from it.
    first_verdicts = {each for each in first_verdicts if not each.is_sample}

    placed = child_safety.protect_children(facts, restrictions)
    _record_holds(placed)
    shared = sharing.share_decisions(facts, restrictions)
    opening.keep_hidden_under_review(facts, restrictions)
    recached = visibility.cache_media_standings(assets.values(), restrictions)
    before = visibility.cache_standings(listings, restrictions)
    case_changes = opening.settle_cases(facts, restrictions, set(verdicts), first_verdicts, actor)
    _announce(verdicts, before)

    changes = [
        *(f"the bank's entry for {asset} did not follow its removal" for asset in rebanked),
        *(f"media {asset} was marked otherwise than its restrictions say" for asset in recached),
        *(f"submission {each.pk} was judged by an outdated bank entry" for each in outdated),
        *(
            f"submission {each.pk} was {_describe(was)}, and should be {_describe(visibility.cached_standing(each))}"
            for each, was in before.items()
        ),
        *shared,
        *case_changes,
    ]
    return changes, {*rebanked, *recached, *(assets[row.asset_id] for row in placed if row.asset_id)}


def _record_holds(placed: list[Restriction]) -> None:
    summaries = {
        Kind.LEGAL_HOLD: "Put on legal hold for child safety",
        Kind.CHILD_SAFETY: "Blocked for child safety",
    }
    said = {
        (row.submission_id, f"{summaries[Kind(row.kind)]}, after {row.get_source_display()}")
        for row in placed
        if row.kind in summaries
    }
    record_all(
        AuditEvent(event=Event.LEGAL_HOLD, summary=summary, submission_id=pk)
        for pk, summary in sorted(said, key=str)
    )


def _announce(judged: list[Submission], before: dict[Submission, Standing]) -> None:
    """A verdict's message gives the standing too. A legal hold is not the platform's to hear of."""
    announce_verdicts(judged)
    moved = [
        each
        for each in before.keys() - set(judged)
        if before[each]._replace(on_legal_hold=each.on_legal_hold) != visibility.cached_standing(each)
    ]
    announce_each(sorted(moved, key=lambda each: each.pk), [Topic.VISIBILITY], "submission.visibility")
    for submission in moved:
        visibility_changed.send(Submission, submission=submission)


def _describe(standing: Standing) -> str:
    extras = (
        standing.age_rating.replace("none", ""),
        "labelled" * standing.content_warning,
        "on legal hold" * standing.on_legal_hold,
    )
    return ", ".join(filter(None, (standing.visibility, *extras)))
