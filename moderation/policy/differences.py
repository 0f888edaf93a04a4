"""How two sets of rules differ, in words."""

from collections.abc import Iterator
from dataclasses import dataclass
from difflib import SequenceMatcher
from typing import Any

from pydantic import BaseModel

from moderation.categories import Category, Source
from moderation.policy.rules import MatrixRow, Rules, Term, Thresholds
from moderation.policy.setting_names import full_label


@dataclass(frozen=True)
class Difference:
    """One setting that changed. Of a list, it holds only what was taken out and what was put in."""

    setting: str
    before: list[str]
    after: list[str]


def differences(old: Rules, new: Rules) -> list[Difference]:
    found = []
    for (path, before), (_, after) in zip(_settings(old), _settings(new), strict=True):
        if before == after:
            continue
        if isinstance(before, tuple):
            gone, come = _changed_items(before, after, is_ordered=path == "matrix")
        else:
            gone, come = [_in_words(path, before)], [_in_words(path, after)]
        if gone or come:
            found.append(Difference(full_label(path), gone, come))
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


def _changed_items(
    before: tuple[Any, ...], after: tuple[Any, ...], *, is_ordered: bool
) -> tuple[list[str], list[str]]:
    old, new = [_in_words("", each) for each in before], [_in_words("", each) for each in after]
    if not is_ordered:
        kept = set(old) & set(new)
        return [each for each in old if each not in kept], [each for each in new if each not in kept]
    edits = [
        edit for edit in SequenceMatcher(a=old, b=new, autojunk=False).get_opcodes() if edit[0] != "equal"
    ]
    return (
        [f"Row {at + 1}: {old[at]}" for _, start, end, _, _ in edits for at in range(start, end)],
        [f"Row {at + 1}: {new[at]}" for _, _, _, start, end in edits for at in range(start, end)],
    )


def _in_words(path: str, value: Any) -> str:
    match value:
        case None:
            return (
                "as the category" if ".by_source." in path else "for ever" if "retention" in path else "off"
            )
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:.10g}"
        case Thresholds():
            return f"review {_in_words('', value.review)}, quarantine {_in_words('', value.quarantine)}"
        case Term():
            return term_line(value)
        case MatrixRow():
            return _row_in_words(value)
    return str(value) or "empty"


def _row_in_words(row: MatrixRow) -> str:
    findings = " or ".join(sorted(each.label.lower() for each in row.categories)) or "any category"
    results = [row.decision.label.lower()]
    if row.actions:
        results.append(f"actions {', '.join(sorted(row.actions))}")
    if row.repeat_actions is not None:
        results.append(f"for a repeat offender {', '.join(sorted(row.repeat_actions)) or 'none'}")
    results += [f"rated {row.age_rating}"] * bool(row.age_rating.rank) + [
        "content warning"
    ] * row.content_warning
    return (
        f"{findings}{', threats only' * row.threats_only}, from {row.min_confidence:g} → {'; '.join(results)}"
    )
