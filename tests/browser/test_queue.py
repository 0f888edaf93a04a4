"""The Queue in a browser: no slip in a bulk action publishes, and its screens are accessible."""

import pytest
from playwright.sync_api import expect

from reviews.administration.queues import save_queue
from reviews.models import Case, Decision, Queue
from reviews.workflow import complaints, escalating
from tests.support.browser import in_both_browsers, serious_accessibility_faults
from tests.support.factories import flagged_case, fresh, rule, visibility


@pytest.fixture
def ticked(page_of, moderator, senior):
    """A senior's page, with an ordinary, a quarantined and an escalated case ticked."""
    cases = [flagged_case(), flagged_case({"violence": 0.95}), flagged_case()]
    escalating.escalate(cases[2], moderator, "Unsure.")
    page = page_of(senior)
    page.goto("/")
    page.get_by_label("Tick every case").check()
    return page, cases


def shown(cases):
    return [visibility(case.submission) for case in cases]


@in_both_browsers
def test_bulk_allow_asks_first_and_publishes_neither_the_escalated_nor_the_quarantined(ticked):
    page, cases = ticked
    page.get_by_role("button", name="Allow…").click()
    expect(page.get_by_role("heading", name="Allow up to 2 cases?")).to_be_visible()
    expect(page.get_by_text("It is escalated.")).to_be_visible()
    assert not Decision.objects.exists()
    page.get_by_label("Note, for staff only").fill("A bad threshold.")
    page.get_by_role("button", name="Allow 1 case").click()
    expect(page.get_by_role("heading", name="Allowed 1 of 2 cases")).to_be_visible()
    expect(page.get_by_text("You did not tick the box")).to_be_visible()
    assert shown(cases) == ["visible", "blocked", "held"]


@in_both_browsers
def test_enter_in_the_reason_box_or_on_a_tick_does_nothing_else(ticked):
    page, cases = ticked
    before, posted = list(Case.objects.values_list("assignee")), []
    page.on("request", lambda request: request.method == "POST" and posted.append(request.url))
    page.locator("[name=cases]").first.press("Enter")
    page.get_by_role("button", name="Allow…").click()
    note = page.get_by_label("Note, for staff only")
    note.fill("All fine")
    for control in (note, page.get_by_label("Publish the 1 that has")):
        control.press("Enter")
    expect(note).to_have_value("All fine\n")
    page.get_by_role("link", name="Cancel").click()
    expect(page.get_by_role("heading", name="Queue")).to_be_visible()
    assert (len(posted), shown(cases)) == (1, ["held", "blocked", "held"])
    assert list(Case.objects.values_list("assignee")) == before


def test_asking_for_the_escalated_keeps_the_reason_and_the_tick_publishes_the_quarantined(ticked):
    page, cases = ticked
    page.get_by_role("button", name="Allow…").click()
    page.get_by_label("Reason").select_option("False alarm")
    page.get_by_role("button", name="Include 1 escalated case").click()
    expect(page.get_by_role("heading", name="Allow up to 3 cases?")).to_be_visible()
    page.get_by_label("Publish the 2 that have").check()
    page.get_by_role("button", name="Allow 3 cases").click()
    expect(page.get_by_role("heading", name="Allowed 3 of 3 cases")).to_be_focused()
    assert shown(cases) == ["visible"] * 3


def test_a_bulk_removal_without_a_ground_is_refused_and_keeps_the_note(ticked):
    page, cases = ticked
    page.get_by_role("button", name="Remove…").click()
    page.get_by_label("Note, for staff only").fill("One raid.")
    page.get_by_role("button", name="Remove 2 cases").click()
    expect(page.get_by_role("alert")).to_contain_text("A removal needs a ground")
    page.get_by_label("Ground").select_option("Harassment")
    page.get_by_role("button", name="Remove 2 cases").click()
    expect(page.get_by_role("heading", name="Removed 2 of 2 cases")).to_be_visible()
    assert set(Decision.objects.values_list("category", "note")) == {("harassment", "Harassment\nOne raid.")}
    assert fresh(cases[2]).is_open


def test_no_screen_of_the_queue_has_a_serious_accessibility_fault(page_of, moderator, senior, admin):
    save_queue(queue := Queue(name="Threats", categories=["violence"]), [moderator], admin)
    removed = rule(flagged_case(), admin, "remove").submission
    rule(complaints.appeal(removed, "u")[0].case, senior, "allow", note="A joke.", deliberate=True)
    flagged_case({"violence": 0.95})
    escalating.escalate(flagged_case(), moderator, "Unsure.")
    page, faults = page_of(admin), []
    for path in ("/queues/", f"/queues/{queue.pk}/", "/decisions/", "/"):
        page.goto(path)
        if path == "/":
            page.get_by_label("Tick every case").check()
        faults += serious_accessibility_faults(page)
    page.get_by_role("button", name="Allow…").click()
    page.get_by_label("Publish the 1 that has").check()
    faults += serious_accessibility_faults(page)
    page.get_by_label("Reason").select_option("False alarm")
    page.get_by_role("button", name="Allow 1 case").click()
    expect(page.get_by_role("heading", name="Allowed 1 of 1 case")).to_be_visible()
    faults += serious_accessibility_faults(page)
    assert not faults, "\n".join(faults)
