"""What a second worker adds, on PostgreSQL and Redis: python -m tests.benchmarks.workers

Needs two idle cores. Each clip is 30 s of 720p with speech. Loading the models is left out by a warm-up.
"""

import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from tests.support.clips import footage, write_video
from tests.support.server import Install, free_port
from tests.support.services import Postgres, Redis
from tests.support.staff import Staff
from tests.support.voice import RATE, say, silence
from tests.support.waiting import wait_until

CLIPS, SECONDS, PASSWORD = 12, 30, "a benchmark password"
LINES = ["The ferry leaves the north pier at ten.", "Bring a warm coat, since the wind picks up after noon."]


def make_clip(path):
    round_of_talk = np.concatenate([part for line in LINES for part in (say(line), silence(0.8))])
    shots = (picture for seed in range(3) for picture in footage(SECONDS / 3, seed, size=(1280, 720)))
    return write_video(
        path, shots, audio=np.resize(round_of_talk, SECONDS * RATE), audio_rate=RATE
    ).read_bytes()


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        Postgres() as database,
        Redis() as broker,
        ExitStack() as stack,
    ):
        clip, numbers = make_clip(Path(folder) / "clip.mp4"), iter(range(10**6))
        install = Install(
            Path(folder), {"DATABASE_URL": database.url, "REDIS_URL": broker.url, "REELCHECK_THREADS": "1"}
        )
        install.add_user("admin", "admin", PASSWORD)
        stack.enter_context(install.started("web", "--port", port := free_port()))
        admin = Staff(f"http://127.0.0.1:{port}").sign_in("admin", PASSWORD)

        def seconds_to_score(count):
            started = time.perf_counter()
            for _ in range(count):  # a box that players skip makes each a new asset
                admin.submit(
                    "/upload/", {"file": ("clip.mp4", clip + b"\0\0\0\x0cfree" + next(numbers).to_bytes(4))}
                )
            wait_until(
                lambda: (
                    time.sleep(0.4)
                    or not database.ask("SELECT 1 FROM moderation_submission WHERE status <> 'done'")
                ),
                3600,
            )
            return time.perf_counter() - started

        seconds = []
        for workers in (1, 2):
            stack.enter_context(install.started("worker"))
            wait_until(
                lambda count=workers: len(broker.client.smembers("_kombu.binding.celery.pidbox")) == count
            )
            seconds_to_score(2 * workers)
            seconds.append(seconds_to_score(CLIPS))
            print(f"{workers} at work: {seconds[-1]:.1f} s, {CLIPS * SECONDS / seconds[-1]:.1f} × real time")
        print(f"Two score {seconds[0] / seconds[1]:.2f} × what one does")


if __name__ == "__main__":
    main()
