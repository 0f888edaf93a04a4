from celery import shared_task

from moderation.delivery import sending
from moderation.intake import fetching, receipts


@shared_task
def fetch_media(fetch_id: int) -> None:
    fetching.fetch_media(fetch_id)


@shared_task
def deliver() -> None:
    sending.dispatch()


@shared_task
def tidy() -> None:
    sending.forget_old_deliveries()
    receipts.forget_old_receipts()
