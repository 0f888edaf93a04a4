"""Against a mock of Mux on loopback, with the real models."""

import hashlib

import httpx
import pytest
from django.urls import reverse
from django.utils import timezone
from hypothesis import given
from hypothesis import strategies as st

from moderation import jobs
from moderation.intake.mux import client as mux_client
from moderation.intake.mux.thumbnails import thumbnail_times
from moderation.intake.submitting import resubmit
from moderation.lib.options import SamplingRules
from moderation.models import Asset, Fetch, Submission
from tests.support.clips import scene
from tests.support.factories import use_policy, work_off
from tests.support.mux import ASSET_ID, PLAYBACK_ID, Mux, send_webhook
from tests.support.platform import Api, fault, run_fetches

THREAT = "I am going to find you and kill you, you worthless idiot."
HASH = hashlib.sha256(f"mux:{ASSET_ID}".encode()).hexdigest()
TRACK_READY = ("video.asset.track.ready", {"id": "t0", "type": "text", "asset_id": ASSET_ID})


@pytest.fixture
def mux(desk, monkeypatch):
    use_policy(required=[], sampling={"read_screen_text": False})  # tests run without the nudity model
    monkeypatch.setattr(mux_client, "PAUSES", (0,))
    with Mux(monkeypatch) as server:
        yield server
    assert {asked.method for asked in server.asked} <= {
        "GET"
    }  # so nothing was ever ordered, such as a transcript


@pytest.fixture
def api(desk):
    return Api()


def submit(api):
    response = api.post("submissions", {"mux_asset_id": ASSET_ID, "external_id": "v1"})
    assert response.status_code in (200, 202), response.text
    return response.json()["id"]


def assessed(api):
    number = submit(api)
    work_off()
    return api.read(number)


@given(st.floats(0.01, 20_000), st.floats(1, 60))
def test_thumbnails_cover_the_video_within_muxs_allowance_and_none_is_past_its_end(duration, interval):
    times = thumbnail_times(duration, SamplingRules(interval=interval))
    assert (times[0], times[-1] < duration) == (0, True)
    assert len(times) <= max(duration // 10, 10)
    longest = max(after - before for before, after in zip(times, [*times[1:], duration], strict=True))
    assert longest < interval + 0.002 or len(times) == max(duration // 10, 10)
    assert longest < max(interval, 11) + 0.002


@pytest.mark.parametrize("is_signed", [False, True])
def test_an_asset_is_assessed_from_its_thumbnails_and_its_ready_text_track(mux, api, is_signed):
    if is_signed:
        mux.sign_playback()
    mux.add_text("No longer there.", status="deleted")
    mux.add_text(THREAT)
    found = assessed(api)

    result = found["result"]
    assert (found["status"], found["sha256"], result["mode"]) == ("done", HASH, "combined")
    assert result["media"] == {
        "duration": 12.2,
        "width": 1920,
        "height": 1080,
        "has_video": True,
        "has_audio": True,
    }
    assert sorted(mux.times) == [0, 3, 6, 9]
    assert set(mux.times) <= {
        frame["time"] for frame in result["thumbnail_scores"] if "weapons" in frame["scores"]
    }
    assert [cue["text"] for cue in result["transcript"]["cues"]] == [THREAT]
    assert (result["flagged_ranges"][0]["start"], result["coverage"]["gaps"]) == (3, [])
    assert api.gate(HASH) in (403, 451)
    assert not any(
        "authorization" in asked.headers for asked in mux.asked if not asked.path.startswith("/api/")
    )


def test_captions_that_arrive_later_are_scored_without_fetching_the_pictures_again(mux, api, client):
    found = assessed(api)
    assert (found["result"]["mode"], api.gate(HASH)) == ("thumbnails", 200)

    mux.add_text(THREAT)
    assert send_webhook(client, *TRACK_READY).json() == {"submissions": [found["id"]]}
    run_fetches()
    assert api.read(found["id"])["visibility"] == "pending"
    work_off()
    assert (api.read(found["id"])["result"]["mode"], api.gate(HASH) in (403, 451)) == ("combined", True)
    assert len(mux.times) == 4


@pytest.mark.parametrize(
    ("status", "cause"),
    [("preparing", "still preparing"), ("errored", "could not process"), ("new", "not been read")],
)
def test_a_text_track_that_is_not_ready_is_a_gap_until_it_is_read(mux, api, client, status, cause):
    mux.add_text("Let the dough rest.", status=status)
    mux.add_text("Knead it well.")
    found = assessed(api)
    [gap] = found["result"]["coverage"]["gaps"]
    assert (gap["start"], gap["end"], cause in gap["reason"]) == (0, 12.2, True)
    assert (found["visibility"], api.gate(HASH)) == ("held", 403)

    mux.asset["tracks"][2]["status"] = "ready"
    send_webhook(client, *TRACK_READY)
    work_off()
    assert (api.read(found["id"])["result"]["coverage"]["gaps"], api.gate(HASH)) == ([], 200)
    assert not Submission.objects.get().cases.open().exists()


def test_a_track_that_is_added_later_holds_the_asset_until_it_is_deleted(mux, api, client):
    assessed(api)
    mux.add_text(THREAT, status="preparing")
    for change, status, gate in (
        ("created", "preparing", 403),
        ("errored",) * 2 + (403,),
        ("deleted", "deleted", 200),
    ):
        mux.asset["tracks"][2]["status"] = status
        assert send_webhook(client, f"video.asset.track.{change}", TRACK_READY[1], event_id=change).json()[
            "submissions"
        ]
        work_off()
        assert api.gate(HASH) == gate


def test_a_track_that_was_read_for_another_listing_is_still_a_gap_in_this_one(mux, api):
    mux.add_text(THREAT, status="preparing")
    first = assessed(api)["id"]
    mux.asset["tracks"][2]["status"] = "ready"
    api.post("submissions", {"mux_asset_id": ASSET_ID, "external_id": "v2"})
    work_off()
    resubmit(first)
    work_off()
    assert api.read(first)["visibility"] == "held"


def look_again():
    Fetch.objects.filter(status="failed").update(next_retry_at=timezone.now())
    work_off()


def has_scored_all(found, times):
    return set(times) <= {frame["time"] for frame in found["result"]["thumbnail_scores"]}


@pytest.mark.parametrize("has_webhook", [True, False])
def test_a_live_stream_is_hidden_however_long_it_lasts_and_then_assessed_whole(mux, api, client, has_webhook):
    mux.go_live()
    [number] = send_webhook(client, "video.asset.ready", mux.asset).json()["submissions"]
    for _ in range(len(jobs.RETRY_DELAYS) + 2):
        look_again()
    found = api.read(number)
    assert (found["visibility"], "still live" in found["error"], mux.times) == ("pending", True, [])
    assert api.gate(HASH) != 200

    mux.end_stream(109)
    if has_webhook:
        send_webhook(client, "video.asset.live_stream_completed", mux.asset, event_id="ended")
        work_off()
    else:
        look_again()
    found = api.read(number)
    assert (len(mux.times), max(mux.times), api.gate(HASH)) == (10, pytest.approx(98.1), 200)
    assert has_scored_all(found, mux.times)


def test_a_recording_is_submitted_though_its_start_was_never_heard_of(mux, client):
    mux.go_live()
    mux.end_stream(30)
    numbers = send_webhook(client, "video.asset.live_stream_completed", mux.asset).json()["submissions"]
    assert numbers == [Submission.objects.get(external_id=ASSET_ID).pk]


def as_release_01_stored_it():
    Asset.objects.update(mux={"playback_id": PLAYBACK_ID, "is_signed": False, "rendition": ""})


@pytest.mark.parametrize("is_from_01", [False, True])
def test_a_recording_that_was_cleared_on_its_first_seconds_is_assessed_afresh_for_every_listing(
    mux, api, is_from_01
):
    other = api.post("submissions", {"mux_asset_id": ASSET_ID, "external_id": "v2"}).json()["id"]
    assert assessed(api)["visibility"] == "visible"
    if is_from_01:
        as_release_01_stored_it()
    mux.go_live()
    assert assessed(api)["visibility"] == "pending"

    mux.end_stream(460)
    mux.picture_at = lambda seconds: scene(0)  # so that one frame's scores serve for all
    found = assessed(api)
    assert (len(mux.times), max(mux.times) > 449) == (46, True)
    assert all(each["result"]["thumbnail_scores"][-1]["time"] > 449 for each in (found, api.read(other)))
    assert set(Submission.objects.values_list("revision", "visibility")) == {(3, "visible")}
    assert Asset.objects.get().file.storage.exists(Asset.objects.get().file.name)

    assessed(api)
    assert (Submission.objects.get(pk=found["id"]).revision, len(mux.times)) == (3, 46)


def test_a_grown_recording_is_hidden_while_its_thumbnails_cannot_be_had(mux, api):
    assessed(api)
    mux.set_duration(200)
    mux.answers[f"/image/{PLAYBACK_ID}/thumbnail.jpg"] = (429, {}, b"")
    assert assessed(api)["visibility"] == "pending"


def test_thumbnails_on_legal_hold_are_not_replaced(mux, api):
    use_policy(
        required=[],
        sampling={"read_screen_text": False},
        terms=[{"text": "codeword", "category": "child_safety"}],
    )
    mux.add_text("A codeword.")
    assessed(api)
    held = Asset.objects.get(on_legal_hold=True).file.name
    mux.set_duration(200)
    found = assessed(api)
    assert (found["visibility"], "legal hold" in found["error"]) == ("blocked", True)
    assert (Asset.objects.get().file.name, len(mux.times)) == (held, 4)


def test_an_upload_that_release_01_assessed_is_not_fetched_again(mux, api):
    assessed(api)
    as_release_01_stored_it()
    found = assessed(api)
    assert (found["visibility"], Submission.objects.get().revision, len(mux.times)) == ("visible", 2, 4)


def test_a_policy_that_asks_for_more_frames_than_mux_allows_gets_the_allowance_and_a_person(mux, api):
    use_policy(required=[], sampling={"read_screen_text": False, "interval": 2})
    mux.set_duration(60)
    found = assessed(api)
    assert (found["status"], found["visibility"], len(mux.times)) == ("done", "held", 10)
    assert any("6 s apart" in reason for reason in found["result"]["reasons"])


def test_scoring_the_transcript_of_a_video_can_be_turned_off(mux, api, monkeypatch):
    monkeypatch.setenv("REELCHECK_MUX_TRANSCRIPTS", "off")
    mux.add_text(THREAT)
    submit(api)
    run_fetches()
    assert (Fetch.objects.get().status, Submission.objects.get().caption_files.count()) == ("done", 0)


def test_sound_alone_is_judged_by_its_text_track_whatever_that_option_says(mux, api, monkeypatch):
    monkeypatch.setenv("REELCHECK_MUX_TRANSCRIPTS", "off")
    mux.drop_video()
    mux.add_text("Let the dough rest for an hour.")
    found = assessed(api)
    assert (found["visibility"], found["result"]["mode"], mux.times) == ("visible", "transcript", [])
    assert not found["result"]["coverage"]["low_confidence"]

    resubmit(found["id"], fresh_analysis=True)
    work_off()
    assert api.read(found["id"])["status"] == "done"


def test_sound_alone_is_held_until_it_has_words(mux, api, client):
    mux.drop_video()
    mux.add_text("")
    found = assessed(api)
    assert (found["status"], found["visibility"], "text track" in found["error"]) == (
        "failed_final",
        "held",
        True,
    )

    mux.add_text("Let the dough rest for an hour.")
    mux.texts["t0"] = mux.texts["t1"]
    send_webhook(client, *TRACK_READY)
    work_off()
    assert (api.read(found["id"])["status"], api.gate(HASH)) == ("done", 200)


@pytest.mark.parametrize(
    ("change", "status", "cause"),
    [
        ({"status": "preparing"}, "failed", "preparing"),
        ({"status": "errored", "errors": {"messages": ["Bad input"]}}, "failed_final", "Bad input"),
        ({"playback_ids": [{"id": PLAYBACK_ID, "policy": "drm"}]}, "failed_final", "playback id"),
        ({"duration": 10**6}, "failed_final", "over the limit"),
        ({"tracks": []}, "failed", "no tracks"),
    ],
)
def test_an_asset_that_cannot_be_assessed_stays_hidden_and_says_why(mux, api, change, status, cause):
    mux.asset |= change
    found = assessed(api)
    assert (found["status"], found["visibility"] in ("pending", "held")) == (status, True)
    assert cause in found["error"]


@pytest.mark.parametrize(
    ("path", "answer", "status"),
    [
        (f"/api/video/v1/assets/{ASSET_ID}", (401, {}, b""), "failed_final"),
        (f"/api/video/v1/assets/{ASSET_ID}", (429, {}, b""), "failed"),
        (f"/api/video/v1/assets/{ASSET_ID}", (200, {}, b"<html>"), "failed"),
        (f"/image/{PLAYBACK_ID}/thumbnail.jpg", (500, {}, b""), "failed"),
        (f"/image/{PLAYBACK_ID}/thumbnail.jpg", (200, {}, b"not a picture"), "failed"),
        (f"/stream/{PLAYBACK_ID}/text/t0.vtt", (404, {}, b""), "failed_final"),
    ],
)
def test_a_fault_at_mux_is_never_taken_for_safe(mux, api, path, answer, status):
    mux.add_text("Let the dough rest.")
    mux.answers[path] = answer
    found = assessed(api)
    assert (found["status"], found["visibility"] in ("pending", "held"), api.gate(HASH)) == (
        status,
        True,
        404,
    )


def test_signed_playback_without_a_key_names_the_setting(mux, api, monkeypatch):
    mux.sign_playback()
    monkeypatch.setenv("REELCHECK_MUX_SIGNING_KEY", "not a key")
    assert "REELCHECK_MUX_SIGNING_KEY" in assessed(api)["error"]


def test_a_signed_webhook_submits_a_ready_asset_once(mux, client):
    ready = ("video.asset.ready", mux.asset | {"created_at": 1700000000, "meta": {"title": "Bread"}})
    assert send_webhook(client, *TRACK_READY, event_id="early").json() == {"submissions": []}
    first = send_webhook(client, *ready).json()
    assert send_webhook(client, *ready).json() == {"submissions": []}
    assert send_webhook(client, *ready, event_id="another").json() == first
    assert send_webhook(client, "video.upload.created", {}, event_id="other").status_code == 200
    assert Submission.objects.values_list("pk", "external_id", "title").get() == (
        *first["submissions"],
        ASSET_ID,
        "Bread",
    )


@pytest.mark.parametrize("flaw", [{"secret": "another"}, {"age": 400}, {"age": -400}])
def test_a_webhook_that_is_not_freshly_signed_is_refused(mux, client, flaw):
    assert fault(send_webhook(client, "video.asset.ready", mux.asset, **flaw)) == (401, "Mux-Signature")
    assert not Submission.objects.exists()


def test_webhooks_are_refused_while_no_secret_is_set(mux, client, monkeypatch):
    monkeypatch.delenv("REELCHECK_MUX_WEBHOOK_SECRET")
    assert send_webhook(client, "video.asset.ready", mux.asset, secret="").status_code == 401


def test_staff_are_sent_to_mux_to_watch_and_to_a_rendition_once_there_is_one(mux, api, client, moderator):
    mux.sign_playback()
    mux.files[f"{PLAYBACK_ID}.m3u8"], mux.files[f"{PLAYBACK_ID}/720p.mp4"] = (
        (200, {}, b"HLS"),
        (200, {}, b"MP4"),
    )
    mux.asset["static_renditions"] = {"files": [rendition := {"name": "720p.mp4", "status": "preparing"}]}
    route = reverse("submission-media", args=[submit(api)])
    run_fetches()
    client.force_login(moderator)
    assert httpx.get(client.get(route).url, trust_env=False).text == "HLS"

    rendition["status"] = "ready"
    send_webhook(client, "video.asset.static_rendition.ready", {"asset_id": ASSET_ID})
    run_fetches()
    assert httpx.get(client.get(route).url, trust_env=False).text == "MP4"
