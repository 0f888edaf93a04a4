"""Filters, which live in the URL, and what is done to several rows at once."""

import re

from django import forms
from django.http import QueryDict

from moderation.models import Visibility
from moderation.policy.outcomes import Outcome, Verdict
from reviews.forms.base import filters, optional_category, optional_choice, optional_date
from reviews.models import Case, Event, Reviewer
from reviews.workflow.bulk import ASSIGN, CHILD_SAFETY, ESCALATED
from reviews.workflow.selection import NO_QUEUE, Selection, tabs_for


class QueueFilter(forms.Form):
    category = optional_category("Any")
    language = forms.CharField(max_length=35, required=False, widget=forms.TextInput({"size": 6}))
    channel = forms.CharField(max_length=200, required=False, widget=forms.TextInput({"size": 14}))


def selection_in(query: QueryDict) -> Selection:
    """The selection that a query string names. Whatever in it is not valid is left out."""
    tab, queue = query.get("tab", ""), query.get("queue", "")
    return Selection(
        tab=tab if tab in tabs_for(None) and tab != "all" else "",
        queue=queue if re.fullmatch(f"[0-9]{{1,9}}|{NO_QUEUE}", queue) else "",
        **filters(QueueFilter(query)),
    )


class BulkForm(forms.Form):
    to = forms.ModelChoiceField(Reviewer.objects.filter(is_active=True), required=False, empty_label="Nobody")
    cases = forms.ModelMultipleChoiceField(
        Case.objects.all(), label="", error_messages={"required": "Tick some cases first."}
    )
    action = forms.ChoiceField(choices=[(each, each) for each in (ASSIGN, Outcome.ALLOW, Outcome.REMOVE)])
    include = forms.MultipleChoiceField(
        choices=[(each, each) for each in (ESCALATED, CHILD_SAFETY)], required=False
    )

    def revision_shown(self, case: Case) -> int | None:
        """The revision of the case's submission when the list was drawn."""
        given = self.data.get(f"revision_{case.pk}", "")
        return int(given) if given.isdecimal() and len(given) < 10 else None

    def marks_shown(self, case: Case) -> str:
        """`rulings.marks_of` its submission when the list was drawn."""
        return self.data.get(f"seen_{case.pk}", "")


class LibraryFilter(forms.Form):
    q = forms.CharField(
        label="Search",
        max_length=300,
        required=False,
        widget=forms.SearchInput(
            {"placeholder": "Titles, transcripts, on-screen text, tags, or a SHA-256", "size": 48}
        ),
    )
    visibility = optional_choice(Visibility.choices, "Any")
    verdict = optional_choice(Verdict.choices(), "Any")
    category = optional_category("Any")
    channel = forms.CharField(max_length=200, required=False, widget=forms.TextInput({"size": 12}))


class UploaderFilter(forms.Form):
    name = forms.CharField(max_length=200, required=False)
    channel = forms.CharField(max_length=200, required=False)
    q = forms.CharField(label="Find an uploader", max_length=200, required=False, widget=forms.SearchInput())


class AuditFilter(forms.Form):
    event = optional_choice(Event.choices, "Any")
    actor = forms.CharField(label="Who", max_length=150, required=False, widget=forms.TextInput({"size": 12}))
    submission = forms.IntegerField(label="Submission number", min_value=1, max_value=2**62, required=False)
    since = optional_date("From")
    until = optional_date("To")


class KnownFilter(forms.Form):
    q = forms.CharField(label="Hash or note", max_length=200, required=False, widget=forms.SearchInput())
    category = optional_category("Any")
    state = optional_choice([("withdrawn", "Withdrawn")], "In use")
