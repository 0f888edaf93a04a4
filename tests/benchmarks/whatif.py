"""A what-if against one plain SQL scan of the scores, at a size and at ten times that size.

python -m tests.benchmarks.whatif [--rows 100000]
"""

import argparse
import os
import time
from datetime import timedelta
from statistics import median

import django
import numpy as np

BLOCK = 2000  # simulated submissions, which are then copied
TEXT = ["sexual", "violence", "hate", "harassment", "self_harm", "illegal", "spam"]
PICTURES = ["sexual", "violence", "weapons"]


def cpu_times(*works, repeats):
    """The median of each, taken in turns so that a busy machine slows them alike."""
    times = [[] for _ in works]
    for _ in range(repeats):
        for work, taken in zip(works, times, strict=True):
            started = time.process_time()
            work()
            taken.append(time.process_time() - started)
    return [median(taken) for taken in times]


def add_block():
    """Videos with scores for pictures, speech and the listing. About one in ten has a decision."""
    from django.utils import timezone

    from config.demo.history import fill_in_verdict
    from config.demo.simulated_decisions import SimulatedDesk
    from config.demo.simulated_scores import Scorer
    from moderation.evidence import Evidence, Frame, Pictures, Sentence, Transcript, Window
    from moderation.judgement.whatif import sheets
    from moderation.models import Status, Submission
    from moderation.store import evidence_rows
    from moderation.store.policy_versions import current_policy
    from tests.support.factories import HD

    random, policy, now = np.random.default_rng(0), current_policy(), timezone.now()
    desk, judged, scorer = SimulatedDesk(policy, random, now), [], Scorer(0.003, lookalikes=0.006)

    def scores(categories):
        return dict(zip(categories, scorer.draw(random, len(categories))[0].round(4).tolist(), strict=True))

    for number in range(BLOCK):
        listing = (Sentence(0, 0, f"Video {number}", scores(TEXT)),)
        speech = Transcript("speech", (), windows=(Window(0, 20, (Sentence(0, 4, "Words", scores(TEXT)),)),))
        evidence = Evidence(HD, Pictures((Frame(1, 0, 28, scores(PICTURES)),)), (speech,), listing)
        submission = Submission(
            title=listing[0].text,
            status=Status.DONE,
            policy=policy,
            created_at=now - timedelta(days=60 * (1 - number / BLOCK)),
            listing_scores=evidence_rows.as_json(listing),
        )
        if (flagged := fill_in_verdict(submission, evidence, policy)) or number % 15 == 0:
            desk.receive(submission, flagged, flagged if number % 2 else [])
        judged.append((submission, evidence))
    Submission.objects.bulk_create([submission for submission, _ in judged])
    sheets.record(judged)
    desk.save()


def grow_to(rows):
    """Copy the first block under new ids, with its cases, decisions and sheets."""
    from django.db import connection, transaction

    from moderation.judgement.whatif.sheets import RECORD
    from moderation.models import ScoreSheet, Submission
    from reviews.models import Case, Decision

    first = list(ScoreSheet.objects.order_by("pk").values_list("packed", flat=True)[:BLOCK])
    block = np.frombuffer(b"".join(first), RECORD)
    shifted = {"id", "submission_id", "case_id", "replaces_id"}
    with transaction.atomic(), connection.cursor() as cursor:
        for shift in range(Submission.objects.count(), rows, BLOCK):
            for model in (Submission, Case, Decision):
                names, table = (
                    [field.column for field in model._meta.concrete_fields if not field.generated],
                    model._meta.db_table,
                )
                values = ", ".join(f"{name} + {shift}" if name in shifted else f'"{name}"' for name in names)
                columns = ", ".join(f'"{name}"' for name in names)
                cursor.execute(
                    f"INSERT INTO {table} ({columns}) SELECT {values} FROM {table} WHERE id <= {BLOCK}"
                )
            copies = block.copy()
            copies["id"] += shift
            cursor.executemany(
                "INSERT INTO moderation_scoresheet (submission_id, channel, packed, conditions) "
                "SELECT %s, channel, %s, conditions FROM moderation_scoresheet WHERE submission_id = %s",
                [(int(copy["id"]), copy.tobytes(), int(copy["id"]) - shift) for copy in copies],
            )


def measure(client, repeats):
    from django.db import connection
    from django.urls import reverse

    from reviews.insights.population import Population, population_of
    from reviews.insights.whatif import what_if
    from tests.support.tuning import HTMX, editor_fields, with_thresholds

    def scan():
        with connection.cursor() as cursor:
            cursor.execute("SELECT peaks FROM moderation_submission")
            while cursor.fetchmany(2000):
                pass

    rules = with_thresholds("hate", review=0.4)
    found = dict(
        zip(
            ("scan", "cold"),
            cpu_times(scan, lambda: what_if(Population(), rules), repeats=repeats),
            strict=True,
        )
    )
    fields = editor_fields(client.get(reverse("policy"))) | {"categories.hate.review": "0.4"}
    population = population_of("", fresh=True)

    def request():
        assert b'id="changed"' in client.post(reverse("policy-preview"), fields, headers=HTMX).content

    found["drag"], found["request"] = cpu_times(lambda: what_if(population, rules), request, repeats=15)
    effect = what_if(population, rules)
    decided = effect.allowed + effect.violations
    print(f"{effect.total:,} submissions, {decided:,} decided, {effect.changed:,} change verdict")
    for name, label in {
        "scan": "one plain scan of the scores",
        "cold": "a what-if, reading everything",
        "drag": "a what-if while dragging",
        "request": "  with its request and page",
    }.items():
        print(f"  {label:<32} {found[name] * 1000:7.1f} ms  {found[name] / found['scan']:.2f} × the scan")
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000)
    parser.add_argument(
        "--once", action="store_true", help="leave out the tenfold size, which needs 2 GB of disk"
    )
    options = parser.parse_args()
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    os.environ.pop("DATABASE_URL", None)  # always a SQLite file of its own, which is deleted afterwards
    django.setup()
    from django.test import Client

    from moderation.management.base import prepare_database
    from reviews.models import Role
    from tests.support.factories import person

    prepare_database()
    client = Client(SERVER_NAME="localhost")
    client.force_login(person("admin", Role.ADMIN))
    add_block()
    grow_to(options.rows)
    small = measure(client, repeats=9)
    if not options.once:
        grow_to(options.rows * 10)
        large = measure(client, repeats=3)
        print(
            "At ten times the rows:", ", ".join(f"{name} {large[name] / small[name]:.1f} ×" for name in small)
        )


if __name__ == "__main__":
    main()
