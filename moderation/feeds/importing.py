"""The job of a Feed: add its listings to the backlog, a chunk at a time, so that it can resume."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice
from pathlib import PurePath
from typing import IO, NamedTuple

from django.core.files import File
from django.core.files.storage import default_storage
from django.db import transaction
from django.utils import timezone

from moderation import jobs
from moderation.errors import InputError
from moderation.feeds import backlog
from moderation.feeds.reading import FeedRow, read_feed
from moderation.feeds.row_media import needs_fetch, needs_links, submit_with_media
from moderation.intake.links import NO_LINKS, Links
from moderation.intake.listing import Listing, storable
from moderation.intake.submitting import submit
from moderation.lib.batches import batches
from moderation.models import Feed, RefusedRow, Status, Submission
from moderation.store.policy_versions import policies_for
from moderation.store.scratch import local_copy, scratch_folder

LARGEST_FEED = 200 * 1024**2
_CHUNK, _CHUNK_CHARACTERS = 500, 1_000_000
_MOST_IGNORED = 200


class _Entry(NamedTuple):
    listing: Listing
    media: tuple[str, ...]
    links: Links

    @property
    def names_files(self) -> bool:
        return bool(self.media or self.links)


def store_feed(
    file: IO[bytes],
    name: str,
    *,
    channel: str = "",
    encoding: str = "",
    submitted_by: str = "",
    words_only: bool = False,
) -> Feed:
    """Keep a feed to be imported. A fault of the whole file is raised here, while someone is there to be told."""
    name, channel = str(storable(PurePath(name).name))[-255:], Listing.parse(channel=channel).channel
    with scratch_folder() as folder, (folder / "feed").open("w+b") as copy:
        try:
            while piece := file.read(1024**2):
                copy.write(piece)
                if copy.tell() > LARGEST_FEED:
                    raise InputError(f"it is over {LARGEST_FEED // 1024**2} MB; split it")
            if next(read_feed(copy, encoding=encoding), None) is None:
                raise InputError("it holds no listings")
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        copy.seek(0)
        stored = default_storage.save("feeds/feed", File(copy))
    how = {"channel": channel, "encoding": encoding, "words_only": words_only}
    return Feed.objects.create(name=name, file=stored, submitted_by=submitted_by, **how)


def import_feed(feed_id: int, report: Callable[[Feed], None] = lambda feed: None) -> None:
    jobs.run(Feed, feed_id, partial(_work, report), _discard_file)


def _work(report: Callable[[Feed], None], feed: Feed) -> None:
    with local_copy(feed.file) as path, path.open("rb") as file:
        rows = read_feed(file, encoding=feed.encoding, channel=feed.channel, words_only=feed.words_only)
        for chunk in batches(islice(rows, feed.rows_done, None), _CHUNK, _CHUNK_CHARACTERS, _weight):
            _take(feed, chunk)
            report(feed)
    with transaction.atomic():
        jobs.finish(feed, progress=1)
        _discard_file(feed)


def _discard_file(feed: Feed) -> None:
    transaction.on_commit(partial(default_storage.delete, feed.file.name))
    Feed.objects.filter(pk=feed.pk).update(file="")


def _weight(row: FeedRow) -> int:
    """A row that names files takes several queries of its own, so fewer share a transaction."""
    words = (row.listing.description, *row.listing.tags) if row.listing else ()
    files = (*row.media, *row.links.addresses)
    return sum(map(len, (*words, *files, *row.ignored))) + _CHUNK_CHARACTERS // 50 * bool(files)


@transaction.atomic
def _take(feed: Feed, rows: Sequence[FeedRow]) -> None:
    taken = [_Entry(row.listing, row.media, row.links) for row in rows if row.listing]
    new, known = _sort_out(taken)
    now = timezone.now()
    common = {"submitted_by": feed.submitted_by, "feed_name": feed.name, "created_at": now, "queued_at": now}
    bare = (
        Submission(**vars(each.listing), **common, backlog_since=now) for each in new if not each.names_files
    )
    Submission.objects.bulk_create(bare)
    known = [(_still_to_fetch(entry, submission), submission) for entry, submission in known]
    moved = [entry for entry, _ in known if entry.names_files]
    fetched = [
        submit_with_media(each.listing, each.media, feed.submitted_by, each.links)
        for each in (*new, *moved)
        if each.names_files
    ]
    changed, queued = _update([(entry.listing, each) for entry, each in known if not entry.names_files])
    Submission.objects.filter(pk__in=[*changed, *(each.pk for each, _ in fetched)]).update(
        feed_name=feed.name
    )
    updated = len(moved) + len(changed) + queued
    refused = [RefusedRow(feed=feed, line=row.line, problem=row.problem) for row in rows if not row.listing]
    RefusedRow.objects.bulk_create(refused)
    ignored = (
        str(storable(name))[:100] for name in dict.fromkeys(name for row in rows for name in row.ignored)
    )
    jobs.update(
        feed,
        progress=rows[-1].share,
        added=feed.added + len(new),
        updated=feed.updated + updated,
        unchanged=feed.unchanged + len(taken) - len(new) - updated,
        refused=feed.refused + len(refused),
        unfetched=feed.unfetched + sum(is_held for _, is_held in fetched),
        ignored_columns=list(dict.fromkeys([*feed.ignored_columns, *ignored]))[:_MOST_IGNORED],
    )
    if backlog.waiting().exists():
        backlog.open_lanes()


def _still_to_fetch(entry: _Entry, submission: Submission) -> _Entry:
    media = entry.media if needs_fetch(submission, entry.media) else ()
    return _Entry(entry.listing, media, entry.links if needs_links(submission, entry.links) else NO_LINKS)


def _sort_out(entries: Sequence[_Entry]) -> tuple[list[_Entry], list[tuple[_Entry, Submission]]]:
    """The new listings, and the known ones with their submissions.

    Of rows with one id the last counts, with the files of an earlier one if it names none.
    """
    named: dict[tuple[str, str] | int, _Entry] = {}
    for place, (listing, media, links) in enumerate(entries):
        key = (listing.channel, listing.external_id) if listing.external_id else place
        if earlier := named.get(key):
            media, links = media or earlier.media, links or earlier.links
        named[key] = _Entry(listing, media, links)
    stored = Submission.objects.exclude(external_id="").filter(
        channel__in={each.listing.channel for each in entries},
        external_id__in={each.listing.external_id for each in entries},
    )
    known = [
        (named.pop(key), each)
        for each in stored.select_related("fetch")
        if (key := (each.channel, each.external_id)) in named
    ]
    return list(named.values()), known


def _update(known: Sequence[tuple[Listing, Submission]]) -> tuple[list[int], int]:
    """Returns the ids of those that changed, and how many others a newer policy has queued.

    The same text under the same policy is left alone, and so costs nothing.
    """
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
    return changed, queued
