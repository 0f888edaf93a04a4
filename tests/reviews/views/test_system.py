import os
import signal
import subprocess
import sys

import pytest
from django.urls import reverse

from moderation import jobs, workers
from moderation.intake.listing import Listing
from moderation.intake.submitting import submit
from moderation.judgement.rescans import job as rescan_job
from moderation.models import Analysis, Rescan, Status, Submission
from reviews.models import AuditEvent, Event
from reviews.views import system
from tests.support.factories import fresh, judged, use_policy, visibility, work_off
from tests.support.tuning import HTMX
from tests.support.waiting import wait_until


@pytest.fixture
def client(client, admin):
    client.force_login(admin)
    return client


def post(client, route, *args, **fields):
    return client.post(reverse(route, args=args), fields, headers=HTMX)


def test_while_scoring_is_paused_uploads_wait_hidden_and_rescans_go_on(client):
    earlier = judged()
    post(client, "system-pause")
    waiting, _ = submit(Listing(title="New"))
    Analysis.objects.update(status=Status.PENDING)
    assert not jobs.due(Analysis).exists()
    Analysis.objects.update(status=Status.DONE)
    policy = use_policy()
    post(client, "system-rescan-start", mode="judge")
    work_off()
    assert (fresh(waiting).attempts, visibility(waiting), fresh(earlier).policy) == (0, "pending", policy)
    assert b"admin paused scoring" in client.get(reverse("system")).content
    assert post(client, "system-pause").status_code == 422

    post(client, "system-resume")
    assert list(jobs.due(Submission)) == [waiting]
    assert AuditEvent.objects.filter(event=Event.SYSTEM, actor="admin").count() == 3


def test_failures_are_listed_with_their_cause_and_can_all_be_retried(client):
    fine, given_up, retrying = judged(title="Fine"), judged(), judged()
    Submission.objects.filter(pk=given_up.pk).update(status=Status.FAILED_FINAL, error="the disk was <full>")
    Submission.objects.filter(pk=retrying.pk).update(status=Status.PENDING)
    Analysis.objects.filter(pk=retrying.analysis_id).update(
        status=Status.FAILED, error="out of memory", next_retry_at=retrying.created_at
    )
    page = client.get(reverse("system"))
    assert list(page.context["page"]) == [retrying, given_up]
    assert b"The disk was &lt;full&gt;" in page.content
    assert b"Out of memory" in page.content

    post(client, "system-retry")
    rescan_job.take_turn(Rescan.objects.get().pk)
    assert (fresh(given_up).status, fresh(fine).status) == (Status.PENDING, Status.DONE)


def test_a_rescan_shows_its_progress_and_can_be_stopped_and_resumed(client):
    submission = judged(channel="news")
    policy = use_policy()
    post(client, "system-rescan-start", mode="judge", channel="news")
    pk = Rescan.objects.get().pk
    assert b"0 of 1 judged" in client.get(reverse("policy")).content
    assert b"Stopped" in post(client, "system-rescan-stop", pk).content
    work_off()
    assert fresh(submission).policy != policy
    post(client, "system-rescan-resume", pk)
    work_off()
    assert b"Finished" in client.get(reverse("system-rescan", args=[pk])).content
    assert fresh(submission).policy == policy


def test_without_a_broker_it_says_so_and_still_counts_waiting_work(client, monkeypatch):
    monkeypatch.setattr(system, "queue_depths", dict)
    submit(Listing(title="New"))
    page = client.get(reverse("system-status"))
    assert b"The broker cannot be reached" in page.content
    assert [(kind.name, kind.counts) for kind in page.context["work"]] == [("Submission", {"pending": 1})]


def test_a_real_worker_reports_its_queues_and_models(client):
    start = "from config.celery import app; app.start(['-q', 'worker', '-Q', 'long', '-c', '1', '--without-mingle'])"
    environment = {"DJANGO_SETTINGS_MODULE": "config.settings"}
    with subprocess.Popen([sys.executable, "-c", start], env={**os.environ, **environment}) as worker:
        try:
            wait_until(lambda: workers.live_workers() or worker.poll() is not None)
            assert worker.poll() is None
            shown = wait_until(
                lambda: (page := client.get(reverse("system-status")).context)["workers"] and page
            )
        finally:
            worker.send_signal(signal.SIGQUIT)
    assert [(each.queues, each.slots) for each in shown["workers"]] == [(["long"], 1)]
    assert {queue.value: is_served for queue, _, is_served in shown["queues"]}.items() >= {
        "long": True,
        "short": False,
    }.items()
    assert {model.state.job: bool(model.state.version) for model in shown["models"]} == {
        "english": True,
        "image": False,
        "speech": True,
        "text": True,
        "weapons": True,
    }
