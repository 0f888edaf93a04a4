"""A reviewer's day, by keyboard alone."""

import re

import pytest
from django.utils import timezone
from playwright.sync_api import expect

from reviews.models import Case, Decision, Finding
from reviews.workflow import complaints, leases
from tests.support.desk import failure, press
from tests.support.factories import analysed, flagged_case, fresh, person, rule, use_policy, visibility
from tests.support.waiting import wait_until


def playable_case(speech=None, **fields):
    return flagged_case(asset=analysed(speech or {"harassment": 0.7}, playable=True), **fields)


def next_case(page):
    page.goto("/")
    press(page, "n")
    page.wait_for_url("**/cases/*/")
    return page


def tab_to(page, locator):
    for _ in range(80):
        if locator.evaluate("element => element === document.activeElement"):
            return
        page.keyboard.press("Tab")
    pytest.fail(f"Tab never reaches {locator}")


def test_an_ordinary_case_takes_two_keys_and_can_be_undone(page_of, moderator):
    first, second = playable_case(title="First"), playable_case(title="Second")
    page = next_case(page_of(moderator))
    press(page, "b", "m", "4")
    assert not Decision.objects.exists()
    press(page, "Enter")
    page.wait_for_url(f"**{second.get_absolute_url()}")
    assert Decision.objects.get().actions == ["remove", "warning"]
    expect(page.locator("video")).to_have_css("filter", re.compile(r"blur\(12px\)"))
    expect(page.locator("video")).to_have_js_property("muted", True)
    press(page, "u")
    page.wait_for_url(f"**{first.get_absolute_url()}")
    assert visibility(first.submission) == "held"


def test_escalation_and_sending_back(page_of, moderator, senior):
    case = playable_case()
    page = next_case(page_of(moderator))
    press(page, "e", "Control+Enter")
    expect(failure(page)).to_contain_text("why a senior should look")
    page.keyboard.type("Is this 1 of those bits?")  # none of these keys may act while typing
    press(page, "Control+Enter")
    expect(page.get_by_role("heading", name="Queue")).to_be_visible()
    assert case.escalations.get().note == "Is this 1 of those bits?"

    page = next_case(page_of(senior))
    press(page, "r")
    page.keyboard.type("It is abuse")
    press(page, "Control+Enter")
    expect(page.get_by_text("Sent back: A clip")).to_be_visible()
    assert (fresh(case).stage, fresh(case).assignee) == ("first", moderator)


def test_approval(page_of, moderator, senior):
    use_policy(approvals={"actions": ["remove"]})
    case = playable_case()
    page = next_case(page_of(moderator))
    press(page, "4", "Enter")
    expect(page.get_by_text("Sent for approval")).to_be_visible()
    assert visibility(case.submission) == "held"

    page = next_case(page_of(senior))
    expect(page.get_by_text("moderator asks for approval")).to_be_visible()
    press(page, "1", "Enter")
    expect(page.get_by_text("Approved: A clip")).to_be_visible()
    assert visibility(case.submission) == "blocked"


def test_an_appeal_is_entered_and_overturned(page_of, moderator, senior):
    submission = rule(playable_case(uploader="u"), moderator, "remove").submission
    page = page_of(moderator)
    page.goto(submission.get_absolute_url())
    tab_to(page, page.get_by_text("Enter an appeal"))
    press(page, "Enter", "Tab", "u", "Enter")
    expect(page.get_by_text("The appeal is with the seniors")).to_be_visible()

    page = next_case(page_of(senior))
    page.get_by_label("Overturn").check()
    press(page, "Enter")
    expect(failure(page)).to_contain_text("A person has removed it")
    press(page, "w", *"publish", "Enter")
    expect(page.get_by_role("button", name="Undo")).to_be_visible()
    assert (submission.appeals.get().state, visibility(submission)) == ("upheld", "visible")


def test_keeping_an_appealed_decision_takes_two_keys(page_of, moderator, senior):
    first = rule(playable_case(uploader="u"), moderator, "remove", scope="listing")
    complaints.appeal(first.submission, "u")
    page = next_case(page_of(senior))
    press(page, "k", "Enter")
    expect(page.get_by_role("button", name="Undo")).to_be_visible()
    kept = fresh(first).replaced_by
    assert (kept.ruling, kept.scope, first.submission.appeals.get().state) == (
        first.ruling,
        "listing",
        "rejected",
    )


def test_a_lost_lease_says_who_has_the_case_and_keeps_the_note(page_of, moderator):
    case, page = playable_case(), page_of(moderator)
    with page.expect_response("**/presence/"):
        next_case(page)
    press(page, "4")
    tab_to(page, page.locator("#decision [name=note]"))
    page.keyboard.type("A long thought")
    Case.objects.update(lease_until=timezone.now())
    leases.hold(case, person("colleague"), take_over=True)
    press(page, "Control+Enter")
    expect(failure(page)).to_have_text("colleague has this case open now.")
    expect(page.locator("#decision [name=note]")).to_have_value("A long thought")
    assert not Decision.objects.exists()


def test_a_request_that_fails_says_so_and_keeps_what_was_typed(page_of, moderator):
    playable_case()
    page = page_of(moderator)
    page.route("**/decide/", lambda route: route.abort())  # a page that is already open can be slow to obey
    next_case(page)
    press(page, "e", "x", "Control+Enter")
    expect(failure(page)).to_contain_text("cannot be reached")
    expect(page.locator("#decision [name=note]")).to_have_value("x")


def test_a_range_is_marked_with_i_and_o(page_of, moderator):
    case = playable_case()
    page = next_case(page_of(moderator))
    press(page, "ArrowRight", "i", "ArrowRight", "o")
    page.keyboard.type("Spam")
    press(page, "Enter")
    expect(page.locator("#timeline .pin")).to_have_count(1)
    marked = case.findings.get(source="")
    assert (marked.category, marked.state) == ("spam", Finding.State.CONFIRMED)
    assert (marked.start, marked.end) == pytest.approx((16, 21), abs=0.1)
    expect(page.locator("#suggestion")).to_contain_text("Remove and strike")


def test_flags_only_plays_the_range_with_its_context_and_what_was_watched_is_recorded(page_of, moderator):
    case = playable_case()
    page = next_case(page_of(moderator))
    video = page.locator("video")
    page.get_by_label("Speed").select_option("3")
    press(page, "Escape", "ArrowLeft", "ArrowLeft", "f", "Space")
    wait_until(lambda: video.evaluate("video => video.paused && video.currentTime > 16"))
    assert video.evaluate("video => video.currentTime") < 20
    press(page, "1", "Enter")
    expect(page.get_by_role("button", name="Undo")).to_be_visible()
    assert case.assignments.get().watched[-1][0] == pytest.approx(9, abs=0.3)
    assert case.assignments.get().flagged_seconds == pytest.approx(4)
