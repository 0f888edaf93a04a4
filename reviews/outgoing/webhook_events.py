"""Turn decisions, strikes and appeals into messages for the platform, inside the transaction of each."""

from typing import Any

from moderation.delivery.outbox import announce
from moderation.models import Submission, Topic
from reviews import signals
from reviews.models import Appeal, Decision, Strike
from reviews.outgoing.payloads import appeal_document, decision_document
from reviews.workflow.queries import strikes_against


def connect() -> None:
    signals.decision_made.connect(_decision)
    signals.strike_changed.connect(_strike)
    signals.appeal_changed.connect(_appeal)


def _decision(decision: Decision, **kwargs: Any) -> None:
    details = {"decision": decision_document(decision), "is_undo": decision.is_undo}
    announce(decision.submission, Topic.DECISION, "submission.decision", details)


def _strike(strike: Strike, **kwargs: Any) -> None:
    submission = _as_stored(strike.decision.submission_id)
    details = {
        "uploader": strike.uploader,
        "expires_at": strike.expires_at,
        "active_strikes": strikes_against(strike.uploader, submission.channel).active().count(),
        "limit": strike.decision.policy.rules.escalation.strike_limit,
    }
    event = "strike.reversed" if strike.reversed_at else "strike.given"
    announce(submission, Topic.STRIKE, event, {"strike": details})


def _appeal(appeal: Appeal, **kwargs: Any) -> None:
    event = "appeal.opened" if appeal.state == Appeal.State.OPEN else "appeal.answered"
    announce(_as_stored(appeal.submission_id), Topic.APPEAL, event, {"appeal": appeal_document(appeal)})


def _as_stored(submission_id: int) -> Submission:
    """A strike or an appeal may hold a copy from before the decision."""
    return Submission.objects.select_related("asset").get(pk=submission_id)
