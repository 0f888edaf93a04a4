"""How many keys three kinds of case take, and how long the reviewer waits for the next one.

python -m tests.benchmarks.desk

Chromium works through cases on a real web server, with the next case fetched ahead and, for comparison, without.
"""

import os
import shutil
import statistics
import sys

import django

os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
os.environ["DJANGO_ALLOW_ASYNC_UNSAFE"] = "1"  # Playwright keeps an event loop running
django.setup()

from django.conf import settings  # noqa: E402
from django.core.management import call_command  # noqa: E402
from django.test import Client  # noqa: E402
from playwright.sync_api import sync_playwright  # noqa: E402

from reviews.models import Case, Decision, Role  # noqa: E402
from tests.support import factories  # noqa: E402
from tests.support.browser import CHROMIUM_FLAGS  # noqa: E402
from tests.support.desk import THREAT, talk_case  # noqa: E402
from tests.support.server import Install, free_port  # noqa: E402
from tests.support.staff import Staff  # noqa: E402

CASES = int(sys.argv[1]) if sys.argv[1:] else 10
READING_MS, KEY_MS = 1500, 300
SPAM = {"spam": 0.7}
KINDS = {
    "a false alarm": ({10: SPAM}, 28, ["1", "Enter"]),
    "a plain removal": ({10: THREAT}, 28, ["4", "Enter"]),
    "ten minutes, six moments": (dict.fromkeys(range(20, 600, 100), SPAM), 600, [*"dddddc4", "Enter"]),
}
# From the Enter key to the first frame after the next case's open card is on the page, across a page load too.
STOPWATCH = """
addEventListener("keydown", ({ key }) => {
  if (key === "Enter") sessionStorage.pressed = JSON.stringify([Date.now(), location.pathname]);
}, true);
requestAnimationFrame(function look() {
  const [at, path] = JSON.parse(sessionStorage.pressed ?? "[]");
  const isThere = at && path !== location.pathname && document.querySelector(".moment[aria-current]");
  if (isThere) {
    sessionStorage.removeItem("pressed");
    setTimeout(() => (sessionStorage.waited = Date.now() - at));
  }
  requestAnimationFrame(look);
});
"""


def waits(page, flagged, duration, keys):
    """Seconds from Enter until the next case shows, for each of several cases."""
    cases = [talk_case(flagged, duration) for _ in range(CASES + 1)]
    page.goto(cases[0].get_absolute_url())
    found = []
    for _ in range(CASES):
        page.evaluate("sessionStorage.removeItem('waited')")
        page.wait_for_timeout(READING_MS)
        for key in keys:
            page.wait_for_timeout(KEY_MS)
            page.keyboard.press(key)
        found.append(
            int(page.wait_for_function("() => sessionStorage.waited", polling=200).json_value()) / 1000
        )
    for case in Case.objects.open():
        factories.rule(case, case.assignee, "remove", note="The last one.")
    return found


def main():
    call_command("migrate", verbosity=0)
    factories.use_policy()
    (client := Client()).force_login(factories.person("senior", Role.SENIOR, capacity=1000))
    shared = {"REELCHECK_DATA": str(settings.DATA.root), "REELCHECK_SECRET_KEY": settings.SECRET_KEY}
    url = f"http://127.0.0.1:{(port := free_port())}"
    with (
        Install(settings.DATA.root / "server", shared).started("web", "--port", port),
        sync_playwright() as driver,
    ):
        Staff(url)
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=CHROMIUM_FLAGS)
        for name, (flagged, duration, keys) in KINDS.items():
            results = []
            for is_ahead in (True, False):
                with browser.new_context(base_url=url, viewport={"width": 1280, "height": 720}) as context:
                    context.add_cookies(
                        [{"name": "sessionid", "value": client.cookies["sessionid"].value, "url": url}]
                    )
                    context.add_init_script(
                        STOPWATCH + ("" if is_ahead else "fetch = () => Promise.reject();")
                    )
                    results.append(waits(context.new_page(), flagged, duration, keys))
            ahead, loaded = map(statistics.median, results)
            print(
                f"{name:<26} {len(keys)} keys; the next case in {ahead:.2f} s (at most {max(results[0]):.2f}); "
                f"without fetching ahead {loaded:.2f} s; {ahead / loaded:.2f} ×",
                flush=True,
            )
    print(Decision.objects.count(), "decisions")


if __name__ == "__main__":
    main()
