"""Claims, retries and the sweep, on the real broker."""

import os
import time
from datetime import timedelta

import pytest
from celery import current_app
from django.conf import settings
from django.utils import timezone

from moderation import jobs
from moderation.errors import InputError
from moderation.intake.listing import Listing
from moderation.intake.submitting import submit
from moderation.models import Analysis, Queue, Status, Submission
from moderation.store.scratch import remove_abandoned_scratch, scratch_folder
from moderation.sweep import queue_depths, resume_interrupted, sweep
from tests.support.factories import HD, analysed, fresh

LONG_AGO = timezone.now() - timedelta(hours=2)


@pytest.fixture
def job(desk):
    with current_app.connection_for_write() as connection:
        for queue in Queue:
            connection.default_channel.queue_purge(queue.value)
    return submit(Listing(title="A title"))[0]


def fail_with(error):
    def work(job):
        raise error

    return work


def test_a_repeated_message_does_the_work_once(job):
    runs = []

    def work(claimed):
        jobs.run(Submission, job.pk, runs.append)  # delivered again while it runs
        runs.append(claimed)
        jobs.finish(claimed)

    jobs.run(Submission, job.pk, work)
    jobs.run(Submission, job.pk, work)
    assert (len(runs), fresh(job).status) == (1, "done")


def test_a_job_is_retried_five_times_with_waits_of_up_to_an_hour(job):
    waits, given_up = [], []
    while fresh(job).status != Status.FAILED_FINAL:
        jobs.run(Submission, job.pk, fail_with(OSError("the disk is full")), given_up.append)
        if retry_at := fresh(job).next_retry_at:
            waits.append((retry_at - timezone.now()).total_seconds())
            assert not jobs.due(Submission).exists()
            Submission.objects.update(next_retry_at=LONG_AGO)
    assert waits == pytest.approx([15, 60, 240, 960, 3600], abs=10)
    assert (len(given_up), fresh(job).error) == (1, "OSError: the disk is full")


def test_bad_input_is_not_retried(job):
    jobs.run(Submission, job.pk, fail_with(InputError("the file is empty")))
    assert (fresh(job).status, fresh(job).attempts) == ("failed_final", 1)


def test_a_worker_that_lost_its_claim_stores_nothing(job):
    def work(claimed):
        Submission.objects.update(**jobs.fresh_start())
        jobs.finish(claimed, title="From the old run")

    jobs.run(Submission, job.pk, work)
    assert (fresh(job).status, fresh(job).title) == ("pending", "A title")


def test_the_sweep_sends_a_lost_message_again_but_does_not_add_to_a_backlog(job):
    for _ in range(2):
        Submission.objects.update(queued_at=timezone.now() - timedelta(minutes=1))
        sweep()
        assert queue_depths()[job.queue] == 1


def test_the_next_step_of_started_work_goes_ahead_of_the_backlog(job):
    started = submit(Listing(title="Another title"))[0]
    jobs.send_task(job)
    jobs.send_task(started, ahead=True)
    with current_app.connection_for_write() as connection:
        assert connection.default_channel.basic_get(job.queue.value, no_ack=True).payload[0] == [started.pk]


def test_the_sweep_fails_the_job_of_a_dead_worker_and_leaves_a_live_one(job):
    Submission.objects.update(status=Status.PROCESSING, attempts=1, heartbeat_at=timezone.now())
    sweep()
    assert fresh(job).status == "processing"
    Submission.objects.update(heartbeat_at=LONG_AGO)
    sweep()
    assert fresh(job).status == "failed"
    assert "the worker stopped" in fresh(job).error


def test_what_finally_fails_is_held_and_becomes_a_case_that_shows_the_error(job):
    Submission.objects.update(status=Status.PROCESSING, attempts=6, heartbeat_at=LONG_AGO)
    sweep()
    job = fresh(job)
    assert (job.status, job.visibility, job.cases.open().count()) == ("failed_final", "held", 1)
    assert "the worker stopped" in job.reasons[0]


def test_a_restart_resumes_interrupted_work_without_counting_the_attempt(job):
    Submission.objects.update(status=Status.PROCESSING, attempts=1, heartbeat_at=timezone.now())
    resume_interrupted()
    assert (fresh(job).status, fresh(job).attempts) == ("pending", 0)


def test_a_long_video_gets_more_time_and_its_own_queue(desk):
    short, long = (
        Analysis.objects.get(asset=analysed(info=type(HD)(seconds, True, True))) for seconds in (10, 7200)
    )
    assert (short.queue, long.queue) == ("short", "long")
    assert long.time_limit > 7200 > short.time_limit


def test_scratch_files_go_after_an_error_and_after_a_killed_process():
    abandoned = settings.DATA.scratch / "work-abandoned"

    def work():
        with scratch_folder() as in_use:
            abandoned.mkdir()
            for folder in (in_use, abandoned):
                os.utime(folder, (time.time() - 60,) * 2)
            remove_abandoned_scratch()
            assert list(settings.DATA.scratch.iterdir()) == [in_use]
            raise RuntimeError

    with pytest.raises(RuntimeError):
        work()
    assert not list(settings.DATA.scratch.iterdir())
