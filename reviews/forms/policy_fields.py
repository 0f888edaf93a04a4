"""Form fields for the policy's settings, chosen from their types, so that a new setting needs no form code."""

import re
from collections.abc import Iterator
from enum import StrEnum
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from django import forms
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from moderation.categories import parse_category
from moderation.errors import InputError
from moderation.policy.differences import term_line
from moderation.policy.outcomes import Action
from moderation.policy.rules import Term
from moderation.policy.setting_names import ACTION_LABELS, words_for
from moderation.policy.terms import unquoted

_TERM_LINE = re.compile(
    r"(.+?)\s*[,;\t]\s*([^,;\t]+?)(?:\s*[,;\t]\s*[\"“]?(review|quarantine)[\"”]?)?(?:[\s,;]|\"\")*",
    re.IGNORECASE,
)
_LONGEST_TERM_LINE = 260


class Lines(forms.CharField):
    """A list, typed one item a line."""

    def prepare_value(self, value: Any) -> Any:
        return "\n".join(map(self.line_of, value)) if isinstance(value, list) else value

    def line_of(self, item: Any) -> str:
        return " ".join(item.split("\n"))

    def clean(self, value: Any) -> Any:
        lines = enumerate(super().clean(value).split("\n"), 1)
        return [self.item_of(line.strip(), number) for number, line in lines if line.strip()]

    def item_of(self, line: str, number: int) -> Any:
        return unquoted(line)


class TermLines(Lines):
    """The policy's terms, typed one a line or pasted from a spreadsheet."""

    def line_of(self, item: Any) -> str:
        return super().line_of(term_line(Term.model_validate(item)))

    def item_of(self, line: str, number: int) -> Any:
        if len(line) > _LONGEST_TERM_LINE:
            raise forms.ValidationError(f"Line {number} is too long for a term.")
        found = _TERM_LINE.fullmatch(unquoted(line))  # a sheet of one column quotes the whole line
        if not found:
            raise forms.ValidationError(f"Line {number} needs a category, as in “free crypto, spam”.")
        try:
            category = parse_category(unquoted(found[2]))
        except InputError as error:
            raise forms.ValidationError(f"Line {number}: {error}.") from None
        return {
            "text": unquoted(found[1]),
            "category": category.value,
            "verdict": (found[3] or "review").lower(),
        }


class Prose(forms.CharField):
    def to_python(self, value: Any) -> Any:
        return super().to_python(value and value.replace("\r\n", "\n"))


class Decimal(forms.FloatField):
    def to_python(self, value: Any) -> Any:
        return super().to_python(value.replace(",", ".") if isinstance(value, str) else value)

    def prepare_value(self, value: Any) -> Any:
        return int(value) if isinstance(value, float) and value.is_integer() else value


def fields_of(
    model: type[BaseModel], prefix: str = "", *, without: tuple[str, ...] = ()
) -> Iterator[tuple[str, forms.Field]]:
    """A field for each setting, by dotted path. The model checks the limits; fields only read what was typed."""
    for name, info in model.model_fields.items():
        if name in without:
            continue
        if isinstance(info.annotation, type) and issubclass(info.annotation, BaseModel):
            yield from fields_of(info.annotation, f"{prefix}{name}.")
        else:
            label, help_text = words_for(prefix + name)
            field = _field_for(info)
            field.label, field.help_text = info.title or label, help_text or info.description or ""
            yield prefix + name, field


def _field_for(info: FieldInfo) -> forms.Field:
    kind, is_optional = _bare(info.annotation)
    if kind is bool:
        return forms.BooleanField(required=False)
    if kind is int:
        return forms.IntegerField(required=not is_optional)
    if kind is float:
        return Decimal(required=not is_optional)
    if kind is str:
        return Prose(required=False, widget=forms.Textarea({"rows": 3}))
    if choices := _choices(kind):
        return forms.ChoiceField(choices=choices)
    if get_origin(kind) is not tuple:
        raise TypeError(f"The policy editor has no field for {kind}.")
    item, _ = _bare(get_args(kind)[0])
    if choices := _choices(item):
        widget = forms.CheckboxSelectMultiple({"class": "choices"})
        return forms.MultipleChoiceField(choices=choices, required=False, widget=widget)
    return {str: Lines, Term: TermLines}[item](
        required=False, strip=False, widget=forms.Textarea({"rows": 4})
    )


def _bare(kind: Any) -> tuple[Any, bool]:
    """The type without its constraints, and whether it may be `None`."""
    is_optional = get_origin(kind) in (Union, UnionType)
    if is_optional:
        kind = next(each for each in get_args(kind) if each is not NoneType)
    return get_args(kind)[0] if get_origin(kind) is Annotated else kind, is_optional


@cache
def _choices(kind: Any) -> list[tuple[str, str]]:
    if get_origin(kind) is Literal:
        return [(value, value.replace("_", " ").capitalize()) for value in get_args(kind)]
    if kind is Action:
        return [(action.value, label) for action, label in ACTION_LABELS.items()]
    if isinstance(kind, type) and issubclass(kind, StrEnum):
        return [(member.value, getattr(member, "label", member.value)) for member in kind]
    return []
