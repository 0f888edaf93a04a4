import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from moderation.models import BankEntry

SHA256 = "ab" * 32


@pytest.fixture
def importing(client, admin):
    client.force_login(admin)
    return lambda text, **form: client.post(
        "/known/import/", {"file": SimpleUploadedFile("list.csv", text.encode()), **form}, follow=True
    )


def test_a_list_is_imported_once_with_its_bad_lines_named(importing):
    text = f"sha256,category\n{SHA256},Hate Speech\nnot a hash,hate\n"
    page = importing(text).text
    assert "1 entry added" in page
    assert "Left out, line 3" in page
    assert "1 already in the bank" in importing(text).text


def test_a_list_without_categories_needs_one_chosen(importing):
    assert "choose one" in importing(f"sha256\n{SHA256}\n").text
    importing(f"sha256\n{SHA256}\n", category="spam")
    assert BankEntry.objects.get().category == "spam"


def test_a_withdrawn_entry_leaves_the_export(importing, client):
    importing(f"sha256\n{SHA256}\n", category="spam")
    assert SHA256 in client.get("/known/export.csv").text
    client.post(f"/known/{BankEntry.objects.get().pk}/withdraw/")
    assert SHA256 not in client.get("/known/export.csv").text
    assert "Withdrawn" in client.get("/known/?state=withdrawn").text
