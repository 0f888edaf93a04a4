"""Settings that are each valid, but contradict one another. Stored versions load without these checks."""

from collections.abc import Iterator
from typing import NamedTuple

from moderation.categories import Source
from moderation.policy.outcomes import Action, AgeRating, Outcome, Verdict
from moderation.policy.rules import MatrixRow, Rules

DECIMALS = 4


class Problem(NamedTuple):
    path: str  # of the setting at fault, as in `windows.min_seconds` or `matrix.2.actions`
    message: str


def contradictions(rules: Rules) -> list[Problem]:
    return [*_in_thresholds(rules), *_in_scoring(rules), *_in_terms(rules), *_in_matrix(rules.matrix)]


def _in_thresholds(rules: Rules) -> Iterator[Problem]:
    for category, own in rules.categories.items():
        pairs = {f"categories.{category}": own} | {
            f"categories.{category}.by_source.{source}": pair for source, pair in own.by_source.items()
        }
        for path, pair in pairs.items():
            for name, value in (("review", pair.review), ("quarantine", pair.quarantine)):
                if value is not None and round(value, DECIMALS) != value:
                    yield Problem(f"{path}.{name}", f"Use at most {DECIMALS} decimals.")
    for category in rules.required:
        if all(rules.thresholds(category, source).verdict_for(1) is Verdict.SAFE for source in Source):
            yield Problem(
                f"categories.{category}.review",
                f"{category.label} is a required category, so it needs a threshold.",
            )


def _in_scoring(rules: Rules) -> Iterator[Problem]:
    if rules.auto_approve == "by_role" and not rules.auto_approve_roles:
        yield Problem("auto_approve_roles", "Name at least one role, or turn auto-approval on or off.")
    if round(rules.listing.unsure_from, DECIMALS) != rules.listing.unsure_from:
        yield Problem("listing.unsure_from", f"Use at most {DECIMALS} decimals.")
    if rules.windows.min_seconds > rules.windows.max_seconds:
        yield Problem("windows.min_seconds", "The shortest window cannot be longer than the longest.")
    if rules.windows.min_overlap >= rules.windows.min_seconds:
        yield Problem("windows.min_overlap", "The overlap must be shorter than the shortest window.")
    if rules.sampling.min_frames > rules.sampling.frame_budget:
        yield Problem("sampling.min_frames", "The fewest frames cannot be more than the frame budget.")


def _in_terms(rules: Rules) -> Iterator[Problem]:
    excused = {exception.casefold() for exception in rules.exceptions}
    verdicts: dict[tuple[str, str], str] = {}
    for term in rules.terms:
        if term.text.casefold() in excused:
            yield Problem("exceptions", f"“{term.text}” is also a term, which then could never match.")
        if verdicts.setdefault((term.text.casefold(), term.category), term.verdict) != term.verdict:
            yield Problem("terms", f"“{term.text}” is listed for both review and quarantine.")


def _in_matrix(matrix: tuple[MatrixRow, ...]) -> Iterator[Problem]:
    for index, row in enumerate(matrix):
        for name, actions in (("actions", row.actions), ("repeat_actions", row.repeat_actions or ())):
            if fault := _fault_in_actions(row.decision, actions):
                yield Problem(f"matrix.{index}.{name}", fault)
        is_rated = row.age_rating is not AgeRating.NONE
        if row.decision is Outcome.AGE_RESTRICT and not is_rated:
            yield Problem(f"matrix.{index}.age_rating", "An age restriction needs a rating: 13+ or 18+.")
        if row.decision.rank < Outcome.AGE_RESTRICT.rank and is_rated:
            yield Problem(f"matrix.{index}.age_rating", "An age rating needs “Age restrict” or “Remove”.")
        for number, earlier in enumerate(matrix[:index], 1):
            if _covers(earlier, row):
                message = f"Row {number} takes every finding that this row would. Move this one above it."
                yield Problem(f"matrix.{index}.min_confidence", message)
                break


def _fault_in_actions(decision: Outcome, actions: tuple[Action, ...]) -> str:
    if decision is Outcome.ALLOW and actions:
        return "Allowed content earns no action."
    for action in (Action.REMOVE, Action.AGE_RESTRICT):
        if action in actions and decision.rank < Outcome(action.value).rank:
            return f"The action “{action.label}” needs that decision too."
    return ""


def _covers(earlier: MatrixRow, row: MatrixRow) -> bool:
    in_categories = not earlier.categories or bool(
        row.categories and set(row.categories) <= set(earlier.categories)
    )
    return (
        in_categories
        and earlier.min_confidence <= row.min_confidence
        and (row.threats_only or not earlier.threats_only)
    )
