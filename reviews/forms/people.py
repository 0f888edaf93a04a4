"""Forms for accounts, profiles and invitations."""

import re
from typing import Any

from django import forms
from django.contrib.auth.forms import UserCreationForm

from moderation.categories import CATEGORY_CHOICES
from moderation.transcripts.languages import language_code
from reviews.models import Invitation, Proficiency, Reviewer

_LEVELS = {level.label.lower(): level.value for level in Proficiency}


class LanguagesField(forms.CharField):
    """Languages and proficiencies, typed as `en native, German basic, es`."""

    def prepare_value(self, value: Any) -> Any:
        if isinstance(value, dict):
            return ", ".join(f"{code} {Proficiency(level).label.lower()}" for code, level in value.items())
        return value

    def to_python(self, value: Any) -> Any:
        languages = {}
        for part in re.split("[,;]", super().to_python(value) or ""):
            words = re.findall(r"[^\s:()]+", part.casefold())
            level = (
                _LEVELS[words.pop()] if len(words) > 1 and words[-1] in _LEVELS else Proficiency.FLUENT.value
            )
            if code := language_code(" ".join(words)):
                languages[code] = level
            elif words:
                raise forms.ValidationError(
                    f"“{part.strip()}” is not a language with an optional basic, fluent or native."
                )
        return languages


class RegionsField(forms.CharField):
    def prepare_value(self, value: Any) -> Any:
        return ", ".join(value) if isinstance(value, list) else value

    def to_python(self, value: Any) -> Any:
        parts = re.split("[,;]", super().to_python(value) or "")
        return list(dict.fromkeys(part.strip().upper() for part in parts if part.strip()))


def _categories(label: str, help_text: str) -> forms.MultipleChoiceField:
    widget = forms.CheckboxSelectMultiple({"class": "choices"})
    return forms.MultipleChoiceField(
        label=label, choices=CATEGORY_CHOICES, widget=widget, required=False, help_text=help_text
    )


class _SkillsForm(forms.ModelForm):
    languages = LanguagesField(
        required=False, help_text="Like “en native, de fluent, es basic”. Empty takes any language."
    )
    regions = RegionsField(required=False, help_text="Like “US, DE”.")
    opted_out = _categories("Opted out of", "Cases in these categories are never routed or offered.")


class _EmailForm(forms.ModelForm):
    def clean_email(self) -> str:
        email = self.cleaned_data["email"].lower()
        if email and Reviewer.objects.filter(email=email).exclude(pk=self.instance.pk).exists():
            raise forms.ValidationError("Another account has this address.")
        return email


class PersonForm(_SkillsForm, _EmailForm):
    """What an admin sets."""

    expertise = _categories("Expert in", "Cases in these categories go to this person first.")

    class Meta:
        model = Reviewer
        fields = ["role", "email", "is_active", "is_available", "capacity", "daily_flagged_minutes"]
        fields += ["languages", "regions", "expertise", "opted_out"]
        labels = {"is_active": "May sign in"}
        help_texts = {"is_active": "", "email": "For single sign-on and password resets."}


class ProfileForm(_SkillsForm):
    """What people set for themselves."""

    class Meta:
        model = Reviewer
        fields = ["is_available", "blur", "blur_strength", "greyscale", "mute", "theme"]
        fields += ["languages", "regions", "opted_out"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["blur_strength"].required = False  # a form that lacks it leaves it as it is


class InvitationForm(forms.ModelForm):
    class Meta:
        model = Invitation
        fields = ["label", "role"]


class NewPersonForm(UserCreationForm):
    class Meta:
        model = Reviewer
        fields = ["username"]
        help_texts = {"username": "Letters, digits and @ . + - _"}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["password1"].help_text = "At least 8 characters, and not a common password."
        self.fields["password2"].help_text = ""


class NewPersonWithEmailForm(NewPersonForm, _EmailForm):
    """A new account with its email address, for operators: whoever follows an invitation cannot vouch for one."""

    class Meta(NewPersonForm.Meta):
        fields = ["username", "email"]
