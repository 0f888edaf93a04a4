"""Sending, checked with the `standardwebhooks` library."""

import threading
from datetime import timedelta

import pytest
from django.db import transaction
from django.utils import timezone
from standardwebhooks import Webhook, WebhookVerificationError

from moderation import tasks
from moderation.delivery import sending, webhooks
from moderation.models import Delivery, Destination, Topic
from reviews.administration import integrations
from tests.support.factories import judged, use_policy
from tests.support.loopback import Loopback
from tests.support.platform import free_port, resolve_to_loopback, send_deliveries, skip_the_wait
from tests.support.waiting import wait_until


@pytest.fixture
def receiver(desk):
    with Loopback((204, {}, b"")) as server:
        server.secret = integrations.add_webhook(None, url=f"{server.url}/hooks?key=1", topics=Topic.values)
        yield server


def latest_answer():
    return Delivery.objects.get().log[-1]["answer"]


def test_a_message_verifies_and_a_changed_one_does_not(receiver):
    submission = judged(external_id="v1 ✓", uploader='"\r\n')
    send_deliveries()
    send_deliveries()

    (asked,) = receiver.asked
    message = Webhook(receiver.secret).verify(asked.body, asked.headers)
    assert (message["type"], message["data"]["submission"]["external_id"]) == ("submission.verdict", "v1 ✓")
    assert message["data"]["submission"]["sha256"] == submission.asset.sha256
    assert (Delivery.objects.get().state, latest_answer()) == ("delivered", "204 No Content")
    with pytest.raises(WebhookVerificationError):
        Webhook(receiver.secret).verify(asked.body.replace(b"safe", b"evil"), asked.headers)
    assert receiver.secret not in str(Destination.objects.values().get())


def test_a_change_that_is_rolled_back_sends_nothing(receiver):
    with transaction.atomic():
        judged()
        assert Delivery.objects.exists()
        transaction.set_rollback(True)
    send_deliveries()
    assert receiver.asked == []


def test_a_failing_endpoint_is_retried_with_one_id_for_days_and_can_then_be_replayed(receiver):
    receiver.default, waited = (500, {}, b""), timedelta()
    judged()
    while (delivery := Delivery.objects.get()).state == "waiting":
        waited += max(delivery.due_at - timezone.now(), timedelta())
        skip_the_wait()
        send_deliveries()
    assert (delivery.state, waited > timedelta(days=3)) == ("failed", True)
    assert len(delivery.log) == len(receiver.asked) == 11

    receiver.default = (200, {}, b"")
    integrations.replay(Delivery.objects.all(), None)
    send_deliveries()
    assert Delivery.objects.get().state == "delivered"
    assert len({(asked.headers["webhook-id"], asked.body) for asked in receiver.asked}) == 1


def test_a_redirect_is_a_failure_and_is_not_followed(receiver):
    receiver.answers["/hooks"] = (307, {"Location": "/elsewhere"}, b"")
    judged()
    send_deliveries()
    assert ([asked.path for asked in receiver.asked], Delivery.objects.get().state) == (["/hooks"], "waiting")


def test_410_pauses_the_endpoint_and_its_messages_wait_for_it(receiver):
    receiver.default = (410, {}, b"")
    judged(), judged()
    send_deliveries()
    assert (len(receiver.asked), Destination.objects.get().is_active) == (1, False)

    receiver.default = (200, {}, b"")
    integrations.set_active(Destination.objects.get(), None, is_active=True)
    send_deliveries()
    assert [each.state for each in Delivery.objects.order_by("pk")] == ["failed", "delivered"]


@pytest.mark.parametrize(
    ("status", "retry_after", "seconds"),
    [(429, "120", 120), (503, "Fri, 01 Jan 2100 00:00:00 GMT", 3600), (502, "soon", 5)],
)
def test_an_overloaded_endpoint_is_left_alone_for_as_long_as_it_asks(receiver, status, retry_after, seconds):
    receiver.default = (status, {"Retry-After": retry_after}, b"")
    judged()
    before = timezone.now()
    send_deliveries()
    assert before <= Destination.objects.get().resting_until - timedelta(seconds=seconds) <= timezone.now()

    Destination.objects.update(resting_until=timezone.now() + timedelta(hours=1))
    judged()
    send_deliveries()
    assert Delivery.objects.filter(attempts=0).count() == 1


def test_both_secrets_sign_for_a_day_after_a_rotation(receiver):
    new = integrations.rotate_secret(Destination.objects.get(), None)
    judged()
    send_deliveries()
    Destination.objects.update(old_secret_expires_at=timezone.now())
    judged()
    send_deliveries()

    during, after = receiver.asked
    assert Webhook(new).verify(during.body, during.headers) == Webhook(receiver.secret).verify(
        during.body, during.headers
    )
    assert Webhook(new).verify(after.body, after.headers)
    with pytest.raises(WebhookVerificationError):
        Webhook(receiver.secret).verify(after.body, after.headers)


def test_a_name_that_leads_inside_gets_nothing_until_it_is_marked_internal(receiver, monkeypatch):
    resolve_to_loopback(monkeypatch, "platform.example")
    Destination.objects.update(url=f"http://platform.example:{receiver.port}/")
    judged()
    send_deliveries()
    assert (receiver.asked, "internal address" in latest_answer()) == ([], True)

    integrations.change_destination(Destination.objects.get(), None, is_internal=True)
    skip_the_wait()
    send_deliveries()
    assert Delivery.objects.get().state == "delivered"


def test_an_endpoint_that_is_down_or_silent_shows_in_the_log(receiver, monkeypatch):
    over = threading.Event()
    monkeypatch.setattr(webhooks, "TIMEOUT_SECONDS", 0.2)
    receiver.default = lambda asked: over.wait() and (200, {}, b"")
    judged()
    send_deliveries()
    over.set()
    assert "in time" in latest_answer() or "longer than" in latest_answer()

    monkeypatch.undo()
    Destination.objects.update(url=f"http://127.0.0.1:{free_port()}/")
    skip_the_wait()
    send_deliveries()
    assert "could not be reached" in latest_answer()


def test_an_attempt_whose_process_died_is_made_again_after_its_lease(receiver):
    judged()
    sending._claim(Destination.objects.get().pk)
    send_deliveries()
    assert receiver.asked == []
    skip_the_wait()
    send_deliveries()
    assert len(receiver.asked) == 1


def test_a_slow_endpoint_holds_up_neither_the_worker_nor_other_endpoints(transactional_db, broker):
    use_policy()
    over = threading.Event()
    with Loopback(lambda asked: over.wait() and (200, {}, b"")) as slow, Loopback((200, {}, b"")) as quick:
        for server in (slow, quick):
            integrations.add_webhook(None, url=server.url, topics=Topic.values)
        judged(), judged()
        tasks.deliver()
        tasks.deliver()
        wait_until(lambda: len(quick.asked) == 2 and slow.asked)
        assert len(slow.asked) == 1
        couriers = sending.dispatch()
        over.set()
        for courier in couriers:
            courier.join()
    assert [each.state for each in Delivery.objects.all()] == ["delivered"] * 4


def test_old_deliveries_are_forgotten(receiver):
    old, recent = judged(), judged()
    long_ago = timezone.now() - sending.KEPT_FOR
    Delivery.objects.filter(submission=old).update(created_at=long_ago, due_at=long_ago)
    tasks.tidy()
    assert Delivery.objects.get().submission == recent


def test_the_schedule_rings_for_retries_and_tidies(settings):
    assert {tasks.deliver.name, tasks.tidy.name} <= set(settings.CELERY_BEAT_SCHEDULE)
