"""Fetching a playlist by URL: addresses, limits, refusals and the verdict."""

import av
import pytest
from django.core.files.base import ContentFile

from moderation.intake.fetching import fetch_media
from moderation.intake.listing import Listing
from moderation.intake.submitting import resubmit, submit
from moderation.intake.uploads import store_asset
from moderation.judgement.saving import result_of
from moderation.lib.options import Limits
from moderation.models import Fetch, Queue
from moderation.store.assets import playable
from reviews.administration.integrations import allow_source
from tests.support.clips import tone
from tests.support.factories import fresh, use_policy, work_off
from tests.support.hls import listing, master, package, pictures, rendition, serve, under
from tests.support.hls_platform import about, clip, with_subtitles, without
from tests.support.loopback import Loopback
from tests.support.platform import bytes_of
from tests.support.tracks import spoken

THREAT = "I am going to find you and kill you."


def test_addresses_are_relative_to_where_a_redirect_led_whatever_the_name(site):
    serve(site.server, clip() | {"manifest": clip()["index.m3u8"]}, "/videos/real")
    site.server.answers["/videos/watch"] = (302, {"Location": "real/manifest"}, b"")
    assert len(site.joined(f"{site.server.url}/videos/watch").frames) == 60


def test_a_token_is_passed_on_only_to_its_own_host_and_only_when_asked_for(site):
    with Loopback((403, {}, b"")) as other:
        allow_source(other.url, None)
        files = clip() | listing("index0.ts", "index1.ts?own=1", f"{other.url}/index2.ts")
        url = serve(site.server, master("v") | under("v", files))
        for path, answer in list(site.server.answers.items()):
            site.server.answers[path] = lambda x, answer=answer: answer(x) if x.query else (403, {}, b"")
        joined = site.joined(f"{url}?token=secret")
    assert (len(joined.frames), [asked.query for asked in other.asked]) == (40, [{}])
    assert [asked.query for asked in site.server.asked if "index1" in asked.path] == [{"own": "1"}]
    assert b"secret" not in joined.path.read_bytes()


@pytest.mark.parametrize("place", ["segment", "init", "variant", "subtitles", "redirect"])
def test_nothing_off_the_allow_list_is_asked_for(site, place):
    with Loopback((200, {}, clip()["index0.ts"])) as other:
        site.server.answers["/videos/away.ts"] = (302, {"Location": f"{other.url}/a.ts"}, b"")
        files = {
            "segment": listing("v/index0.ts", f"{other.url}/a.ts"),
            "init": listing('#EXT-X-MAP:URI="../private/init.mp4"', "v/index0.ts"),
            "variant": master("v", other.url),
            "subtitles": master("v", rendition("SUBTITLES", other.url)),
            "redirect": listing("v/index0.ts", "away.ts"),
        }[place]
        assert "not on the allow-list" in site.refusal(files | under("v", clip()))
    assert (other.asked, [x for x in site.server.asked if not x.path.startswith("/videos/")]) == ([], [])


@pytest.mark.parametrize(
    ("limits", "lines", "cause"),
    [
        ({"max_seconds": 5}, None, "longer than the limit"),
        ({"max_seconds": 3}, [f"#EXTINF:0.1,\nindex{n}.ts" for n in range(3)], "longer than the limit"),
        ({"max_segments": 2}, None, "limit of 2 segments"),
        ({"max_bytes": 20_000}, None, "together over the limit"),
        ({"max_bytes": 200_000}, ["index0.ts"] * 50, "together over the limit"),
        ({"max_pixels": 1000}, None, "over the limit of 1,000 pixels"),
    ],
)
def test_the_limits_hold_for_the_whole_playlist(site, settings, limits, lines, cause):
    settings.REELCHECK_LIMITS = Limits(**limits)
    assert cause in site.refusal(clip() | (listing(*lines) if lines else {}))
    assert not list(settings.DATA.scratch.glob("work-*"))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"#EXT-X-ENDLIST", b"", "still live"),
        (b"#EXTINF", b'#EXT-X-KEY:METHOD=AES-128,URI="k"\n#EXTINF', "encrypted"),
    ],
)
def test_one_live_or_encrypted_variant_refuses_the_playlist_before_any_download(site, old, new, cause):
    bad = {"index.m3u8": clip()["index.m3u8"].replace(old, new)}
    failure = site.refusal(master("good", "bad") | under("good", clip()) | under("bad", bad))
    assert failure.startswith(f"variant 2: the playlist is {cause}")
    assert all(asked.path.endswith(".m3u8") for asked in site.server.asked)


def test_a_long_playlist_moves_to_the_queue_for_long_work_before_any_download(site):
    site.api.post("submissions", {"url": serve(site.server, listing(*["a.ts"] * 300))})
    fetch_media(Fetch.objects.get().pk)
    fetch = Fetch.objects.get()
    assert (fetch.queue, fetch.status, len(site.server.asked)) == (Queue.LONG, "pending", 1)


def test_a_given_hash_is_that_of_the_joined_file(site):
    sha256 = site.send(clip()).asset.sha256
    assert site.send(clip(), sha256=sha256).asset.sha256 == sha256
    assert "SHA-256" in site.refusal(clip(), sha256="0" * 64)


def test_an_uploaded_playlist_is_refused_with_advice(site):
    response = site.api.upload(listing("a.ts")["index.m3u8"])
    assert (response.status_code, "submit an HLS playlist by its URL" in response.text) == (422, True)


# Verdicts


def test_a_threat_in_another_language_track_or_in_subtitles_is_flagged_at_its_seconds(site):
    speech, ((start, _, _),) = spoken([1.5, THREAT, 1])
    files = with_subtitles(package(pictures(), tone(6)), "", "", f"00:05.000 --> 00:05.900\n{THREAT}")
    files |= master(rendition("SUBTITLES", "text"), rendition("AUDIO", "dub"), "video")
    submission = site.send(files | under("dub", package(None, speech, "fmp4")))
    work_off()
    found = site.api.read(submission.pk)
    flags = [(x["start"], x["end"]) for x in found["result"]["flagged_ranges"] if x["category"] == "violence"]
    assert (min(flags)[0], max(flags)[1]) == pytest.approx((start, 5.9), abs=0.5)
    assert site.api.gate(found["sha256"], submission=submission.pk) in (403, 451)
    assert playable(fresh(submission).asset).content_type == "video/mp4"


@pytest.mark.models
def test_a_missing_segment_holds_the_same_bytes_however_they_come_and_a_whole_playlist_is_cleared(site):
    use_policy(required=[])  # the image model is off
    files = package(pictures())
    submission = site.send(without(files, "index0.ts"), external_id="v1")
    work_off()
    resubmit(submission.pk, fresh_analysis=True)
    copy, _ = submit(Listing(), store_asset(ContentFile(bytes_of(submission.asset) + b"\0\0\0\x08free")))
    again = site.send(without(files, "index0.ts"))
    work_off()
    for each in map(fresh, (submission, copy, again)):
        gaps = result_of(each)["coverage"]["gaps"]
        assert (each.visibility, [(gap["start"], gap["end"]) for gap in gaps]) == ("held", [about(0, 2)])
        assert "a segment of the playlist is missing (the server answered 404)" in " ".join(each.reasons)
    with av.open(playable(fresh(submission).asset).file.path) as shown:
        assert (next(shown.decode(video=0)).time,) == about(2)

    site.send(files, external_id="v1")
    work_off()
    assert site.api.gate(fresh(submission).asset.sha256) == 200
