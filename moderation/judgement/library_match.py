"""The job of the LibraryMatch: find the bank's entries among stored media, by stored hashes alone."""

import logging
import time
from collections.abc import Sequence
from functools import partial

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from moderation import jobs
from moderation.categories import Category
from moderation.errors import InputError
from moderation.evidence import KnownMatch
from moderation.hashing.fingerprint import Fingerprint
from moderation.judgement.saving import queue_for_judging, store_verdicts, with_evidence
from moderation.models import Analysis, Asset, BankEntry, LibraryMatch, Restriction, Status, Submission
from moderation.policy.standing import Kind
from moderation.signals import submissions_changed
from moderation.store import bank, evidence_rows
from moderation.store.locks import listings_of, lock_media

logger = logging.getLogger(__name__)

TURN_SECONDS = 3.0  # then the worker is free for its other chores
BATCH = 200

Found = dict[int, list[KnownMatch]]  # by asset


def catch_up() -> LibraryMatch | None:
    """Queue what is owed, and return it: a run that has not finished, or the first for a bank that has had none."""
    run = LibraryMatch.objects.first()
    if run is None and BankEntry.objects.active().exists():
        bank.request_library_match()
    elif run and run.status in (Status.FAILED, Status.FAILED_FINAL):
        bank.request_library_match(exact=False, walks=False)
    return LibraryMatch.objects.filter(finished_at=None).first()


def take_turn(*, sends_next: bool = True) -> None:
    jobs.run(LibraryMatch, LibraryMatch.ONLY, partial(_work, sends_next=sends_next))


def _work(run: LibraryMatch, *, sends_next: bool) -> None:
    """Each batch is committed before it is counted. Matching it again after a crash changes nothing."""
    ends_at = time.monotonic() + TURN_SECONDS
    if run.is_exact_due:
        jobs.update(run, is_exact_due=False, matched=run.matched + _match_identical_files())
    while run.is_walking:
        _walk(run)
        if run.is_walking and time.monotonic() > ends_at:
            jobs.hand_back(run, rings=sends_next)
            return
    jobs.finish(run, finished_at=timezone.now(), total=run.done)


def _match_identical_files() -> int:
    listed = BankEntry.objects.active().exclude(asset=OuterRef("pk"))
    is_listed = Exists(listed.filter(sha256=OuterRef("sha256"))) | Exists(listed.filter(md5=OuterRef("md5")))
    keys = list(Asset.objects.filter(is_listed).values_list("pk", flat=True))
    batches = (Asset.objects.filter(pk__in=keys[at : at + BATCH]) for at in range(0, len(keys), BATCH))
    return sum(_match(list(batch), {}) for batch in batches)


def _walk(run: LibraryMatch) -> None:
    if assets := list(_ahead_of(run)[:BATCH]):
        matched = run.matched + _match(assets, _fingerprints(assets))
        jobs.update(run, reached_id=assets[-1].pk, done=run.done + len(assets), matched=matched)
    else:
        jobs.update(run, reached_id=0, has_gone_round=True, is_walking=not run.has_gone_round)


def _ahead_of(run: LibraryMatch) -> QuerySet[Asset]:
    within = Q(pk__lte=run.stop_id) if run.has_gone_round else Q()
    return Asset.objects.filter(within, pk__gt=run.reached_id).order_by("pk")


def _fingerprints(assets: Sequence[Asset]) -> dict[int, Fingerprint]:
    analyses = Analysis.objects.filter(asset__in=assets).exclude(fingerprint="").only("asset", "fingerprint")
    found = {}
    for asset_id, newest in {each.asset_id: each for each in analyses.order_by("pk")}.items():
        try:
            found[asset_id] = bank.stored_fingerprint(newest)
        except (FileNotFoundError, InputError, ValueError) as error:  # one lost file must not stop the rest
            logger.warning("The hashes of asset %s could not be read: %s", asset_id, error)
    return found


def _match(assets: Sequence[Asset], fingerprints: dict[int, Fingerprint]) -> int:
    """Returns how many listings were given a match that they did not have."""
    files = [
        bank.Hashes(
            each.sha256,
            each.md5,
            info.duration if (info := each.info) else 0,
            fingerprints.get(each.pk, Fingerprint()),
        )
        for each in assets
    ]
    found = {
        asset.pk: matches for asset, matches in zip(assets, bank.match_many(files), strict=True) if matches
    }
    own = set(BankEntry.objects.filter(asset__in=found).values_list("asset", "pk"))
    found = {
        pk: [match for match in matches if (pk, match.entry_id) not in own] for pk, matches in found.items()
    }
    return _store({pk: matches for pk, matches in found.items() if matches}) if any(found.values()) else 0


@transaction.atomic
def _store(found: Found) -> int:
    assets = list(lock_media(found).values())
    listings = listings_of(assets)
    matched = [each for each in listings if _add_new_matches(each, found[each.asset_id or 0])]
    judged = [each for each in matched if each.is_settled]
    waiting = [each for each in matched if not each.is_settled]
    Submission.objects.bulk_update(waiting, ["matches"])
    queue_for_judging(each.pk for each in waiting)  # their jobs may have read the bank too early
    if judged:
        store_verdicts(with_evidence(judged))
    listed = {each.asset_id for each in listings}
    unlisted = [asset for asset in assets if asset.pk not in listed and asset.file]
    _hold_unlisted_evidence(unlisted, found)
    submissions_changed.send(Submission, submissions=waiting, media=unlisted)
    return len(matched)


def _add_new_matches(listing: Submission, matches: list[KnownMatch]) -> bool:
    known = {match["entry_id"] for match in listing.matches}
    new = [match for match in matches if match.entry_id not in known]
    listing.matches = [*listing.matches, *evidence_rows.as_json(new)]
    return bool(new)


def _hold_unlisted_evidence(assets: Sequence[Asset], found: Found) -> None:
    """A file that has been replaced has no listing to be flagged, and would be purged."""
    for asset in assets:
        for match in found[asset.pk]:
            if match.category == Category.CHILD_SAFETY:
                ground = {"category": match.category, "source": Restriction.Source.BANK}
                asset.restrictions.get_or_create(
                    kind=Kind.LEGAL_HOLD, cause=f"entry {match.entry_id}", defaults=ground
                )
