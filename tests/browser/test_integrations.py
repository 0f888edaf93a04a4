"""The Integrations screen, the API's reference page, and watching a Mux asset."""

import av
import pytest
from django.test import Client
from playwright.sync_api import expect
from standardwebhooks import Webhook

from config.demo.samples import CLIPS
from moderation.models import AllowedSource, Destination, Submission
from reviews.workflow.complaints import report
from tests.support.browser import serious_accessibility_faults
from tests.support.factories import flagged_case, person, use_policy
from tests.support.loopback import Loopback
from tests.support.mux import ASSET_ID, PLAYBACK_ID, Mux
from tests.support.platform import Api, run_fetches, send_deliveries
from tests.support.relay import Relay


@pytest.fixture
def page(page_of, broker):
    use_policy()
    page = page_of(person("admin", "admin"))
    page.on("dialog", lambda dialog: dialog.accept())
    return page


def press(page, name):
    page.get_by_role("button", name=name, exact=True).first.click()


def assert_accessible(page):
    assert serious_accessibility_faults(page) == []


def test_a_token_is_shown_once_and_revoked(page):
    page.goto("/integrations/")
    page.get_by_label("Name").fill("<b>Uploads</b>")
    page.get_by_label("Ask the gate").uncheck()
    press(page, "Add token")
    client = Client(headers={"Authorization": f"Bearer {page.locator('#secret').input_value()}"})
    expect(page.locator("tbody")).to_contain_text("<b>Uploads</b>")
    assert [client.get(f"/api/v1/{route}").status_code for route in ("submissions", "gate/0")] == [200, 403]
    assert_accessible(page)

    press(page, "Revoke")
    expect(page.get_by_text("No tokens yet.")).to_be_visible()
    expect(page.locator("#secret")).to_have_count(0)
    assert client.get("/api/v1/submissions").status_code == 401


def test_a_source_is_allowed_and_a_slip_keeps_what_was_typed(page):
    page.goto("/integrations/sources/")
    page.get_by_label("URL", exact=True).fill("cdn.example/*.mp4")
    press(page, "Allow")
    expect(page.locator("[data-error]")).to_contain_text("only the host may start with")
    expect(page.get_by_label("URL", exact=True)).to_have_value("cdn.example/*.mp4")

    page.get_by_label("URL", exact=True).fill("CDN.example/videos/")
    press(page, "Allow")
    expect(page.locator("tbody")).to_contain_text("https://cdn.example/videos/")
    assert_accessible(page)
    press(page, "Remove")
    expect(page.get_by_text("No URL may be fetched.")).to_be_visible()
    assert not AllowedSource.objects.exists()


def test_a_webhook_is_added_tested_paused_and_replayed(page):
    with Loopback((410, {}, b"")) as receiver:
        page.goto("/integrations/webhooks/")
        page.get_by_label("URL", exact=True).fill(f"{receiver.url}/hooks")
        press(page, "Add")
        secret = page.locator("#secret").input_value()
        assert_accessible(page)
        press(page, "Send a test")
        expect(page.get_by_text("Not tried yet")).to_be_visible()
        send_deliveries()
        expect(page.get_by_text("1 delivery has failed for good.")).to_be_visible()  # without a reload
        press(page, "Details")
        expect(page.get_by_role("dialog")).to_contain_text("410 Gone")
        assert_accessible(page)
        press(page, "Close")

        receiver.default = (200, {}, b"")
        press(page, "Replay it")
        expect(page.get_by_text("Sending 1 again.")).to_be_visible()
        page.get_by_role("link", name="Webhooks").click()
        press(page, "Resume")
        expect(page.get_by_text("Resumed.")).to_be_visible()
        send_deliveries()
    assert [Webhook(secret).verify(each.body, each.headers)["type"] for each in receiver.asked] == [
        "test"
    ] * 2


def test_a_relay_is_added_and_changed_without_showing_or_losing_its_secrets(page):
    with Relay() as relay:
        relay.wanted_headers, relay.refusal = {"X-Access": "hush"}, "blocked: <i>not here</i>"
        relay.checks_reports = False
        page.goto("/integrations/relays/")
        page.get_by_label("URL", exact=True).fill(relay.url)
        page.get_by_label("Public URL of the media").fill("https://cdn.example/{sha256}.mp4")
        page.get_by_label("Extra headers").fill("X-Access: hush")
        press(page, "Add")
        page.get_by_role("link", name="Change").click()
        expect(page.locator("article")).to_contain_text("npub1")
        assert "hush" not in page.content()
        assert_accessible(page)
        page.get_by_label("Put the hash in p").check()
        press(page, "Save")
        expect(page.get_by_text("Saved.")).to_be_visible()
        assert Destination.objects.get().puts_hash_in_p
        flagged_case()
        send_deliveries()
    page.goto("/integrations/deliveries/?state=failed")
    expect(page.locator("tbody")).to_contain_text("blocked: <i>not here</i>")


def test_the_api_reference_works_under_its_content_security_policy(page):
    page.goto("/api/v1/docs")
    page.get_by_text("Submit Queue Message").click()
    expect(page.get_by_text("r2Key").first).to_be_visible()


def hls_files(folder):
    with av.open(CLIPS / "harbour.mp4") as source, av.open(folder / "list.m3u8", "w", "hls") as output:
        video = output.add_stream_from_template(source.streams.video[0])
        for packet in source.demux(video=0):
            if packet.dts is not None:
                packet.stream = video
                output.mux(packet)
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("form", ["rendition", "hls"])
def test_a_mux_asset_plays_on_the_case_screen(page, monkeypatch, tmp_path, form):
    with Mux(monkeypatch) as mux:
        if form == "hls":
            if not page.evaluate(
                "document.createElement('video').canPlayType('application/vnd.apple.mpegurl')"
            ):
                pytest.skip("this browser does not play HLS")
            files = hls_files(tmp_path)
            files[f"{PLAYBACK_ID}.m3u8"] = files["list.m3u8"]
        else:
            mux.sign_playback()
            mux.asset["static_renditions"] = {"files": [{"name": "720p.mp4", "status": "ready"}]}
            files = {f"{PLAYBACK_ID}/720p.mp4": (CLIPS / "harbour.mp4").read_bytes()}
        for name, content in files.items():
            kind = "application/x-mpegURL" if name.endswith("m3u8") else "video/mp4"
            mux.files[name] = (200, {"Content-Type": kind, "Access-Control-Allow-Origin": "*"}, content)
        Api().post("submissions", {"mux_asset_id": ASSET_ID})
        run_fetches()

        page.goto(report(Submission.objects.get(), "a viewer")[0].case.get_absolute_url())
        press(page, "Play")
        page.wait_for_function("() => document.querySelector('video').currentTime > 0.2")
        assert page.locator("video").evaluate("video => video.videoWidth") > 0
