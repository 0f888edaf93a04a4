"""After an erasure, a running Reelcheck has neither the words nor the bytes anywhere in its data folder."""

from contextlib import suppress

import httpx

from config.demo.samples import CLIPS
from tests.support.server import Install
from tests.support.staff import Staff
from tests.support.waiting import wait_until

CLIP = (CLIPS / "sourdough.mp4").read_bytes()
TRACES = [b"quokkatitle", b"quokkatag", b"quokkacaption", b"quokkauser", b"knead", CLIP[50_000:50_064]]


def traces_in(folder):
    contents = []
    for path in filter(lambda path: path.is_file(), folder.rglob("*")):
        with suppress(FileNotFoundError):
            contents.append(path.read_bytes().lower())
    return [trace for trace in TRACES if any(trace.lower() in content for content in contents)]


def test_the_words_and_bytes_leave_the_data_folder(tmp_path):
    install = Install(tmp_path)
    token = install.run("token", "add", "platform").stdout.strip()
    with install.serving() as running:
        Staff(running.url)
        api = httpx.Client(
            base_url=f"{running.url}/api/v1/", headers={"Authorization": f"Bearer {token}"}, timeout=120
        )
        files = {
            "file": ("a.mp4", CLIP),
            "captions": ("a.srt", b"1\n00:00:01,000 --> 00:00:02,000\nquokkacaption\n"),
        }
        listing = {"external_id": "v1", "title": "quokkatitle", "tags": "quokkatag", "uploader": "quokkauser"}
        url = f"submissions/{api.post('submissions', data=listing, files=files).json()['id']}"
        wait_until(lambda: api.get(url).json()["status"] == "done", 900)
        api.post("submissions", json={"external_id": "v1", "title": "Edited"})
        kept = api.post("submissions", json={"title": "Another wombat"}).json()["id"]
        wait_until(
            lambda: api.get(url).json()["status"] == api.get(f"submissions/{kept}").json()["status"] == "done"
        )
        assert traces_in(install.data) == TRACES

        assert api.delete(url).status_code == 204

        wait_until(lambda: not traces_in(install.data))
        assert [path for path in (install.data / "media").rglob("*") if path.is_file()] == []
        assert [each["id"] for each in api.get("submissions", params={"q": "wombat"}).json()["items"]] == [
            kept
        ]
