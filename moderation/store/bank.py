"""The bank of known content: adding, withdrawing, and finding copies."""

import hashlib
import shutil
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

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
from moderation.models import Analysis, BankEntry, BankState, Status, Submission


@transaction.atomic
def add_item(item: ListedItem, *, added_by: str) -> BankEntry | None:
    """Returns `None` if the bank holds it already."""
    if not item.category:
        raise InputError("an entry needs a category")
    hashes = {"sha256": item.sha256, "md5": item.md5, **_fingerprint_fields(item.fingerprint)}
    identity = {name: hashes[name] for name in ("sha256", "md5", "fingerprint_digest") if hashes[name]}
    if BankEntry.objects.active().filter(category=item.category, **identity).exists():
        return None
    if item.fingerprint or not BankState.objects.exists():  # exact hashes are looked up, not indexed
        _stamp()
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
    return entry


@transaction.atomic
def replace_fingerprint(entry: BankEntry, fingerprint: Fingerprint) -> None:
    jobs.finish(entry, **_fingerprint_fields(fingerprint))
    _stamp()


@transaction.atomic
def withdraw(entry: BankEntry) -> list[int]:
    """Returns the submissions that it had flagged, which need judging again."""
    entry.withdrawn_at = entry.withdrawn_at or timezone.now()
    entry.save(update_fields=["withdrawn_at"])
    _stamp()
    return sorted(set(entry.flagged_ranges.values_list("submission_id", flat=True)))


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
    state = BankState.objects.first()
    if state is None:
        return []
    same_file = dict(
        BankEntry.objects.active().filter(Q(sha256=sha256) | Q(md5=md5)).values_list("pk", "category")
    )
    look_alikes = _index(settings.DATA.root / "bank", state.stamp).match(fingerprint) if fingerprint else []
    return [
        *(KnownMatch(0, duration, category, 1.0, entry_id) for entry_id, category in same_file.items()),
        *(match for match in look_alikes if match.entry_id not in same_file),
    ]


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
