"""Keep each submission's score sheet in step with its verdict."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from moderation.categories import Category, Source
from moderation.evidence import Evidence, highest
from moderation.judgement.whatif.fixed_rules import Wording, conditions_of, read_wording
from moderation.judgement.whatif.opinions import once_cleared
from moderation.judgement.whatif.score_levels import COLUMNS, UNASSESSED, level_of
from moderation.models import ScoreSheet, Submission
from moderation.policy.outcomes import Verdict
from moderation.policy.second_opinions import cleared_scores, standing_scores
from moderation.policy.verdict import Judgement

RECORD = np.dtype(
    [
        ("id", "<i8"),
        ("arrived", "<i8"),  # Unix time
        ("conditions", "<i8"),  # a digest, by which sheets with the same conditions are grouped
        ("policy", "<i4"),
        ("verdict", "u1"),  # its rank
        ("wording", "u1", len(Wording._fields)),
        ("levels", "<u2", len(COLUMNS)),
        ("cleared_levels", "<u2", len(Category)),  # of the part of the listing that Claude did not read
    ]
)


def record(
    judged: Iterable[tuple[Submission, Evidence]],
    judgements: Mapping[Submission, Judgement] | None = None,
    **kwargs: Any,
) -> None:
    """Store each one's sheet. Its judgement, where the caller has it, saves finding the flags again."""
    ScoreSheet.objects.bulk_create(
        (
            sheet_of(submission, evidence, (judgements or {}).get(submission))
            for submission, evidence in judged
        ),
        batch_size=200,
        update_conflicts=True,
        unique_fields=["submission"],
        update_fields=["channel", "packed", "conditions"],
    )


def sheet_of(submission: Submission, evidence: Evidence, judgement: Judgement | None = None) -> ScoreSheet:
    assert submission.policy
    levels = [UNASSESSED] * len(COLUMNS)
    spoken = [sentence for transcript in evidence.transcripts for sentence in transcript.sentences]
    cleared = highest(map(cleared_scores, spoken))
    standing = {Source.SPEECH: highest(map(standing_scores, spoken))} if cleared else {}
    for source, scores in (submission.peaks | standing).items():
        for category, score in scores.items():
            levels[COLUMNS[Category(category), Source(source)]] = level_of(score)
    unread = highest(each.scores for each in once_cleared(evidence).listing) if evidence.opinion else {}
    conditions = conditions_of(evidence, submission.uploader_role)
    if cleared:  # by a second opinion; too rare to have columns of their own
        conditions["cleared_speech"] = {category: level_of(score) for category, score in cleared.items()}
    digest = hashlib.blake2b(json.dumps(conditions, sort_keys=True).encode(), digest_size=8).digest()
    values = (
        submission.pk,
        int(submission.created_at.timestamp()),
        int.from_bytes(digest, signed=True),
        submission.policy.pk,
        Verdict(submission.verdict).rank,
        read_wording(evidence, submission.policy.rules, judgement),
        levels,
        [level_of(unread[category]) if category in unread else UNASSESSED for category in Category],
    )
    return ScoreSheet(
        submission_id=submission.pk,
        channel=submission.channel,
        packed=np.array(values, RECORD).tobytes(),
        conditions=conditions,
    )
