from celery import shared_task

from moderation import analysing, derivatives, judging
from moderation import sweep as sweeping


@shared_task
def analyse(analysis_id: int) -> None:
    analysing.analyse(analysis_id)


@shared_task
def judge_submission(submission_id: int) -> None:
    judging.judge_submission(submission_id)


@shared_task
def copy_for_playback(copy_id: int) -> None:
    derivatives.copy_for_playback(copy_id)


@shared_task
def fingerprint_entry(entry_id: int) -> None:
    derivatives.fingerprint_entry(entry_id)


@shared_task
def sweep() -> None:
    sweeping.sweep()
