"""Keep each submission's score sheet in step with its verdict."""

import hashlib
import json
from collections.abc import Iterable
from typing import Any

import numpy as np

from moderation.categories import Category, Source
from moderation.evidence import Evidence
from moderation.models import Submission
from moderation.models.operations import ScoreSheet
from moderation.policy.outcomes import Verdict
from moderation.whatif.grid import COLUMNS, UNASSESSED, level_of
from moderation.whatif.parts import conditions_of, wording_verdict

RECORD = np.dtype(
    [
        ("id", "<i8"),
        ("arrived", "<i8"),  # Unix time
        ("conditions", "<i8"),  # a digest, by which sheets with the same conditions are grouped
        ("policy", "<i4"),
        ("verdict", "u1"),  # its rank
        ("wording", "u1"),  # the rank that terms and listing rules gave
        ("levels", "<u2", len(COLUMNS)),
    ]
)


def answer_verdict(submission: Submission, evidence: Evidence, **kwargs: Any) -> None:
    record([(submission, evidence)])


def record(judged: Iterable[tuple[Submission, Evidence]]) -> None:
    ScoreSheet.objects.bulk_create(
        (sheet_of(submission, evidence) for submission, evidence in judged),
        batch_size=200,
        update_conflicts=True,
        unique_fields=["submission"],
        update_fields=["channel", "packed", "conditions"],
    )


def sheet_of(submission: Submission, evidence: Evidence) -> ScoreSheet:
    assert submission.policy
    levels = [UNASSESSED] * len(COLUMNS)
    for source, scores in submission.peaks.items():
        for category, score in scores.items():
            levels[COLUMNS[Category(category), Source(source)]] = level_of(score)
    conditions = conditions_of(submission, evidence)
    digest = hashlib.blake2b(json.dumps(conditions, sort_keys=True).encode(), digest_size=8).digest()
    values = (
        submission.pk,
        int(submission.created_at.timestamp()),
        int.from_bytes(digest, signed=True),
        submission.policy.pk,
        Verdict(submission.verdict).rank,
        wording_verdict(evidence, submission.policy.rules).rank,
        levels,
    )
    return ScoreSheet(
        submission_id=submission.pk,
        channel=submission.channel,
        packed=np.array(values, RECORD).tobytes(),
        conditions=conditions,
    )
