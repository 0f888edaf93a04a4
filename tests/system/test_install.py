"""Reelcheck installed as a user would: as a package outside the checkout, or from a clone, on each Python."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

from config.demo.samples import CLIPS
from config.operations import sample_checks
from tests.support.factories import PASSWORD
from tests.support.outside_data import OUTSIDE_DATA
from tests.support.pythons import PYTHONS, python
from tests.support.server import Install
from tests.support.staff import Staff
from tests.support.waiting import wait_until

pytestmark = pytest.mark.system

PROJECT = Path(__file__).parents[2]
# Each Python gets both sources and both sets of versions, and each pairing is tried on two Pythons.
INSTALLS = [
    (version, source, versions)
    for number, version in enumerate(PYTHONS)
    for source, versions in zip(
        ("wheel", "git"), ("newest", "pinned")[:: -1 if number % 2 else 1], strict=True
    )
]
MEDIA = sorted(path for path in (OUTSIDE_DATA / "media").glob("*") if path.suffix != ".tsv") or sorted(
    CLIPS.glob("*.mp?")
)


def uv(*arguments):
    subprocess.run(["uv", "--quiet", *map(str, arguments)], check=True)


def installed(folder, interpreter, source, versions="newest"):
    if source == "wheel":
        uv("build", "--out-dir", folder, PROJECT)
    package = next(folder.glob("*.whl")) if source == "wheel" else f"git+{PROJECT.as_uri()}"
    options = ["--only-binary", ":all:" if source == "wheel" else "numpy"]
    options += ["--constraints", PROJECT / "constraints.txt"] if versions == "pinned" else ["--upgrade"]
    uv("venv", "--python", interpreter, folder / "venv")
    uv("pip", "install", "--python", folder / "venv", *options, package)
    return Install(folder / "elsewhere", program=(str(folder / "venv/bin/reelcheck"),))


@pytest.mark.parametrize(("version", "source", "versions"), INSTALLS)
def test_each_python_hears_and_reads_a_clip(tmp_path, version, source, versions):
    scanned = installed(tmp_path, python(version), source, versions).run("scan", "--json", sample_checks.CLIP)

    assert (scanned.returncode, scanned.stderr) == (0, "")
    result = json.loads(scanned.stdout)
    assert "kill you" in " ".join(cue["text"] for cue in result["transcript"]["cues"])
    assert {frame["text"] for frame in result["thumbnail_scores"]} - {""} == {sample_checks.WRITTEN}
    assert ("speech", "violence") in {(each["source"], each["category"]) for each in result["flagged_ranges"]}
    assert ("weapons" in result["max_scores"], result["coverage"]["gaps"]) == (True, [])


@pytest.mark.parametrize("version", PYTHONS)
def test_a_fresh_clone_goes_from_the_demo_to_a_decision_in_a_browser(tmp_path, open_browser, version):
    subprocess.run(["git", "clone", "--quiet", PROJECT, tmp_path / "clone"], check=True)
    # `serving` puts "serve" first, and the script adds its own.
    script = ("sh", "-c", 'exec "$0" --demo "$2" "$3"', str(tmp_path / "clone/scripts/serve"))
    install = Install(tmp_path, {"REELCHECK_PYTHON": python(version)}, script)

    with install.serving() as server:
        assert f"for Python {version} " in server.output
        page = open_browser(server.url)
        page.goto("/")
        page.get_by_label("Username").fill("demo-senior")
        page.get_by_label("Password").fill(server.says(r"demo-senior +(\w+)")[1])
        page.keyboard.press("Enter")
        server.says("have been analysed")

        page.get_by_role("link", name="Upload", exact=True).click()
        page.get_by_label("Drop files here").set_input_files(sample_checks.CLIP)
        page.get_by_label("Title", exact=True).fill("Moonrise")
        page.get_by_role("button", name="Upload").click()
        page.get_by_role("row", name="Moonrise").get_by_role("link", name="Review").click(timeout=900_000)

        page.wait_for_url("**/cases/*/")
        if (take := page.get_by_role("button", name="Take this case")).count():  # routed to someone else
            with page.expect_navigation():
                take.click()
        page.locator("#timeline").get_by_role("button", name=re.compile("Violence")).first.click()
        expect(page.locator("video")).to_have_js_property("readyState", 4)
        expect(page.locator(".line", has_text="kill you")).to_be_visible()
        page.keyboard.press("4")
        page.keyboard.press("Enter")
        expect(page.get_by_role("button", name="Undo")).to_be_visible()
        page.goto("/library/?q=moonrise")
        expect(page.get_by_role("row", name="Moonrise")).to_contain_text("Blocked")


@pytest.mark.parametrize(("source", "files"), [("wheel", MEDIA), ("git", MEDIA[::6])])
def test_scan_and_serve_run_from_an_installed_package(tmp_path, source, files):
    install = installed(tmp_path, sys.executable, source)

    scanned = install.run("scan", "--json", *files)
    assert (scanned.returncode, scanned.stderr) == (0, "")
    assert [json.loads(line)["file"] for line in scanned.stdout.splitlines()] == list(map(str, files))

    install.add_user("admin", "admin", PASSWORD)
    with install.serving() as server:
        admin = Staff(server.url).sign_in("admin", PASSWORD)
        assert admin.get("/static/js/viewer.js").status_code == 200
        for path in files:
            assert admin.submit("/upload/", {"file": (path.name, path.read_bytes())}).status_code == 302
        wait_until(lambda: admin.get("/upload/").text.count('class="small muted"') == len(files), 1200)
        assert "Failed" not in admin.get("/upload/").text
