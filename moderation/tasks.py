"""Celery's entry points. A task's name is stored in messages and schedules, so it stays when the task moves."""

from celery import shared_task

from moderation import sweep as sweeping
from moderation.analysis import derivatives
from moderation.analysis.enrichment import job as enrichment_job
from moderation.delivery import sending
from moderation.feeds import backlog, importing
from moderation.intake import fetching, idempotency
from moderation.judgement import job as judgement_job
from moderation.judgement import library_match
from moderation.judgement.rescans import job as rescan_job


@shared_task(name="moderation.delivery.tasks.fetch_media")
def fetch_media(fetch_id: int) -> None:
    fetching.fetch_media(fetch_id)


@shared_task(name="moderation.listings.tasks.import_feed")
def import_feed(feed_id: int) -> None:
    importing.import_feed(feed_id)


@shared_task(name="moderation.listings.tasks.judge_batch")
def judge_batch(lane_number: int) -> None:
    backlog.judge_batch(lane_number)


@shared_task
def analyse(analysis_id: int) -> None:
    judgement_job.analyse_and_judge(analysis_id)


@shared_task
def judge_submission(submission_id: int) -> None:
    judgement_job.judge_submission(submission_id)


@shared_task(name="moderation.listings.tasks.enrich")
def enrich(enrichment_id: int) -> None:
    enrichment_job.enrich(enrichment_id)


@shared_task
def copy_for_playback(copy_id: int) -> None:
    derivatives.copy_for_playback(copy_id)


@shared_task
def fingerprint_entry(entry_id: int) -> None:
    derivatives.fingerprint_entry(entry_id)


@shared_task(name="moderation.rescans.tasks.rescan")
def rescan(rescan_id: int) -> None:
    rescan_job.take_turn(rescan_id)


@shared_task
def match_library(number: int) -> None:
    library_match.take_turn()


@shared_task(name="moderation.delivery.tasks.deliver")
def deliver() -> None:
    sending.dispatch()


@shared_task(name="moderation.delivery.tasks.tidy")
def tidy() -> None:
    sending.forget_old_deliveries()
    idempotency.forget_old_receipts()


@shared_task
def sweep() -> None:
    sweeping.sweep()
