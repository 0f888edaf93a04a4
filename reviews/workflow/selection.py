"""The part of the open cases that a person has chosen to work: a tab of the Queue, a named queue, and filters."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import NamedTuple
from urllib.parse import urlencode

from django.db.models import Q
from django.utils import timezone

from moderation.categories import Category
from moderation.transcripts.languages import language_code, language_name
from reviews.models import CaseKind, Queue, Reviewer, Stage
from reviews.models.case import CaseQuerySet

BY_URGENCY = ("priority_at",)
NO_QUEUE = "none"


class Tab(NamedTuple):
    name: str
    cases: Q
    empty: str
    order: tuple[str, ...] = BY_URGENCY


def tabs_for(person: Reviewer | None) -> dict[str, Tab]:
    is_appeal = Q(kind=CaseKind.APPEAL)
    return {
        "all": Tab("All", Q(), "Nothing is waiting for review."),
        "mine": Tab("Mine", Q(assignee=person), "Nothing is assigned to you. Look under All."),
        "unassigned": Tab("Unassigned", Q(assignee=None), "Every open case has someone."),
        "escalated": Tab(
            "Escalated",
            Q(stage=Stage.SENIOR) & ~is_appeal,
            "Nothing is waiting for a senior.",
            ("-is_child_safety", "-severity", "priority_at"),
        ),
        "approvals": Tab("Approvals", Q(stage=Stage.APPROVAL), "No decision is waiting for approval."),
        "appeals": Tab("Appeals", is_appeal, "No appeal is waiting to be heard."),
        "attention": Tab(
            "Needs attention",
            Q(attention_at__lt=timezone.now()),
            "Nothing is overdue, and every case has someone who can review it.",
            ("attention_at",),
        ),
    }


@dataclass(frozen=True)
class Selection:
    """It travels in the query string, so each browser tab has its own. An empty field selects everything."""

    tab: str = ""
    category: str = ""
    language: str = ""
    channel: str = ""
    queue: str = ""  # a named queue's number, or NO_QUEUE

    @property
    def query(self) -> str:
        """To put after a path, as in `?tab=mine&category=hate`; "" if everything is selected."""
        chosen = {name: value for name, value in asdict(self).items() if value}
        return f"?{urlencode(chosen)}" if chosen else ""

    @cached_property
    def label(self) -> str:
        """As in `Escalated, Hate`; "" if everything is selected."""
        tab = self.tab and tabs_for(None)[self.tab].name
        category = self.category and Category(self.category).label
        language = language_name(language_code(self.language) or self.language)
        return ", ".join(filter(None, (self._queue_name(), tab, category, language, self.channel)))

    @property
    def order(self) -> tuple[str, ...]:
        return tabs_for(None)[self.tab or "all"].order

    def filter(self, cases: CaseQuerySet) -> CaseQuerySet:
        """Those that are in the named queue and pass the filters, in any tab."""
        if self.queue:
            cases = cases.filter(queue=None if self.queue == NO_QUEUE else int(self.queue))
        if self.category:
            cases = cases.with_category(self.category)
        if self.language:
            cases = cases.filter(language=language_code(self.language) or self.language)
        if self.channel:
            cases = cases.filter(submission__channel=self.channel)
        return cases

    def narrow(self, cases: CaseQuerySet, person: Reviewer) -> CaseQuerySet:
        """Those that pass the filters and are in the tab, in the tab's order."""
        return self.filter(cases).filter(tabs_for(person)[self.tab or "all"].cases).order_by(*self.order)

    def _queue_name(self) -> str:
        if self.queue == NO_QUEUE:
            return "Everything else"
        return self.queue and str(Queue.objects.filter(pk=self.queue).first() or "")


EVERYTHING = Selection()
