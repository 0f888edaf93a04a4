"""The form that chooses which submissions a rescan takes."""

from typing import Any

from django import forms

from moderation.categories import CATEGORY_CHOICES
from moderation.judgement.rescans.selection import Selection
from moderation.models import Rescan
from moderation.policy.outcomes import Verdict
from reviews.forms.base import optional_category, optional_choice, optional_date


class RescanForm(forms.Form):
    mode = forms.ChoiceField(
        label="What to do",
        choices=[
            (Rescan.Mode.JUDGE, "Judge again from stored scores"),
            (Rescan.Mode.SCORE, "Score again with the models"),
        ],
    )
    channel = forms.CharField(max_length=200, required=False)
    since = optional_date("Arrived from")
    until = optional_date("Arrived to")
    verdict = optional_choice(Verdict.choices(), "Any")
    category = optional_category("Any")
    model = forms.CharField(label="Scored by a model named", max_length=200, required=False)
    unassessed = optional_choice(CATEGORY_CHOICES, "Any", label="Pictures not assessed for")

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        if data.get("since") and data.get("until") and data["since"] > data["until"]:
            self.add_error("until", "This is before the first day.")
        return data

    def as_selection(self) -> Selection:
        return Selection(
            **{name: value for name, value in self.cleaned_data.items() if value and name != "mode"}
        )
