"""Rows that name media, from a server on loopback."""

import io
import json

import pytest
from django.core.management import call_command

from moderation.feeds import importing
from moderation.intake.listing import Listing
from moderation.intake.submitting import resubmit, submit
from moderation.models import Feed, Submission
from reviews.administration.integrations import allow_source
from tests.support.factories import analysed, work_off
from tests.support.loopback import Loopback
from tests.support.platform import bytes_of

THREAT = "I will find you and kill you."


@pytest.fixture
def cdn(desk):
    with Loopback() as server:
        allow_source(f"{server.url}/videos/", None)
        for name, scores in {"videos/a": None, "videos/bad": {"violence": 0.95}, "new/a": None}.items():
            server.answers[f"/{name}.mp4"] = (200, {}, bytes_of(analysed(scores)))
        server.answers["/videos/watch"] = (200, {}, b"<html>" + b" " * 9000)
        yield server


def imported(*addresses, **how):
    text = "id,title,url\n" + "".join(f"v{place},Bread,{each}\n" for place, each in enumerate(addresses))
    feed = importing.store_feed(io.BytesIO(text.encode()), "feed.csv", **how)
    importing.import_feed(feed.pk)
    work_off()
    return Feed.objects.get(pk=feed.pk)


def visibilities():
    return list(Submission.objects.order_by("external_id").values_list("visibility", flat=True))


def test_a_row_is_judged_with_its_media_and_fetched_once(cdn):
    addresses = f"{cdn.url}/videos/a.mp4", f"{cdn.url}/videos/bad.mp4", ""
    assert (imported(*addresses).added, visibilities()) == (3, ["visible", "blocked", "visible"])
    assert (imported(*addresses).unchanged, len(cdn.asked)) == (3, 2)


@pytest.mark.parametrize(
    ("address", "reason"),
    [
        ("{url}/new/a.mp4", "is not on the allow-list"),
        ("{url}/videos/watch", "a web page"),
        ("clips/a.mp4", "“clips/a.mp4” is not a URL"),
        ("{url}/videos/a.mp4 {url}/videos/bad.mp4", "names 2 media files"),
    ],
)
def test_a_row_whose_media_cannot_be_had_is_held_with_the_reason(cdn, address, reason):
    imported(address.format(url=cdn.url))
    submission = Submission.objects.get()
    assert (submission.visibility, submission.cases.count()) == ("held", 1)
    assert reason in submission.reasons[0]
    resubmit(submission.pk)
    work_off()
    assert (visibilities(), {each.path for each in cdn.asked} - {"/videos/watch"}) == (["held"], set())


def test_a_held_row_is_fetched_once_its_source_is_listed(cdn):
    assert imported(f"{cdn.url}/new/a.mp4").unfetched == 1
    assert imported(f"{cdn.url}/new/a.mp4").unchanged == 1
    allow_source(f"{cdn.url}/new/", None)
    assert (imported(f"{cdn.url}/new/a.mp4").updated, visibilities()) == (1, ["visible"])


@pytest.mark.parametrize("first", ["", "{url}/videos/a.mp4"])
@pytest.mark.parametrize(("then", "visibility"), [("videos/bad", "blocked"), ("new/a", "held")])
def test_a_cleared_row_does_not_vouch_for_other_media(cdn, first, then, visibility):
    imported(first.format(url=cdn.url))
    assert (imported(f"{cdn.url}/{then}.mp4").updated, visibilities()) == (1, [visibility])


def test_the_file_of_a_held_row_can_be_sent_afterwards(cdn):
    imported("a.mp4")
    submit(Listing(external_id="v0"), analysed(), file_name="a.mp4")
    assert (imported("a.mp4").unchanged, visibilities()) == (1, ["visible"])


def test_words_only_leaves_the_media_out(cdn):
    imported(f"{cdn.url}/videos/bad.mp4", words_only=True)
    assert (visibilities(), cdn.asked) == (["visible"], [])


def test_the_command_judges_media_and_long_text_names_what_it_ignored_and_exports_the_source(
    cdn, tmp_path, capsys
):
    rows = [
        {"id": "a", "url": f"{cdn.url}/videos/bad.mp4", "views": 7},
        {"id": "b", "title": "Bread", "transcript": "We knead the dough. " * 1100 + THREAT},
    ]
    (tmp_path / "may.json").write_text(json.dumps(rows))
    call_command("import", str(tmp_path / "may.json"), "--judge")
    assert capsys.readouterr().err == "reelcheck: may.json: columns ignored: views\n"

    call_command("export", str(tmp_path / "out.json"))
    found = {each["external_id"]: each for each in json.loads((tmp_path / "out.json").read_text())}
    assert [(found[name]["file"], found[name]["feed"]) for name in "ab"] == [
        ("bad.mp4", "may.json"),
        ("", "may.json"),
    ]
    assert all(each["reasons"][0].startswith("violence") for each in found.values())
    call_command("import", str(tmp_path / "out.json"), "--json")
    assert json.loads(capsys.readouterr().out)["unchanged"] == 2
