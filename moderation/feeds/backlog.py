"""Judge imported listings in batches: the newest first, with a share of every batch kept for the oldest.

A listing in the backlog is not due as a job of its own. It leaves the backlog when a batch claims it, so
whatever then goes wrong is retried one listing at a time, and one that breaks a batch cannot hold up the rest.
"""

import uuid
from collections.abc import Sequence
from contextlib import suppress

from django.db import transaction
from django.db.models import F, QuerySet
from django.utils import timezone

from moderation import jobs
from moderation.analysis.listing_text import ListingEntry, examine_listings
from moderation.analysis.remote.session import RemoteSession
from moderation.analysis.remote.withholding import withheld
from moderation.errors import ModelUnavailableError
from moderation.judgement.saving import store_verdicts
from moderation.models import (
    CaptionFile,
    Fetch,
    ListingLane,
    Policy,
    Status,
    Submission,
)
from moderation.models.job import SETTLED
from moderation.scorers.remote.catalogue import RemoteJob
from moderation.signals import first_verdicts_reached
from moderation.store import evidence_rows
from moderation.store.policy_versions import current_policy, policies_for

LANES = 4
BATCH = 400
BATCH_WITH_CLAUDE = 40  # if all are unsure, that is about a minute at its lowest rate limit
_OLDEST_SHARE = 0.25
_LONG_TEXT = 20_000


def waiting() -> QuerySet[Submission]:
    return Submission.objects.filter(backlog_since__isnull=False)


def open_lanes() -> None:
    """Call it in the transaction that adds to the backlog. The locks order it against a lane that is closing."""
    closed = (ListingLane(number=number, status=Status.DONE) for number in range(LANES))
    ListingLane.objects.bulk_create(closed, ignore_conflicts=True)
    for lane in ListingLane.objects.select_for_update().order_by("pk"):
        if lane.status in SETTLED:
            _open(lane)


def judge_batch(lane_number: int) -> None:
    jobs.run(ListingLane, lane_number, _work, release_backlog)


def judge_next_batch() -> int:
    """Returns how many listings it took."""
    claude = RemoteSession(current_policy().rules).client(RemoteJob.LISTINGS)
    held, batch = _claim(BATCH_WITH_CLAUDE if claude else BATCH)
    taken, batch = len(batch), _without_media(batch)
    if not batch:
        return taken
    policies = policies_for({submission.channel for submission in batch})
    entries = {each.pk: _entry(each, policies[each.channel]) for each in batch}

    def barred(unsure: Sequence[ListingEntry]) -> list[ListingEntry]:
        return [entries[pk] for pk in withheld(held)]

    try:
        with jobs.heartbeat(held):
            examine_listings(list(entries.values()), claude, barred)
            _store(held, entries)
    except ModelUnavailableError:  # no listing is at fault, so they keep their place while the lane backs off
        held.update(status=Status.PENDING, claim=None, attempts=0, backlog_since=F("queued_at"))
        raise
    return taken


def _work(lane: ListingLane) -> None:
    judge_next_batch()
    with transaction.atomic():
        jobs.finish(lane)
        if waiting().exists():
            _open(lane)  # at the back of the queue, so that uploads get their turn


def _open(lane: ListingLane) -> None:
    ListingLane.objects.filter(pk=lane.pk).update(**jobs.fresh_start())
    jobs.enqueue(lane)


def release_backlog(lane: ListingLane) -> None:
    """A lane that gives up must not leave listings pending for ever. As jobs of their own, they reach a person."""
    waiting().update(backlog_since=None)


@transaction.atomic
def _claim(size: int) -> tuple[QuerySet[Submission], list[Submission]]:
    free = waiting().select_for_update(skip_locked=True, no_key=True).values_list("pk", flat=True)
    oldest = list(free.order_by("backlog_since", "pk")[: max(round(size * _OLDEST_SHARE), 1)])
    chosen = {*oldest, *free.order_by("-backlog_since", "-pk")[: size - len(oldest)]}
    claim = uuid.uuid4()
    waiting().filter(pk__in=chosen).update(
        status=Status.PROCESSING, claim=claim, attempts=1, heartbeat_at=timezone.now(), backlog_since=None
    )
    held = Submission.objects.filter(pk__in=chosen, claim=claim, status=Status.PROCESSING)
    return held, list(held.all())


def _without_media(batch: list[Submission]) -> list[Submission]:
    """Those that have media or captions, perhaps given while they waited, go their own way, as does a long text."""
    extras = (model.objects.filter(submission__in=batch) for model in (CaptionFile, Fetch))
    with_extras = {pk for rows in extras for pk in rows.values_list("submission", flat=True)}
    bare = []
    for submission in batch:
        if submission.asset_id or submission.pk in with_extras or len(submission.description) > _LONG_TEXT:
            with suppress(jobs.ClaimLostError):
                jobs.hand_back(submission)
        else:
            bare.append(submission)
    return bare


def _entry(submission: Submission, policy: Policy) -> ListingEntry:
    earlier = evidence_rows.opinion_of(submission)
    return ListingEntry(
        evidence_rows.listing_text(submission), policy.rules, submission.language, earlier=earlier
    )


@transaction.atomic
def _store(held: QuerySet[Submission], entries: dict[int, ListingEntry]) -> None:
    """Only what is still held: a listing that was edited meanwhile has lost its claim, and is judged again."""
    judged = [
        (each, entries[each.pk].evidence) for each in held.select_for_update(no_key=True).order_by("pk")
    ]
    new = {each: evidence for each, evidence in judged if not each.verdict and each.revision == 1}
    for submission, evidence in judged:
        cost = submission.cost + entries[submission.pk].cost
        done = {"status": Status.DONE, "error": "", "claim": None, "cost": cost}
        vars(submission).update(evidence_rows.listing_fields(evidence) | done)
    store_verdicts(judged, in_batch=new)
    first_verdicts_reached.send(Submission, judged=list(new.items()))
