"""Every table of the people's side."""

from reviews.models.audit import AuditEvent, Event
from reviews.models.case import Assignment, Case, CaseKind, Stage
from reviews.models.complaints import Appeal, Report
from reviews.models.decision import (
    Approval,
    Decision,
    Escalation,
    Scope,
    SecondReview,
    SharedDecision,
    Strike,
)
from reviews.models.finding import Finding
from reviews.models.people import Invitation, Proficiency, Reviewer, Role
from reviews.models.queue import Queue
from reviews.models.reason import Reason
from reviews.models.search import SearchEntry

__all__ = [
    "Appeal",
    "Approval",
    "Assignment",
    "AuditEvent",
    "Case",
    "CaseKind",
    "Decision",
    "Escalation",
    "Event",
    "Finding",
    "Invitation",
    "Proficiency",
    "Queue",
    "Reason",
    "Report",
    "Reviewer",
    "Role",
    "Scope",
    "SearchEntry",
    "SecondReview",
    "SharedDecision",
    "Stage",
    "Strike",
]
