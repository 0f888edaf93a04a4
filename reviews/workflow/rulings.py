"""What a ruling would lift, whether its author saw that, and whether it takes a senior. Nothing is changed here."""

from collections.abc import Iterable
from zlib import crc32

from moderation.models import Rank, Restriction, Submission
from moderation.policy.outcomes import AgeRating, Outcome
from moderation.policy.rules import Ruling
from moderation.policy.standing import RULED_KINDS, Kind
from moderation.store.restrictions import Restrictions
from reviews.errors import RefusedError
from reviews.models import Case, CaseKind, Reviewer, Scope
from reviews.workflow.queries import describe_ruling, standing_decision


def in_question(case: Case) -> list[Restriction]:
    """The restrictions that a decision on this case may lift.

    Those that were decided on another listing of the media are in question only in an appeal or an override.
    """
    submission = case.submission
    found = Restrictions([submission])
    ruled, reaches_others = (
        found.on(submission, *RULED_KINDS),
        case.is_override or is_appeal_for_the_media(case),
    )
    return [
        *(row for row in ruled if row.submission_id == submission.pk or reaches_others),
        *found.on_listing(submission, Kind.UNDER_REVIEW),
        *found.child_safety_to_decide(submission),
    ]


def is_appeal_for_the_media(case: Case) -> bool:
    """Whether it is an appeal that was made while the listing had the file that it has now."""
    if case.kind != CaseKind.APPEAL:
        return False
    with_other_media = case.submission.earlier_revisions.exclude(asset=case.submission.asset_id or 0)
    return case.appeals.exclude(revision__in=with_other_media.values("number")).exists()


def marks_of(submission: Submission, questioned: Iterable[Restriction] = ()) -> str:
    """A short word for each reason and restriction that a page shows, for its form to send back."""
    reasons = (f"{crc32(reason.encode()):x}" for reason in submission.reasons)
    return " ".join(["-", *reasons, *(f"r{row.pk}" for row in questioned)])  # never empty


def require_seen(case: Case, person: Reviewer, seen: str) -> None:
    """Refuse if a flag, match or restriction has come since `marks_of` gave `seen`. With none given, nothing is."""
    if not seen:
        return
    their_own = {f"finding {pk}" for pk in case.findings.filter(author=person).values_list("pk", flat=True)}
    others = (
        row for row in in_question(case) if row.kind != Kind.UNDER_REVIEW and row.cause not in their_own
    )
    if set(marks_of(case.submission, others).split()) - set(seen.split()):
        raise RefusedError(
            "Something new has been found since this page was drawn. Reload it and look again."
        )


def replaced_by(outcome: str, questioned: list[Restriction]) -> list[Restriction]:
    """Those that a decision takes the place of. A removal only adds to what people have ruled."""
    return [row for row in questioned if outcome != Outcome.REMOVE or row.kind not in RULED_KINDS]


def why_it_takes_a_senior(case: Case, ruling: Ruling, scope: Scope) -> str:
    """Why a moderator may not make this ruling, or ""."""
    earlier = standing_decision(case.submission)
    if (
        earlier
        and earlier.rank == Rank.SENIOR
        and (_effect(earlier.ruling), earlier.scope) != (_effect(ruling), scope)
    ):
        return f"A senior decided “{describe_ruling(earlier.ruling)}”, which only a senior can change."
    for row in replaced_by(ruling.decision, in_question(case)):
        if row.kind == Kind.REMOVAL and row.asset_id:
            return "Only a senior can lift a removal of the media."
        if row.rank == Rank.SENIOR and not _keeps(ruling, row):
            return f"It would lift a senior's {row.kind}, which only a senior can do."
    return ""


def _effect(ruling: Ruling | None) -> tuple[object, ...]:
    return (ruling.decision, set(ruling.actions), ruling.age_rating, ruling.content_warning) if ruling else ()


def _keeps(ruling: Ruling, row: Restriction) -> bool:
    if row.kind == Kind.RATING:
        return ruling.age_rating.rank >= AgeRating(row.value).rank
    return row.kind == Kind.LABEL and ruling.content_warning
