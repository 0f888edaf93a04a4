"""Functions of release 0.1 that Reelcheck itself no longer calls. The alias table leads their old names here."""

from typing import Any

from django.db import transaction

from moderation.evidence import Evidence
from moderation.judgement.whatif import sheets
from moderation.models import Restriction, Submission, Visibility
from moderation.policy.rules import Ruling
from moderation.policy.standing import RULED_KINDS, Kind
from moderation.signals import submissions_changed
from moderation.store.restrictions import Restrictions, lift, of_ruling
from moderation.store.visibility import standing_of


def visibility_of(submission: Submission) -> Visibility:
    found = Restrictions([submission]).on(submission) if submission.pk else []
    standing = standing_of(submission, found)
    is_rated = standing.visibility == Visibility.VISIBLE and submission.outcome == "age_restrict"
    return Visibility.RESTRICTED if is_rated else Visibility(standing.visibility)


@transaction.atomic
def refresh_visibility(submission: Submission) -> None:
    submissions_changed.send(Submission, submissions=[submission])


@transaction.atomic
def set_outcome(submission: Submission, ruling: Ruling | None, *, media_removed: bool | None = None) -> None:
    """Apply a ruling to a locked submission, or with `None` leave it to the verdict again.

    `media_removed` blocks or frees every listing of the media; `None` leaves that as it is.
    """
    found, asset = Restrictions([submission]), submission.asset
    bans = found.on_media(submission.asset_id, Kind.REMOVAL)
    lift(
        [
            *found.on_listing(submission, *RULED_KINDS, Kind.UNDER_REVIEW),
            *(bans if media_removed is False else []),
        ],
        by="",
    )
    rows = of_ruling(submission, ruling, covers_media=False) if ruling else []
    if asset and media_removed and not bans:
        rows.append(
            Restriction(kind=Kind.REMOVAL, asset=asset, submission=submission, source="decision", rank=1)
        )
    Restriction.objects.bulk_create(rows)
    submission.outcome = ruling.decision.value if ruling else ""
    submission.save(update_fields=["outcome"])
    refresh_visibility(submission)


def record_sheet(submission: Submission, evidence: Evidence, in_batch: bool = False, **kwargs: Any) -> None:
    if not in_batch:
        sheets.record([(submission, evidence)])
