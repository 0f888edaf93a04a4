"""The table in which admins edit the reasons."""

from typing import Any

from django import forms

from moderation.policy.outcomes import Outcome
from reviews.forms.base import optional_choice
from reviews.models import Reason
from reviews.models.reason import DECISION_CHOICES, ESCALATE, GROUND_CHOICES

_MOST_REASONS = 150  # each row is five fields, and Django takes a thousand


class ReasonRowForm(forms.Form):
    decision = forms.ChoiceField(label="Decision", choices=[("", "Choose…"), *DECISION_CHOICES])
    name = forms.CharField(label="Reason", max_length=80)
    ground = optional_choice(GROUND_CHOICES, "None", label="Ground")
    message = forms.CharField(
        label="Message to the uploader",
        max_length=2000,
        required=False,
        widget=forms.Textarea({"rows": 1, "dir": "auto"}),
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for field in self.fields.values():
            field.widget.attrs["aria-label"] = field.label

    def clean(self) -> None:
        decision, ground, message = map(self.cleaned_data.get, ("decision", "ground", "message"))
        if decision in (Outcome.ALLOW, ESCALATE) and (ground or message):
            raise forms.ValidationError(
                "Allowing and escalating have no ground, and tell the uploader nothing."
            )
        if decision == Outcome.REMOVE and not (ground or message):
            raise forms.ValidationError(
                "A removal needs a ground or a message, so that the uploader learns why."
            )

    def clean_name(self) -> str:
        return " ".join(self.cleaned_data["name"].split())


class _ReasonTable(forms.BaseFormSet):
    def clean(self) -> None:
        names = [(each.decision, each.name) for each in self.reasons]
        if repeated := [name for decision, name in names if names.count((decision, name)) > 1]:
            raise forms.ValidationError(f"“{repeated[0]}” is there twice for the same decision.")

    @property
    def reasons(self) -> list[Reason]:
        """Of the valid rows that are kept."""
        rows = (dict(row.cleaned_data) for row in self.forms if row.is_valid())
        return [Reason(**row) for row in rows if row and not row.pop("DELETE")]


ReasonTable = forms.formset_factory(
    ReasonRowForm, _ReasonTable, extra=3, can_delete=True, max_num=_MOST_REASONS, validate_max=True
)
