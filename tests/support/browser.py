"""Chromium and Firefox on real pages. Any script error or breach of the content security policy fails the test."""

import os
import shutil

import pytest
from axe_playwright_python.sync_playwright import Axe
from django.conf import settings
from django.test import Client
from playwright.sync_api import expect, sync_playwright

from tests.support.factories import PASSWORD

CHROMIUM_FLAGS = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
CHROMIUM_FLAGS += ["--disable-component-update", "--disable-sync"]
_NAMES = (
    "chromium",
    "chromium-browser",
    "google-chrome",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
)
_PATIENCE_MS = 60_000


@pytest.fixture(scope="module")
def playwright_driver():
    expect.set_options(timeout=_PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright


def _installed(title, names):
    path = next(filter(None, map(shutil.which, names)), None)
    if not path:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{title} is not installed")
    return path


@pytest.fixture(scope="module")
def chromium(playwright_driver):
    path = os.environ.get("REELCHECK_TEST_BROWSER") or _installed("Chromium or Chrome", _NAMES)
    return playwright_driver.chromium.launch(executable_path=path, args=CHROMIUM_FLAGS)


@pytest.fixture(scope="module")
def firefox(playwright_driver):
    """The system's own, driven through WebDriver BiDi."""
    path = _installed("Firefox", ("firefox-esr", "firefox"))
    return playwright_driver.firefox.launch(channel="moz-firefox", executable_path=path)


@pytest.fixture
def engine(request):
    """Chromium, unless the test is marked `in_both_browsers`."""
    return request.getfixturevalue(getattr(request, "param", "chromium"))


in_both_browsers = pytest.mark.parametrize("engine", ["chromium", "firefox"], indirect=True)


@pytest.fixture
def open_browser(engine):
    """`open_browser(base_url)` gives a page in a profile of its own."""
    contexts, faults = [], []

    def open_page(base_url, **options):
        context = engine.new_context(
            base_url=base_url, **{"viewport": {"width": 1366, "height": 768}, **options}
        )
        context.set_default_timeout(_PATIENCE_MS)
        contexts.append(context)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda said: "Content Security Policy" in said.text and faults.append(said.text))
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not faults


@pytest.fixture
def page_of(live_server, transactional_db, open_browser):
    """`page_of(person)` gives a page on the test database, signed in as that person."""

    def signed_in(person, **options):
        client, page = Client(), open_browser(live_server.url, **options)
        client.force_login(person)
        session = client.cookies[settings.SESSION_COOKIE_NAME]
        page.context.add_cookies([{"name": session.key, "value": session.value, "url": live_server.url}])
        return page

    return signed_in


def sign_in(page, name):
    page.goto("/")
    page.get_by_label("Username").fill(name)
    page.get_by_label("Password").fill(PASSWORD)
    with page.expect_navigation():
        page.keyboard.press("Enter")
    return page


def serious_accessibility_faults(page):
    """What axe finds on the page as it stands, in the light theme and the dark."""
    faults = []
    for scheme in ("light", "dark"):
        page.emulate_media(color_scheme=scheme)
        tags = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"]
        found = Axe().run(page, options={"runOnly": tags, "resultTypes": ["violations"], "preload": False})
        faults += [
            f"{scheme} {page.url}: {each['id']} at {node['target']}: {node['failureSummary']}"
            for each in found.response["violations"]
            if each["impact"] in ("serious", "critical")
            for node in each["nodes"]
        ]
    return faults
