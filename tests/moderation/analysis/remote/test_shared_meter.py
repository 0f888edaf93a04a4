"""Limits hold across workers, here threads with database connections and clients of their own."""

from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from django.db import connection
from django.utils import timezone

from moderation.analysis.remote.accounts import SetupError
from moderation.analysis.remote.session import RemoteSession
from moderation.analysis.remote.shared_meter import SharedMeter
from moderation.models import ServiceAccount, ServiceCall, ServiceUsage
from moderation.policy.presets import DEFAULT
from moderation.scorers.remote.catalogue import RemoteJob
from tests.support import provider_replies as replies
from tests.support.providers import Answer


def client():
    return RemoteSession(DEFAULT).client(RemoteJob.FRAMES)


def work(requests=1):
    own = client()
    return own.call_all([own.probe() for _ in range(requests)])


def in_workers(count, requests):
    def worker(_):
        try:
            return work(requests)
        finally:
            connection.close()

    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(worker, range(count)))


def test_concurrency_is_bounded_across_workers(transactional_db, switch_on, providers):
    switch_on("frames", "hive", concurrency=2)
    providers.always(replies.hive(), delay=0.4)
    in_workers(4, 2)
    usage = ServiceUsage.objects.get()
    assert (providers.most_at_once, usage.requests, usage.cost) == (2, 8, pytest.approx(8 * 0.003))
    assert not ServiceCall.objects.exists()


def test_the_rate_is_bounded_across_workers(transactional_db, switch_on):
    switch_on("frames", "hive", per_minute=300)
    started = timezone.now()
    in_workers(3, 2)
    assert timezone.now() - started >= timedelta(seconds=5 * 0.2)


def test_one_workers_retry_after_holds_back_the_others(db, switch_on, providers):
    switch_on("frames", "hive")
    providers.script.append(Answer({}, 429, {"Retry-After": 600}))
    work()
    assert "a wait of" in str(*work())
    assert len(providers.received) == 1


def test_a_killed_workers_place_expires(db, switch_on):
    switch_on("frames", "hive", concurrency=1)
    account = client().account
    assert SharedMeter(account).start() == 0
    assert SharedMeter(account).start() > 0
    ServiceCall.objects.update(expires_at=timezone.now())
    assert SharedMeter(account).start() == 0


def test_the_budget_is_shared_and_starts_again_each_day(db, switch_on):
    switch_on("frames", "hive", unit_price=1, daily_budget=1)
    work()
    assert str(*work()) == ServiceAccount.objects.get().failure == "the daily budget of $1 is spent"
    ServiceUsage.objects.update(day=timezone.localdate() - timedelta(days=1))
    assert "sexual" in work()[0]
    assert ServiceAccount.objects.get().failure == ""


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("REELCHECK_FRAMES_SERVICE", "anthropic"),
        ("REELCHECK_FRAMES_SEND", "some"),
        ("REELCHECK_HIVE_TIMEOUT", "soon"),
        ("REELCHECK_HIVE_KEY", "secret\nkey"),
    ],
)
def test_a_slip_in_the_environment_names_the_variable(db, switch_on, monkeypatch, name, value):
    switch_on("frames", "hive")
    monkeypatch.setenv(name, value)
    with pytest.raises(SetupError, match=name) as raised:
        client()
    assert "secret" not in str(raised.value)
