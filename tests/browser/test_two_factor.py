import time

from allauth.mfa.models import Authenticator
from allauth.mfa.totp.internal.auth import format_hotp_value, hotp_value
from playwright.sync_api import expect

from reviews.administration import people
from tests.support.browser import serious_accessibility_faults, sign_in
from tests.support.factories import PASSWORD


def code(key, periods_ahead=0):
    return format_hotp_value(hotp_value(key, int(time.time()) // 30 + periods_ahead))


def test_two_factor_sign_in_is_set_up_asked_for_and_turned_off_by_an_admin(
    live_server, transactional_db, open_browser, moderator, admin
):
    page = sign_in(open_browser(live_server.url), "moderator")
    page.get_by_role("link", name="moderator").click()
    page.get_by_role("link", name="two-factor sign-in").click()
    faults = serious_accessibility_faults(page)
    page.get_by_role("link", name="Activate").click()
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")
    expect(page.locator("#key")).to_be_visible()
    faults += serious_accessibility_faults(page)
    key = page.locator("#key").inner_text()
    page.get_by_label("Authenticator code").fill(code(key))
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Recovery Codes")).to_be_visible()
    assert not faults + serious_accessibility_faults(page)
    assert key not in str(list(Authenticator.objects.values_list("data")))

    page = sign_in(open_browser(live_server.url), "moderator")
    page.get_by_label("Code").fill("000000")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Incorrect code")).to_be_visible()
    page.get_by_label("Code").fill(code(key, 1))
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Queue")).to_be_visible()

    people.remove_second_factor(moderator, admin)
    expect(
        sign_in(open_browser(live_server.url), "moderator").get_by_role("heading", name="Queue")
    ).to_be_visible()
