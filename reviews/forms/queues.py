"""The form for a named queue."""

import re
from typing import Any

from django import forms

from moderation.categories import CATEGORY_CHOICES
from moderation.transcripts.languages import language_code, language_name
from reviews.models import Queue, Reviewer, Role
from reviews.models.queue import QUEUE_SOURCES

_TICKS = forms.CheckboxSelectMultiple({"class": "choices"})


class ChannelsField(forms.CharField):
    """One name a line, since a name may hold a comma."""

    widget = forms.Textarea({"rows": 2})

    def prepare_value(self, value: Any) -> Any:
        return "\n".join(value) if isinstance(value, list) else value

    def clean(self, value: Any) -> Any:
        return list(dict.fromkeys(filter(None, map(str.strip, super().clean(value).splitlines()))))


class LanguageListField(forms.CharField):
    """Typed as `Italian, de`."""

    def prepare_value(self, value: Any) -> Any:
        return ", ".join(map(language_name, value)) if isinstance(value, list) else value

    def clean(self, value: Any) -> Any:
        codes = []
        for typed in filter(None, map(str.strip, re.split("[,;]", super().clean(value)))):
            if not (code := language_code(typed)):
                raise forms.ValidationError(f"“{typed}” is not a language.")
            codes.append(code)
        return list(dict.fromkeys(codes))


class ReviewersField(forms.ModelMultipleChoiceField):
    def label_from_instance(self, obj: Any) -> str:
        remark = "switched off" if not obj.is_active else "" if obj.role == Role.MODERATOR else obj.role
        return f"{obj} ({remark})" if remark else str(obj)


def _severity(label: str) -> forms.FloatField:
    return forms.FloatField(label=label, min_value=0, max_value=1, required=False)


class QueueForm(forms.ModelForm):
    categories = forms.MultipleChoiceField(
        label="Category", choices=CATEGORY_CHOICES, widget=_TICKS, required=False
    )
    sources = forms.MultipleChoiceField(
        label="Found in", choices=QUEUE_SOURCES, widget=_TICKS, required=False
    )
    channels = ChannelsField(
        label="Channel",
        max_length=20_000,
        required=False,
        help_text="One a line, exactly as the platform sends it.",
    )
    languages = LanguageListField(
        label="Language", max_length=2000, required=False, help_text="Like “Italian, de”."
    )
    severity_from, severity_under = _severity("Severity from"), _severity("Severity under")
    reviewers = ReviewersField(
        Reviewer.objects.all(),
        widget=_TICKS,
        required=False,
        help_text="With nobody ticked, everyone. A case that none of them may review goes to everyone who may.",
    )
    deadline_hours = forms.FloatField(
        label="Deadline, in hours",
        min_value=0.05,
        max_value=8760,
        required=False,
        help_text="From when the case opened. Empty for the usual one. Child safety never gets more time.",
    )

    class Meta:
        model = Queue
        fields = ["name", "categories", "sources", "channels", "languages", "severity_from", "severity_under"]
        fields += ["reviewers", "deadline_hours"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        offered = Reviewer.objects.filter(is_active=True)
        if self.instance.pk:
            offered |= Reviewer.objects.filter(pk__in=self.instance.reviewers.values("pk"))
        reviewers: Any = self.fields["reviewers"]
        reviewers.queryset = offered

    def clean(self) -> None:
        lowest, under = (self.cleaned_data.get(name) for name in ("severity_from", "severity_under"))
        if under is not None and under <= (lowest or 0):
            self.add_error("severity_under", f"No case could match: this must be above {lowest or 0:g}.")
