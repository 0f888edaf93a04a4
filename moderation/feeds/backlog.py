"""Judge imported listings in batches: the newest first, with a share of every batch kept for the oldest.

A listing in the backlog is not due as a job of its own. It leaves the backlog when a batch claims it, so
whatever then goes wrong is retried one listing at a time, and one that breaks a batch cannot hold up the rest.
"""

import uuid
from collections.abc import Collection, Sequence
from contextlib import suppress

from django.db import transaction
from django.db.models import F, QuerySet
from django.utils import timezone

from moderation import jobs
from moderation.analysis.listing_text import ListingEntry, examine_listings
from moderation.analysis.remote.session import RemoteSession
from moderation.analysis.remote.withholding import withheld
from moderation.errors import ModelUnavailableError
from moderation.evidence import Evidence
from moderation.judgement.saving import apply_verdict, flag_rows, log_entry, store_verdict
from moderation.models import (
    CaptionFile,
    Fetch,
    FlaggedRange,
    ListingLane,
    ListingVerdict,
    Policy,
    Status,
    Submission,
)
from moderation.models.job import SETTLED
from moderation.scorers.remote.catalogue import RemoteJob
from moderation.signals import first_verdicts_reached, verdict_reached
from moderation.store import evidence_rows
from moderation.store.policy_versions import channels_with_own_policy, current_policy

LANES = 4
BATCH = 400
BATCH_WITH_CLAUDE = 40  # if all are unsure, that is about a minute at its lowest rate limit
_OLDEST_SHARE = 0.25
_RESULT_FIELDS = (
    *(
        "status",
        "error",
        "claim",
        "cost",
        "listing_scores",
        "opinion",
        "problems",
        "model_versions",
        "fallbacks",
    ),
    *(
        "verdict",
        "reasons",
        "policy",
        "peaks",
        "coverage",
        "top_category",
        "top_score",
        "judged_at",
        "visibility",
    ),
)


def waiting() -> QuerySet[Submission]:
    return Submission.objects.filter(backlog_since__isnull=False)


def policies_for(channels: Collection[str]) -> dict[str, Policy]:
    """A feed may name thousands of channels, of which few have a policy of their own."""
    own = {
        channel: current_policy(channel) for channel in set(channels_with_own_policy()).intersection(channels)
    }
    return dict.fromkeys(channels, current_policy()) | own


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
    """Those that have media or captions, perhaps given while they waited, go their own way."""
    extras = (model.objects.filter(submission__in=batch) for model in (CaptionFile, Fetch))
    with_extras = {pk for rows in extras for pk in rows.values_list("submission", flat=True)}
    bare = []
    for submission in batch:
        if submission.asset_id or submission.pk in with_extras:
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
    batch = list(held.select_for_update(no_key=True).order_by("pk"))
    policies = policies_for({submission.channel for submission in batch})
    first = []
    for submission in batch:
        entry = entries[submission.pk]
        done = {"status": Status.DONE, "error": "", "claim": None, "cost": submission.cost + entry.cost}
        for name, value in (evidence_rows.listing_fields(entry.evidence) | done).items():
            setattr(submission, name, value)
        if submission.verdict or submission.outcome or submission.revision > 1:
            store_verdict(submission, policies[submission.channel])
        else:
            first.append((submission, entry.evidence))
    _store_first_verdicts(first, policies)


def _store_first_verdicts(judged: list[tuple[Submission, Evidence]], policies: dict[str, Policy]) -> None:
    """What `store_verdict` does, in a few statements for the whole batch."""
    judgements = {each: apply_verdict(each, evidence, policies[each.channel]) for each, evidence in judged}
    # An upsert of rows that are known to exist: `bulk_update` builds a CASE for each field, at ten times the cost.
    Submission.objects.bulk_create(
        judgements, update_conflicts=True, unique_fields=["id"], update_fields=_RESULT_FIELDS
    )
    FlaggedRange.objects.bulk_create(row for pair in judgements.items() for row in flag_rows(*pair))
    ListingVerdict.objects.bulk_create(filter(None, (log_entry(*pair) for pair in judgements.items())))
    first_verdicts_reached.send(Submission, judged=judged)
    for submission, evidence in judged:
        verdict_reached.send(Submission, submission=submission, evidence=evidence, in_batch=True)
