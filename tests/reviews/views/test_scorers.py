import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from moderation.analysis.remote import accounts
from moderation.models import ServiceAccount
from moderation.scorers.remote.catalogue import SERVICES, RemoteJob
from reviews.forms.scorers import AccountForm, ChoicesForm
from reviews.models import AuditEvent
from tests.support.factories import work_off
from tests.support.providers import KEY, providers  # noqa: F401

HIVE = SERVICES["hive"]


@pytest.fixture
def post(client, admin):
    client.force_login(admin)
    return lambda route, data, *args: client.post(
        reverse(route, args=args), data, headers={"HX-Request": "true"}
    )


def as_shown(form):
    return {field.name: field.value() for field in form if field.value() is not None}


@pytest.fixture
def save(post, providers):  # noqa: F811
    def save_hive(**changes):
        shown = as_shown(AccountForm(accounts.account_for(HIVE)))
        return post("integrations-scorers-save", shown | {"url": providers.url} | changes, "hive")

    return save_hive


def test_a_key_is_stored_encrypted_kept_when_left_empty_and_never_shown(save, client):
    save(key=KEY)
    save(timeout=5)
    account = accounts.account_for(HIVE)
    assert (account.key, account.options.timeout) == (KEY, 5)
    page = client.get(reverse("integrations-scorers")).text
    assert KEY not in f"{page} {list(ServiceAccount.objects.values())} {list(AuditEvent.objects.values())}"
    assert AuditEvent.objects.last().summary == "Set up Hive: timeout 5.0"


def test_a_saved_key_does_not_follow_a_new_address(save, providers, post):  # noqa: F811
    save(key=KEY)
    assert "Enter the key again" in save(url=f"{providers.url}/other", test=1).text
    assert not providers.received
    post("integrations-scorers-forget", {}, "hive")
    assert accounts.account_for(HIVE).problem == "no key is set"


def test_testing_the_connection_says_what_the_service_said(save):
    assert save(key="wrong", test=1).text == "Saved, but the test failed: HTTP 403: Invalid token"
    assert save(key=KEY, test=1).status_code == 200
    assert ServiceAccount.objects.get().failure == ""


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"url": "hive"}, "https://"),
        ({"concurrency": 0}, "Requests at once"),
        ({"key": "clé"}, "copy it again"),
    ],
)
def test_a_bad_setting_is_refused_by_name(save, changes, cause):
    response = save(**changes)
    assert (response.status_code, cause in response.text) == (422, True)


def test_a_job_goes_only_to_a_service_that_is_set_up(save, post):
    wanted = as_shown(ChoicesForm()) | {"frames": "hive", "frames_send": "unsure"}
    assert post("integrations-scorers-choose", wanted).text == "Set up Hive first: no key is set."
    save(key=KEY)
    post("integrations-scorers-choose", wanted)
    assert accounts.choices()[RemoteJob.FRAMES] == accounts.Choice(HIVE, only_unsure=True)


def test_the_environment_outranks_the_screen(save, client, monkeypatch):
    save(key=KEY, timeout=5)
    monkeypatch.setenv("REELCHECK_HIVE_TIMEOUT", "9")
    assert accounts.account_for(HIVE).options.timeout == 9
    assert "Set by REELCHECK_HIVE_TIMEOUT" in client.get(reverse("integrations-scorers")).text
    monkeypatch.setenv("REELCHECK_HIVE_TIMEOUT", "soon")
    assert "Nothing is analysed until" in client.get(reverse("integrations-scorers")).text


def test_a_key_saved_under_another_secret_key_is_asked_for_again(save, settings):
    save(key=KEY)
    settings.SECRET_KEY = "another"
    assert "enter it again" in accounts.account_for(HIVE).problem


def test_the_upload_screen_names_ignored_columns_and_counts_held_rows(post, client):
    text = b"title,url,<views>\nBaking bread,https://cdn.example/a.mp4,7"
    for how in ({}, {"words_only": "on"}):
        post("upload-feed", {"feed": SimpleUploadedFile("feed.csv", text), **how})
        work_off()
    page = client.get(reverse("upload-feeds")).text
    assert (page.count("1 held, since"), page.count("&lt;views&gt;")) == (1, 2)


def test_a_feed_is_imported_from_the_upload_screen(post, client):
    refused = post("upload-feed", {"feed": SimpleUploadedFile("notes.csv", b"a,b\n1,2")})
    assert refused.text.startswith("notes.csv: no line names a title")
    post("upload-feed", {"feed": SimpleUploadedFile("feed.csv", b"id,title\n1,Baking bread\n" + b"2,\n" * 6)})
    work_off()
    page = client.get(reverse("upload-feeds"))
    assert "1 added, 0 updated, 0 unchanged, 6 refused" in page.text
    rows = client.get(reverse("upload-feed-refused", args=[page.context["feeds"][0][0].pk]))
    assert len(list(rows.streaming_content)) == 1 + 6
