"""The policy editor. A field's name is the dotted path of its setting."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from django import forms
from django.http import QueryDict

from moderation.categories import CATEGORY_CHOICES, Category, Source
from moderation.policy import files as policy_files
from moderation.policy.consistency import Problem
from moderation.policy.files import Document
from moderation.policy.outcomes import Outcome
from moderation.policy.rules import CategoryRules, MatrixRow, Rules, Thresholds
from moderation.policy.setting_names import SOURCE_LABELS, full_label, words_for
from reviews.forms.policy_fields import fields_of

ROWS = "matrix"  # posted once for each row of the matrix, in order, with that row's key
NEW_ROW = "new"  # the key of the blank row that the page copies
_MOST_ROWS = 100
_GROUPS = {
    "required": "Coverage",
    "min_coverage": "Coverage",
    "auto_approve": "Auto-approval",
    "auto_approve_roles": "Auto-approval",
    "terms": "Terms",
    "exceptions": "Terms",
}
# Each heading's sections, with what they are for. One that is not listed comes last.
_HEADINGS = {
    "What else is flagged": {
        "Terms": "Your own words and phrases",
        "Listing rules": "Spam links and titles, and when Claude is asked",
        "Technical requirements": "The formats and sizes that you accept",
        "Coverage": "What models must have checked before anything counts as safe",
    },
    "How cases are decided": {
        "Auto-approval": "Whether safe content goes live without a person",
        "Action matrix": "The decision suggested for each finding",
        "Severity and strikes": "When a case goes to a senior, and how long strikes last",
        "Approvals": "Which decisions need a second person",
        "Deadlines and quality checks": "How soon cases are due, and how many are checked again",
    },
    "How videos are analysed and kept": {
        "Frame sampling": "How many pictures of a video are checked",
        "Speech": "Whether captions are trusted",
        "Transcript windows": "How a transcript is cut up for scoring",
        "Generated titles and tags": "Made for search",
        "Retention": "When media files are deleted",
    },
}
_PURPOSES = {title: purpose for sections in _HEADINGS.values() for title, purpose in sections.items()}


@dataclass(frozen=True)
class Section:
    title: str
    fields: list[forms.BoundField]
    is_matrix: bool = False

    @property
    def purpose(self) -> str:
        return _PURPOSES.get(self.title, "")


class PolicyForm(forms.Form):
    """Every setting of a policy. Give it `rules` to show them, or posted `data` to read them."""

    use_required_attribute = False

    def __init__(self, data: QueryDict | None = None, *, rules: Rules | None = None) -> None:
        if data is not None:
            keys = [key for key in dict.fromkeys(data.getlist(ROWS)) if re.fullmatch(r"\w{1,12}", key)]
        else:
            keys = [str(index) for index in range(len(rules.matrix) if rules else 0)]
        super().__init__(data, initial=_initial(rules) if rules else None)
        self.row_keys = keys
        self.rules: Rules | None = None
        self.fields = dict(_fixed_fields())
        for key in keys[:_MOST_ROWS] if self.is_bound else [*keys, NEW_ROW]:
            self.fields |= _row_fields(key)

    def clean(self) -> None:
        if len(self.row_keys) > _MOST_ROWS:
            raise forms.ValidationError(f"The action matrix can have at most {_MOST_ROWS} rows.")
        document = self._document()
        if not self.errors:
            self.rules, problems = policy_files.check(document)
            for problem in problems:
                self._place(problem)

    @property
    def problems(self) -> list[tuple[str, str, str]]:
        """The errors, each as the field's name, what it is called, and the message."""
        return [
            (name, full_label(name) if name in self.fields else "", " ".join(map(str, errors)))
            for name, errors in self.errors.items()
        ]

    def sections(self) -> list[Section]:
        """The fields in titled groups, without the categories."""
        grouped: dict[str, Section] = {}
        for setting in Rules.model_fields:
            if setting != "categories":
                title = _GROUPS.get(setting, words_for(setting)[0])
                section = grouped.setdefault(title, Section(title, [], is_matrix=setting == ROWS))
                if not section.is_matrix:
                    section.fields.extend(self[name] for name in self.fields if name.split(".")[0] == setting)
        return list(grouped.values())

    def groups(self) -> list[tuple[str, list[Section]]]:
        """The sections under their headings."""
        left = {section.title: section for section in self.sections()}
        groups = [(heading, [left.pop(title) for title in titles]) for heading, titles in _HEADINGS.items()]
        return [*groups, ("Other settings", list(left.values()))] if left else groups

    def group(self, prefix: str) -> dict[str, forms.BoundField]:
        """The fields directly under a path, by their last names."""
        names = {
            name.removeprefix(f"{prefix}."): name for name in self.fields if name.startswith(f"{prefix}.")
        }
        return {last: self[name] for last, name in names.items() if "." not in last}

    def matrix_rows(self) -> list[tuple[str, dict[str, forms.BoundField]]]:
        return [(key, self.group(f"{ROWS}.{key}")) for key in self.row_keys]

    def blank_row(self) -> dict[str, forms.BoundField]:
        return self.group(f"{ROWS}.{NEW_ROW}")

    def _document(self) -> Document:
        document: Document = {}
        for path, value in self.cleaned_data.items():
            *parents, last = path.split(".")
            place = document
            for parent in parents:
                place = place.setdefault(parent, {})
            place[last] = value
        for category, own in document["categories"].items():
            for source, pair in list(own["by_source"].items()):
                if not pair.pop("own"):
                    del own["by_source"][source]
                    for name in Thresholds.model_fields:  # hidden, so whatever they hold is no fault
                        self.errors.pop(f"categories.{category}.by_source.{source}.{name}", None)
        rows = document.get(ROWS, {})
        document[ROWS] = [rows[key] for key in self.row_keys]
        for row in document[ROWS]:
            if not row.pop("repeat_differs"):
                row["repeat_actions"] = None
        return document

    def _place(self, problem: Problem) -> None:
        parts, message = problem.path.split("."), problem.message
        if parts[0] == ROWS and len(parts) > 1:
            parts[1] = self.row_keys[int(parts[1])]
        # A fault in a pair of thresholds goes to the first; one in a list's item, to the list.
        candidates = [
            ".".join([*parts, "review"]),
            *(".".join(parts[:end]) for end in range(len(parts), 0, -1)),
        ]
        name = next((name for name in candidates if name in self.fields), None)
        if name and (inside := problem.path.split(".")[len(name.split(".")) :]) and inside[0].isdecimal():
            message = f"Entry {int(inside[0]) + 1}: {message}"
        self.add_error(name, message)


class ChangeForm(forms.Form):
    """What goes with any change of policy."""

    channel = forms.CharField(max_length=200, required=False, widget=forms.HiddenInput())
    based_on = forms.IntegerField(min_value=1, max_value=2**31 - 1, widget=forms.HiddenInput())
    reason = forms.CharField(max_length=2000, required=False)
    judges_again = forms.BooleanField(label="Judge earlier submissions again", required=False, initial=True)


class GoalForm(forms.Form):
    category = forms.ChoiceField(choices=CATEGORY_CHOICES)
    recall = forms.FloatField(label="Recall, %", min_value=1, max_value=100, initial=90, required=False)
    capacity = forms.FloatField(label="Reviews a day", min_value=0, required=False)


@lru_cache(maxsize=1)
def _fixed_fields() -> tuple[tuple[str, forms.Field], ...]:
    """The fields of every setting but the matrix.

    Built once and shared, as no form changes them: a preview is posted at every step of a drag.
    """
    return (*_category_fields(), *fields_of(Rules, without=("categories", ROWS)))


def _category_fields() -> Iterator[tuple[str, forms.Field]]:
    for category in Category:
        fields = dict(fields_of(CategoryRules, f"categories.{category}.", without=("by_source",)))
        for source in Source:
            prefix = f"categories.{category}.by_source.{source}."
            yield f"{prefix}own", forms.BooleanField(label=SOURCE_LABELS[source].capitalize(), required=False)
            fields |= fields_of(Thresholds, prefix)
        for name, field in fields.items():
            if name.rpartition(".")[2] in Thresholds.model_fields:
                field.widget.attrs |= {"min": 0, "max": 1, "step": 0.01, "placeholder": "Off"}
            yield name, field


@lru_cache(maxsize=256)
def _row_fields(key: str) -> dict[str, forms.Field]:
    differs = forms.BooleanField(label="Other actions for a repeat offender", required=False)
    return dict(fields_of(MatrixRow, f"{ROWS}.{key}.")) | {f"{ROWS}.{key}.repeat_differs": differs}


def _initial(rules: Rules) -> dict[str, Any]:
    document = policy_files.as_document(rules)
    document["categories"] = {}
    for category in Category:
        own = rules.for_category(category)
        by_source = {
            source.value: rules.thresholds(category, source).model_dump(include=set(Thresholds.model_fields))
            | {"own": source in own.by_source}
            for source in Source
        }
        document["categories"][category.value] = own.model_dump(mode="json") | {"by_source": by_source}
    blank = MatrixRow(decision=Outcome.WARNING, content_warning=True).model_dump(mode="json")
    rows = {str(index): row for index, row in enumerate(document[ROWS])} | {NEW_ROW: blank}
    document[ROWS] = {
        key: row | {"repeat_differs": row["repeat_actions"] is not None} for key, row in rows.items()
    }
    return dict(_flattened(document))


def _flattened(document: Document, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in document.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
