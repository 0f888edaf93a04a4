"""From a reviewer's findings to a suggested ruling, a severity, and whether a senior must decide."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

from moderation.categories import Category
from moderation.policy.outcomes import Action, Outcome
from moderation.policy.rules import MatrixRow, Rules, Ruling

ALLOW = Ruling(decision=Outcome.ALLOW)
CHILD_SAFETY_JUSTIFICATION = "Child safety findings always go to a senior."
_TECHNICAL_REMOVAL = Ruling(decision=Outcome.REMOVE, actions=(Action.REMOVE,))
_NO_ROW = Ruling(
    decision=Outcome.WARNING, content_warning=True
)  # a finding never suggests "allow" by omission


@dataclass(frozen=True)
class Violation:
    category: Category
    confidence: float
    is_threat: bool = False


@dataclass(frozen=True)
class UploaderRecord:
    """The uploader's past, as far as it still counts."""

    strikes: int = 0
    warnings: int = 0

    @property
    def is_repeat_offender(self) -> bool:
        return bool(self.strikes or self.warnings)


@dataclass(frozen=True)
class Assessment:
    suggestion: Ruling
    severity: float
    escalation: str  # the justification, or "" if a moderator may settle it


def assess(
    violations: Sequence[Violation], rules: Rules, *, record: UploaderRecord, fails_technical: bool = False
) -> Assessment:
    candidates = [ALLOW, *(_ruling_for(violation, rules, record) for violation in violations)]
    if fails_technical:
        candidates.append(_TECHNICAL_REMOVAL)
    score = severity(violations, rules, record)
    return Assessment(
        max(candidates, key=_strictness), score, _justification(violations, rules, record, score)
    )


def severity(violations: Sequence[Violation], rules: Rules, record: UploaderRecord) -> float:
    """How grave the findings and the uploader's strikes are together.

    From 0 to 1. Each category counts once, at its surest finding, and closes part of the way left to 1.
    """
    if not violations:
        return 0.0
    shares = [rules.for_category(category).weight * sure for category, sure in _surest(violations).items()]
    shares += [rules.escalation.strike_weight] * min(record.strikes, rules.escalation.strike_limit)
    return round(1 - prod(1 - share for share in shares), 4)


def strike_limit_justification(ruling: Ruling, rules: Rules, record: UploaderRecord) -> str:
    """Why this ruling's strike is for a senior to give, or "" if it is not."""
    limit = rules.escalation.strike_limit
    if rules.escalation.at_strike_limit and Action.STRIKE in ruling.actions and record.strikes + 1 >= limit:
        return f"This would be strike {record.strikes + 1}; the limit is {limit}."
    return ""


def _surest(violations: Sequence[Violation]) -> dict[Category, float]:
    by_confidence = sorted(violations, key=lambda violation: violation.confidence)
    return {violation.category: violation.confidence for violation in by_confidence}


def _justification(
    violations: Sequence[Violation], rules: Rules, record: UploaderRecord, score: float
) -> str:
    surest = _surest(violations)
    if Category.CHILD_SAFETY in surest:
        return CHILD_SAFETY_JUSTIFICATION
    if score < rules.escalation.threshold:
        return ""
    parts = [
        f"{category.label} {confidence:.2f} × weight {rules.for_category(category).weight:.2f}"
        for category, confidence in surest.items()
    ]
    if record.strikes:
        parts.append(f"active strikes: {record.strikes}")
    return f"Severity {score:.2f} reaches the threshold of {rules.escalation.threshold:.2f} ({'; '.join(parts)})."


def _matches(row: MatrixRow, violation: Violation) -> bool:
    return (
        (not row.categories or violation.category in row.categories)
        and violation.confidence >= row.min_confidence
        and (violation.is_threat or not row.threats_only)
    )


def _ruling_for(violation: Violation, rules: Rules, record: UploaderRecord) -> Ruling:
    row = next((row for row in rules.matrix if _matches(row, violation)), None)
    if row is None:
        return _NO_ROW
    repeats = record.is_repeat_offender and row.repeat_actions is not None
    return Ruling(
        decision=row.decision,
        actions=(row.repeat_actions or ()) if repeats else row.actions,
        age_rating=row.age_rating,
        content_warning=row.content_warning,
    )


def _strictness(ruling: Ruling) -> tuple[int, ...]:
    return (
        ruling.decision.rank,
        Action.STRIKE in ruling.actions,
        ruling.age_rating.rank,
        len(ruling.actions),
        ruling.content_warning,
    )
