import re

from playwright.sync_api import expect

from tests.support.factories import flagged_case


def test_the_admins_links_are_reached_by_keyboard_and_the_bar_is_one_line(page_of, admin):
    page = page_of(admin, viewport={"width": 1280, "height": 720})
    page.goto("/library/")
    bar = page.get_by_role("banner")
    assert bar.bounding_box()["height"] < 50
    expect(bar.get_by_role("link", name="Audit")).to_be_hidden()
    bar.locator("summary").focus()
    for key in ("Enter", "Tab", "Escape"):
        page.keyboard.press(key)
    expect(bar.get_by_role("link", name="Audit")).to_be_hidden()
    expect(bar.locator("summary")).to_be_focused()
    for key in ("Space", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(bar.locator("summary")).to_have_text("Admin: Policy")


def test_the_open_admin_group_leaves_the_pages_keys_working(page_of, admin):
    flagged_case()
    page = page_of(admin)
    page.goto("/")
    bar = page.get_by_role("banner")
    bar.locator("summary").click()
    expect(bar.get_by_role("link", name="Audit")).to_be_visible()
    page.get_by_role("heading", level=1).click()
    expect(bar.get_by_role("link", name="Audit")).to_be_hidden()
    bar.locator("summary").focus()
    for key in ("Enter", "Tab", "n"):
        page.keyboard.press(key)
    page.wait_for_url(re.compile(r"/cases/\d+/"))
