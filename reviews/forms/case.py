"""What is typed about a case or a submission: decisions, findings, reports and appeals."""

import json
import math
import re
from typing import Any

from django import forms

from moderation.categories import CATEGORY_CHOICES
from moderation.policy.outcomes import Action, AgeRating, Outcome
from moderation.policy.rules import Ruling
from reviews.forms.base import optional_category
from reviews.models import Finding, Reviewer, Scope
from reviews.models.finding import CONFIDENCE_CHOICES, SURE
from reviews.workflow.deciding import Choice

ESCALATE, SEND_BACK, APPROVE = "escalate", "send_back", "approve"
_NOTE_LENGTH = 2000


class StretchesField(forms.CharField):
    """Pairs of seconds, as JSON."""

    def to_python(self, value: Any) -> Any:
        try:
            pairs = [(float(start), float(end)) for start, end in json.loads(value or "[]")]
        except (ValueError, TypeError, OverflowError, RecursionError):
            raise forms.ValidationError("These are not pairs of seconds.") from None
        return [pair for pair in pairs if all(map(math.isfinite, pair))]


class TimeField(forms.CharField):
    """A moment in the media, typed as `41.5`, `0:41.5` or `1:02:03`."""

    def to_python(self, value: Any) -> Any:
        typed = (super().to_python(value) or "").replace(",", ".")
        if not typed:
            return None
        if not re.fullmatch(r"(\d{1,3}:){0,2}\d{1,6}(\.\d*)?", typed, re.ASCII):
            raise forms.ValidationError("Write a time like 0:41 or 1:02:03.5.")
        return sum(float(part) * 60**power for power, part in enumerate(reversed(typed.split(":"))))


class WatchedForm(forms.Form):
    watched = StretchesField(required=False)


class DecisionForm(WatchedForm):
    choice = forms.ChoiceField(
        label="",
        choices=[(each, each) for each in (*Outcome, ESCALATE, SEND_BACK, APPROVE)],
        error_messages={"required": "Choose first, then submit."},
    )
    actions = forms.TypedMultipleChoiceField(choices=Action.choices(), coerce=Action, required=False)
    age_rating = forms.TypedChoiceField(
        choices=AgeRating.choices(), coerce=AgeRating, required=False, empty_value=AgeRating.NONE
    )
    content_warning = forms.BooleanField(required=False)
    scope = forms.TypedChoiceField(choices=Scope.choices, coerce=Scope, required=False, empty_value=None)
    note = forms.CharField(max_length=_NOTE_LENGTH, required=False)
    message = forms.CharField(max_length=_NOTE_LENGTH, required=False)
    revision = forms.IntegerField(required=False)
    seen = forms.CharField(required=False)
    approval = forms.IntegerField(required=False)
    confirms_unwatched = forms.BooleanField(required=False)

    def as_choice(self) -> Choice:
        data = self.cleaned_data
        ruling = Ruling(
            decision=data["choice"],
            **{name: data[name] for name in ("actions", "age_rating", "content_warning")},
        )
        return Choice(
            ruling,
            **{
                name: data[name]
                for name in ("scope", "note", "message", "revision", "seen", "confirms_unwatched")
            },
        )


class FindingForm(forms.Form):
    category = forms.ChoiceField(choices=[("", "Choose…"), *CATEGORY_CHOICES])
    confidence = forms.TypedChoiceField(choices=CONFIDENCE_CHOICES, coerce=float, initial=SURE)
    is_threat = forms.BooleanField(label="A threat against someone", required=False)
    note = forms.CharField(max_length=_NOTE_LENGTH, required=False)


class NewFindingForm(FindingForm):
    revision = forms.IntegerField(required=False)
    start = TimeField(label="In", required=False)
    end = TimeField(label="Out", required=False)


class FindingStateForm(forms.Form):
    state = forms.ChoiceField(
        choices=[(each, each) for each in (Finding.State.CONFIRMED, Finding.State.DISMISSED)]
    )


class ReassignForm(forms.Form):
    to = forms.ModelChoiceField(
        Reviewer.objects.filter(is_active=True), required=False, empty_label="The pool"
    )


class ReasonForm(forms.Form):
    reason = forms.CharField(max_length=_NOTE_LENGTH)


class AppealForm(forms.Form):
    user = forms.CharField(label="The platform's user", max_length=200)
    comment = forms.CharField(
        label="What they say", max_length=5000, required=False, widget=forms.Textarea({"rows": 2})
    )


class ReportForm(AppealForm):
    category = optional_category("Not given")
