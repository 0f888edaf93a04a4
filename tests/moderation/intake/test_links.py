"""Thumbnails and caption files that a row or a request names, from a server on loopback."""

import io
import json

import pytest
from django.utils import timezone
from PIL import Image

from moderation.feeds import importing
from moderation.feeds.reading import read_feed
from moderation.intake.links import Links
from moderation.models import CaptionFile, Feed, Submission
from reviews.administration.integrations import allow_source
from tests.support.clips import plain, with_text
from tests.support.factories import analysed, person, use_policy, work_off
from tests.support.loopback import Loopback
from tests.support.platform import Api, bytes_of, fault

THREAT = "I will find you and kill you"
HOST = "https://cdn.example"
BLUE = plain((20, 60, 90))


def vtt(words):
    return 200, {}, f"WEBVTT\n\n00:00.000 --> 00:01.000\n{words}.\n".encode()


def png(picture):
    Image.fromarray(picture).save(file := io.BytesIO(), "png")
    return 200, {}, file.getvalue()


@pytest.mark.parametrize(
    ("more", "thumbnails", "captions"),
    [
        ({"Thumbnail URL": f"{HOST}/t?id=1", "captions_url": f"{HOST}/c"}, ["/t?id=1"], ["/c"]),
        ({"poster": "anna", "caption": f"{HOST}/shop", "preview": f"{HOST}/watch"}, [], []),
        (
            {"cover": f"{HOST}/a.jpg", "extra": f"{HOST}/a.srt, {HOST}/b.srt"},
            ["/a.jpg"],
            ["/a.srt", "/b.srt"],
        ),
        ({"captions": f"{HOST}/c?lang=en", "subtitles": f"{HOST}/s"}, [], ["/c?lang=en", "/s"]),
        ({"transcript": f"{HOST}/shop has it all", "avatar": f"{HOST}/a.jpg", "thumbnail": "none"}, [], []),
        (
            {"cover_url": f"{HOST}/c", "img": f"{HOST}/i", "hero": f"{HOST}/h.jpg?w=9"},
            ["/c", "/i", "/h.jpg?w=9"],
            [],
        ),
        ({"Thumbnail": f'=IMAGE("{HOST}/t", 1)'}, ["/t"], []),
        ({"thumbnails": [{"url": f"{HOST}/{n}", "width": 480} for n in "ab"]}, ["/a", "/b"], []),
        (
            {
                "content_html": f"<IMG alt=x src='{HOST}/a?x=1&amp;y=2'><video poster={HOST}/p><track src={HOST}/c>"
            },
            ["/a?x=1&y=2", "/p"],
            ["/c"],
        ),
        ({"video": {"url": f"{HOST}/a.mp4", "poster": f"{HOST}/p"}, "image": f"{HOST}/i"}, ["/i", "/p"], []),
        ({"image": f"{HOST}/a.jpg", "channel_thumbnail": f"{HOST}/b.jpg"}, [], []),
        (
            {"url": f"{HOST}/w/1", "thumbnailPath": "/t.jpg", "previewPath": "/p.jpg"},
            ["/t.jpg", "/p.jpg"],
            [],
        ),
        (
            {
                "snippet": {
                    "thumbnails": {str(n): {"url": f"{HOST}/{n}", "width": n} for n in (120, 640, 320)}
                }
            },
            ["/640"],
            [],
        ),
        (
            {
                "pictures": {
                    "uri": "/pictures/2",
                    "sizes": [{"width": n, "link": f"{HOST}/{n}"} for n in (9, 80)],
                }
            },
            ["/80"],
            [],
        ),
        (
            {
                "thumbnails": [{"url": f"{HOST}/{n}", "width": n} for n in (120, 640)],
                "thumbnail": f"{HOST}/120",
                "automatic_captions": {"en": [{"ext": "vtt", "url": f"{HOST}/auto"}]},
                "subtitles": {
                    code: [{"ext": kind, "url": f"{HOST}/{code}-{kind}"} for kind in ("vtt", "srv1")]
                    for code in ("en", "de")
                },
            },
            ["/120"],
            ["/en-vtt", "/de-vtt"],
        ),
    ],
)
def test_the_files_that_a_record_names_are_found(more, thumbnails, captions):
    [row] = read_feed(json.dumps({"title": "Bread", **more}).encode())
    assert row.links == Links(
        *(tuple(HOST + each for each in paths) or None for paths in (thumbnails, captions))
    )


def test_a_links_label_in_place_of_a_thumbnail_is_not_passed_over():
    [row] = read_feed(b"title,Thumbnail\nBread,View\n")
    assert row.links.thumbnails == ("View",)


@pytest.mark.parametrize(
    ("more", "media"),
    [
        ("", ("a.mp4?_=1",)),
        (f'<enclosure url="{HOST}/a.mp4" type="video/mp4"/>', ("a.mp4",)),
        (f'<enclosure url="{HOST}/b.mp4" type="video/mp4"/>', ("a.mp4?_=1", "b.mp4")),
    ],
)
def test_a_player_and_a_picture_in_an_items_html_are_its_media_and_thumbnail(more, media):
    player = f'<video><source src="{HOST}/a.mp4?_=1"><source src="{HOST}/a.webm"></video>'
    player += f'<a href="{HOST}/t"><img src="{HOST}/t"></a>'
    item = f"<item><title>Bread</title><description><![CDATA[{player}]]></description>{more}</item>"
    [row] = read_feed(f"<rss><channel>{item}</channel></rss>".encode())
    assert (sorted(row.media), row.links.thumbnails) == ([f"{HOST}/{each}" for each in media], (f"{HOST}/t",))


def test_the_files_that_an_rss_item_names_are_found():
    [row] = read_feed(
        f'<rss><item><enclosure url="{HOST}/a.mp4"/><media:content medium="image" url="{HOST}/1"/>'
        f'<itunes:image href="{HOST}/2"/><media:thumbnail url="{HOST}/3"/><media:thumbnail url="{HOST}/4"/>'
        f'<media:subTitle href="{HOST}/5"/><podcast:transcript url="{HOST}/6"/>'
        f'<podcast:transcript url="{HOST}/7"/></item></rss>'.encode()
    )
    assert [sorted(each[-1] for each in found) for found in (row.links.thumbnails, row.links.captions)] == [
        list("1234"),
        list("567"),
    ]


def test_a_row_that_names_too_many_files_is_refused():
    [row] = read_feed(
        json.dumps({"title": "A", "subtitles": [f"{HOST}/{n}.vtt" for n in range(51)]}).encode()
    )
    assert row.problem == "it names 51 thumbnails and caption files; the limit is 50"


@pytest.fixture
def cdn(desk):
    use_policy(required=[])  # the image model is off
    with Loopback() as server:
        allow_source(f"{server.url}/ok/", None)
        server.answers |= {"/ok/good.vtt": vtt("Knead the dough"), "/ok/bad.vtt": vtt(THREAT)}
        server.answers |= {"/new/good.vtt": vtt("Knead the dough"), "/ok/page": (200, {}, b"<html>")}
        server.answers["/ok/away.vtt"] = (302, {"Location": "/new/good.vtt"}, b"")
        yield server


def imported(words_only=False, **columns):
    text = json.dumps({"id": "a", "title": "Bread", **columns})
    feed = importing.store_feed(io.BytesIO(text.encode()), "feed.json", words_only=words_only)
    importing.import_feed(feed.pk)
    work_off()
    return Feed.objects.get(pk=feed.pk), Submission.objects.get()


def sent(api, **fields):
    response = api.post("submissions/batch", {"items": [{"external_id": "a", "title": "Bread", **fields}]})
    assert response.status_code == 202, response.text
    work_off()
    return Submission.objects.get()


def test_captions_are_fetched_once_and_scored_beside_the_media(cdn):
    cdn.answers["/ok/a.mp4"] = (200, {}, bytes_of(analysed()))
    good = {"url": f"{cdn.url}/ok/a.mp4", "captions": f"{cdn.url}/ok/good.vtt"}
    assert imported(**good)[1].visibility == "visible"
    assert (imported(**good)[0].unchanged, len(cdn.asked)) == (1, 2)

    feed, found = imported(**good | {"captions": f"{cdn.url}/ok/bad.vtt"})
    assert (feed.updated, len(cdn.asked), found.reasons[0][:8]) == (1, 3, "violence")
    assert found.earlier_revisions.get(captions__name="good.vtt", asset=found.asset)


@pytest.mark.parametrize(
    ("column", "address", "reason"),
    [
        ("thumbnail", "{url}/new/a.jpg?token=secret", "is not on the allow-list"),
        ("thumbnail", "{url}/ok/gone.jpg", "answered 404"),
        ("thumbnail", "{url}/ok/page", "a web page"),
        ("thumbnail", "a.jpg", "“a.jpg” is not a URL"),
        ("subtitles", "{url}/ok/away.vtt", "is not on the allow-list"),
        ("subtitles_url", "{url}/ok/page", "no timed captions"),
    ],
)
def test_a_row_whose_file_cannot_be_had_is_held_with_the_reason(cdn, column, address, reason):
    _, found = imported(**{column: address.format(url=cdn.url)})
    [only] = found.reasons
    assert (found.visibility, reason in only, "secret" in only) == ("held", True, False)
    assert all(each.path.startswith("/ok/") for each in cdn.asked)


def test_a_held_row_is_cleared_once_its_source_is_listed(cdn):
    row = {"captions": f"{cdn.url}/new/good.vtt"}
    assert (imported(**row)[0].unfetched, imported(**row)[0].unchanged) == (1, 1)
    allow_source(f"{cdn.url}/new/", None)
    assert imported(**row)[1].visibility == "visible"


def test_words_only_leaves_them_out(cdn):
    assert (imported(True, captions=f"{cdn.url}/ok/bad.vtt")[1].visibility, cdn.asked) == ("visible", [])


def test_a_busy_server_is_tried_again_and_then_holds_the_listing(cdn):
    cdn.answers["/ok/busy.vtt"] = (503, {}, b"")
    _, found = imported(captions=f"{cdn.url}/ok/busy.vtt")
    assert (found.status, found.visibility) == ("failed", "pending")
    while Submission.objects.filter(status="failed").update(next_retry_at=timezone.now()):
        work_off()
    assert (len(cdn.asked), Submission.objects.get().visibility) == (6, "held")


def test_an_address_that_is_sent_again_is_read_again_and_other_bytes_are_an_edit(cdn):
    api, fields = Api(), {"caption_urls": [f"{cdn.url}/ok/good.vtt"]}
    assert [(each.revision, each.visibility) for each in (sent(api, **fields), sent(api, **fields))] == [
        (1, "visible")
    ] * 2
    cdn.answers["/ok/good.vtt"] = vtt(THREAT)
    found = sent(api, **fields)
    assert (found.revision, found.reasons[0][:8]) == (2, "violence")
    assert b"Knead" in bytes(found.earlier_revisions.get().captions.get().content)
    assert sent(api, title="Rye bread").reasons[0][:8] == "violence"
    assert not sent(api, caption_urls=[]).caption_files.exists()
    api.client.delete(f"/api/v1/submissions/{found.pk}")
    assert not CaptionFile.objects.exists()


def test_the_api_refuses_an_address_that_may_not_be_fetched(cdn):
    item = {"title": "Bread", "thumbnail_url": f"{cdn.url}/new/a.jpg"}
    assert fault(Api().post("submissions/batch", {"items": [item]})) == (422, "items.0.thumbnail_url")
    upload = Api(abilities=["submit"]).upload(bytes_of(analysed()), caption_urls=f"{cdn.url}/ok/good.vtt")
    assert (fault(upload), Submission.objects.count()) == ((403, "caption_urls"), 0)


@pytest.mark.models
def test_a_threat_in_a_named_thumbnail_is_found_and_shown(cdn, client):
    cdn.answers |= {"/ok/plain": png(BLUE), "/ok/written": png(with_text(BLUE, THREAT))}
    api = Api()
    assert sent(api, thumbnail_url=f"{cdn.url}/ok/plain").visibility == "visible"
    found = sent(api, thumbnail_url=f"{cdn.url}/ok/written")
    assert (found.verdict != "safe", found.reasons[0].endswith("in the thumbnail")) == (True, True)
    client.force_login(person("mod"))
    assert "thumbnail?name=written.image" in client.get(found.get_absolute_url()).text
