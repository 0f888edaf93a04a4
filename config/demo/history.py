"""A simulated month, so that Policy and Insights have something to show.

The scores are made up, and the verdicts follow from them by the real rules. Every case is closed, so the queues
are left to the clips.
"""

from collections.abc import Iterator
from datetime import datetime, timedelta

import numpy as np
from django.db import transaction
from django.utils import timezone

from config.demo.simulated_decisions import SimulatedDesk
from config.demo.simulated_scores import SCORERS
from moderation.categories import Category
from moderation.evidence import Evidence, Sentence
from moderation.judgement.whatif import sheets
from moderation.models import Policy, Status, Submission
from moderation.policy.verdict import judge
from moderation.store import evidence_rows
from moderation.store.policy_versions import current_policy
from moderation.store.visibility import standing_of

CHANNEL = "sample-simulated"
DAYS = 31
SIZE = 3000
_BY_WEEKDAY = (1.0, 1.05, 1.0, 1.1, 1.3, 0.8, 0.7)


@transaction.atomic
def add_history(size: int = SIZE) -> None:
    if Submission.objects.filter(channel=CHANNEL, is_sample=True).exists():
        return
    random, policy, now = np.random.default_rng(6), current_policy(), timezone.now()
    drawn = {category: scorer.draw(random, size) for category, scorer in SCORERS.items()}
    desk, judged = SimulatedDesk(policy, random, now), []
    for number, arrived in enumerate(_arrivals(random, size, now)):
        scores = {category.value: round(float(each[number]), 4) for category, (each, _) in drawn.items()}
        submission, evidence, flagged = _judged(number + 1, arrived, scores, policy)
        desk.receive(submission, flagged, [each for each, (_, truth) in drawn.items() if truth[number]])
        vars(submission).update(standing_of(submission, desk.restrict(submission))._asdict())
        judged.append((submission, evidence))
    Submission.objects.bulk_create([submission for submission, _ in judged], batch_size=500)
    sheets.record(judged)
    desk.save()


def _arrivals(random: np.random.Generator, size: int, now: datetime) -> Iterator[datetime]:
    hours = [now - timedelta(hours=ago) for ago in range(DAYS * 24, 1, -1)]
    rates = np.array([_BY_WEEKDAY[hour.weekday()] for hour in hours]) * np.linspace(0.8, 1.2, len(hours))
    for hour in sorted(random.choice(len(hours), size, p=rates / rates.sum()) + random.random(size)):
        yield hours[0] + timedelta(hours=float(hour))


def _judged(
    number: int, arrived: datetime, scores: dict[str, float], policy: Policy
) -> tuple[Submission, Evidence, list[Category]]:
    title = f"Simulated upload {number}"
    submission = Submission(
        title=title,
        description="Part of the demo's history. Its scores are made up.",
        channel=CHANNEL,
        is_sample=True,
        status=Status.DONE,
        created_at=arrived,
        judged_at=arrived,
        policy=policy,
        listing_scores=evidence_rows.as_json([Sentence(0, 0, title, scores)]),
    )
    evidence = evidence_rows.listing_evidence(submission)
    return submission, evidence, fill_in_verdict(submission, evidence, policy)


def fill_in_verdict(submission: Submission, evidence: Evidence, policy: Policy) -> list[Category]:
    """On a row that is not saved yet. Returns the categories flagged."""
    judgement = judge(evidence, policy.rules)
    submission.verdict, submission.reasons = judgement.verdict.value, list(judgement.reasons)
    submission.peaks, submission.coverage = (
        judgement.peaks,
        evidence_rows.coverage_as_json(judgement.coverage),
    )
    if worst := max(judgement.flags, key=lambda flag: (flag.verdict.rank, flag.score), default=None):
        submission.top_category, submission.top_score = worst.category, worst.score
    return [Category(flag.category) for flag in judgement.flags]
