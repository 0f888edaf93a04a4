"""A real `reelcheck serve` with all that it talks to, for the fault tests."""

import hashlib
import subprocess
from contextlib import contextmanager, suppress

import psycopg
from celery import Celery

from config.datafolder import DataFolder
from moderation.jobs import BROKER_ERRORS
from tests.support.clips import footage, write_video
from tests.support.loopback import Loopback
from tests.support.providers import Providers
from tests.support.server import Install, free_port
from tests.support.services import Postgres
from tests.support.traffic import THREAT, Traffic
from tests.support.waiting import wait_until

SET_UP = """
from moderation.delivery.webhooks import new_secret
from moderation.models import Destination
from moderation.lib.encryption import seal
from tests.support.factories import person, use_policy
use_policy(required=[], sampling={{"read_screen_text": False}})
person("first"), person("second")
endpoint = dict(url={url!r}, is_internal=True, secret=seal(new_secret()))
Destination.objects.create(kind="webhook", topics=["verdict", "decision"], **endpoint)
"""
# No file is known that crashes FFmpeg, so a worker that opens this one is given the fault that such a file would cause.
CRASH_ON_OPENING = """
import os, signal, sys
def crash(event, arguments):
    if event == "open" and {sha256!r} in str(arguments[0]):
        os.kill(os.getpid(), signal.SIGSEGV)
if "worker" in sys.orig_argv:
    sys.addaudithook(crash)
"""
SHOWN_UNCLEARED = """SELECT id FROM moderation_submission WHERE visibility IN ('visible', 'restricted')
    AND outcome <> 'allow' AND NOT (verdict = 'safe' AND status = 'done' AND title NOT LIKE '%kill%')"""


class Harness:
    def __init__(self, folder, stack):
        self.folder, self.stack, self.port = folder, stack, free_port()
        self.database, self.provider = stack.enter_context(Postgres()), stack.enter_context(Providers())
        self.receiver = stack.enter_context(Loopback(default=(204, {}, b"")))
        self.clips = {
            seconds: write_video(folder / "clip.mp4", shots(seconds)).read_bytes() for seconds in (1, 60)
        }
        self.poison, self.sent, self.leaks, self.doubled = self.clips[1] + free_box(10**6), 0, [], set()
        (folder / "hooks").mkdir()
        hook = CRASH_ON_OPENING.format(sha256=hashlib.sha256(self.poison).hexdigest())
        (folder / "hooks/sitecustomize.py").write_text(hook)
        environment = self.provider.environment("openai_moderation", timeout=2, retries=0) | {
            "REELCHECK_FRAMES_SERVICE": "openai_moderation"
        }
        environment |= {
            "DATABASE_URL": self.database.url,
            "PYTHONPATH": str(folder / "hooks"),
            "REELCHECK_THREADS": "1",
        }
        self.install = Install(folder, environment)
        stack.enter_context(small_volume(self.install.data / "media"))
        token = self.install.run("token", "add", "platform", "--rate", 100_000).stdout.strip()
        assert self.install.run("shell", "-c", SET_UP.format(url=self.receiver.url)).returncode == 0
        self.socket = DataFolder(self.install.data).broker_socket
        self.celery = Celery(broker=f"redis+socket://{self.socket}", set_as_current=False, fixups=[])
        self.celery.conf.broker_transport_options = {"max_retries": 0}
        self.serve()
        self.traffic = Traffic(self.server.url, token)

    def serve(self):
        self.server = self.stack.enter_context(self.install.serving(port=self.port))

    def ask(self, query, *values):
        with suppress(psycopg.OperationalError):
            return self.database.ask(query, *values)
        return []

    def next_submission(self, seconds=1):
        self.sent += 1
        title = THREAT if self.sent % 4 == 0 else "Shapes drifting past"
        return f"video-{self.sent}", title, self.clips[seconds] + free_box(self.sent)

    def send(self, count):
        for _ in range(count):
            self.traffic.submit(*self.next_submission())

    def start_a_long_analysis(self):
        self.traffic.submit(*self.next_submission(60))
        query = """SELECT a.id FROM moderation_analysis a JOIN moderation_submission s ON s.analysis_id = a.id
            WHERE s.external_id = %s AND a.status = 'processing' AND a.stage = 'pictures'"""
        return wait_until(lambda: self.ask(query, f"video-{self.sent}"), 900)[0][0]

    def watch(self):
        """Notes any leak, delivers each task once more, and skips the waits between the poisoned file's attempts."""
        self.leaks += self.ask(SHOWN_UNCLEARED)
        for table, task in (("analysis", "analyse"), ("submission", "judge_submission")):
            for (pk,) in self.ask(f"SELECT id FROM moderation_{table}"):
                if (task, pk) not in self.doubled:
                    with suppress(*BROKER_ERRORS):
                        self.celery.send_task(f"moderation.tasks.{task}", [pk], queue="short", retry=False)
                        self.doubled.add((task, pk))
        self.ask(
            """UPDATE moderation_analysis SET next_retry_at = now(), heartbeat_at = now() - interval '1 hour'
            WHERE status IN ('processing', 'failed')
            AND asset_id IN (SELECT id FROM moderation_asset WHERE sha256 = %s)""",
            hashlib.sha256(self.poison).hexdigest(),
        )


def shots(seconds):
    return (picture for seed in range(seconds) for picture in footage(1, seed))


def free_box(number):
    return b"\0\0\0\x0cfree" + number.to_bytes(4)


@contextmanager
def small_volume(folder):
    folder.mkdir(parents=True)
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=64m", "tmpfs", folder], check=True)
    try:
        yield
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)
