"""What forms share: their templates, reading valid data from them, and optional filter fields."""

from typing import Any

from django import forms
from django.forms.renderers import TemplatesSetting

from moderation.categories import CATEGORY_CHOICES
from reviews.errors import RefusedError


class Renderer(TemplatesSetting):
    form_template_name = "forms/form.html"
    field_template_name = "forms/field.html"


def cleaned(form: forms.BaseForm) -> dict[str, Any]:
    """A form's data, or a refusal that names the first field at fault. For forms that stay on the page."""
    if form.is_valid():
        return form.cleaned_data
    name, errors = next(iter(form.errors.items()))
    field = form.fields.get(name)
    is_named = field and not (field.error_messages["required"] == errors[0] and field.label == "")
    raise RefusedError(f"{form[name].label}: {errors[0]}" if is_named else errors[0])


def filters(form: forms.BaseForm) -> dict[str, Any]:
    """The values of a filter form that are set and valid."""
    form.is_valid()
    return {name: value for name, value in form.cleaned_data.items() if value not in (None, "")}


def optional_choice(choices: Any, blank: str, **kwargs: Any) -> forms.ChoiceField:
    return forms.ChoiceField(choices=[("", blank), *choices], required=False, **kwargs)


def optional_category(blank: str) -> forms.ChoiceField:
    return optional_choice(CATEGORY_CHOICES, blank)


def optional_date(label: str) -> forms.DateField:
    return forms.DateField(label=label, required=False, widget=forms.DateInput({"type": "date"}))
