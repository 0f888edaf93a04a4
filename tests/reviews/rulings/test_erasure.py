"""What erasing a submission removes, and what it leaves."""

from datetime import timedelta

import pytest
from django.apps import apps
from django.core.files.storage import default_storage
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from django.utils import timezone

from moderation import jobs
from moderation.intake.fetch_orders import Origin
from moderation.intake.listing import Listing
from moderation.intake.submitting import attach_or_discard, submit
from moderation.models import Asset, Enrichment, Fetch, PendingDeletion, Submission, Topic
from moderation.signals import enriched
from moderation.store import deletion
from reviews import search
from reviews.administration.integrations import add_webhook
from reviews.models import AuditEvent, Decision, Strike
from reviews.tasks import purge_expired_media
from tests.support.factories import use_policy
from tests.support.platform import Api, fault
from tests.support.world import File, Listed

HATE = {"hate": 0.7}


@pytest.fixture(autouse=True)
def no_rebuild(monkeypatch):
    """SQLite cannot rebuild its file inside the test's transaction. test_erasing_for_real.py covers that."""
    monkeypatch.setattr(deletion, "_scrub_sqlite", lambda: True)


def tables_with(word):
    return [
        model.__name__
        for model in apps.get_models()
        if any(
            word in str([bytes(v) if isinstance(v, memoryview) else v for v in row]).lower()
            for row in model._base_manager.values_list()
        )
    ]


def stored_files(file):
    deletion.finish_deletions()
    folder = f"assets/{file.sha256[:2]}"
    return [name for name in default_storage.listdir(folder)[1] if name.startswith(file.sha256)]


def test_no_word_of_a_long_history_is_left_in_any_table(api, moderator, senior):
    add_webhook(None, url="http://127.0.0.1:1/", topics=Topic.values)
    use_policy(terms=[{"text": "forbidden", "category": "spam"}], approvals={"actions": ["remove"]})
    captions = SimpleUploadedFile("zebra.vtt", b"WEBVTT\n\n00:01.000 --> 00:02.000\nzebra captions\n")
    fields = {"description": "zebra", "tags": ["zebra"], "category": "zebra", "uploader": "zebra uploader"}
    first, second = (File(HATE, words=f"zebra speech {number}") for number in (1, 2))
    listing = Listed.new(api, first, title="rude zebra forbidden", captions=captions, **fields)
    listing.report("spam", "zebra viewer", comment="It says zebra.").edit(second, title="rude zebra again")
    moderator.mark(listing, "hate", note="Says zebra here.")
    moderator.decide(listing, "escalate", note="Is zebra a slur?")
    senior.decide(listing, "warning", note="zebra", message="No zebra.", content_warning="on")
    senior.decide(
        listing.appeal("zebra uploader", comment="My zebra."), "remove", note="zebra", message="zebra"
    )
    assert len(tables_with("zebra")) > 12

    assert listing.erase() == 204

    assert (tables_with("zebra"), stored_files(first), stored_files(second)) == ([], [], [])
    assert not search.find("zebra").exists()
    assert [api.gate(each.sha256) for each in (first, second)] == [404, 404]
    assert (listing.erase(), fault(api.get(f"submissions/{listing.pk}"))) == (404, (404, "id"))
    assert [senior.get(listing.url).status_code, api.get("submissions").json()["items"]] == [404, []]
    events = AuditEvent.objects.filter(submission=listing.pk)
    assert {"reported", "decided", "appealed", "erased"} <= {each.event for each in events}
    ((told),) = listing.messages
    assert (told["type"], told["data"]["submission"]["visibility"]) == ("submission.erased", "blocked")
    assert told["data"]["sequence"] > 4


def test_every_screen_opens_after_an_erasure(api, moderator, admin):
    listing = Listed.new(api, File(HATE), uploader="u")
    other = Listed.new(api, listing.file, uploader="u")
    moderator.decide(listing, "remove", actions=["strike"])
    case = listing.row.cases.get()
    admin.post(f"{listing.url}erase/")
    for url in (
        "/",
        "/library/",
        "/uploader/?name=u",
        "/insights/",
        "/policy/",
        "/known/",
        "/audit/",
        other.url,
    ):
        page = admin.client.get(url)
        assert (page.status_code, f'href="{listing.url}' in page.text) == (200, False), url
    assert admin.get(f"{case.get_absolute_url()}report/").status_code == 404
    assert api.read(other.pk)["decision"]["decision"] == "remove"


def test_media_stays_while_another_listing_has_it_but_not_what_was_generated_from_the_first(api):
    first = Listed.new(api, File(), title="zebra")
    second = Listed.new(api, first.file)
    generated = Enrichment.objects.create(
        asset=first.file.asset, origin=first.row, title="A zebra", finished_at=timezone.now(), status="done"
    )
    enriched.send(Enrichment, enrichment=generated)
    assert search.find("zebra").filter(submission=second.pk).exists()
    first.erase()
    assert (second.gate, len(stored_files(first.file)), tables_with("zebra")) == (200, 1, [])
    second.erase()
    assert (stored_files(first.file), Asset.objects.count()) == ([], 0)


def test_removed_media_leaves_its_hashes_and_a_strike_stays_until_it_expires(api, moderator):
    listing = Listed.new(api, file := File(HATE, words="zebra"), "ours", uploader="yak")
    moderator.decide(listing, "remove", actions=["strike"])
    listing.erase()
    assert (stored_files(file), tables_with("zebra"), tables_with("yak")) == ([], [], ["Strike"])
    assert [each.gate(file.sha256) for each in (api, Api(channel="ours"), Api(channel="theirs"))] == [
        451,
        451,
        404,
    ]
    again = Listed.new(api, file, "ours", uploader="yak")
    assert (again.gate, "(1 strike)" in moderator.get(again.url).text) == (451, True)
    Strike.objects.update(expires_at=timezone.now() - timedelta(seconds=1))
    purge_expired_media()
    assert (Strike.objects.count(), Decision.objects.count()) == (0, 1)


def test_erasing_and_uploading_again_does_not_shed_a_rating(api, moderator):
    moderator.decide(listing := Listed.new(api, File()), "age_restrict", age_rating="18+")
    listing.erase()
    assert (api.gate(listing.file.sha256), Listed.new(api, listing.file).gate) == (404, "18+")


def test_the_external_id_is_free_again_for_a_new_submission(api):
    listing = Listed.new(api, File())
    erased = listing.pk
    listing.erase()
    assert (listing.edit(File(), title="Anew").pk > erased, listing.gate) == (True, 200)


def test_held_evidence_is_erased_when_its_hold_ends(api, senior):
    listing = Listed.new(api, file := File(words="zebra"), title="zebra").report(
        "child_safety", comment="zebra"
    )
    assert (listing.erase(), api.gate(file.sha256), len(stored_files(file))) == (204, 404, 1)
    assert not search.find("zebra").exists()
    hold = senior.get(listing.url).url
    assert "zebra" in senior.get(hold).text
    senior.post(f"{hold}release/", reason="Handed over.")
    assert (tables_with("zebra"), stored_files(file)) == ([], [])


def test_a_file_that_was_on_its_way_is_not_kept(api):
    submission, _ = submit(Listing(title="A clip"), origin=Origin(Fetch.Kind.URL, "http://127.0.0.1:1/zebra"))

    def work(fetch):
        asset = (file := File()).stored()
        assert api.client.delete(f"/api/v1/submissions/{submission.pk}").status_code == 204
        with pytest.raises(jobs.ClaimLostError):
            attach_or_discard(fetch, asset, file_name="zebra")
        left.extend([stored_files(file), tables_with("zebra")])

    left = []
    jobs.run(Fetch, submission.fetch.pk, work)
    assert left == [[], []]


def test_a_deletion_that_a_crash_left_spares_the_same_file_uploaded_again(api):
    listing = Listed.new(api, File())
    PendingDeletion.objects.create(name=listing.file.asset.file.name)
    assert (len(stored_files(listing.file)), PendingDeletion.objects.count()) == (1, 0)


@pytest.fixture
def everyone(api):
    return [Listed.new(api, File(), channel, uploader=name) for channel, name in ("au", "au", "bu", "av")]


def left():
    return sorted(map("".join, Submission.objects.values_list("channel", "uploader")))


def test_the_api_erases_an_uploader_within_the_tokens_reach(api, everyone):
    def erase(client, query):
        return client.client.delete(f"/api/v1/submissions?{query}")

    assert [
        fault(erase(api, query)) for query in ("", "uploader=", "uploader=%20", "uploader=u&chanel=a")
    ] == [
        *[(422, "uploader")] * 3,
        (422, "chanel"),
    ]
    assert erase(Api(abilities=["submit", "read"]), "uploader=u").status_code == 403
    assert Api(channel="a").client.delete(f"/api/v1/submissions/{everyone[2].pk}").status_code == 404
    assert (erase(Api(channel="a"), "uploader=u").json(), left()) == ({"erased": 2}, ["av", "bu"])
    assert (erase(api, "uploader=u").json(), left()) == ({"erased": 1}, ["av"])


def test_an_admin_erases_an_uploader_in_one_channel(everyone, admin, senior):
    assert "Erase all 2 submissions" in admin.get("/uploader/", name="u", channel="a").text
    senior.post("/uploader/erase/", 403, name="u", channel="a")
    admin.post("/uploader/erase/", name="u", channel="a")
    assert left() == ["av", "bu"]


def test_the_command_erases_by_id_or_uploader_and_nothing_if_an_id_is_wrong(everyone, capsys):
    for arguments, cause in (([], "either"), ([everyone[0].pk, 10**30], "no submission 1000")):
        with pytest.raises(SystemExit, match="2"):
            call_command("erase", *map(str, arguments))
        assert (cause in capsys.readouterr().err, len(left())) == (True, 4)
    call_command("erase", str(everyone[3].pk))
    call_command("erase", "--uploader", "u", "--channel", "a")
    assert (left(), capsys.readouterr().out) == (["bu"], "1 submission erased.\n2 submissions erased.\n")
