"""`reelcheck token` and `reelcheck submit`."""

import json
from types import SimpleNamespace

import pytest
from django.core.management import call_command
from django.test import Client

from moderation.models import Ability, Submission, Token
from reviews.administration.integrations import allow_source
from reviews.management.commands import submit
from tests.support.factories import work_off
from tests.support.platform import sha256_of, some_media


@pytest.fixture
def run(transactional_db, broker, capsys):
    def command(*arguments):
        status = 0
        try:
            call_command(*map(str, arguments))
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return command


def test_token_add_prints_the_token_alone_and_it_works_until_revoked(run):
    status, printed, _ = run("token", "add", "platform")
    (secret,) = printed.splitlines()
    client = Client(headers={"Authorization": f"Bearer {secret}"})

    assert (status, client.get("/api/v1/submissions").status_code) == (0, 200)
    assert all(map(Token.objects.get().can, Ability))
    listed = run("token", "list")[1]
    assert "platform" in listed
    assert secret not in listed
    assert run("token", "revoke", "platform")[0] == 0
    assert client.get("/api/v1/submissions").status_code == 401


def test_options_narrow_a_token(run):
    run("token", "add", "cdn", "--can", "gate, read", "--channel", "kids", "--rate", "60")
    assert Token.objects.values_list("abilities", "channel", "requests_a_minute").get() == (
        "read gate",
        "kids",
        60,
    )


@pytest.mark.parametrize(
    "arguments", [("add", "x", "--can", "fly"), ("add", "x", "--rate", "0"), ("revoke", "x")]
)
def test_a_slip_is_one_line_and_makes_no_token(run, arguments):
    status, printed, errors = run("token", *arguments)
    assert (status, printed, len(errors.splitlines()), Token.objects.count()) == (2, "", 1, 0)


def test_a_folder_is_queued_with_its_captions_and_only_once(run, tmp_path):
    (tmp_path / "more").mkdir()
    contents = {"a.mp4": some_media(), "more/b.mov": some_media()}
    clutter = {
        "a.en.srt": b"1\n00:00:01,000 --> 00:00:02,000\nHi\n",
        "notes.txt": b"todo",
        "._a.mp4": b"\0\5\26\7",
    }
    for name, content in (contents | clutter).items():
        (tmp_path / name).write_bytes(content)

    status, printed, errors = run("submit", tmp_path, "--channel", "archive", "--json")
    assert (status, errors) == (0, "")
    assert [json.loads(line)["sha256"] for line in printed.splitlines()] == [
        *map(sha256_of, contents.values())
    ]
    assert Submission.objects.get(file_name="a.mp4", channel="archive").caption_files.get().name == "a.en.srt"
    assert run("submit", tmp_path, "--channel", "archive")[1].count("known already") == 2
    assert Submission.objects.count() == 2


def test_a_bad_place_is_named_and_the_rest_go_on(run, tmp_path):
    allow_source("https://cdn.example/videos/", None)
    (tmp_path / "page.mp4").write_text("<html><body>Sign in")
    (tmp_path / "empty").mkdir()
    bad = [tmp_path / "empty", tmp_path / "missing.mp4", tmp_path / "page.mp4", "https://other.example/a.mp4"]

    status, printed, errors = run("submit", *bad, "https://cdn.example/videos/a.mp4", "--json")
    assert status == 2
    assert ["error" in json.loads(line) for line in printed.splitlines()] == [True] * 4 + [False]
    assert all(str(place) in line for place, line in zip(bad, errors.splitlines(), strict=True))
    assert Submission.objects.get().fetch.address == "https://cdn.example/videos/a.mp4"


def test_wait_stays_for_the_verdict_and_tells_of_a_failure(run, tmp_path, monkeypatch):
    monkeypatch.setattr(submit, "time", SimpleNamespace(sleep=lambda seconds: work_off()))
    (tmp_path / "broken.mp4").write_bytes(some_media())

    status, printed, errors = run("submit", tmp_path / "broken.mp4", "--wait", "--json")
    assert (status, json.loads(printed)["status"], json.loads(printed)["visibility"]) == (
        2,
        "failed_final",
        "held",
    )
    assert "broken.mp4" in errors
