from celery import shared_task

from moderation.rescans import running


@shared_task
def rescan(rescan_id: int) -> None:
    running.take_turn(rescan_id)
