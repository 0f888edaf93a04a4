"""Celery's entry points for the scheduled chores: tending the queue and purging expired media."""

from celery import shared_task

from reviews.workflow import leases, reconciling, retention, strikes


@shared_task
def tend_queue() -> None:
    leases.tend_queue()


@shared_task
def purge_expired_media() -> None:
    retention.purge_expired_media()
    strikes.forget_erased()


@shared_task
def reconcile_next() -> None:
    reconciling.reconcile_next()
