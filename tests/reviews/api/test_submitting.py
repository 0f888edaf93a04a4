import json
from io import BytesIO

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart

from config.wsgi import application
from moderation.lib.options import Limits
from moderation.models import Asset, Submission
from tests.support.factories import judged, work_off
from tests.support.platform import Api, bytes_of, fault, sha256_of, some_media

VTT = "WEBVTT\n\n00:01.000 --> 00:03.000\nLet the dough rest.\n"


@pytest.fixture
def api(desk):
    return Api()


def test_an_upload_is_accepted_with_its_hash_listing_and_captions(api):
    content, captions = some_media(), SimpleUploadedFile("clip.en.vtt", VTT.encode())
    response = api.upload(content, title="Bread", tags=["a, b", "c"], captions=captions, uploader="u1")

    submission = Submission.objects.get()
    assert response.status_code == 202
    assert response.json() == {"id": submission.pk, "status": "pending", "sha256": sha256_of(content)}
    assert (submission.title, submission.tags, submission.uploader) == ("Bread", ["a", "b", "c"], "u1")
    assert bytes_of(submission.asset) == content
    assert bytes(submission.caption_files.get().content) == VTT.encode()
    assert submission.history.get().actor == "token tests"


def test_a_listing_alone_is_judged_by_the_real_model(api):
    answer = api.post("submissions", {"title": "How to bake bread", "external_id": 17, "region": None}).json()
    assert (answer["status"], answer["sha256"]) == ("pending", None)
    work_off()

    found = api.read(answer["id"])
    assert (found["status"], found["visibility"], found["external_id"]) == ("done", "visible", "17")
    assert (found["result"]["mode"], found["result"]["verdict"], found["decision"]) == (
        "metadata",
        "safe",
        None,
    )


def test_media_that_does_not_decode_fails_for_good_and_stays_hidden(api):
    answer = api.upload(some_media()).json()
    work_off()

    found = api.read(answer["id"])
    assert (found["status"], found["visibility"]) == ("failed_final", "held")
    assert found["error"]
    assert api.gate(answer["sha256"]) == 403


def test_the_same_external_id_again_answers_200_and_keeps_the_verdict(api):
    submission = judged(external_id="v1")
    response = api.upload(bytes_of(submission.asset), external_id="v1", title="A clip")

    assert (response.status_code, response.json()["id"]) == (200, submission.pk)
    assert api.read(submission.pk)["visibility"] == "visible"


@pytest.mark.parametrize(
    "change", [{"title": "Other words"}, {"captions": {"en.vtt": VTT}}, {"category": "x"}]
)
def test_changed_words_close_the_gate_again(api, change):
    submission = judged(external_id="v1", uploader="kept")
    assert api.post("submissions", {"external_id": "v1", **change}).status_code == 200

    found = api.read(submission.pk)
    assert (found["visibility"], found["result"], found["uploader"]) == ("pending", None, "kept")
    assert api.gate(submission.asset.sha256) == 403


def test_an_idempotency_key_makes_a_retry_harmless_and_cannot_be_reused(api):
    content, key = some_media(), {"Idempotency-Key": "attempt-1"}
    first, second = api.upload(content, key), api.upload(content, key)

    assert (first.status_code, second.status_code, second.json()) == (202, 200, first.json())
    assert fault(api.upload(some_media(), key)) == (409, "Idempotency-Key")
    assert Submission.objects.count() == 1
    assert Api().upload(content, key).status_code == 202  # keys are each token's own


def test_a_refused_request_does_not_use_up_its_idempotency_key(api):
    key = {"Idempotency-Key": "k"}
    assert api.post("submissions", {}, **key).status_code == 422
    assert api.post("submissions", {"title": "Bread"}, **key).status_code == 202


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "empty"), (b"%PDF-1.7\n" + bytes(300_000), "PDF"), (b"<!doctype html><p>Sign in", "web page")],
    ids=["empty", "pdf", "page"],
)
def test_what_is_plainly_not_media_is_refused_at_once_and_leaves_nothing(api, settings, content, cause):
    response = api.upload(content, title="Bread")

    assert fault(response) == (422, "file")
    assert cause in response.json()["error"]
    assert Submission.objects.count() == Asset.objects.count() == 0
    assert not list(settings.DATA.scratch.glob("*upload*"))


@pytest.mark.parametrize("size", [1500, 200_000], ids=["while it arrives", "by its length"])
def test_a_file_over_the_limit_is_refused(api, settings, size):
    settings.REELCHECK_LIMITS = Limits(max_bytes=1000, max_caption_bytes=1000)
    assert fault(api.upload(some_media(size))) == (413, "file")


def test_a_file_with_another_hash_than_the_one_given_is_refused(api):
    content = some_media()
    assert fault(api.upload(content, sha256="0" * 64)) == (422, "sha256")
    assert api.upload(content, sha256=sha256_of(content).upper()).status_code == 202


def test_a_listing_is_never_taken_without_the_media_that_was_meant_to_come_with_it(api):
    def send(fields, cut=None):
        body = encode_multipart(BOUNDARY, {"title": "Bread", **fields})[:cut]
        return fault(api.client.generic("POST", "/api/v1/submissions", body, MULTIPART_CONTENT))

    def file():
        return SimpleUploadedFile("clip.mp4", some_media(5000))

    assert send({"video": file()}) == (422, "video")
    assert send({"file": "clip.mp4"}) == (422, "file")
    assert send({"file": [file(), file()]}) == (422, "file")
    assert send({"file": file()}, cut=-2000) == (400, "file")
    assert send({"file": file()}, cut=len(encode_multipart(BOUNDARY, {"title": "Bread"})) - 4) == (
        400,
        "file",
    )
    assert not Submission.objects.exists()


def test_a_body_sent_in_chunks_is_read(transactional_db, broker, rf):
    content, secret, answered = some_media(100_000), Api().secret, []
    request = rf.post("/api/v1/submissions", {"file": SimpleUploadedFile("clip.mp4", content)})
    environ = request.environ | {
        "CONTENT_LENGTH": "",
        "HTTP_TRANSFER_ENCODING": "chunked",
        "HTTP_HOST": "localhost",
    }
    environ |= {"wsgi.input_terminated": True, "HTTP_AUTHORIZATION": f"Bearer {secret}"}
    environ["wsgi.input"] = BytesIO(environ["wsgi.input"].read())

    response = application(environ, lambda status, headers: answered.append(status))
    assert (answered, json.loads(response.content)["sha256"]) == (["202 Accepted"], sha256_of(content))
    response.close()


@pytest.mark.parametrize(
    ("document", "field"),
    [
        ({}, "file"),
        ({"titel": "Bread"}, "titel"),
        ({"title": "x" * 1001}, "title"),
        ({"title": "Bread", "tags": ["a", {}]}, "tags.1"),
        ({"url": "https://cdn.example/a.mp4", "key": "a.mp4"}, "key"),
        ({"title": "Bread", "url": ""}, "url"),
        ({"title": "Bread", "sha256": "0" * 64}, "sha256"),
        ({"key": "a.mp4"}, "key"),
        ({"mux_asset_id": "abc"}, "mux_asset_id"),
        (["title"], None),
    ],
)
def test_a_refusal_names_the_field(api, document, field):
    assert fault(api.post("submissions", document)) == (422, field)


def test_every_other_refusal_has_the_same_shape(api):
    assert fault(api.post("submissions", "{not json")) == (400, None)
    assert fault(api.post("queue-messages", "{not json")) == (400, None)
    assert fault(api.post("submissions", "[" * 100_000)) == (400, None)
    assert fault(api.post("submissions", {"title": "x" * 3_000_000})) == (413, None)
    assert fault(api.client.post("/api/v1/submissions", b"bytes", "video/mp4")) == (415, "Content-Type")
    assert fault(api.get("no-such-route")) == (404, None)
    assert fault(api.get("submissions/abc")) == (422, "id")
    assert fault(api.get(f"submissions/{10**30}")) == (404, "id")
    assert fault(api.get("submissions", limit=0)) == (422, "limit")
    refused = api.client.put("/api/v1/submissions")
    assert (fault(refused), set(refused["Allow"].split(", "))) == ((405, None), {"DELETE", "GET", "POST"})


def test_json_as_people_really_send_it_is_read(api):
    with_mark = b'\xef\xbb\xbf{"title": "Br\\u0000ead \\ud83d"}'
    assert api.client.post("/api/v1/submissions", with_mark, "application/json").status_code == 202
    by_curl = api.client.post(
        "/api/v1/submissions", '{"title": "Bread"}', "application/x-www-form-urlencoded"
    )
    assert by_curl.status_code == 202
    assert {each.title for each in Submission.objects.all()} == {"Bread"}


def test_a_batch_creates_and_updates_in_order(api):
    known = judged(asset=False, external_id="b")
    items = [{"external_id": "a", "title": "One"}, {"external_id": "b", "title": "Two"}, {"title": "Three"}]
    response = api.post("submissions/batch", {"items": items}, **{"Idempotency-Key": "feed-1"})
    answers = response.json()["items"]

    assert response.status_code == 202
    assert [(each["external_id"], each["created"]) for each in answers] == [
        ("a", True),
        ("b", False),
        (None, True),
    ]
    assert answers[1]["id"] == known.pk
    again = api.post("submissions/batch", {"items": items}, **{"Idempotency-Key": "feed-1"}).json()["items"]
    assert [each["id"] for each in again] == [each["id"] for each in answers]
    assert Submission.objects.count() == 3


@pytest.mark.parametrize(
    ("bad", "field"), [({"title": ["x"]}, "items.1.title"), ({"region": "GB"}, "items.1")]
)
def test_one_bad_listing_refuses_the_whole_batch_and_is_named(api, bad, field):
    assert fault(api.post("submissions/batch", {"items": [{"title": "One"}, bad]})) == (422, field)
    assert not Submission.objects.exists()
