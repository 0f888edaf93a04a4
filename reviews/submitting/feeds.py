"""Staff send in a feed of listings, and correct what was generated for an asset."""

from typing import IO

from django.db import transaction

from moderation import jobs
from moderation.analysis.enrichment.wording import LONGEST_TITLE
from moderation.feeds.importing import store_feed
from moderation.models import Enrichment, Feed, Submission
from moderation.scorers.remote.client import plain_line
from moderation.signals import enriched
from moderation.store.locks import lock_submission
from reviews.audit import Actor, record
from reviews.errors import RefusedError
from reviews.models import Event, Reviewer


def receive_feed(
    file: IO[bytes],
    name: str,
    actor: Actor,
    *,
    channel: str = "",
    encoding: str = "",
    words_only: bool = False,
) -> Feed:
    feed = store_feed(
        file, name, channel=channel, encoding=encoding, submitted_by=str(actor or ""), words_only=words_only
    )
    record(Event.SUBMITTED, f"Submitted the feed {feed.name}", actor)
    return feed


@transaction.atomic
def edit_generated_title(submission: Submission, title: str, person: Reviewer) -> None:
    """From now on it is never replaced. Emptying it gives it back to the machine."""
    title = plain_line(title)
    if len(title) > LONGEST_TITLE:
        raise RefusedError(f"A title has at most {LONGEST_TITLE} characters; this has {len(title)}.")
    enrichment = _locked_enrichment(submission)
    enrichment.title, enrichment.title_edited_by = title, str(person) if title else ""
    enrichment.save(update_fields=["title", "title_edited_by"])
    record(Event.SUBMITTED, "Edited the generated title", person, submission, note=title)
    enriched.send(Enrichment, enrichment=enrichment)


@transaction.atomic
def generate_again(submission: Submission, person: Reviewer) -> None:
    enrichment = _locked_enrichment(submission)
    Enrichment.objects.filter(pk=enrichment.pk).update(**jobs.fresh_start())
    jobs.enqueue(enrichment)
    record(Event.RETRIED, "Asked for a new title, tags and description", person, submission)


def _locked_enrichment(submission: Submission) -> Enrichment:
    asset = lock_submission(submission.pk).asset
    if asset and (enrichment := Enrichment.objects.filter(asset=asset).first()):
        return enrichment
    raise RefusedError("Nothing has been generated for this submission.")
