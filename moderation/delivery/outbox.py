"""Write messages for webhooks and relays. Call these inside the transaction, with the submission locked."""

import json
import logging
import secrets
from collections.abc import Collection, Sequence
from itertools import chain
from typing import Any

from celery import current_app
from django.core.serializers.json import DjangoJSONEncoder
from django.db import transaction
from django.utils import timezone

from moderation import jobs
from moderation.delivery import nostr_reports
from moderation.evidence import highest
from moderation.judgement.result_document import Document, rounded
from moderation.models import Delivery, Destination, EventCounter, Queue, Submission, Topic
from moderation.policy.outcomes import AgeRating

logger = logging.getLogger(__name__)

DELIVER_TASK = "moderation.delivery.tasks.deliver"
_MOST_REASONS = 10
_WAKING_EXPIRES_SECONDS = 10  # the schedule wakes the sender anyway


def announce(submission: Submission, topic: Topic, event: str, details: Document | None = None) -> None:
    announce_each([submission], [topic], event, details)


def announce_each(
    submissions: Sequence[Submission], topics: Collection[Topic], event: str, details: Document | None = None
) -> None:
    """One message about each submission, for the endpoints that take any of these topics."""
    if destinations := _destinations(submissions):
        submissions = [each for each in submissions if not each.is_sample]
        counters = _counters(submissions)
        messages = (
            _webhooks(each, counters[each.pk], destinations, topics, event, details or {})
            for each in submissions
        )
        _post(list(chain.from_iterable(messages)), list(counters.values()))


def announce_verdicts(submissions: Sequence[Submission]) -> None:
    """Judging again to the same end, as a change of policy mostly does, is not announced."""
    destinations = _destinations(submissions)
    if not destinations:
        return
    submissions = [each for each in submissions if not each.is_sample]
    counters, deliveries = _counters(submissions), []
    for submission in submissions:
        counter = counters[submission.pk]
        if counter.last_state != _state(submission):
            details = _verdict_details(submission)
            deliveries += _webhooks(
                submission, counter, destinations, [Topic.VERDICT], "submission.verdict", details
            )
        deliveries += _reports(submission, counter, destinations)
    _post(deliveries, list(counters.values()))


def announce_test(destination: Destination) -> None:
    _post([Delivery(destination=destination, message_id=_new_id(), event="test", body=_body("test", {}))], [])


def wake_sender() -> None:
    try:
        current_app.send_task(
            DELIVER_TASK, queue=Queue.CHORES.value, expires=_WAKING_EXPIRES_SECONDS, retry=False
        )
    except jobs.BROKER_ERRORS as error:
        logger.info("The broker did not take %s; the schedule will send it: %s", DELIVER_TASK, error)


def _destinations(submissions: Sequence[Submission]) -> list[Destination]:
    """No platform has heard of the demo's samples."""
    channels = {each.channel for each in submissions if not each.is_sample}
    return list(Destination.objects.filter(channel__in={"", *channels})) if channels else []


def _serving(destinations: list[Destination], kind: str, submission: Submission) -> list[Destination]:
    return [each for each in destinations if each.kind == kind and each.channel in ("", submission.channel)]


def _counters(submissions: Sequence[Submission]) -> dict[int, EventCounter]:
    stored = EventCounter.objects.in_bulk([each.pk for each in submissions])
    return {each.pk: stored.get(each.pk) or EventCounter(submission=each) for each in submissions}


def _state(submission: Submission) -> str:
    state = f"{submission.revision} {submission.verdict} {submission.visibility} {submission.status}"
    is_plain = submission.age_rating == AgeRating.NONE and not submission.content_warning
    return state if is_plain else f"{state} {submission.age_rating} {submission.content_warning}"


def _webhooks(
    submission: Submission,
    counter: EventCounter,
    destinations: list[Destination],
    topics: Collection[Topic],
    event: str,
    details: Document,
) -> list[Delivery]:
    counter.sequence, counter.last_state = counter.sequence + 1, _state(submission)
    body = _body(event, {"sequence": counter.sequence, "submission": _summary(submission), **details})
    message = {"submission": submission, "message_id": _new_id(), "event": event, "body": body}
    endpoints = _serving(destinations, Destination.Kind.WEBHOOK, submission)
    return [
        Delivery(destination=each, **message) for each in endpoints if not set(topics).isdisjoint(each.topics)
    ]


def _reports(
    submission: Submission, counter: EventCounter, destinations: list[Destination]
) -> list[Delivery]:
    relays = _serving(destinations, Destination.Kind.RELAY, submission)
    categories = nostr_reports.categories_to_report(submission) if relays else []
    said = f"{submission.revision} {submission.verdict} {' '.join(sorted(categories))}"
    if not categories or said == counter.last_report:
        return []
    counter.last_report = said
    drafts = ((relay, nostr_reports.draft_report(submission, categories, relay)) for relay in relays)
    return [
        Delivery(
            destination=relay,
            submission=submission,
            message_id=draft["id"],
            event="report",
            body=json.dumps(draft),
        )
        for relay, draft in drafts
        if draft
    ]


def _summary(submission: Submission) -> Document:
    return {
        "id": submission.pk,
        "external_id": submission.external_id or None,
        "channel": submission.channel,
        "uploader": submission.uploader,
        "sha256": submission.asset.sha256 if submission.asset else None,
        "verdict": submission.verdict or None,
        "visibility": submission.visibility,
        "age_rating": submission.age_rating,
        "content_warning": submission.content_warning,
    }


def _verdict_details(submission: Submission) -> Document:
    return {
        "status": submission.status,
        "reasons": submission.reasons[:_MOST_REASONS],
        "max_scores": rounded(highest(submission.peaks.values())),
        "policy_version": submission.policy.version if submission.policy else None,
    }


def _body(event: str, data: dict[str, Any]) -> str:
    return json.dumps({"type": event, "timestamp": timezone.now(), "data": data}, cls=DjangoJSONEncoder)


def _new_id() -> str:
    return f"msg_{secrets.token_hex(16)}"


def _post(deliveries: list[Delivery], counters: list[EventCounter]) -> None:
    EventCounter.objects.bulk_create(
        counters,
        update_conflicts=True,
        unique_fields=["submission"],
        update_fields=["sequence", "last_state", "last_report"],
    )
    if deliveries:
        Delivery.objects.bulk_create(deliveries, batch_size=200)
        transaction.on_commit(wake_sender)
