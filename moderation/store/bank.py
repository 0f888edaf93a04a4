"""The bank of known content: adding, withdrawing, and finding copies."""

import hashlib
import shutil
import uuid
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from django.conf import settings
from django.db import transaction
from django.db.models import Q
from django.utils import timezone
from filelock import FileLock

from moderation import jobs
from moderation.errors import InputError
from moderation.evidence import KnownMatch
from moderation.hashing.fingerprint import Fingerprint
from moderation.hashing.index import BankIndex
from moderation.hashing.lists import ListedItem
from moderation.models import Analysis, Asset, BankEntry, BankState, LibraryMatch, Status, Submission


class Hashes(NamedTuple):
    """What a file is known by."""

    sha256: str
    md5: str
    duration: float
    fingerprint: Fingerprint


@transaction.atomic
def add_item(item: ListedItem, *, added_by: str, matches_library: bool = True) -> BankEntry | None:
    """Add an entry, unless the bank holds it already. Whoever adds many may `request_library_match` once."""
    if not item.category:
        raise InputError("an entry needs a category")
    hashes = {"sha256": item.sha256, "md5": item.md5, **_fingerprint_fields(item.fingerprint)}
    identity = {name: hashes[name] for name in ("sha256", "md5", "fingerprint_digest") if hashes[name]}
    # A removal's own entry goes when the removal does, so it cannot stand in for this one.
    if BankEntry.objects.active().filter(category=item.category, asset=None, **identity).exists():
        return None
    if item.fingerprint or not BankState.objects.exists():  # exact hashes are looked up, not indexed
        _stamp()
    if matches_library:
        request_library_match(walks=bool(item.fingerprint))
    return BankEntry.objects.create(
        category=item.category, note=item.note, added_by=added_by, status=Status.DONE, **hashes
    )


@transaction.atomic
def add_removed_media(submission: Submission, category: str, *, added_by: str) -> BankEntry | None:
    """The analysis's fingerprint serves at once; a job then replaces it with a denser one."""
    asset = submission.asset
    if asset is None or asset.bank_entries.active().exists():
        return None
    fingerprint = stored_fingerprint(submission.analysis)
    entry = BankEntry.objects.create(
        category=category,
        sha256=asset.sha256,
        md5=asset.md5,
        asset=asset,
        origin=submission,
        added_by=added_by,
        status=Status.PENDING if fingerprint else Status.DONE,
        **_fingerprint_fields(fingerprint),
    )
    _stamp()
    if fingerprint:
        jobs.enqueue(entry)
        request_library_match(exact=False)
    return entry


@transaction.atomic
def replace_fingerprint(entry: BankEntry, fingerprint: Fingerprint) -> None:
    jobs.finish(entry, **_fingerprint_fields(fingerprint))
    _stamp()
    request_library_match(exact=False)


@transaction.atomic
def withdraw(entry: BankEntry, along_with: str = "") -> list[int]:
    """Take an entry out. Returns the submissions that it had flagged, which need judging again."""
    entry.withdrawn_at, entry.withdrawn_with = entry.withdrawn_at or timezone.now(), along_with
    entry.save(update_fields=["withdrawn_at", "withdrawn_with"])
    _stamp()
    return sorted(set(entry.flagged_ranges.values_list("submission_id", flat=True)))


@transaction.atomic
def put_back(entry: BankEntry, category: str = "") -> None:
    """Have a withdrawn entry in the bank again, or give one another category."""
    entry.withdrawn_at, entry.withdrawn_with, entry.category = None, "", category or entry.category
    entry.save(update_fields=["withdrawn_at", "withdrawn_with", "category"])
    _stamp()
    request_library_match(walks=bool(entry.frame_count))


@transaction.atomic
def request_library_match(*, exact: bool = True, walks: bool = True) -> None:
    """Have workers look for the bank's entries among stored media: identical files, then with `walks`, copies."""
    run, _ = LibraryMatch.objects.select_for_update().get_or_create(pk=LibraryMatch.ONLY)
    if run.finished_at:
        run.total = run.done = run.matched = 0
    if walks:
        run.is_walking, run.stop_id, run.has_gone_round = True, run.reached_id, False
        run.total, run.done = Asset.objects.count(), 0
    run.is_exact_due, run.finished_at = run.is_exact_due or exact, None
    vars(run).update(jobs.fresh_start())
    run.save()
    jobs.enqueue(run)


def listed_items(entry_ids: list[int] | None = None) -> Iterator[ListedItem]:
    entries = BankEntry.objects.active().order_by("pk")
    for entry in (entries.filter(pk__in=entry_ids) if entry_ids else entries).iterator():
        fingerprint = Fingerprint.from_bytes(entry.fingerprint) if entry.fingerprint else None
        yield ListedItem(entry.category, entry.sha256, entry.md5, fingerprint, entry.note)


def stored_fingerprint(analysis: Analysis | None) -> Fingerprint:
    if not (analysis and analysis.fingerprint):
        return Fingerprint()
    with analysis.fingerprint.open("rb") as file:
        return Fingerprint.from_bytes(file.read())


def match_submission(submission: Submission) -> list[KnownMatch]:
    asset = submission.asset
    if asset is None:
        return []
    return find_matches(asset.sha256, asset.md5, submission.duration, stored_fingerprint(submission.analysis))


def find_matches(sha256: str, md5: str, duration: float, fingerprint: Fingerprint) -> list[KnownMatch]:
    return match_many([Hashes(sha256, md5, duration, fingerprint)])[0]


def match_many(files: Sequence[Hashes]) -> list[list[KnownMatch]]:
    """Each file's matches, in two queries for them all."""
    state = BankState.objects.first()
    if state is None:
        return [[] for _ in files]
    identical = BankEntry.objects.active().filter(
        Q(sha256__in=[each.sha256 for each in files]) | Q(md5__in=[each.md5 for each in files])
    )
    by_hash: dict[str, dict[int, str]] = defaultdict(dict)
    for pk, category, sha256, md5 in identical.values_list("pk", "category", "sha256", "md5"):
        by_hash[sha256][pk] = by_hash[md5][pk] = category

    def matches(file: Hashes) -> list[KnownMatch]:
        same = by_hash[file.sha256] | by_hash[file.md5]
        alike = (
            _index(settings.DATA.root / "bank", state.stamp).match(file.fingerprint)
            if file.fingerprint
            else []
        )
        return [
            *(KnownMatch(0, file.duration, category, 1.0, entry_id) for entry_id, category in same.items()),
            *(match for match in alike if match.entry_id not in same),
        ]

    return list(map(matches, files))


def _fingerprint_fields(fingerprint: Fingerprint | None) -> dict[str, object]:
    data = fingerprint.without_variants().to_bytes() if fingerprint else b""
    return {
        "fingerprint": data,
        "fingerprint_digest": hashlib.sha256(data).hexdigest() if data else "",
        "frame_count": len(fingerprint or ()),
    }


def _stamp() -> None:
    BankState.objects.update_or_create(pk=1, defaults={"stamp": uuid.uuid4()})


@lru_cache(maxsize=1)
def _index(root: Path, stamp: uuid.UUID) -> BankIndex:
    """Built once per machine and change, then mapped into each process."""
    root.mkdir(parents=True, exist_ok=True)
    with FileLock(root / "lock"):
        with suppress(OSError):
            return BankIndex.load(root / stamp.hex)
        for stale in root.glob("*/"):
            shutil.rmtree(stale, ignore_errors=True)
        rows = (
            BankEntry.objects.active().filter(frame_count__gt=0).values_list("pk", "category", "fingerprint")
        )
        entries = ((pk, category, Fingerprint.from_bytes(data)) for pk, category, data in rows.iterator())
        BankIndex.build(entries).save(root / stamp.hex)
        return BankIndex.load(root / stamp.hex)
