"""The larger set-up: PostgreSQL, Redis and S3, with processes that share no folder."""

import json
import re
from contextlib import ExitStack

import pytest

from tests.support.clips import footage, write_video
from tests.support.factories import PASSWORD
from tests.support.released import backed_up, released_install
from tests.support.server import Install, free_port
from tests.support.services import Postgres, Redis, bucket
from tests.support.staff import Staff
from tests.support.waiting import wait_until

pytestmark = pytest.mark.system


def test_a_web_server_and_two_workers_share_only_database_broker_and_bucket(tmp_path):
    with (
        Postgres("fsync=off") as database,
        Redis() as broker,
        bucket() as (storage, keys),
        ExitStack() as stack,
    ):
        shared = storage | {
            "DATABASE_URL": database.url,
            "REDIS_URL": broker.url,
            "REELCHECK_SECRET_KEY": "k" * 50,
        }
        shared |= {"REELCHECK_LOG_FORMAT": "json", "REELCHECK_LOG_LEVEL": "info"}
        web, *others = machines = [Install(tmp_path / name, shared) for name in ("web", "one", "two")]
        stack.enter_context(web.started("web", "--port", port := free_port()))
        stack.enter_context(web.started("beat"))
        workers = [stack.enter_context(machine.started("worker")) for machine in others]
        web.add_user("admin", "admin", PASSWORD)
        admin = Staff(f"http://127.0.0.1:{port}").sign_in("admin", PASSWORD)
        wait_until(lambda: "2 answer" in web.run("doctor", "--no-sample").stdout)

        def upload(name, seed, **encoding):
            path = write_video(tmp_path / name, footage(3, seed=seed), **encoding)
            admin.submit("/upload/", {"file": (name, path.read_bytes())})
            return path.read_bytes()

        def are_judged(count):
            return database.ask("SELECT count(*) FROM moderation_submission WHERE status = 'done'") == [
                (count,)
            ]

        first = upload("first.mp4", 1)
        for seed in range(2, 13):
            upload(f"{seed}.avi", seed, codec="mpeg4")
        wait_until(lambda: are_judged(12), 600)
        for worker in workers:
            lines = [json.loads(line) for line in worker.output.splitlines()]
            assert any(line.get("event") == "verdict" and line["submission_id"] for line in lines)

        assert admin.get("/submissions/1/media", headers={"Range": "bytes=100-199"}).content == first[100:200]
        assert wait_until(lambda: admin.get("/submissions/2/media").headers["Content-Type"] == "video/mp4")
        frames = re.findall(r"/frames/\d+\.jpg", admin.get("/submissions/1/").text)
        assert {admin.get(frame).content[:2] for frame in frames} == {b"\xff\xd8"}

        ((case,),) = database.ask("SELECT id FROM reviews_case WHERE submission_id = 1")
        admin.submit(f"/cases/{case}/findings/", category="hate", confidence="0.9", start="0", end="3")
        assert admin.decide(case, "remove").status_code == 302
        upload("copy.mkv", 1, options={"crf": "30"})
        wait_until(lambda: are_judged(13), 600)
        assert database.ask("SELECT visibility FROM moderation_submission WHERE file_name = 'copy.mkv'") == [
            ("blocked",)
        ]
        assert sum(key.startswith("reelcheck/assets/") for key in keys()) == 13
        assert not [path for machine in machines for path in (machine.data / "media").rglob("*")]


def test_a_backup_moves_an_install_from_sqlite_to_postgresql_and_s3(tmp_path):
    path, _ = backed_up(small := released_install(tmp_path / "small"))
    assert small.run("migrate").returncode == 0  # as restoring does, so that like is compared with like
    before = backed_up(small, "migrated.tar")[1]
    with Postgres("fsync=off") as database, bucket() as (storage, _):
        large = Install(tmp_path / "large", storage | {"DATABASE_URL": database.url})
        finished = large.run("restore", path)
        assert (finished.returncode, finished.stderr) == (0, "")
        after = backed_up(large)[1]
        assert [name for name in before if _read(name, before[name]) != _read(name, after[name])] == []
        large.add_user("new", "moderator", PASSWORD)  # the sequences have moved on
        with large.started("web", "--port", port := free_port()):
            admin = Staff(f"http://127.0.0.1:{port}").sign_in("admin", PASSWORD)
            assert "Sourdough, part 3" in admin.get("/library/?q=knead").text


def _read(name, content):
    """PostgreSQL keeps the keys of a JSON object in an order of its own."""
    return [json.loads(line) for line in content.splitlines()] if name.startswith("tables/") else content
