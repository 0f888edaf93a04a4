"""Policy, Insights and System in a real browser."""

from playwright.sync_api import expect

from config.demo import history
from moderation.store.policy_versions import current_policy
from reviews.insights import consequences
from tests.support.browser import serious_accessibility_faults
from tests.support.factories import analysed, fresh, judged, work_off


def drag(page, handle, start, end):
    box = page.locator(".scale svg:visible").first.bounding_box()
    y = box["y"] + (10 if handle == "review" else 36)
    page.mouse.move(box["x"] + box["width"] * start, y)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * end, y, steps=6)
    page.mouse.up()


def test_an_admin_drags_previews_publishes_and_rolls_back(page_of, admin):
    doubtful = judged({"hate": 0.5}, title="On the edge")
    judged({"hate": 0.1})
    original, page = current_policy(), page_of(admin)
    page.goto("/policy/")
    page.locator(".categories").get_by_text("Hate").click()
    review = page.locator('[name="categories.hate.review"]')

    drag(page, "review", 0.6, 0.95)
    expect(review).to_have_value("0.8")  # stopped by the quarantine handle
    review.fill("0.6")
    drag(page, "review", 0.6, 0.4)
    expect(review).to_have_value("0.4")
    expect(page.locator("#effect ins")).to_have_text("becomes 0.4")
    expect(page.locator("#changed")).to_have_text("1")
    expect(page.locator("#count")).to_contain_text("1 case will open now")
    expect(page.locator("#count")).to_contain_text("1 live video will be hidden")
    page.get_by_label("Judge earlier submissions again").uncheck()
    expect(page.locator("#cases-opened")).to_be_hidden()
    page.get_by_label("Judge earlier submissions again").check()
    page.locator('[data-keep="safe-review"] summary').click()
    expect(page.get_by_role("link", name="On the edge")).to_have_attribute(
        "href", doubtful.get_absolute_url()
    )
    assert current_policy() == original

    page.get_by_label("Reason").fill("Catch more hate")
    page.get_by_role("button", name="Publish").click()
    expect(page.get_by_text(f"Version {original.version + 1} in force", exact=True)).to_be_visible()
    work_off()
    expect(page.get_by_text("2 of 2 judged, 1 changed verdict")).to_be_visible()
    expect(page.locator("#changed")).to_have_text("0")
    assert fresh(doubtful).visibility == "held"

    page.get_by_role("link", name="Versions").click()
    assert serious_accessibility_faults(page) == []
    page.get_by_role("link", name=f"Roll back to version {original.version}").click()
    expect(page.locator("#count")).to_contain_text("1 case will close")
    page.get_by_label("Reason").fill("Too much work")
    page.get_by_role("button", name="Roll back").click()
    expect(page.get_by_text(f"Version {original.version + 2} in force", exact=True)).to_be_visible()
    work_off()
    assert (current_policy().rules, fresh(doubtful).visibility) == (original.rules, "visible")


def test_errors_show_at_their_field_and_the_matrix_and_an_import_are_edited_in_place(page_of, admin):
    page = page_of(admin)
    page.goto("/policy/")
    page.get_by_role("button", name="Preset or file").click()
    content = b'{"categories": {"sexual": {"review": 0.25}}}'
    page.get_by_label("A policy file").set_input_files(
        {"name": "p.json", "mimeType": "text/plain", "buffer": content}
    )
    page.get_by_role("button", name="Import").click()
    review = page.locator('[name="categories.sexual.review"]')
    expect(review).to_have_value("0.25")

    review.fill("0.9")
    expect(page.locator(".field", has=review)).to_contain_text("cannot be above the quarantine threshold")
    review.fill("0.3")
    review.press("Enter")  # must not publish
    expect(page.locator(".field-error")).to_have_count(0)

    page.get_by_text("Action matrix", exact=True).click()
    page.get_by_role("button", name="Add a row").click()
    row = page.locator("#matrix > li").first
    row.get_by_label("Misinformation").check()
    expect(row.locator("summary")).to_have_text("Misinformation → Allow with label")
    row.get_by_label("Move this row down").click()
    page.get_by_label("Reason").fill("A row for misinformation")
    assert serious_accessibility_faults(page) == []
    page.get_by_role("button", name="Publish").click()
    expect(page.get_by_text("is in force.")).to_be_visible()
    rules = current_policy().rules
    assert (rules.matrix[1].categories, rules.for_category("sexual").review) == (("misinformation",), 0.3)


def test_with_history_a_suggestion_can_be_accepted_and_the_screens_are_accessible(page_of, admin):
    history.add_history(1800)
    original, page = current_policy(), page_of(admin)
    page.goto("/policy/?category=harassment")
    page.get_by_label("Recall, %").fill("95")
    page.get_by_label("Reviews a day").fill("14")
    suggestion = page.get_by_role("row", name="Fits capacity").get_by_role("button")
    threshold = suggestion.get_attribute("value")
    suggestion.click()
    expect(page.locator('[name="categories.harassment.review"]')).to_have_value(threshold)
    expect(page.locator("#changed")).not_to_have_text("0")
    assert current_policy() == original
    assert serious_accessibility_faults(page) == []

    page = page_of(admin)
    listed = ("/insights/cases/?table=overturns&row=decisions&column=of", "Overturns")
    for path, last in (
        listed,
        ("/insights/", "Workload"),
        ("/insights/report/", "Appeals"),
        ("/system/", "Models"),
    ):
        page.goto(path)
        expect(page.get_by_role("heading", name=last)).to_be_visible()
        assert serious_accessibility_faults(page) == []


def test_a_count_of_many_steps_goes_on_to_its_end_and_shows_a_new_terms_matches(page_of, admin, monkeypatch):
    monkeypatch.setattr(consequences, "STEP_SECONDS", 0)
    monkeypatch.setattr(consequences, "SURVEYED_AT_ONCE", 1)
    for _ in range(3):
        judged(asset=analysed(words="Buy moonshine."))
    page = page_of(admin)
    page.goto("/policy/")
    page.locator("summary", has_text="Your own words").click()
    page.locator('[name="terms"]').fill("moonshine, illegal")
    expect(page.locator("#count")).to_contain_text("Counted exactly, over 3 submissions")
    expect(page.locator("#count mark")).to_have_text(["moonshine"] * 3)
    expect(page.get_by_role("button", name="Publish")).to_be_enabled()
