"""Run typed findings through the validation, severity and matrix that the review desk uses."""

import re
from collections.abc import Iterator
from typing import Any

from moderation.categories import parse_category
from moderation.errors import InputError
from moderation.lib.spreadsheets import Row, read_table
from moderation.policy.matrix import UploaderRecord, Violation, assess
from moderation.policy.rules import Rules
from moderation.policy.technical import check_typed

_COLUMNS = {
    "id": ("video id", "content id", "case id", "external id"),
    "format": ("video format", "file format"),
    "resolution": ("video resolution",),
    "categories": ("category", "violations", "violation types"),
    "confidences": ("confidence", "confidence scores", "scores"),
}
_NOTHING = {"", "-", "–", "—", "none", "n/a", "na", "null"}


def simulate(data: bytes, rules: Rules) -> Iterator[dict[str, Any]]:
    """A result for each row of a CSV file. A row that cannot be read gives `id` and `error` instead."""
    for row in read_table(data, _COLUMNS, required=_COLUMNS):
        try:
            yield {"id": row.values["id"], **_result(row, rules)}
        except InputError as error:
            yield {"id": row.values["id"], "error": f"line {row.line}: {error}"}


def _result(row: Row, rules: Rules) -> dict[str, Any]:
    if row.problem:
        raise InputError(row.problem)
    checks = check_typed(row.values["format"], row.values["resolution"], rules.technical)
    violations = _violations(row.values["categories"], row.values["confidences"])
    found = assess(
        violations, rules, record=UploaderRecord(), fails_technical=not all(check.passed for check in checks)
    )
    ruling = found.suggestion.model_dump(mode="json")
    return {
        "escalated": bool(found.escalation),
        **{name: ruling[name] for name in ("actions", "age_rating", "content_warning", "decision")},
        "severity": found.severity,
        "justification": found.escalation,
        "technical_faults": [str(check) for check in checks if not check.passed],
    }


def _violations(categories: str, confidences: str) -> list[Violation]:
    names, numbers = _parts(categories), _parts(confidences)
    if not names and not any(map(_confidence, numbers)):
        return []
    if len(names) != len(numbers):
        raise InputError(
            f"the categories number {len(names)} and the confidences {len(numbers)}; split each by |"
        )
    return [
        Violation(parse_category(name), _confidence(number), is_threat=name.casefold().startswith("threat"))
        for name, number in zip(names, numbers, strict=True)
    ]


def _parts(cell: str) -> list[str]:
    return [part.strip() for part in cell.split("|") if part.strip().casefold() not in _NOTHING]


def _confidence(typed: str) -> float:
    """Read a confidence typed as `0.85`, `0,85`, `85%` or `8.5E-01`."""
    match = re.fullmatch(r"'?\+?((?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d{1,2})?)\s*(%?)", typed, re.IGNORECASE)
    value = float(match[1].replace(",", ".")) / (100 if match[2] else 1) if match else None
    if value is None or value > 1:
        raise InputError(f"the confidence {typed!r} is not a number from 0 to 1, or a percentage")
    return value
