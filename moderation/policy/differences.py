"""How two sets of rules differ, in words."""

from collections.abc import Iterator
from dataclasses import dataclass
from difflib import SequenceMatcher
from typing import Any

from pydantic import BaseModel

from moderation.categories import Category, Source
from moderation.policy.outcomes import Action
from moderation.policy.rules import MatrixRow, Rules, Term, Thresholds
from moderation.policy.setting_names import ACTION_LABELS, full_label

_SHOWN_WHOLE = 8  # items; a longer list is told by what it gains and loses
_EMPTY_ACCEPTS_ANY = ("technical.containers", "technical.video_codecs")


@dataclass(frozen=True)
class Difference:
    """One setting that changed, as it was and as it becomes.

    Of a long list, the terms or the matrix, it holds only what was taken out and put in, and counts the rest.
    """

    setting: str
    before: list[str]
    after: list[str]
    unchanged: int | None = None

    @property
    def is_partial(self) -> bool:
        return self.unchanged is not None

    def __str__(self) -> str:
        if not self.is_partial:
            return f"{self.setting}: {self.before[0]} → {self.after[0]}"
        parts = [
            f"{verb} {', '.join(f'“{each}”' for each in items)}"
            for verb, items in (("removes", self.before), ("adds", self.after))
            if items
        ]
        rest = [f"{self.unchanged:,} unchanged"] if self.unchanged else []
        return f"{self.setting}: {'; '.join([*parts, *rest])}"


def differences(old: Rules, new: Rules) -> list[Difference]:
    found: list[Difference] = []
    for (path, before), (_, after) in zip(_settings(old), _settings(new), strict=True):
        if before == after:
            continue
        if isinstance(before, tuple):
            found += _of_list(path, before, after)
        elif isinstance(before, dict):
            found += _of_map(path, before, after)
        else:
            found.append(Difference(full_label(path), [_said(path, before, old)], [_said(path, after, new)]))
    return found


def term_line(term: Term) -> str:
    return f"{term.text}, {term.category}" + (", quarantine" if term.verdict == "quarantine" else "")


def _settings(rules: Rules) -> Iterator[tuple[str, Any]]:
    """Each setting's path and value. The paths and their order are the same whatever the rules."""
    for category in Category:
        own = rules.for_category(category)
        yield from ((f"categories.{category}.{name}", value) for name, value in own if name != "by_source")
        for source in Source:
            yield f"categories.{category}.by_source.{source}", own.by_source.get(source)
    for name, value in rules:
        if isinstance(value, BaseModel):
            yield from ((f"{name}.{inner}", each) for inner, each in value)
        elif name != "categories":
            yield name, value


def _of_list(path: str, before: tuple[Any, ...], after: tuple[Any, ...]) -> Iterator[Difference]:
    """Order counts only in the matrix."""
    old, new = [_in_words("", each) for each in before], [_in_words("", each) for each in after]
    if path == "matrix":
        gone, come = _changed_rows(old, new)
    else:
        old, new = list(dict.fromkeys(old)), list(dict.fromkeys(new))
        kept = set(old) & set(new)
        gone, come = [each for each in old if each not in kept], [each for each in new if each not in kept]
    if not (gone or come):
        return
    if path in ("matrix", "terms") or max(len(old), len(new)) > _SHOWN_WHOLE:
        yield Difference(full_label(path), gone, come, unchanged=len(old) - len(gone))
    else:
        empty = "any" if path in _EMPTY_ACCEPTS_ANY else "none"
        yield Difference(full_label(path), [_joined(old) or empty], [_joined(new) or empty])


def _of_map(path: str, before: dict[Any, Any], after: dict[Any, Any]) -> Iterator[Difference]:
    for key in before | after:
        old, new = (_in_words(path, each[key]) if key in each else "not set" for each in (before, after))
        if old != new:
            yield Difference(f"{full_label(path)}, {_in_words('', key)}", [old], [new])


def _changed_rows(old: list[str], new: list[str]) -> tuple[list[str], list[str]]:
    edits = [
        edit for edit in SequenceMatcher(a=old, b=new, autojunk=False).get_opcodes() if edit[0] != "equal"
    ]
    return (
        [f"Row {at + 1}: {old[at]}" for _, start, end, _, _ in edits for at in range(start, end)],
        [f"Row {at + 1}: {new[at]}" for _, _, _, start, end in edits for at in range(start, end)],
    )


def _joined(items: list[str]) -> str:
    return ", ".join(f"“{each}”" if "," in each or each in ("any", "none") else each for each in items)


def _said(path: str, value: Any, rules: Rules) -> str:
    """A source with no thresholds of its own has the category's."""
    if value is None and ".by_source." in path:
        return f"as the category ({_in_words('', rules.for_category(path.split('.')[1]))})"
    return "by role" if (path, value) == ("auto_approve", "by_role") else _in_words(path, value)


def _in_words(path: str, value: Any) -> str:
    match value:
        case None:
            return "for ever" if "retention" in path else "off"
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:.10g}"
        case Category():
            return value.label.lower()
        case Action():
            return ACTION_LABELS[value].lower()
        case Thresholds():
            return f"review {_in_words('', value.review)}, quarantine {_in_words('', value.quarantine)}"
        case Term():
            return term_line(value)
        case MatrixRow():
            return _row_in_words(value)
    return str(value) or "empty"


def _row_in_words(row: MatrixRow) -> str:
    def named(actions: tuple[Action, ...]) -> str:
        return ", ".join(sorted(_in_words("", each) for each in actions)) or "none"

    findings = " or ".join(sorted(each.label.lower() for each in row.categories)) or "any category"
    results = [row.decision.label.lower()]
    if row.actions:
        results.append(f"actions: {named(row.actions)}")
    if row.repeat_actions is not None:
        results.append(f"for a repeat offender: {named(row.repeat_actions)}")
    results += [f"rated {row.age_rating}"] * bool(row.age_rating.rank)
    results += ["labelled"] * row.content_warning
    return (
        f"{findings}{', threats only' * row.threats_only}, from {row.min_confidence:g} → {'; '.join(results)}"
    )
