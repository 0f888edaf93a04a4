"""Submitting by URL, from a server on loopback."""

import itertools

import pytest
from django.urls import reverse

from moderation import jobs
from moderation.intake.fetching import fetch_media
from moderation.lib.options import Limits
from moderation.models import AllowedSource, Fetch, Queue, Submission
from reviews.administration.integrations import allow_source
from reviews.submitting import from_staff
from tests.support.factories import analysed, flagged_case, fresh, rule, work_off
from tests.support.loopback import Loopback
from tests.support.platform import Api, bytes_of, fault, resolve_to_loopback, run_fetches, sha256_of


@pytest.fixture
def api(desk):
    return Api()


@pytest.fixture
def cdn(desk):
    """It serves /videos/a.mp4, whose analysis is on record already."""
    with Loopback() as server:
        allow_source(f"{server.url}/videos/", None)
        server.content = bytes_of(analysed())
        server.answers["/videos/a.mp4"] = (200, {}, server.content)
        yield server


def submitted(api, url, **fields):
    response = api.post("submissions", {"url": url, **fields})
    assert response.status_code in (200, 202), response.text
    return response.json()["id"]


def test_a_url_is_fetched_by_a_worker_and_only_then_judged(api, cdn):
    response = api.post("submissions", {"url": f"{cdn.url}/videos/a.mp4?signature=1", "title": "Bread"})
    assert (response.status_code, response.json()["sha256"], cdn.asked) == (202, None, [])
    assert not jobs.due(Submission).exists()
    work_off()

    found = api.read(response.json()["id"])
    assert (found["status"], found["visibility"], found["sha256"]) == (
        "done",
        "visible",
        sha256_of(cdn.content),
    )
    assert (found["result"]["file"], cdn.asked[0].query) == ("a.mp4", {"signature": "1"})


def test_a_url_that_is_not_listed_is_refused_at_once(api, cdn):
    assert fault(api.post("submissions", {"url": f"{cdn.url}/private/a.mp4"})) == (422, "url")
    assert (cdn.asked, Submission.objects.count()) == ([], 0)


def test_a_batch_takes_urls_and_judges_their_media(api, cdn):
    cdn.answers["/videos/bad.mp4"] = (200, {}, bytes_of(analysed({"violence": 0.95})))
    items = [{"url": f"{cdn.url}/videos/{name}.mp4", "title": "Bread"} for name in ("a", "bad")]
    answers = api.post("submissions/batch", {"items": [*items, {"title": "Bread"}]}).json()["items"]
    work_off()
    assert [api.read(each["id"])["visibility"] for each in answers] == ["visible", "blocked", "visible"]


def test_a_batch_is_refused_whole_for_a_url_that_may_not_be_fetched(api, cdn):
    listed, other = ({"url": f"{cdn.url}/{folder}/a.mp4"} for folder in ("videos", "private"))
    assert fault(api.post("submissions/batch", {"items": [listed, other]})) == (422, "items.1.url")
    narrow = Api(abilities=["submit"])
    assert fault(narrow.post("submissions/batch", {"items": [listed]})) == (403, "items.0.url")
    assert fault(api.post("submissions/batch", {"items": [{"sha256": "a" * 64}]})) == (422, "items.0.sha256")
    assert (cdn.asked, Submission.objects.count()) == ([], 0)


def test_a_redirect_within_the_list_is_followed(api, cdn):
    cdn.answers["/videos/b"] = (302, {"Location": "a.mp4"}, b"")
    number = submitted(api, f"{cdn.url}/videos/b")
    run_fetches()
    assert api.read(number)["sha256"] == sha256_of(cdn.content)


def test_a_redirect_off_the_list_is_not_followed(api, cdn):
    with Loopback((200, {}, cdn.content)) as other:
        for number, target in enumerate([f"{other.url}/videos/a.mp4", "/private/a.mp4"]):
            cdn.answers[f"/videos/{number}"] = (302, {"Location": target}, b"")
            submitted(api, f"{cdn.url}/videos/{number}")
        run_fetches()
    assert ["allow-list" in fetch.failure for fetch in Fetch.objects.all()] == [True, True]
    assert (other.asked, [asked.path for asked in cdn.asked]) == ([], ["/videos/0", "/videos/1"])


def test_an_entry_that_is_removed_meanwhile_no_longer_counts(api, cdn):
    submitted(api, f"{cdn.url}/videos/a.mp4")
    AllowedSource.objects.all().delete()
    run_fetches()
    assert (cdn.asked, "allow-list" in Fetch.objects.get().failure) == ([], True)


def test_a_listed_name_may_lead_inside_only_if_the_entry_says_so(api, cdn, moderator, monkeypatch):
    resolve_to_loopback(monkeypatch, "cdn.example")
    root = f"http://cdn.example:{cdn.port}/videos/"
    allow_source(root, None)
    number = submitted(api, f"{root}a.mp4")
    work_off()
    assert ("internal address" in api.read(number)["error"], cdn.asked) == (True, [])

    allow_source(root, None, is_internal=True)
    from_staff.retry(Submission.objects.get(), moderator)
    work_off()
    assert (api.read(number)["status"], api.read(number)["visibility"]) == ("done", "visible")


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ((404, {}, b""), "404 Not Found"),
        ((302, {"Location": "/videos/b"}, b""), "redirects"),
        ((302, {"Location": "file:///a.mp4"}, b""), "not an HTTP URL"),
        ((200, {}, b"<html><body>Sign in"), "web page"),
        ((200, {"Content-Encoding": "gzip"}, b"\x1f\x8b"), "compressed"),
        ((200, {"Content-Length": 10**6}, b""), "over the limit"),
        ((200, {}, itertools.repeat(bytes(1000))), "over the limit"),
    ],
)
def test_a_fetch_that_cannot_work_reaches_a_person_with_its_cause(api, cdn, settings, answer, cause):
    settings.REELCHECK_LIMITS = Limits(max_bytes=50_000)
    cdn.answers["/videos/b"] = answer
    number = submitted(api, f"{cdn.url}/videos/b", title="A harmless title")
    work_off()

    found = api.read(number)
    assert (found["status"], found["visibility"]) == ("failed_final", "held")
    assert cause in found["error"]
    assert Submission.objects.get().cases.open().exists()
    assert not list(settings.DATA.scratch.glob("work-*"))


def test_bytes_with_another_hash_than_the_one_given_are_not_taken(api, cdn):
    submitted(api, f"{cdn.url}/videos/a.mp4", sha256="0" * 64)
    run_fetches()
    assert ("SHA-256" in Fetch.objects.get().failure, Submission.objects.get().asset) == (True, None)


def test_a_busy_server_is_tried_again(api, cdn):
    cdn.answers["/videos/b"] = (503, {}, b"")
    number = submitted(api, f"{cdn.url}/videos/b", title="A harmless title")
    work_off()
    assert (api.read(number)["status"], api.read(number)["visibility"]) == ("failed", "pending")

    cdn.answers["/videos/b"] = (200, {}, cdn.content)
    Fetch.objects.update(next_retry_at=Submission.objects.get().created_at)
    work_off()
    assert api.read(number)["visibility"] == "visible"


def test_a_large_download_moves_to_the_queue_for_long_work(api, cdn):
    cdn.answers["/videos/film"] = (200, {"Content-Length": 2 * 1024**3}, b"")
    submitted(api, f"{cdn.url}/videos/film")
    fetch_media(Fetch.objects.get().pk)
    assert (Fetch.objects.get().queue, Fetch.objects.get().status) == (Queue.LONG, "pending")


def test_the_same_url_again_stays_visible_unless_its_bytes_have_changed(api, cdn):
    url = f"{cdn.url}/videos/a.mp4"
    number = submitted(api, url, external_id="v1")
    work_off()
    assert submitted(api, url, external_id="v1") == number
    assert api.read(number)["visibility"] == "visible"

    cdn.answers["/videos/a.mp4"] = (200, {}, bytes_of(analysed({"hate": 0.9})))
    run_fetches()
    assert api.read(number)["visibility"] == "pending"
    work_off()
    assert api.read(number)["visibility"] == "blocked"


@pytest.mark.parametrize(("status", "visibility"), [(200, "visible"), (404, "held")])
def test_a_new_url_hides_it_and_a_decision_survives_only_the_same_bytes(
    api, cdn, moderator, status, visibility
):
    case = flagged_case(external_id="v1")
    rule(case, moderator, "allow")
    cdn.answers["/videos/b"] = (status, {}, bytes_of(case.submission.asset))
    submitted(api, f"{cdn.url}/videos/b", external_id="v1")
    assert fresh(case.submission).visibility == "pending"
    work_off()
    assert fresh(case.submission).visibility == visibility


def test_an_upload_takes_the_place_of_a_fetch_that_has_not_ended(api, cdn):
    number = submitted(api, f"{cdn.url}/videos/missing", external_id="v1")
    api.upload(cdn.content, external_id="v1")
    work_off()
    assert (api.read(number)["visibility"], cdn.asked) == ("visible", [])


def test_a_moderator_submits_a_url_from_the_upload_screen(client, cdn, moderator):
    client.force_login(moderator)
    refused = client.post(
        reverse("upload-address"), {"address": "https://other.example/a"}, headers={"HX-Request": "true"}
    )
    assert (refused.status_code, "allow-list" in refused.text) == (422, True)
    page = client.post(
        reverse("upload-address"), {"address": f"{cdn.url}/videos/a.mp4", "title": "Bread"}, follow=True
    )
    assert "Bread" in page.text
    assert Submission.objects.get().submitted_by == "moderator"
