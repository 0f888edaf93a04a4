"""The rows that a figure counts, each told in the same few terms, whatever table it comes from."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

from django.db.models import Model

from moderation.models import Submission
from reviews.models import Appeal, Assignment, Case, Decision, Escalation, SecondReview
from reviews.workflow.queries import describe_ruling

_RELATED: dict[type[Model], tuple[str, ...]] = {
    Submission: ("asset",),
    Case: ("submission__asset", "assignee"),
    Decision: ("case__submission__asset", "reviewer", "replaced_by__reviewer"),
    SecondReview: ("case__submission__asset", "reviewer", "decision__reviewer"),
    Appeal: ("case__submission__asset",),
    Escalation: ("case__submission__asset", "reviewer"),
    Assignment: ("case__submission__asset", "reviewer"),
}


class Entry(NamedTuple):
    submission: Submission
    case: Case | None
    at: datetime | None
    what: str


def entries(model: type[Model], ids: Sequence[int]) -> list[Entry]:
    rows = model._base_manager.select_related(*_RELATED[model]).in_bulk(ids)
    return [_entry(rows[pk]) for pk in ids if pk in rows]


def _entry(row: Any) -> Entry:
    if isinstance(row, Submission):
        flag = f": {row.get_top_category_display().lower()} {row.top_score:.2f}" if row.top_category else ""
        return Entry(
            row, None, row.created_at, f"Verdict {row.verdict}{flag}" if row.verdict else "No verdict yet"
        )
    if isinstance(row, Case):
        return Entry(row.submission, row, row.opened_at, _of_case(row))
    return Entry(row.case.submission, row.case, *_of_act(row))


def _of_case(case: Case) -> str:
    about = f", {case.get_category_display().lower()}" if case.category else ""
    if case.closed_at:
        state = "closed late" if case.closed_at > case.due_at else "closed in time"
    else:
        state = ("overdue" if case.is_overdue else "open") + (
            f", with {case.assignee}" if case.assignee else ""
        )
    return f"{case.get_kind_display()}{about}: {state}"


def _of_act(row: Decision | SecondReview | Appeal | Escalation | Assignment) -> tuple[datetime | None, str]:
    match row:
        case Decision():
            later = getattr(row, "replaced_by", None)
            since = "" if later is None else ". Undone" if later.is_undo else f". Then {_ruled(later)}"
            return row.created_at, _ruled(row) + since
        case SecondReview():
            first = _ruled(row.decision) if row.decision else "Published automatically"
            return row.answered_at, f"{first}. Checked by {row.reviewer}: {row.get_outcome_display()}"
        case Appeal():
            return row.answered_at, f"Appeal {row.get_state_display().lower()}"
        case Escalation():
            return row.created_at, f"Escalated by {row.reviewer}"
        case Assignment():
            return row.seen_at, f"Opened by {row.reviewer}"


def _ruled(decision: Decision) -> str:
    return f"{decision.reviewer}: {describe_ruling(decision.ruling)}"
