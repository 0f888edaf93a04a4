import os
from unittest import mock

import pytest
from django.core.exceptions import ImproperlyConfigured
from hypothesis import given
from hypothesis import strategies as st

from moderation.analysis.remote import accounts
from moderation.intake.platform_settings import mux_account, upload_store
from moderation.lib import environment as env
from moderation.scorers.remote.catalogue import SERVICES

NAME = "REELCHECK_EXAMPLE"


@pytest.fixture
def in_file(tmp_path, monkeypatch):
    def put(name, content):
        (tmp_path / name).write_bytes(content)
        monkeypatch.setenv(f"{name}_FILE", str(tmp_path / name))

    return put


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_file_gives_the_same_value_however_it_was_saved(in_file, monkeypatch, encoding, line_end):
    monkeypatch.setenv(NAME, "the file comes first")
    in_file(NAME, f"clé{line_end}second line {line_end}".encode(encoding))
    assert env.text(NAME) == "clé\nsecond line"


def test_the_secret_key_keeps_the_mark_that_stored_secrets_were_encrypted_under(in_file):
    in_file("REELCHECK_SECRET_KEY", "key\r\n".encode("utf-8-sig"))
    assert env.secret_key() == "\ufeffkey"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("hunter2é".encode("cp1252"), "not text"),
        ("hunter2".encode("utf-16-le"), "not text"),
        (b"hunter2" * 10_000, "too large"),
    ],
    ids=["code page", "wide with no mark", "large"],
)
def test_a_file_that_holds_no_value_is_named_and_not_repeated(in_file, content, cause):
    in_file(NAME, content)
    with pytest.raises(ImproperlyConfigured, match=f"^{NAME}_FILE: .*{cause}") as refused:
        env.text(NAME)
    assert "hunter2" not in str(refused.value)


@pytest.mark.parametrize(("path", "cause"), [("missing", "No such file"), (".", "Is a directory")])
def test_a_file_that_cannot_be_read_is_an_error_and_not_an_empty_secret(tmp_path, monkeypatch, path, cause):
    monkeypatch.setenv(f"{NAME}_FILE", str(tmp_path / path))
    with pytest.raises(ImproperlyConfigured, match=f"^{NAME}_FILE: .*{cause}"):
        env.text(NAME, "default")


@pytest.mark.parametrize(("on", "off"), [("on", "off"), ("TRUE", "False"), (" yes", "no "), ("1", "0")])
def test_a_switch_takes_the_usual_words(monkeypatch, on, off):
    assert (env.flag(NAME, True), env.flag(NAME, False)) == (True, False)
    monkeypatch.setenv(NAME, on)
    assert env.flag(NAME, False) is True
    monkeypatch.setenv(NAME, off)
    assert env.flag(NAME, True) is False


@pytest.mark.parametrize("value", ["0", "-1", "1.5", "1e3", "2 GB", "²", pytest.param("9" * 5000, id="long")])
def test_a_count_is_a_whole_number_above_zero(monkeypatch, value):
    monkeypatch.setenv(NAME, value)
    with pytest.raises(ImproperlyConfigured, match=f"^{NAME} must be a whole number"):
        env.count(NAME, 1)


@given(st.text(st.characters(codec="utf-8", exclude_characters="\0")))
def test_any_value_is_understood_or_refused_by_name(value):
    readers = [(env.flag, True), (env.count, 1), (env.choice, "a", "b"), (env.url, "https"), (env.time_zone,)]
    refusals = []
    with mock.patch.dict(os.environ, {NAME: value}):
        for read, *arguments in readers:
            try:
                read(NAME, *arguments)
            except ImproperlyConfigured as error:
                refusals.append(str(error))
    assert all(refusal.startswith(f"{NAME} must be") for refusal in refusals)


def test_the_secrets_of_mux_the_upload_store_and_paid_services_can_be_files(in_file, monkeypatch):
    monkeypatch.setenv("REELCHECK_UPLOADS", "s3://uploads")
    for name in ("MUX_TOKEN_ID", "MUX_TOKEN_SECRET", "MUX_WEBHOOK_SECRET", "MUX_SIGNING_KEY"):
        in_file(f"REELCHECK_{name}", f"{name}\n".encode())
    in_file("REELCHECK_UPLOADS_SECRET", b"uploads\n")
    in_file("REELCHECK_OPENAI_MODERATION_KEY", b"sk-paid\n")

    mux = mux_account()
    assert (mux.token_secret, mux.webhook_secret) == ("MUX_TOKEN_SECRET", "MUX_WEBHOOK_SECRET")
    assert (mux.token_id, mux.signing_key) == ("MUX_TOKEN_ID", "MUX_SIGNING_KEY")
    assert upload_store().secret == "uploads"
    assert accounts.account_for(SERVICES["openai_moderation"], stored=False).key == "sk-paid"


def test_work_waits_for_a_paid_services_key_whose_file_is_missing(tmp_path, monkeypatch):
    monkeypatch.setenv("REELCHECK_OPENAI_MODERATION_KEY_FILE", str(tmp_path / "missing"))
    with pytest.raises(accounts.SetupError, match=r"^REELCHECK_OPENAI_MODERATION_KEY_FILE: "):
        accounts.account_for(SERVICES["openai_moderation"], stored=False)


def test_an_empty_file_counts_as_not_set(in_file, monkeypatch):
    in_file(NAME, "\n".encode("utf-8-sig"))
    monkeypatch.setenv(NAME, "real")
    assert env.text(NAME) == "real"


@pytest.mark.parametrize(
    "value", ["smtp://u:hunter2/x@mail.test:587", "https://", "smtp://u:hunter2#@mail.test"]
)
def test_a_url_that_cannot_be_used_is_named_without_its_password(monkeypatch, value):
    monkeypatch.setenv(NAME, value)
    with pytest.raises(ImproperlyConfigured, match=f"^{NAME} must be a URL") as refused:
        env.url(NAME, "smtp", "https")
    assert "hunter2" not in str(refused.value)
    assert refused.value.__suppress_context__ or not refused.value.__context__
