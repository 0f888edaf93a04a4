"""200 submissions and two reviewers, while everything that can break does.

It touches only the processes, the PostgreSQL, the broker and the small volume that it made itself.
"""

import json
import os
import time
from collections import Counter
from contextlib import ExitStack, suppress

import psutil
import pytest
import redis

from tests.support.harness import Harness
from tests.support.providers import Answer
from tests.support.waiting import wait_until

pytestmark = [
    pytest.mark.system,
    pytest.mark.skipif(os.geteuid() != 0, reason="mounting a small volume needs root"),
]

SUBMISSIONS = 200


def feed_a_file_that_crashes_the_decoder(harness):
    harness.traffic.submit("poison", "Shapes drifting past", harness.poison)


def kill_the_workers_mid_analysis(harness):
    harness.start_a_long_analysis()
    for worker in harness.server.children("worker", "short"):
        for process in [*worker.children(), worker]:
            with suppress(psutil.NoSuchProcess):
                process.kill()


def kill_everything(harness):
    analysis = harness.start_a_long_analysis()
    harness.server.kill_all()
    ((claim,),) = harness.ask("SELECT claim FROM moderation_analysis WHERE id = %s", analysis)
    started = time.monotonic()
    harness.serve()
    query = "SELECT 1 FROM moderation_analysis WHERE id = %s AND (status = 'done' OR claim <> %s)"
    wait_until(lambda: harness.ask(query, analysis, claim), 900)
    print(f"Interrupted work resumed {time.monotonic() - started:.0f} s after `serve` was started again")


def wipe_the_broker(harness):
    with redis.Redis(unix_socket_path=str(harness.socket)) as broker:
        broker.flushall()


def restart_the_database(harness):
    harness.database.crash()
    waiting = harness.next_submission()
    assert not harness.traffic.offer(*waiting)
    harness.database.start()
    harness.traffic.submit(*waiting)


def fill_the_disk(harness):
    ballast = harness.install.data / "media/ballast"
    with suppress(OSError), ballast.open("wb", buffering=0) as file:
        while file.write(bytes(4096)):
            pass
    waiting = harness.next_submission()
    assert not harness.traffic.offer(*waiting)
    assert harness.traffic.refusals[-1] == 507
    time.sleep(5)  # for the workers to meet it too
    ballast.unlink()
    harness.traffic.submit(*waiting)


def hang_the_provider(harness):
    hung = []
    harness.provider.override = lambda request: hung.append(request) or Answer({}, delay=60)
    harness.send(3)
    wait_until(lambda: hung, 900)
    harness.provider.override = lambda request: None


FAULTS = [
    feed_a_file_that_crashes_the_decoder,
    kill_the_workers_mid_analysis,
    kill_everything,
    wipe_the_broker,
    restart_the_database,
    fill_the_disk,
    hang_the_provider,
]
UNFINISHED = """SELECT 1 FROM moderation_submission WHERE status NOT IN ('done', 'failed_final')
    UNION SELECT 2 FROM reviews_case WHERE closed_at IS NULL
    UNION SELECT 3 FROM moderation_delivery WHERE state = 'waiting'"""


def test_nothing_is_lost_repeated_or_shown_early(tmp_path):
    with ExitStack() as stack:
        harness = Harness(tmp_path, stack)
        ask = harness.database.ask
        with harness.traffic as traffic:
            traffic.in_background(harness.watch, 1)
            traffic.add_reviewer("first"), traffic.add_reviewer("second")
            for fault in FAULTS:
                harness.send(SUBMISSIONS // (len(FAULTS) + 2))
                fault(harness)
            harness.send(SUBMISSIONS - len(traffic.accepted))
            wait_until(lambda: time.sleep(1) or not ask(UNFINISHED), 1500)

        once_each = Counter(traffic.accepted.values())
        assert len(once_each) == SUBMISSIONS
        assert Counter(pk for (pk,) in ask("SELECT id FROM moderation_submission")) == once_each
        assert (
            Counter(
                pk for (pk,) in ask("SELECT submission_id FROM reviews_auditevent WHERE event = 'verdict'")
            )
            == once_each
        )
        assert not ask(
            "SELECT 1 FROM moderation_thumbnailscore GROUP BY analysis_id, time HAVING count(*) > 1"
        )
        ((name, error),) = ask(
            "SELECT external_id, error FROM moderation_submission WHERE status = 'failed_final'"
        )
        assert (name, "the worker stopped" in error) == ("poison", True)
        assert not harness.leaks

        decisions = ask("SELECT case_id, outcome, submission_id FROM reviews_decision")
        assert len(decisions) == len({case for case, *_ in decisions}) >= SUBMISSIONS // 4
        assert traffic.decided.items() <= {(case, outcome) for case, outcome, _ in decisions}

        messages = {asked.headers["webhook-id"]: json.loads(asked.body) for asked in harness.receiver.asked}
        heard = Counter((each["type"], each["data"]["submission"]["id"]) for each in messages.values())
        expected = [("submission.verdict", pk) for pk in once_each] + [
            ("submission.decision", pk) for *_, pk in decisions
        ]
        assert heard == Counter(expected)
        assert not list((harness.install.data / "scratch").glob("*/"))
