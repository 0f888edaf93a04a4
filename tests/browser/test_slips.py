"""No slip of the fingers publishes, in Chromium and in Firefox."""

import random
import re
from contextlib import suppress

from playwright.sync_api import Error as BrowserError
from playwright.sync_api import expect

from moderation.models import Submission
from reviews.models import Decision
from tests.support.browser import in_both_browsers, sign_in
from tests.support.desk import THREAT, failure, open_case, press, talk_case, unassessed_case
from tests.support.factories import rule, use_policy, visibility
from tests.support.waiting import wait_until

pytestmark = in_both_browsers

# Every shortcut, and every letter of the word. The keys that publish are the likeliest.
KEYS = [
    *"1234" * 3,
    *["Enter"] * 10,
    *"cdwwnekrbgmvfiou[]<>/?publish",
    "Space",
    "Escape",
    "Escape",
    "Tab",
    "Tab",
]
KEYS += ["Shift+Tab", "Control+Enter", "ArrowUp", "ArrowDown", "ArrowLeft", "Backspace"]


def refused(page, *keys):
    with page.expect_response("**/decide/") as answer:
        press(page, *keys)
    assert answer.value.status == 422
    expect(failure(page)).not_to_be_empty()
    return failure(page)


def decided(page, *keys):
    press(page, *keys)
    expect(page.get_by_role("button", name="Undo")).to_be_visible()
    return Decision.objects.get()


def test_a_refused_choice_is_corrected_with_the_same_keys(page_of, moderator):
    case = talk_case({10: THREAT})
    page = open_case(page_of(moderator), case)
    refused(page, "2", "Enter")
    decision = decided(page, "4", "Enter")
    assert (decision.outcome, decision.note, visibility(case.submission)) == ("remove", "", "blocked")


def test_a_refusal_for_want_of_a_reason_leaves_the_keys_working(page_of, moderator):
    page = open_case(page_of(moderator), talk_case({10: {"hate": 0.7}}))
    expect(refused(page, "2", "Enter")).to_contain_text("Say why")
    assert decided(page, "4", "Enter").outcome == "remove"


def test_enter_again_never_publishes_a_threat_and_the_word_with_a_reason_does(page_of, moderator):
    case = talk_case({10: THREAT})
    page = open_case(page_of(moderator), case)
    for keys in (["1", "Enter"], ["Enter"], [*"publi", "Enter"], [*"pbulsih", "Enter"]):
        expect(refused(page, *keys)).to_contain_text("Not published")
    expect(refused(page, *"publs", "Backspace", *"ish", "Enter")).to_contain_text("Say why")
    assert visibility(case.submission) == "blocked"
    assert (decided(page, "w", "Enter").note, visibility(case.submission)) == ("False alarm", "visible")


def test_the_word_does_not_carry_over_to_another_choice(page_of, moderator):
    page = open_case(page_of(moderator), talk_case({10: THREAT}))
    expect(refused(page, "3", *"publish", "1", "w", "Enter")).to_contain_text("Not published")


def test_what_no_model_checked_has_no_suggestion_and_takes_the_word(page_of, moderator):
    case = unassessed_case()
    page = open_case(page_of(moderator), case)
    expect(page.locator("#suggestion")).to_contain_text("No suggestion")
    expect(page.get_by_text("No model checked the pictures for nudity or gore").last).to_be_visible()
    refused(page, "1", "Enter")
    refused(page, "Enter")
    expect(refused(page, "4", "Enter")).to_contain_text("A removal needs a ground")
    assert decided(page, "1", *"publish", "Enter").outcome == "allow"


def test_a_false_alarm_in_words_takes_two_keys_and_the_word_from_habit_does_no_harm(page_of, moderator):
    first, second = (talk_case({10: {"harassment": 0.7}}, title=title) for title in ("First", "Second"))
    page = open_case(page_of(moderator), first)
    assert decided(page, "1", "Enter").findings[0]["state"] == "dismissed"
    expect(page.get_by_role("heading", name="Second")).to_be_visible()
    press(page, "]", "1", *"publish", "Enter")  # U would undo, and S would skip
    expect(page.get_by_role("heading", name="Queue")).to_be_visible()
    assert [visibility(each.submission) for each in (first, second)] == ["visible", "visible"]


def test_a_run_of_keys_does_not_carry_over_to_the_next_case(page_of, moderator):
    first, second = (talk_case({10: {"harassment": 0.7}}, title=title) for title in ("First", "Second"))
    page = open_case(page_of(moderator), first)
    expect(page.locator("#decision[data-fetched]")).to_be_attached()
    page.evaluate("""() => {  // the first look lasts until the test ends it
        const later = setTimeout;
        window.setTimeout = (work, ms) => (ms === 1000 ? void (window.endFirstLook = work) : later(work, ms));
    }""")
    decided(page, "1", "Enter")
    refused(page, "1", "Enter")
    assert visibility(second.submission) == "held"
    page.evaluate("endFirstLook()")
    press(page, "Enter")
    wait_until(lambda: visibility(second.submission) == "visible")


def test_the_buttons_stay_where_they_are_whatever_is_chosen(page_of, moderator):
    page = open_case(page_of(moderator, viewport={"width": 1280, "height": 720}), talk_case({10: THREAT}))
    buttons = page.locator(".outcomes")
    at_first = buttons.bounding_box()
    for keys in (["4"], ["e", "Enter", "Enter", "Escape"], ["1"]):
        press(page, *keys)
        assert buttons.bounding_box() == at_first
    refused(page, "Enter")
    page.get_by_text("Actions and message").click()
    assert buttons.bounding_box() == at_first


def test_a_removals_reason_and_message_survive_a_reload_and_never_go_out_with_an_allow(page_of, moderator):
    page = open_case(page_of(moderator), talk_case({10: {"harassment": 0.7}, 20: {"spam": 0.7}}))
    press(page, "]", "[", "4", "w")
    with page.expect_response("**/presence/"):
        page.reload()
    press(page, "4")
    expect(page.locator("#reason select")).to_have_value("Threat or violence")
    expect(page.locator("[name=message]")).to_have_value(re.compile("We removed"))
    decision = decided(page, "1", "Enter")
    assert (decision.message, decision.note) == ("", "")


def test_a_false_alarm_in_pictures_takes_a_look_and_three_keys(page_of, moderator):
    page = open_case(page_of(moderator), talk_case({}, frames={10: {"weapons": 0.7}}))
    expect(refused(page, "1", "Enter")).to_contain_text("You have not seen what was flagged at 0:10")
    assert decided(page, "b", "Enter").outcome == "allow"


def test_approving_a_ruling_that_publishes_takes_the_word_too(page_of, moderator, senior):
    use_policy(approvals={"decision": True})
    case = talk_case({10: THREAT})
    rule(case, moderator, "allow")
    page = open_case(page_of(senior), case)
    refused(page, "1", "Enter")
    press(page, *"publish", "Enter")
    wait_until(lambda: visibility(case.submission) == "visible")


def test_enter_in_a_note_is_a_new_line_which_survives_a_reload_and_a_new_sign_in(page_of, moderator):
    page = open_case(page_of(moderator), talk_case({10: {"harassment": 0.7}}))
    press(page, "1", "n", "a", "Enter", "b")
    with page.expect_response("**/presence/"):
        page.reload()
    expect(page.locator("#decision [name=note]")).to_have_value("a\nb")
    other_tab = page.context.new_page()
    other_tab.goto("/")
    with other_tab.expect_navigation():
        other_tab.get_by_role("button", name="Sign out").click()
    sign_in(other_tab, "moderator")
    page.bring_to_front()
    assert decided(page, "4", "Enter").note == "a\nb"


def test_random_keys_never_publish_a_quarantined_case(page_of, senior, engine):
    cases = [talk_case({10: THREAT, 20: {"spam": 0.7}}, title=f"Talk {number}") for number in range(12)]
    chance, page, answers = random.Random(engine.browser_type.name), page_of(senior), []
    page.on("response", lambda response: "/decide/" in response.url and answers.append(response.status))
    pressed = 0
    for _ in range(400):
        with suppress(BrowserError):  # a link that a key followed can cut into any of these steps
            if "/cases/" not in page.url or page.url.endswith("/report/"):
                waiting = next((case for case in cases if case.submission.cases.open().exists()), None)
                page.goto((waiting or talk_case({10: THREAT})).get_absolute_url())
            press(page, chance.choice(KEYS))
            pressed += 1
            page.wait_for_timeout(15)
            page.wait_for_function("() => !document.querySelector('.htmx-request, form[inert]')", polling=20)
        if pressed == 300:
            break
    assert pressed == 300
    assert set(Submission.objects.values_list("visibility", flat=True)) == {"blocked"}
    assert not Decision.objects.exclude(outcome__in=["remove", ""]).exists()
    assert 422 in answers, "the keys never got as far as a refusal"
