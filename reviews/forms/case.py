"""What is typed about a case or a submission: decisions, findings, reports and appeals."""

import json
import math
import re
from dataclasses import replace
from functools import cached_property
from typing import Any

from django import forms

from moderation.categories import CATEGORY_CHOICES
from moderation.policy.outcomes import Action, AgeRating, Outcome
from moderation.policy.rules import Ruling
from reviews.forms.base import optional_category
from reviews.models import Finding, Reason, Reviewer, Scope
from reviews.models.finding import CONFIDENCE_CHOICES, SURE
from reviews.models.reason import ESCALATE
from reviews.workflow import care, reasons
from reviews.workflow.choices import Choice

SEND_BACK, APPROVE, KEEP = "send_back", "approve", "keep"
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


class LinesField(forms.CharField):
    """Several lines. A browser sends each break as two characters, but counts it as one."""

    def to_python(self, value: Any) -> Any:
        return (super().to_python(value) or "").replace("\r\n", "\n")


class NumbersField(forms.CharField):
    """Whole numbers, with spaces between."""

    def to_python(self, value: Any) -> Any:
        return {int(each) for each in re.findall(r"\d{1,18}", value or "", re.ASCII)}


class WatchedForm(forms.Form):
    watched = StretchesField(required=False)


class DecisionForm(WatchedForm):
    choice = forms.ChoiceField(
        label="",
        choices=[(each, each) for each in (*Outcome, ESCALATE, SEND_BACK, APPROVE, KEEP)],
        error_messages={"required": "Choose first, then submit."},
    )
    actions = forms.TypedMultipleChoiceField(choices=Action.choices(), coerce=Action, required=False)
    age_rating = forms.TypedChoiceField(
        choices=AgeRating.choices(), coerce=AgeRating, required=False, empty_value=AgeRating.NONE
    )
    content_warning = forms.BooleanField(required=False)
    scope = forms.TypedChoiceField(choices=Scope.choices, coerce=Scope, required=False, empty_value=None)
    reason = forms.CharField(required=False)
    note = LinesField(max_length=_NOTE_LENGTH, required=False)
    message = LinesField(max_length=_NOTE_LENGTH, required=False)
    revision = forms.IntegerField(required=False)
    seen = forms.CharField(required=False)
    shown = NumbersField(required=False)
    approval = forms.IntegerField(required=False)
    deliberate = forms.CharField(required=False)
    confirms_unwatched = forms.BooleanField(required=False)  # no page sends it

    @cached_property
    def picked(self) -> Reason | None:
        return reasons.picked(self.cleaned_data["choice"], self.cleaned_data["reason"])

    @property
    def full_note(self) -> str:
        return reasons.full_note(self.picked, self.cleaned_data["note"])

    @property
    def is_from_a_program(self) -> bool:
        """Whether a script vouches for the decision, and says why."""
        return bool(self.cleaned_data["confirms_unwatched"] and self.cleaned_data["note"])

    @property
    def is_deliberate(self) -> bool:
        return self.cleaned_data["deliberate"].casefold() == care.WORD or self.is_from_a_program

    def as_choice(self, kept: Choice | None = None) -> Choice:
        """`kept` gives the ruling and its scope, in place of the form's own."""
        data = self.cleaned_data
        actions = {name: data[name] for name in ("actions", "age_rating", "content_warning")}
        return replace(
            kept or Choice(Ruling(decision=data["choice"], **actions), data["scope"]),
            note=self.full_note,
            shown=None if self.is_from_a_program else data["shown"],
            deliberate=self.is_deliberate,
            ground=self.picked.as_ground if self.picked else None,
            **{name: data[name] for name in ("message", "revision", "seen", "confirms_unwatched")},
        )


class FindingForm(forms.Form):
    category = forms.ChoiceField(choices=[("", "Choose…"), *CATEGORY_CHOICES])
    confidence = forms.TypedChoiceField(
        label="How sure are you?", choices=CONFIDENCE_CHOICES, coerce=float, initial=SURE
    )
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


class MomentForm(FindingStateForm):
    findings = NumbersField()


class ReassignForm(forms.Form):
    to = forms.ModelChoiceField(Reviewer.objects.filter(is_active=True), required=False, empty_label="Nobody")


class ReasonForm(forms.Form):
    reason = forms.CharField(max_length=_NOTE_LENGTH)


class AppealForm(forms.Form):
    user = forms.CharField(label="The platform's user", max_length=200)
    comment = forms.CharField(
        label="What they say", max_length=5000, required=False, widget=forms.Textarea({"rows": 2})
    )


class ReportForm(AppealForm):
    category = optional_category("Not given")
