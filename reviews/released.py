"""Functions of release 0.1 that Reelcheck itself no longer calls. The alias table leads their old names here."""

from typing import Any

from moderation.categories import Category
from moderation.evidence import Evidence
from moderation.judgement.saving import Judged, with_evidence
from moderation.models import Asset, Restriction, Submission
from moderation.policy.standing import Kind
from moderation.released import set_outcome
from reviews import search, signals
from reviews.audit import record
from reviews.models import Case, Decision, Event
from reviews.workflow import strikes
from reviews.workflow.reconciling import reconcile


def answer_verdict(submission: Submission, in_batch: bool = False, **kwargs: Any) -> None:
    if not in_batch:
        answer_first_verdicts(with_evidence([submission]))


def answer_first_verdicts(judged: list[Judged], **kwargs: Any) -> None:
    reconcile([submission for submission, _ in judged], judged=judged)


def index_submission(
    submission: Submission, evidence: Evidence, in_batch: bool = False, **kwargs: Any
) -> None:
    if not in_batch:
        search.index_verdicts([(submission, evidence)])


def place_legal_hold(asset: Asset, cause: Case) -> None:
    if not asset.on_legal_hold:
        ground = {"category": Category.CHILD_SAFETY, "source": Restriction.Source.CASE}
        asset.restrictions.create(kind=Kind.LEGAL_HOLD, submission=cause.submission, **ground)
        record(Event.LEGAL_HOLD, "Put on legal hold for child safety", about=cause)
        reconcile([], media=[asset])


def apply_decision(decision: Decision, *, media_removed: bool) -> None:
    set_outcome(decision.submission, decision.ruling, media_removed=media_removed)
    arisen = decision.submission.restrictions.in_force().filter(
        source=Restriction.Source.DECISION, decision_id=None
    )
    arisen.update(decision_id=decision.pk, category=decision.category, author=str(decision.reviewer))
    reconcile([decision.submission])
    signals.decision_made.send(Decision, decision=decision)
    strikes.follow_decision(decision, [])
