"""What reviewers confirmed in each submission, and why that submission reached them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from django.db.models import F, QuerySet
from numpy.typing import NDArray

from moderation.judgement.whatif.table import Mask, ScoreTable
from moderation.policy.outcomes import Outcome
from reviews.models import CaseKind, Decision, Finding, SecondReview, Stage
from reviews.models.case import category_mask


@dataclass(frozen=True)
class Reviewed:
    """What reviewers made of each submission, with one value for each row of a score table."""

    is_decided: Mask
    confirmed: NDArray[np.int64]  # a bit for each category
    unreviewed: NDArray[np.int64]  # a bit for each category whose flags nobody saw, though it was decided
    was_held: Mask  # a verdict sent it to a person, so all like it are reviewed sooner or later
    audit_share: NDArray[np.float64]  # the chance with which the random audit picked it; 0 if it did not

    def violates(self, category: str) -> Mask:
        return (self.confirmed & category_mask([category])) != 0

    def was_reviewed_for(self, category: str) -> Mask:
        return self.is_decided & ((self.unreviewed & category_mask([category])) == 0)


def confirmed_categories(outcome: str, findings: list[dict[str, Any]]) -> set[str]:
    if outcome == Outcome.ALLOW:
        return set()
    return {finding["category"] for finding in findings if finding["state"] == Finding.State.CONFIRMED}


def unreviewed_categories(findings: list[dict[str, Any]]) -> set[str]:
    """Those of which a decision left every finding unanswered. One that was given another category was answered."""
    unanswered, answered = set(), set()
    for finding in findings:
        if finding["state"] == Finding.State.PROPOSED:
            unanswered.add(finding["category"])
        else:
            answered |= {finding["category"], finding.get("flagged_as")}
    return unanswered - answered


def load_reviewed(table: ScoreTable, standing: QuerySet[Decision]) -> Reviewed:
    found = Reviewed(
        is_decided=np.zeros(len(table), bool),
        confirmed=np.zeros(len(table), np.int64),
        unreviewed=np.zeros(len(table), np.int64),
        was_held=table.stored.is_held.copy(),
        audit_share=np.zeros(len(table)),
    )
    decided = standing.values_list("submission", "outcome", "findings").iterator()
    masks = {
        pk: (
            category_mask(confirmed_categories(outcome, findings)),
            category_mask(unreviewed_categories(findings)),
        )
        for pk, outcome, findings in decided
    }
    rows, is_here = table.rows_of(masks)
    found.is_decided[rows] = True
    found.confirmed[rows], found.unreviewed[rows] = (
        np.array(list(masks.values()), np.int64).reshape(-1, 2)[is_here].T
    )

    # It may be safe under a later version, but it was held when it was decided.
    first = Decision.objects.filter(
        replaces=None, revision=F("submission__revision"), case__kind=CaseKind.REVIEW
    )
    unprompted = first.filter(case__report_count=0, case__stage=Stage.FIRST)
    held = (first.exclude(flags_seen=[]) | unprompted).values_list("submission", flat=True)
    found.was_held[table.rows_of(held)[0]] = True

    audits = SecondReview.objects.filter(decision=None, case__revision=F("case__submission__revision"))
    shares = dict(audits.exclude(outcome="").values_list("case__submission", "share"))
    rows, is_here = table.rows_of(shares)
    found.audit_share[rows] = np.array(list(shares.values()))[is_here]
    return found
