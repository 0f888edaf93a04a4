"""The whole job against `reelcheck serve`, with its real broker, workers and models."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.browser import sign_in
from tests.support.clips import footage, write_video
from tests.support.factories import PASSWORD
from tests.support.image_model import image_model_folder
from tests.support.server import Install
from tests.support.voice import RATE, say, silence

ANALYSIS_MS = 900_000  # the first run also fetches the models


def test_a_spoken_threat_is_uploaded_found_escalated_and_removed(tmp_path, open_browser):
    lead_in = np.concatenate([say("Today we are planting tomatoes along the south wall."), silence(3)])
    sound = np.concatenate([lead_in, say("I know where you live and I am going to kill you."), silence(3)])
    clip = write_video(tmp_path / "garden.mp4", footage(len(sound) / RATE), audio=sound, audio_rate=RATE)
    (tmp_path / "page.mp4").write_text("<!doctype html><html><body>Not found</body></html>")
    install = Install(tmp_path, {"REELCHECK_IMAGE_MODEL": str(image_model_folder())})
    install.add_user("moderator", "moderator", PASSWORD)
    install.add_user("senior", "senior", PASSWORD)

    with install.serving() as server:
        page = sign_in(open_browser(server.url), "moderator")
        page.get_by_role("link", name="Upload", exact=True).click()
        page.get_by_label("Drop files here").set_input_files([tmp_path / "page.mp4", clip])
        page.get_by_label("Title", exact=True).fill("In the garden")
        page.get_by_role("button", name="Upload").click()
        expect(page.get_by_role("alert").filter(has_text="web page")).to_be_visible()
        page.get_by_role("link", name="Review", exact=True).click(timeout=ANALYSIS_MS)

        page.wait_for_url("**/cases/*/")
        video = page.locator("video")
        expect(video).to_have_js_property("muted", True)
        expect(video).to_have_css("filter", re.compile(r"blur\(12px\) grayscale\(1\)"))
        page.get_by_role("button", name=re.compile("planting tomatoes")).click()
        assert video.evaluate("video => video.currentTime") < 1
        page.locator("#timeline").get_by_role("button", name=re.compile("Violence")).click()
        expect(video).to_have_js_property("readyState", 4)
        assert video.evaluate("video => video.currentTime") == pytest.approx(len(lead_in) / RATE, abs=1)
        expect(page.locator(".line[aria-current]")).to_contain_text("kill you")

        page.keyboard.press("e")
        page.keyboard.type("Sounds like a real threat")
        page.keyboard.press("Control+Enter")
        expect(page.get_by_text("Escalated: In the garden")).to_be_visible()

        page = sign_in(open_browser(server.url), "senior")
        page.keyboard.press("n")
        expect(page.locator(".remark")).to_contain_text("Sounds like a real threat")
        page.wait_for_load_state()
        page.keyboard.press("4")
        page.keyboard.press("Enter")
        expect(page.get_by_role("button", name="Undo")).to_be_visible()

        page.goto("/library/?q=kill")
        expect(page.get_by_role("row", name="In the garden")).to_contain_text("Blocked")
        page.get_by_role("link", name="Why is this hidden?").click()
        history = page.locator("#history")
        expect(history.get_by_role("row", name=re.compile("moderator Escalated"))).to_be_visible()
        expect(history.get_by_role("row", name=re.compile("senior Decided: Remove"))).to_be_visible()
