"""Erasing, legal holds and an edited listing's case, in Chromium."""

from playwright.sync_api import expect

from moderation.intake.listing import Listing
from moderation.intake.submitting import submit
from moderation.models import Asset, Submission
from reviews.workflow import complaints
from tests.support.browser import serious_accessibility_faults
from tests.support.factories import analysed, flagged_case, judged, rule


def test_an_admin_erases_a_submission_only_after_confirming(page_of, admin):
    submission, page = judged(title="Harbour at dawn"), page_of(admin)
    page.goto(submission.get_absolute_url())
    page.get_by_text("Erase", exact=True).click()
    button = page.get_by_role("button", name="Erase this submission")
    page.once("dialog", lambda dialog: dialog.dismiss())
    button.click()
    assert Submission.objects.count() == 1
    page.once("dialog", lambda dialog: dialog.accept())
    with page.expect_navigation():
        button.click()
    expect(page.get_by_text("Harbour at dawn")).to_have_count(0)
    assert (Submission.objects.count(), Asset.objects.count()) == (0, 0)


def test_a_senior_reaches_a_replaced_file_on_hold_and_ends_the_hold(page_of, senior):
    submission = judged(asset=analysed(playable=True), title="First title", external_id="v1")
    complaints.report(submission, "viewer", category="child_safety", comment="Please look.")
    rule(submission.cases.open().get(), senior, "allow", note="An adult.")
    submit(Listing(external_id="v1", title="Second title"), analysed())
    page = page_of(senior)
    page.goto("/")
    page.get_by_role("link", name="Legal holds").click()
    row = page.get_by_role("row").filter(has_text="File replaced")
    expect(row).to_be_visible()
    faults = serious_accessibility_faults(page)
    row.get_by_role("link", name="File").click()
    for words in ("First title", "Please look.", submission.asset.sha256):
        expect(page.get_by_text(words)).to_be_visible()
    assert faults + serious_accessibility_faults(page) == []
    page.get_by_role("textbox").last.fill("Nothing to hand over.")
    page.once("dialog", lambda dialog: dialog.accept())
    with page.expect_navigation():
        page.get_by_role("button", name="End the hold").click()
    assert not Asset.objects.get(pk=submission.asset_id).on_legal_hold


def test_the_case_of_an_edited_listing_shows_what_was_removed(page_of, moderator):
    case = flagged_case(title="Rude title", external_id="v1")
    rule(case, moderator, "remove", scope="listing", note="The title.")
    edited = judged(asset=case.submission.asset, title="Mended title", external_id="v1")
    page = page_of(moderator)
    page.goto(edited.cases.open().get().get_absolute_url())
    page.get_by_role("link", name="before it was edited", exact=True).click()
    expect(page.locator("#earlier").get_by_text("Rude title")).to_be_in_viewport()
    assert serious_accessibility_faults(page) == []
