"""How a submission stands: a pure function of the restrictions in force, the verdict and the policy."""

from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

from moderation.policy.outcomes import AgeRating, Outcome, Verdict


class Kind(StrEnum):
    """What a restriction does."""

    REMOVAL = "removal"
    RATING = "rating"  # its value is the age rating
    LABEL = "label"
    LEGAL_HOLD = "legal_hold"  # keeps the evidence, for seniors alone; it hides nothing from viewers
    CHILD_SAFETY = "child_safety"  # blocks until a senior has decided
    GRAVE_REPORT = "grave_report"  # a user's word of a child at risk: it hides nothing, but awaits a senior
    UNDER_REVIEW = "under_review"  # its value is how hidden the listing was when a person took it up


RULED_KINDS = (Kind.REMOVAL, Kind.RATING, Kind.LABEL)
AWAITING_A_SENIOR = (Kind.CHILD_SAFETY, Kind.GRAVE_REPORT)


class Standing(NamedTuple):
    """Its fields are columns of a submission, which cache them for the gate."""

    visibility: str
    age_rating: str
    content_warning: bool
    on_legal_hold: bool


def standing(
    restrictions: Iterable[tuple[str, str]],
    *,
    verdict: str,
    outcome: str = "",
    publishes_safe: bool,
    awaits_media: bool = False,
) -> Standing:
    """`restrictions` are the kinds and values in force on a listing and its media.

    `outcome` is a person's decision on the present revision. It outranks the verdict, but no restriction.
    """
    found = set(restrictions)
    kinds = {kind for kind, _ in found}
    ratings = (AgeRating(value) for kind, value in found if kind == Kind.RATING)
    rating = max(ratings, key=lambda each: each.rank, default=AgeRating.NONE)
    earned = _earned_visibility(verdict, outcome, publishes_safe=publishes_safe)
    if (
        earned == "blocked"
        or kinds & {Kind.REMOVAL, Kind.CHILD_SAFETY}
        or (Kind.UNDER_REVIEW, "blocked") in found
    ):
        visibility = "blocked"
    elif earned != "visible":
        visibility = earned
    elif awaits_media:
        visibility = "pending"
    elif Kind.UNDER_REVIEW in kinds:
        visibility = "held"
    else:
        visibility = "visible" if rating is AgeRating.NONE else "restricted"
    return Standing(visibility, rating.value, Kind.LABEL in kinds, Kind.LEGAL_HOLD in kinds)


def _earned_visibility(verdict: str, outcome: str, *, publishes_safe: bool) -> str:
    if outcome:
        return "blocked" if outcome == Outcome.REMOVE else "visible"
    if not verdict:
        return "pending"
    if verdict == Verdict.QUARANTINE:
        return "blocked"
    return "visible" if verdict == Verdict.SAFE and publishes_safe else "held"
