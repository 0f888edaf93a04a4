"""Turn what happens into messages for the platform. Each signal comes inside the transaction of its change."""

from typing import Any

from moderation.delivery.outbox import announce, announce_verdicts
from moderation.evidence import Evidence
from moderation.models import Submission, Topic
from moderation.signals import first_verdicts_reached, verdict_reached, visibility_changed
from reviews import signals
from reviews.models import Appeal, Decision, Strike
from reviews.outgoing.payloads import appeal_document, decision_document


def connect() -> None:
    verdict_reached.connect(_verdict)
    first_verdicts_reached.connect(_first_verdicts)
    visibility_changed.connect(_visibility)
    signals.decision_made.connect(_decision)
    signals.strike_changed.connect(_strike)
    signals.appeal_changed.connect(_appeal)
    signals.media_purged.connect(_purge)


def _verdict(submission: Submission, in_batch: bool = False, **kwargs: Any) -> None:
    if not in_batch:
        announce_verdicts([submission])


def _first_verdicts(judged: list[tuple[Submission, Evidence]], **kwargs: Any) -> None:
    announce_verdicts([submission for submission, _ in judged])


def _visibility(submission: Submission, **kwargs: Any) -> None:
    announce(submission, Topic.VISIBILITY, "submission.visibility")


def _decision(decision: Decision, **kwargs: Any) -> None:
    details = {"decision": decision_document(decision), "is_undo": decision.is_undo}
    announce(decision.submission, Topic.DECISION, "submission.decision", details)


def _strike(strike: Strike, **kwargs: Any) -> None:
    details = {
        "uploader": strike.uploader,
        "expires_at": strike.expires_at,
        "active_strikes": Strike.objects.active().filter(uploader=strike.uploader).count(),
        "limit": strike.decision.policy.rules.escalation.strike_limit,
    }
    event = "strike.reversed" if strike.reversed_at else "strike.given"
    announce(_as_stored(strike.decision.submission_id), Topic.STRIKE, event, {"strike": details})


def _appeal(appeal: Appeal, **kwargs: Any) -> None:
    event = "appeal.opened" if appeal.state == Appeal.State.OPEN else "appeal.answered"
    announce(_as_stored(appeal.submission_id), Topic.APPEAL, event, {"appeal": appeal_document(appeal)})


def _purge(submission: Submission, **kwargs: Any) -> None:
    announce(submission, Topic.PURGE, "submission.purged")


def _as_stored(submission_id: int) -> Submission:
    """A strike or an appeal may hold a copy from before the decision."""
    return Submission.objects.select_related("asset").get(pk=submission_id)
