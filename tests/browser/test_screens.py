import re
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from moderation.evidence import Frame, MediaInfo
from moderation.store import evidence_rows
from reviews.administration import people
from reviews.workflow import complaints, escalating
from tests.support.browser import serious_accessibility_faults
from tests.support.factories import CLEAN, HD, analysed, flagged_case, judged, rule, use_policy

MARKUP = '<img src=x onerror="document.title=1">{{ 7|add:7 }}</script>'


def test_no_screen_of_the_desk_has_a_serious_accessibility_fault(
    page_of, open_browser, live_server, moderator, admin
):
    removed = rule(flagged_case({"hate": 0.9}, uploader="u"), moderator, "remove")
    case = flagged_case(asset=analysed({"violence": 0.7}, {"weapons": 0.7}, playable=True), uploader="u")
    escalating.escalate(case, moderator, "Unsure.")
    complaints.report(case.submission, "viewer", comment="Frightening.")
    audio = flagged_case(
        asset=analysed(
            {"spam": 0.7},
            info=MediaInfo(28, False, True, container="mp3", browser_playable=True),
            playable=True,
        )
    )
    listing = judged(asset=False, listing={"spam": 0.7}).cases.get()
    paths = [
        "/",
        "/upload/?by=anyone",
        "/library/?q=find",
        "/uploader/",
        "/uploader/?name=u",
        "/profile/",
        "/team/",
    ]
    paths += [
        f"/team/{moderator.pk}/",
        "/known/",
        "/reasons/",
        "/audit/",
        f"/cases/{removed.case_id}/report/",
        "/nowhere/",
    ]
    paths += [each.get_absolute_url() for each in (case, audio, listing, removed.submission)]
    paths += [f"{removed.submission.get_absolute_url()}statement/", "/accounts/password/change/"]
    public = ["/accounts/login/", f"/join/{people.invite(admin, 'moderator')}/"]
    faults = []
    for page, its_paths in ((page_of(admin), paths), (open_browser(live_server.url), public)):
        for path in its_paths:
            page.goto(path)
            page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
            faults += serious_accessibility_faults(page)
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(("width", "height"), [(1366, 768), (1280, 720)])
def test_player_timeline_and_submit_fit_without_scrolling(page_of, moderator, width, height):
    case = flagged_case(
        asset=analysed({"hate": 0.7, "spam": 0.7, "violence": 0.7}, playable=True), title="Long " * 60
    )
    page = page_of(moderator, viewport={"width": width, "height": height})
    page.goto(case.get_absolute_url())
    for part in (
        page.locator("video"),
        page.locator("#timeline"),
        page.get_by_role("button", name="Submit and next"),
    ):
        expect(part).to_be_in_viewport(ratio=1)


def test_on_a_phone_nothing_runs_off_the_side(page_of, admin):
    case = flagged_case(asset=analysed({"hate": 0.7}, playable=True), title="Unbroken" * 20, uploader="u")
    page = page_of(admin, viewport={"width": 390, "height": 800})
    for path in ("/", case.get_absolute_url(), "/upload/", "/library/", "/team/", "/audit/"):
        page.goto(path)
        assert page.evaluate("document.documentElement.scrollWidth") <= 390, path


def test_half_a_second_in_two_hours_can_be_seen_hit_and_zoomed_to(page_of, moderator):
    asset = analysed(info=replace(HD, duration=7200, browser_playable=False))
    frames = [
        Frame(4000.2, 4000, 4000.5, CLEAN | {"weapons": 0.9}),
        Frame(6000, 6000, 6600, error="it failed"),
    ]
    evidence_rows.save_frames(asset.analyses.get(), frames)
    page = page_of(moderator)
    page.goto(f"{flagged_case(asset=asset).get_absolute_url()}?t=0")
    flag = page.locator("#timeline").get_by_role("button", name=re.compile("Weapons 0.90"))
    expect(page.locator("#timeline .gap")).to_have_count(1)
    assert flag.bounding_box()["width"] >= 8
    flag.click()
    expect(page.locator("[data-clock]")).to_have_text("1:06:40")
    for _ in range(11):
        page.keyboard.press("+")
    # Each key draws the timeline anew, so the flag is looked up and measured in one step.
    page.wait_for_function(
        """() => document.querySelector('#timeline [aria-label*="Weapons 0.90"]').getBoundingClientRect().width > 100"""
    )


def test_hovering_never_reveals_and_a_key_does(page_of, moderator):
    case = flagged_case(asset=analysed({"hate": 0.7}, playable=True))
    page = page_of(moderator)
    page.goto("/")
    page.locator(".poster img").hover()
    expect(page.locator(".poster img")).to_have_css("filter", "blur(1.875px) grayscale(1)")
    page.goto(case.get_absolute_url())
    page.locator(".player").hover()
    expect(page.locator("#timeline image").first).to_have_css("filter", "blur(1.875px) grayscale(1)")
    expect(page.locator("video")).to_have_css("filter", "blur(12px) grayscale(1)")
    page.keyboard.press("b")
    expect(page.locator("video")).to_have_css("filter", "blur(0px) grayscale(1)")


def test_markup_in_what_users_wrote_stays_text(page_of, moderator, admin):
    use_policy(terms=[{"text": "onerror", "category": "spam"}])
    case = flagged_case(
        asset=analysed(words=MARKUP, playable=True), title=MARKUP, uploader=MARKUP, description=MARKUP
    )
    escalating.escalate(case, moderator, MARKUP)
    page = page_of(admin)
    for path in (
        "/",
        case.get_absolute_url(),
        f"{case.get_absolute_url()}report/",
        "/library/?q=onerror",
        "/uploader/",
        "/audit/",
    ):
        page.goto(path)
        expect(page.locator("main")).to_contain_text(MARKUP)
        assert page.locator("img[src=x]").count() == 0
