"""The flagged moments, the player's settings, the reasons and the next case."""

from playwright.sync_api import expect

from reviews.models import Decision
from reviews.outgoing.statements import statement_of_reasons
from reviews.workflow import complaints
from tests.support.browser import in_both_browsers, serious_accessibility_faults
from tests.support.desk import THREAT, failure, open_case, press, talk_case, unassessed_case
from tests.support.factories import fresh

SPAM = {"spam": 0.7}


def six_moments():
    words = {2: SPAM | {"harassment": 0.65}, 6: SPAM, 14: SPAM, 18: SPAM, 24: SPAM}
    return talk_case(words, frames={10: {"weapons": 0.7}})


def states(case):
    return [(finding.start, finding.state) for finding in case.findings.all()]


def wait_for_the_next(page):
    expect(page.locator("#decision[data-fetched]")).to_be_attached()


def test_six_moments_fit_a_small_screen_and_the_list_follows_the_keys_and_the_playhead(page_of, moderator):
    page = open_case(page_of(moderator, viewport={"width": 1280, "height": 720}), six_moments())
    position, current = page.locator("[data-position]"), page.locator(".moment[aria-current]")
    expect(page.locator(".moment")).to_have_count(6)
    for card in page.locator(".moment").all():
        expect(card).to_be_in_viewport(ratio=0.99)
    expect(current).to_contain_text("Spam, Harassment")
    expect(current).to_contain_text("This is said at 0. This is said at 2. This is said at 4.")
    press(page, "]", "]")
    expect(position).to_have_text("3 of 6")
    expect(current.get_by_role("img", name="The frame at 0:11")).to_be_visible()
    press(page, "ArrowRight")
    expect(position).to_have_text("4 of 6")
    press(page, "Space")
    expect(position).to_have_text("6 of 6")
    press(page, "Space", "1")
    assert serious_accessibility_faults(page) == []


@in_both_browsers
def test_keys_rule_on_moments_in_turn_and_what_was_never_seen_stays_unreviewed(page_of, moderator):
    case = six_moments()
    page = open_case(page_of(moderator), case)
    press(page, "d", "c", "d", "4", "Enter")
    expect(page.get_by_role("button", name="Undo")).to_be_visible()
    assert states(case) == [
        *[(2, "dismissed")] * 2,
        *[(6, "confirmed"), (10, "dismissed"), (14, "confirmed"), (18, "proposed"), (24, "proposed")],
    ]


def test_a_card_that_reports_push_out_of_sight_is_not_seen_until_it_is_brought_into_view(page_of, moderator):
    case = talk_case({10: SPAM})
    complaints.report(case.submission, "viewer", comment="So annoying.\n" * 40)
    page = open_case(page_of(moderator), case)
    press(page, "1", "Enter")
    expect(failure(page)).to_contain_text("You have not seen")
    press(page, "]")
    expect(page.locator(".moment blockquote")).to_be_in_viewport()
    press(page, "Enter")
    expect(page.get_by_role("button", name="Undo")).to_be_visible()


def test_a_moment_that_the_playhead_cannot_reach_stays_open(page_of, moderator):
    case = talk_case({10: SPAM, 40: SPAM, 50: SPAM}, duration=60, source="captions")
    page = open_case(page_of(moderator), case)
    press(page, "]")
    expect(page.locator("[data-clock]")).to_have_text("0:28")
    press(page, "d")
    expect(page.locator(".moment.dismissed")).to_contain_text(
        "This is said at 40. This is said at 42. (in captions)"
    )


@in_both_browsers
def test_no_menu_swallows_the_keys_and_the_speed_is_remembered(page_of, moderator):
    first, second = talk_case({10: SPAM}), talk_case({10: SPAM})
    page = open_case(page_of(moderator), first)
    page.get_by_label("Speed").focus()
    press(page, ">", ">", ">", "<", "4")
    page.locator("#reason select").focus()
    press(page, "Enter")
    page.wait_for_url(f"**{second.get_absolute_url()}")
    expect(page.locator("video")).to_have_js_property("playbackRate", 1.5)
    page.reload()
    expect(page.locator("video")).to_have_js_property("playbackRate", 1.5)


def test_blur_has_strengths_and_starts_at_ones_own(page_of, moderator):
    moderator.blur_strength = "strong"
    moderator.save()
    page = open_case(page_of(moderator), talk_case({10: SPAM}))
    for pixels in (32, 12, 4, 32):
        expect(page.locator("video")).to_have_css("filter", f"blur({pixels}px) grayscale(1)")
        press(page, "v")


def test_an_admins_reason_gives_a_removal_its_ground_and_message(page_of, moderator, admin):
    page = page_of(admin)
    page.goto("/reasons/")
    row = page.get_by_role("row").last
    row.get_by_label("Decision").select_option("Remove")
    row.get_by_label("Reason").fill("Gambling <b>")
    page.get_by_role("button", name="Save the reasons").click()
    expect(page.get_by_text("A removal needs a ground or a message")).to_be_visible()
    row.get_by_label("Ground").select_option("Illegal")
    row.get_by_label("Message to the uploader").fill("No betting,\nplease.")
    page.get_by_role("button", name="Save the reasons").click()
    expect(page.get_by_text("The reasons are saved.")).to_be_visible()

    case = unassessed_case()
    page = open_case(page_of(moderator), case)
    press(page, "4", "w")
    page.locator("#reason select").select_option("Gambling <b>")
    press(page, "Enter")
    expect(page.get_by_role("button", name="Undo")).to_be_visible()
    statement = statement_of_reasons(fresh(case.submission))
    assert (list(statement.rules), statement.message) == (["Illegal"], "No betting,\nplease.")
    assert Decision.objects.get().note == "Gambling <b>"


@in_both_browsers
def test_the_next_case_is_fetched_ahead_and_starts_afresh(page_of, moderator):
    cases = [talk_case({at: SPAM}, title=f"At {at}") for at in (10, 20, 4)]
    page = open_case(page_of(moderator), cases[0])
    page.evaluate("window.isSamePage = true")
    wait_for_the_next(page)
    press(page, "b", "m", "Space", "4", "n", "x", "Control+Enter")
    expect(page.get_by_role("heading", name="At 20")).to_be_visible()
    expect(page.locator("#left")).to_have_text("1 left")
    expect(page.locator("video")).to_have_css("filter", "blur(12px) grayscale(1)")
    expect(page.locator("video")).to_have_js_property("muted", True)
    expect(page.locator("[data-clock]")).to_have_text("0:20")
    wait_for_the_next(page)
    press(page, "b")
    expect(page.locator("video")).to_have_css("filter", "blur(0px) grayscale(1)")
    press(page, "d", "1", "Enter")
    expect(page.get_by_role("heading", name="At 4")).to_be_visible()
    assert page.evaluate("window.isSamePage")
    assert [(each.case, each.outcome, each.note) for each in Decision.objects.all()] == [
        (cases[0], "remove", "x"),
        (cases[1], "allow", ""),
    ]
    press(page, "u")
    expect(page.get_by_role("heading", name="At 20")).to_be_visible()


def test_a_next_case_that_has_changed_since_it_was_fetched_is_loaded_again(page_of, moderator):
    first, second = talk_case({10: THREAT}), talk_case({10: SPAM})
    page = open_case(page_of(moderator), first)
    wait_for_the_next(page)
    complaints.report(second.submission, "viewer", comment="It got worse.")
    press(page, "4", "Enter")
    expect(page.locator(".rail").get_by_text("It got worse.")).to_be_visible()
