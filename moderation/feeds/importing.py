"""The job of a Feed: add its listings to the backlog, a chunk at a time, so that it can resume."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice
from pathlib import PurePath
from typing import IO

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import transaction
from django.utils import timezone

from moderation import jobs
from moderation.errors import InputError
from moderation.feeds import backlog
from moderation.feeds.reading import FeedRow, read_feed
from moderation.intake.listing import Listing, storable
from moderation.intake.submitting import submit
from moderation.models import Feed, RefusedRow, Status, Submission
from moderation.store.policy_versions import policies_for
from moderation.store.scratch import local_copy

LARGEST_FEED = 200 * 1024**2
_CHUNK = 500


def store_feed(
    file: IO[bytes], name: str, *, channel: str = "", encoding: str = "", submitted_by: str = ""
) -> Feed:
    """Keep a feed to be imported. A fault of the whole file is raised here, while someone is there to be told."""
    name, data = str(storable(PurePath(name).name))[-255:], file.read(LARGEST_FEED + 1)
    channel = Listing.parse(channel=channel).channel
    try:
        if len(data) > LARGEST_FEED:
            raise InputError(f"it is over {LARGEST_FEED // 1024**2} MB; split it")
        if next(read_feed(data, encoding=encoding), None) is None:
            raise InputError("it holds no listings")
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    stored = default_storage.save("feeds/feed", ContentFile(data))
    return Feed.objects.create(
        name=name, file=stored, channel=channel, encoding=encoding, submitted_by=submitted_by
    )


def import_feed(feed_id: int, report: Callable[[Feed], None] = lambda feed: None) -> None:
    jobs.run(Feed, feed_id, partial(_work, report), _discard_file)


def _work(report: Callable[[Feed], None], feed: Feed) -> None:
    with local_copy(feed.file) as path:
        rows = read_feed(path.read_bytes(), encoding=feed.encoding, channel=feed.channel)
    rows = islice(rows, feed.rows_done, None)
    while chunk := list(islice(rows, _CHUNK)):
        _take(feed, chunk)
        report(feed)
    with transaction.atomic():
        jobs.finish(feed, progress=1)
        _discard_file(feed)


def _discard_file(feed: Feed) -> None:
    transaction.on_commit(partial(default_storage.delete, feed.file.name))
    Feed.objects.filter(pk=feed.pk).update(file="")


@transaction.atomic
def _take(feed: Feed, rows: Sequence[FeedRow]) -> None:
    listings = [row.listing for row in rows if row.listing]
    new, known = _sort_out(listings)
    now = timezone.now()
    common = {"submitted_by": feed.submitted_by, "created_at": now, "queued_at": now, "backlog_since": now}
    Submission.objects.bulk_create(Submission(**vars(listing), **common) for listing in new)
    updated = _update(known)
    refused = [RefusedRow(feed=feed, line=row.line, problem=row.problem) for row in rows if not row.listing]
    RefusedRow.objects.bulk_create(refused)
    jobs.update(
        feed,
        progress=rows[-1].share,
        added=feed.added + len(new),
        updated=feed.updated + updated,
        unchanged=feed.unchanged + len(listings) - len(new) - updated,
        refused=feed.refused + len(refused),
    )
    if backlog.waiting().exists():
        backlog.open_lanes()


def _sort_out(listings: Sequence[Listing]) -> tuple[list[Listing], list[tuple[Listing, Submission]]]:
    """The new listings, and the known ones with their submissions. Of rows with one id, the last counts."""
    named = {(each.channel, each.external_id): each for each in listings if each.external_id}
    stored = Submission.objects.exclude(external_id="").filter(
        channel__in={channel for channel, _ in named}, external_id__in={name for _, name in named}
    )
    known = [(named.pop(key), each) for each in stored if (key := (each.channel, each.external_id)) in named]
    kept = {id(listing) for listing in named.values()}
    return [each for each in listings if id(each) in kept or not each.external_id], known


def _update(known: Sequence[tuple[Listing, Submission]]) -> int:
    """Returns how many changed. The same text under the same policy is left alone, and so costs nothing."""
    policies = policies_for({submission.channel for _, submission in known})
    changed, outdated = [], []
    for listing, submission in known:
        if any(getattr(listing, name) != getattr(submission, name) for name in listing.model_fields_set):
            changed.append(submit(listing)[0].pk)
        elif submission.status == Status.DONE and submission.policy_id != policies[submission.channel].pk:
            outdated.append(submission.pk)
    bare = Submission.objects.filter(asset=None)
    queued = bare.filter(pk__in=outdated, status=Status.DONE).update(**jobs.fresh_start())
    bare.filter(pk__in=[*changed, *outdated], status=Status.PENDING).update(backlog_since=timezone.now())
    return len(changed) + queued
