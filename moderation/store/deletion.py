"""Delete stored files, and what the database file still holds of deleted rows, even across a crash."""

import logging
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path

from django.conf import settings
from django.core.files.storage import default_storage
from django.db import connection, transaction

from moderation.models import Asset, PendingDeletion

logger = logging.getLogger(__name__)

LARGEST_REBUILT_DATABASE = 512 * 1024**2  # a rebuild holds up writers, for a few seconds at this size
_BATCH = 500


def delete_files(names: Iterable[str]) -> None:
    """Delete them once the transaction has committed. The sweep finds any that a crash leaves."""
    if PendingDeletion.objects.bulk_create(PendingDeletion(name=name) for name in names if name):
        transaction.on_commit(_delete_pending_files, robust=True)


def request_scrub(written_since: datetime) -> None:
    """Have the sweep clear the database file of deleted rows, and drop the snapshots that may hold them."""
    PendingDeletion.objects.create()
    transaction.on_commit(lambda: _delete_snapshots(written_since), robust=True)


def finish_deletions() -> None:
    """Do all that is pending. Call it outside any transaction."""
    _delete_pending_files()
    requests = list(PendingDeletion.objects.filter(name="").values_list("pk", flat=True)[: 20 * _BATCH])
    if requests and (connection.vendor != "sqlite" or _scrub_sqlite()):
        PendingDeletion.objects.filter(pk__in=requests).delete()


def _delete_pending_files() -> None:
    while pending := dict(PendingDeletion.objects.exclude(name="").values_list("pk", "name")[:_BATCH]):
        # Media is stored under its hash, so the same file may have been uploaded to that name again.
        hashes = [Path(name).name[:64] for name in pending.values()]
        in_use = set(Asset.objects.filter(sha256__in=hashes).values_list("file", flat=True))
        for name in set(pending.values()) - in_use:
            default_storage.delete(name)
        PendingDeletion.objects.filter(pk__in=pending).delete()


def _scrub_sqlite() -> bool:
    """Says whether it is done: a long reader can keep the write-ahead log from being emptied."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT name FROM sqlite_master WHERE sql LIKE 'CREATE VIRTUAL TABLE%%fts5%%'", [])
        for (index,) in cursor.fetchall():  # until it is merged, an index keeps the words of deleted rows
            cursor.execute(f"INSERT INTO {index}({index}) VALUES ('optimize')")
        cursor.execute("SELECT page_count * page_size FROM pragma_page_count(), pragma_page_size()")
        if cursor.fetchone()[0] <= LARGEST_REBUILT_DATABASE:
            cursor.execute("VACUUM")
        (patience,) = cursor.execute("PRAGMA busy_timeout").fetchone()
        cursor.execute("PRAGMA busy_timeout = 2000")  # writers wait while the checkpoint does
        try:
            is_busy, *_ = cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
        finally:
            cursor.execute(f"PRAGMA busy_timeout = {patience}")
    return not is_busy


def _delete_snapshots(written_since: datetime) -> None:
    for path in (settings.DATA.root / "snapshots").glob("before-migrating-*"):
        if datetime.fromtimestamp(path.stat().st_mtime, UTC) >= written_since:
            logger.warning("%s held an erased submission, and has been deleted", path.name)
            path.unlink(missing_ok=True)
