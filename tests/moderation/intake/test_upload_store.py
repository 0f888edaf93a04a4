"""Queue messages and storage keys, from a folder and from moto's S3 on loopback."""

import posixpath
import uuid

import boto3
import pytest
from moto.server import ThreadedMotoServer

from moderation.intake import fetching
from moderation.models import Submission
from tests.support.factories import analysed, work_off
from tests.support.platform import Api, bytes_of, fault, sha256_of, some_media

UPLOADER = "ab" * 32


@pytest.fixture(scope="module")
def s3_url():
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    server.stop()


@pytest.fixture
def api(desk):
    return Api()


@pytest.fixture
def folder(monkeypatch, tmp_path):
    monkeypatch.setenv("REELCHECK_UPLOADS", str(tmp_path / "uploads"))

    def put(key, content):
        path = tmp_path / "uploads" / key
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)

    put("videos/other.mp4", b"")
    return put


@pytest.fixture
def bucket(monkeypatch, s3_url):
    name = uuid.uuid4().hex
    variables = {"": f"s3://{name}/uploads/", "_ENDPOINT": s3_url, "_KEY_ID": "id", "_SECRET": "secret"}
    for suffix, value in variables.items():
        monkeypatch.setenv(f"REELCHECK_UPLOADS{suffix}", value)
    client = boto3.client(
        "s3", "us-east-1", endpoint_url=s3_url, aws_access_key_id="id", aws_secret_access_key="secret"
    )
    client.create_bucket(Bucket=name)
    return lambda key, content: client.put_object(
        Bucket=name, Key=posixpath.normpath(f"uploads/{key}"), Body=content
    )


@pytest.fixture(params=["folder", "bucket"])
def put(request):
    return request.getfixturevalue(request.param)


def message(content, key="videos/a.mp4", **fields):
    return {"sha256": sha256_of(content), "r2Key": key, "uploadedAt": 1_700_000_000_000, **fields}


def test_a_queue_message_is_taken_as_it_is_and_its_repeat_changes_nothing(api, put):
    content = bytes_of(analysed())
    put("videos/a.mp4", content)
    metadata = {"fileSize": len(content), "contentType": "video/mp4", "duration": 6.3}
    sent = message(content, uploadedBy=UPLOADER, metadata=metadata, addedLater=True)
    first = api.post("queue-messages", sent)
    assert (first.status_code, first.json()["sha256"], api.gate(sha256_of(content))) == (
        202,
        sha256_of(content),
        403,
    )
    work_off()

    again = api.post("queue-messages", sent)
    assert (again.status_code, again.json()) == (200, first.json() | {"status": "done"})
    assert (Submission.objects.get().uploader, api.gate(sha256_of(content))) == (UPLOADER, 200)
    assert api.post("queue-messages", message(content)).status_code == 202  # someone else's upload


def test_an_object_must_be_there_be_media_and_have_the_hash(api, put):
    put("videos/a.mp4", some_media())
    put("page", b"<html><body>")
    known = bytes_of(analysed())
    assert fault(api.post("queue-messages", message(known))) == (422, "sha256")
    assert fault(api.post("queue-messages", message(known, "videos/missing.mp4"))) == (422, "r2Key")
    assert fault(api.post("queue-messages", message(known, "videos"))) == (422, "r2Key")
    assert fault(api.post("queue-messages", message(b"<html><body>", "page"))) == (422, "r2Key")
    assert not Submission.objects.exists()


def test_a_key_cannot_leave_its_root(api, put, tmp_path):
    content = some_media()
    put("../private.mp4", content)
    keys = [
        "../private.mp4",
        "videos/../../private.mp4",
        "..\\private.mp4",
        str(tmp_path / "private.mp4"),
        "a\0b",
    ]
    for key in keys:
        response = api.post("queue-messages", message(content, key))
        assert (fault(response), "inside" in response.json()["error"]) == ((422, "r2Key"), True), key
        assert fault(api.post("submissions", {"key": key})) == (422, "key")


def test_a_link_cannot_lead_out_of_the_folder(api, folder, tmp_path):
    folder("../private.mp4", content := some_media())
    (tmp_path / "uploads" / "link.mp4").symlink_to(tmp_path / "private.mp4")
    assert fault(api.post("queue-messages", message(content, "link.mp4"))) == (422, "r2Key")


def test_a_key_with_listing_fields_is_submitted_and_the_original_stays(api, folder, tmp_path):
    folder("videos/a.mp4", content := some_media())
    answer = api.post("submissions", {"key": "videos/a.mp4", "title": "Bread"}).json()
    assert (answer["sha256"], Submission.objects.get().file_name) == (sha256_of(content), "a.mp4")
    assert (tmp_path / "uploads/videos/a.mp4").read_bytes() == content


def test_a_large_object_is_left_to_a_worker_which_checks_its_hash(api, put, monkeypatch):
    monkeypatch.setattr(fetching, "READ_AT_ONCE_BYTES", 1)
    put("videos/a.mp4", content := bytes_of(analysed()))
    right, wrong = (api.post("queue-messages", message(each)).json() for each in (content, b"other"))
    assert (right["sha256"], api.gate(right["sha256"])) == (sha256_of(content), 404)
    work_off()

    assert api.gate(right["sha256"]) == 200
    assert (api.read(wrong["id"])["status"], api.gate(wrong["sha256"])) == ("failed_final", 404)


@pytest.mark.parametrize(("variable", "value"), [("", "s3://no-such-bucket"), ("_SECRET", "")])
def test_a_store_that_cannot_be_read_asks_the_queue_to_retry(api, bucket, monkeypatch, variable, value):
    monkeypatch.setenv(f"REELCHECK_UPLOADS{variable}", value)
    response = api.post("queue-messages", message(some_media()))
    assert (fault(response), response["Retry-After"]) == ((503, None), "30")


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"sha256": "abc"}, "sha256"),
        ({"r2Key": ""}, "r2Key"),
        ({"uploadedBy": "npub"}, "uploadedBy"),
        ({"uploadedAt": "yesterday"}, "uploadedAt"),
        ({"metadata": {"fileSize": "big"}}, "metadata.fileSize"),
    ],
)
def test_a_bad_message_names_its_field(api, change, field):
    assert fault(api.post("queue-messages", message(b"") | change)) == (422, field)
