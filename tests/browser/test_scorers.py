import re

from django.urls import reverse
from playwright.sync_api import expect

from moderation.intake.listing import Listing
from moderation.intake.submitting import submit
from moderation.models import Enrichment
from tests.support.browser import serious_accessibility_faults
from tests.support.factories import analysed, work_off
from tests.support.providers import KEY, providers  # noqa: F401


def test_an_admin_sets_up_a_service_tests_it_and_gives_it_a_job(page_of, admin, providers):  # noqa: F811
    page = page_of(admin)
    page.goto(reverse("integrations-scorers"))
    hive = page.locator("#hive")
    hive.locator("summary").click()
    hive.get_by_label("Base URL").fill(providers.url)
    hive.get_by_label("API key").fill("wrong")
    hive.get_by_role("button", name="Save and test connection").click()
    expect(hive.get_by_role("alert")).to_contain_text("Invalid token")
    assert serious_accessibility_faults(page) == []

    hive.get_by_label("API key").fill(KEY)
    hive.get_by_role("button", name="Save and test connection").click()
    expect(page.get_by_text("Saved, and Hive answers.")).to_be_visible()
    page.get_by_label("Frames", exact=True).select_option("Hive")
    page.get_by_role("button", name="Save choices").click()
    expect(hive.locator("summary")).to_contain_text(re.compile(r"On\s+Today: 2 requests"))


def test_a_moderator_imports_a_feed_and_edits_a_generated_title(page_of, moderator):
    page = page_of(moderator)
    page.goto(reverse("upload"))
    feed = {"name": "feed.csv", "mimeType": "text/csv", "buffer": b"id,title\n1,Baking bread\n2,\n"}
    page.get_by_label("Feed", exact=True).set_input_files(feed)
    page.get_by_role("button", name="Import").click()
    expect(page.locator("#feeds")).to_contain_text("Reading")
    submission, _ = submit(
        Listing(title="My first sourdough"), analysed(words="Fold the dough.", playable=True)
    )
    work_off()
    expect(page.locator("#feeds")).to_contain_text("Line 3: it has no title")
    assert serious_accessibility_faults(page) == []

    page.goto(submission.get_absolute_url())
    page.get_by_label("Generated title").fill("<b>Bread</b>")
    page.get_by_role("button", name="Save title").click()
    expect(page.locator("#generated")).to_contain_text("Edited by moderator")
    assert Enrichment.objects.get().title == "<b>Bread</b>"
    assert serious_accessibility_faults(page) == []
