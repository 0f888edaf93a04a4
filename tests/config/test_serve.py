import re
import signal
import socket
import sqlite3
from contextlib import closing

import pytest

from config.operations import sample_checks
from tests.support.factories import PASSWORD
from tests.support.server import Install, free_port, is_gone
from tests.support.staff import Staff
from tests.support.waiting import wait_until


def ask(install, query):
    with closing(sqlite3.connect(install.data / "reelcheck.sqlite3", timeout=30)) as database:
        return database.execute(query).fetchall()


@pytest.mark.quick
def test_an_upload_is_heard_read_held_and_removed_on_a_real_server(tmp_path):
    install = Install(tmp_path)
    with install.serving() as server:
        admin = Staff(server.url)
        admin.submit(server.says(r"/join/\S+")[0], username="admin", password1=PASSWORD, password2=PASSWORD)
        admin.submit("/upload/", {"file": ("night.mp4", sample_checks.CLIP.read_bytes())})

        case = wait_until(admin.next_case, 900)  # the first run also fetches the models
        page = admin.get(f"/cases/{case}/").text
        assert ("kill you" in page, sample_checks.WRITTEN in page) == (True, True)
        ((category, visibility),) = ask(install, "SELECT top_category, visibility FROM moderation_submission")
        assert (category, visibility == "visible") == ("violence", False)

        assert admin.decide(case, "remove").status_code == 302
        assert ask(install, "SELECT outcome, visibility FROM moderation_submission") == [
            ("remove", "blocked")
        ]


def test_a_first_run_makes_the_admin_outlives_its_children_and_stops_them_all(tmp_path):
    install = Install(tmp_path)
    with install.serving() as server:
        client = Staff(server.url)
        link = server.says(r"/join/\S+")[0]
        assert (
            client.submit(link, username="founder", password1=PASSWORD, password2=PASSWORD).status_code == 302
        )
        assert (client.get("/team/").status_code, client.get(link).status_code) == (200, 404)
        assert "another `reelcheck serve`" in install.run("serve", "--port", free_port()).stderr

        wait_until(lambda: server.children("worker", "long"), 900)
        for victim in [
            *server.children("-server"),
            *server.children("granian"),
            *server.children("worker", "short"),
        ]:
            victim.kill()
        wait_until(lambda: server.output.count("starting it again") == 4 and client.is_up())
        client.submit("/upload/", title="A quiet walk in the park")
        assert wait_until(
            lambda: ask(install, "SELECT 1 FROM moderation_submission WHERE visibility = 'visible'"), 300
        )

        assert wait_until(lambda: install.run("doctor").returncode == 0, 600)

        family = server.family()
        server.process.send_signal(signal.SIGINT)
        assert server.process.wait(60) == 0
        assert wait_until(lambda: all(map(is_gone, family)), 10)
        assert server.output.count("REELCHECK_IMAGE_MODEL is off") == 1

    refused = install.run("serve", "--demo", "--port", server.url.rpartition(":")[2])
    assert (refused.returncode, "holds real submissions" in refused.stderr) == (2, True)


def test_a_taken_port_gets_a_plain_message(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        finished = Install(tmp_path).run("serve", "--port", port)
    assert finished.returncode == 2
    assert (
        finished.stderr
        == f"reelcheck: port {port} is taken; stop what is using it, or choose another with --port\n"
    )


def test_the_demo_fills_every_queue_from_real_scores_and_can_be_removed(tmp_path):
    install = Install(tmp_path)
    with install.serving("--demo") as server:
        client = Staff(server.url)
        password = server.says(r"demo-senior +(\w+)")[1]
        server.says("have been analysed")
        assert client.submit("/accounts/login/", login="demo-senior", password=password).status_code == 302
        counts = dict(
            re.findall(r'id="tab-(\w+)".*?class="count[^"]*">(\d+)', client.get("/").text, re.DOTALL)
        )
        assert [
            tab for tab in ("mine", "unassigned", "escalated", "approvals", "appeals") if counts[tab] == "0"
        ] == []
        found = dict(ask(install, "SELECT external_id, top_category FROM moderation_submission"))
        expected = {
            "threat": "violence",
            "duplicate": "violence",
            "harassment": "harassment",
            "scam": "spam",
            "harmless": "",
        }
        assert {name: found[f"sample-{name}"] for name in expected} == expected
    assert server.process.returncode == 0

    assert install.run("demo", "remove").returncode == 0
    tables = ("moderation_submission", "moderation_asset", "moderation_bankentry", "reviews_reviewer")
    assert [ask(install, f"SELECT count(*) FROM {table}")[0][0] for table in tables] == [0] * 4
    assert not [path for path in (install.data / "media").rglob("*") if path.is_file()]
