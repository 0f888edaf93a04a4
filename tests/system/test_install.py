"""Reelcheck installed as a package, outside the checkout."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from config.demo.samples import CLIPS
from tests.support.factories import PASSWORD
from tests.support.outside_data import OUTSIDE_DATA
from tests.support.server import Install
from tests.support.staff import Staff
from tests.support.waiting import wait_until

pytestmark = pytest.mark.system

PROJECT = Path(__file__).parents[2]
MEDIA = sorted(path for path in (OUTSIDE_DATA / "media").glob("*") if path.suffix != ".tsv") or sorted(
    CLIPS.glob("*.mp?")
)


def uv(*arguments):
    subprocess.run(["uv", "--quiet", *map(str, arguments)], check=True)


@pytest.mark.parametrize(("source", "files"), [("wheel", MEDIA), ("git", MEDIA[::6])])
def test_scan_and_serve_run_from_an_installed_package(tmp_path, source, files):
    if source == "wheel":
        uv("build", "--out-dir", tmp_path, PROJECT)
    package = next(tmp_path.glob("*.whl")) if source == "wheel" else f"git+{PROJECT.as_uri()}"
    uv("venv", "--python", sys.executable, tmp_path / "venv")
    uv(
        "pip",
        "install",
        "--python",
        tmp_path / "venv",
        "--only-binary",
        ":all:" if source == "wheel" else "numpy",
        package,
    )
    install = Install(tmp_path / "elsewhere", program=(str(tmp_path / "venv/bin/reelcheck"),))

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
