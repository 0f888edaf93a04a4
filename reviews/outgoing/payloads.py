"""Decisions and appeals as the platform is told of them, by the API and by webhooks. No staff names or notes."""

from typing import Any

from reviews.models import Appeal, Decision

Document = dict[str, Any]


def decision_document(decision: Decision | None) -> Document | None:
    """`None` too for an undo that left the submission undecided."""
    if decision is None or not decision.outcome:
        return None
    return {
        "decision": decision.outcome,
        "actions": decision.actions,
        "age_rating": decision.age_rating,
        "content_warning": decision.content_warning,
        "scope": decision.scope,
        "category": decision.category or None,
        "message": decision.message,
        "policy_version": decision.policy.version,
        "decided_at": decision.created_at,
    }


def appeal_document(appeal: Appeal) -> Document:
    return {
        "id": appeal.pk,
        "appellant": appeal.appellant,
        "state": appeal.state,
        "created_at": appeal.created_at,
        "answered_at": appeal.answered_at,
    }
