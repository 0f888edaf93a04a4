"""What every client shares, over real HTTP."""

import logging
import time
from email.utils import formatdate
from itertools import pairwise

import pytest

from moderation.scorers.remote.catalogue import SERVICES
from moderation.scorers.remote.transport import Fault, ServiceError
from tests.support import provider_replies as replies
from tests.support.provider_replies import anthropic_error, google_error, openai_error, sightengine_error
from tests.support.providers import KEY, Answer, Providers

every_service = pytest.mark.parametrize("name", SERVICES)

QUOTA_CODES = ["insufficient_quota", "credit_balance_exhausted", "organization_spend_limit_exceeded"]
QUOTA_CODES += ["project_spend_limit_exceeded", "organization_usage_limit_exceeded"]
OPENAI_ERRORS = [
    (400, openai_error(), Fault.INPUT),
    (400, openai_error(code="too_many_images", param="input"), Fault.INPUT),
    (400, openai_error(code="invalid_value", param="model"), Fault.FINAL),
    (401, openai_error(code="invalid_api_key"), Fault.FINAL),
    (403, openai_error(kind="request_forbidden", code="unsupported_country_region_territory"), Fault.FINAL),
    (413, openai_error(kind="server_error"), Fault.INPUT),
    (429, openai_error(kind="insufficient_quota"), Fault.FINAL),
    *((429, openai_error(code=code), Fault.FINAL) for code in QUOTA_CODES),
    *((429, openai_error(code=code), Fault.PASSING) for code in ("rate_limit_exceeded", "slow_down")),
    *((status, openai_error(kind="server_error"), Fault.PASSING) for status in (408, 409, 500, 503)),
]
CLAUDE_CODES = [
    (429, "rate_limit_error", "enforced_spend_limit_reached", Fault.FINAL),
    (429, "rate_limit_error", "contract_spend_limit_reached", Fault.FINAL),
    (402, "billing_error", "linked_organization_spend_limit_reached", Fault.FINAL),
    (400, "invalid_request_error", "organization_on_hold", Fault.FINAL),
    (429, "rate_limit_error", "ramp_limit_exceeded", Fault.PASSING),
]
ERRORS = {
    **dict.fromkeys(("openai_moderation", "openai_transcription", "chat"), OPENAI_ERRORS),
    "anthropic": [
        (400, anthropic_error("invalid_request_error"), Fault.INPUT),
        (
            400,
            anthropic_error("invalid_request_error", "You have reached your API usage limits."),
            Fault.FINAL,
        ),
        (401, anthropic_error("authentication_error"), Fault.FINAL),
        (402, anthropic_error("billing_error"), Fault.FINAL),
        (403, anthropic_error("permission_error"), Fault.FINAL),
        (404, anthropic_error("not_found_error"), Fault.FINAL),
        (413, anthropic_error("request_too_large"), Fault.INPUT),
        *(
            (status, anthropic_error(kind, details={"error_code": code}), fault)
            for status, kind, code, fault in CLAUDE_CODES
        ),
        (429, anthropic_error("rate_limit_error"), Fault.PASSING),
        (504, anthropic_error("timeout_error"), Fault.PASSING),
        (529, anthropic_error("overloaded_error"), Fault.PASSING),
        *((status, anthropic_error("api_error"), Fault.PASSING) for status in (408, 409, 500)),
    ],
    "sightengine": [
        (400, sightengine_error("argument_error", 1), Fault.FINAL),
        (401, sightengine_error("credentials_error"), Fault.FINAL),
        (400, sightengine_error("plan_error"), Fault.FINAL),
        (429, sightengine_error("usage_limit", 32), Fault.FINAL),
        (200, sightengine_error("usage_limit", 32), Fault.FINAL),
        (400, sightengine_error("media_error"), Fault.INPUT),
        (200, sightengine_error("media_error"), Fault.INPUT),
        (429, sightengine_error("rate_limit"), Fault.PASSING),
        (500, sightengine_error("api_error"), Fault.PASSING),
    ],
    "hive": [
        (400, {"return_code": 400, "message": "Bad media"}, Fault.INPUT),
        (200, {"return_code": 400, "message": "Bad media"}, Fault.INPUT),
        (200, {"return_code": 403, "message": "Invalid token"}, Fault.FINAL),
        (429, {"return_code": 429, "message": "Slow down"}, Fault.PASSING),
        (200, {"return_code": 500, "message": "Oops"}, Fault.PASSING),
        (503, {}, Fault.PASSING),
    ],
    "google_vision": [
        (400, google_error(400, "INVALID_ARGUMENT"), Fault.FINAL),
        (403, google_error(403, "PERMISSION_DENIED"), Fault.FINAL),
        (429, google_error(429, "RESOURCE_EXHAUSTED"), Fault.PASSING),
        (503, google_error(503, "UNAVAILABLE"), Fault.PASSING),
        (200, {"responses": [{"error": {"code": 3, "message": "Bad image data."}}]}, Fault.INPUT),
        (200, {"responses": [{"error": {"code": 14, "message": "Try again."}}]}, Fault.PASSING),
        (200, {"responses": [{}]}, Fault.INPUT),
        (200, {"responses": []}, Fault.INPUT),
    ],
}


def probes(client, count=1):
    return client.call_all([client.probe() for _ in range(count)])


def faults(answers):
    return [answer.fault if isinstance(answer, ServiceError) else None for answer in answers]


@pytest.mark.parametrize(
    ("name", "status", "body", "fault"), [(n, *row) for n in ERRORS for row in ERRORS[n]]
)
def test_an_error_is_retried_or_fails_its_request_or_ends_the_service(providers, name, status, body, fault):
    providers.script.append(Answer(body, status))
    outcome = faults(probes(providers.client(name), 2)), len(providers.received)
    expected = {
        Fault.PASSING: ([None, None], 3),
        Fault.INPUT: ([fault, None], 2),
        Fault.FINAL: ([fault] * 2, 1),
    }
    assert outcome == expected[fault]


@every_service
@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (Answer(b"<html>Bad gateway</html>"), "not a JSON object"),
        (Answer(b"<html>Bad gateway</html>", 502), "HTTP 502"),
        (Answer(b'{"results": [{"fl'), "not a JSON object"),
        (Answer({"results": [1, 2, 3]}, is_truncated=True), "broke off"),
        (Answer({}, delay=2), "no answer within 0.3 s"),
        (Answer({"padding": "x" * 100}, drip=0.05), "no answer within 0.3 s"),
    ],
    ids=["html", "html-502", "cut-json", "truncated", "slow", "trickling"],
)
def test_a_broken_reply_is_retried_and_then_named(providers, name, answer, words):
    providers.override = lambda request: answer
    [error] = probes(providers.client(name, retries=1, timeout=0.3 if answer.delay or answer.drip else 30))
    assert error.fault is Fault.OUTAGE
    assert words in str(error)
    assert len(providers.received) == 2


@every_service
def test_an_empty_reply_is_a_failure(providers, name):
    providers.always({})
    assert faults(probes(providers.client(name))) == [Fault.INPUT]


@every_service
def test_a_wrong_key_costs_one_call_and_is_never_repeated_or_logged(providers, name, caplog):
    caplog.set_level(logging.DEBUG)
    client = providers.client(name, key="sk-wrong-secret")
    answers = [*probes(client, 5), *probes(client)]
    assert faults(answers) == [Fault.FINAL] * 6
    assert len(providers.received) == 1
    assert "sk-wrong-secret" not in f"{answers[0]} {client.account} {caplog.text}"


def test_a_key_quoted_with_its_middle_starred_out_is_removed_too(providers):
    providers.always(openai_error(f"Incorrect API key provided: {KEY[:8]}*******{KEY[-4:]}."), 401)
    assert str(*probes(providers.client("chat"))) == "HTTP 401: Incorrect API key provided: [key]."


@pytest.mark.parametrize("header", ["retry-after-ms", "Retry-After", "date"])
def test_it_waits_as_long_as_it_is_told_to(providers, header):
    told = {"retry-after-ms": 400, "Retry-After": 0.4, "date": formatdate(time.time() + 2.5, usegmt=True)}[
        header
    ]
    providers.script.append(Answer(openai_error(), 429, {header.replace("date", "Retry-After"): told}))
    assert faults(probes(providers.client("chat"))) == [None]
    assert providers.received[1].at - providers.received[0].at >= 0.4


def test_it_does_not_wait_an_hour_nor_call_again_sooner(providers):
    providers.always(openai_error(), 429, {"Retry-After": 3600})
    assert faults(probes(providers.client("chat"), 3)) == [Fault.OUTAGE] * 3
    assert len(providers.received) == 1


def test_the_wait_doubles(providers, monkeypatch):
    monkeypatch.setattr("moderation.scorers.remote.client.FIRST_BACKOFF", 0.1)
    providers.always({}, 503)
    probes(providers.client("hive"))
    waits = [later.at - earlier.at for earlier, later in pairwise(providers.received)]
    assert all(wait >= least for wait, least in zip(waits, (0.075, 0.15, 0.3), strict=True))


@pytest.mark.parametrize(("status", "advice", "calls"), [(500, "false", 1), (400, "true", 2)])
def test_the_service_may_say_whether_to_retry(providers, status, advice, calls):
    providers.script.append(Answer(openai_error(), status, {"x-should-retry": advice}))
    probes(providers.client("chat"))
    assert len(providers.received) == calls


def test_one_request_that_keeps_failing_does_not_end_a_working_service(providers):
    providers.script.extend([Answer(replies.hive()), *[Answer({}, 500)] * 4])
    assert faults(probes(providers.client("hive", concurrency=1), 3)) == [None, Fault.PASSING, None]


def test_a_service_that_goes_down_is_given_up_after_two_lost_requests(providers):
    providers.script.append(Answer(replies.hive()))
    providers.always({}, 500)
    assert faults(probes(providers.client("hive", concurrency=1), 20)) == [None, *[Fault.OUTAGE] * 19]
    assert len(providers.received) == 1 + 2 * 4


def test_a_connection_that_is_refused_is_an_outage():
    with Providers() as closed:
        client = closed.client("hive", retries=0)
    [error] = probes(client)
    assert (error.fault, str(error).partition(":")[0]) == (Fault.OUTAGE, "cannot connect")


def test_a_redirect_is_not_followed_so_the_key_goes_nowhere_else(providers):
    with Providers() as elsewhere:
        providers.always({}, 307, {"Location": f"{elsewhere.url}/task/sync"})
        assert faults(probes(providers.client("hive"))) == [Fault.FINAL]
    assert not elsewhere.received


def test_requests_run_side_by_side_up_to_the_limit(providers):
    providers.always(replies.hive(), delay=0.4)
    probes(providers.client("hive", concurrency=3), 7)
    assert providers.most_at_once == 3


def test_calls_stop_once_the_budget_is_spent(providers):
    client = providers.client("hive", unit_price=1, daily_budget=2, concurrency=1)
    answers = probes(client, 4)
    assert faults(answers) == [None, None, Fault.FINAL, Fault.FINAL]
    assert (str(answers[-1]), client.cost) == ("the daily budget of $2 is spent", 2)
