"""The exact count before publishing, against the rescan whose result it foretells.

python -m tests.benchmarks.policy_count [--videos 600]
"""

import argparse
import os
import time
from functools import partial

import django
import numpy as np


def add_videos(count):
    """Each has one frame, one sentence and a title. One in fifty says the term."""
    from config.demo.simulated_scores import Scorer
    from tests.support.factories import analysed, judged

    scores = Scorer(0.01, lookalikes=0.02).draw(np.random.default_rng(0), count)[0].round(4).tolist()
    for number, score in enumerate(scores):
        words = "Buy moonshine here." if number % 50 == 0 else "Let the dough rest."
        judged(asset=analysed({"hate": score}, words=words))


def timed(work):
    started = time.process_time()
    result = work()
    return time.process_time() - started, result


def compare(label, rules):
    from moderation.store.policy_versions import publish_policy
    from reviews.insights.consequences import Tally
    from reviews.management.consequences import count_with_progress
    from reviews.models import Case

    counting, count = timed(partial(count_with_progress, Tally.of_draft("", rules)))
    publish_policy(rules)
    rescanning, _ = timed(rescan)
    assert Case.objects.open().count() == count.cases_then
    print(
        f"{label}: {count.opened} cases open. Counting {counting:.2f} s, "
        f"rescanning {rescanning:.1f} s, {rescanning / counting:.0f} × as long"
    )


def rescan():
    from moderation.judgement.rescans import job
    from moderation.judgement.rescans.selection import Selection
    from moderation.models import Rescan

    started = job.start(Rescan.Mode.JUDGE, Selection())
    while started.is_running:
        job.take_turn(started.pk, rings_next=False)
        started.refresh_from_db()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--videos", type=int, default=600)
    options = parser.parse_args()
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    os.environ.pop("DATABASE_URL", None)  # always a SQLite file of its own, which is deleted afterwards
    django.setup()
    from moderation.management.base import prepare_database
    from moderation.policy.rules import Term
    from tests.support.factories import use_policy
    from tests.support.tuning import with_thresholds

    prepare_database()
    use_policy()
    add_videos(options.videos)
    compare("A lower threshold", lower := with_thresholds("hate", review=0.4))
    compare("A new term", lower.model_copy(update={"terms": (Term(text="moonshine", category="illegal"),)}))


if __name__ == "__main__":
    main()
