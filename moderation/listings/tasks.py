from celery import shared_task

from moderation.listings import backlog, enriching, importing


@shared_task
def import_feed(feed_id: int) -> None:
    importing.import_feed(feed_id)


@shared_task
def judge_batch(lane_number: int) -> None:
    backlog.judge_batch(lane_number)


@shared_task
def enrich(enrichment_id: int) -> None:
    enriching.enrich(enrichment_id)
