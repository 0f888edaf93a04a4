"""What the platform may show. Nothing else writes `Submission.visibility`."""

from django.db import transaction

from moderation.models import Asset, Submission, Visibility
from moderation.models.job import UNSETTLED
from moderation.policy.outcomes import AgeRating, Outcome, Verdict
from moderation.policy.rules import Ruling
from moderation.signals import visibility_changed

_BY_OUTCOME: dict[str, Visibility] = {
    Outcome.ALLOW: Visibility.VISIBLE,
    Outcome.WARNING: Visibility.VISIBLE,
    Outcome.AGE_RESTRICT: Visibility.RESTRICTED,
    Outcome.REMOVE: Visibility.BLOCKED,
}


def visibility_of(submission: Submission) -> Visibility:
    if submission.asset and submission.asset.is_removed:
        return Visibility.BLOCKED
    earned = _earned_visibility(submission)
    is_open = earned in (Visibility.VISIBLE, Visibility.RESTRICTED)
    return Visibility.PENDING if is_open and _awaits_other_media(submission) else earned


def _awaits_other_media(submission: Submission) -> bool:
    """A new address may hold the same bytes, so the judgement is kept, but it vouches for nothing yet."""
    fetch = None if submission.is_settled else getattr(submission, "fetch", None)
    return bool(fetch and fetch.status in UNSETTLED and not fetch.is_recheck)


def _earned_visibility(submission: Submission) -> Visibility:
    if submission.outcome:
        return _BY_OUTCOME[submission.outcome]
    if not submission.verdict:
        return Visibility.PENDING
    if submission.verdict == Verdict.QUARANTINE:
        return Visibility.BLOCKED
    policy = submission.policy
    if (
        submission.verdict == Verdict.SAFE
        and policy
        and policy.rules.publishes_safe_content_of(submission.uploader_role)
    ):
        return Visibility.VISIBLE
    return Visibility.HELD


def refresh_visibility(submission: Submission) -> None:
    before, submission.visibility = submission.visibility, visibility_of(submission)
    submission.save(update_fields=["visibility"])
    if submission.visibility != before:
        visibility_changed.send(Submission, submission=submission)


def lock_submission(pk: int) -> Submission:
    """Lock a submission for this transaction. The asset is locked first, always, since its listings share it."""
    asset_id = Submission.objects.values_list("asset_id", flat=True).get(pk=pk)
    asset = Asset.objects.select_for_update(no_key=True).get(pk=asset_id) if asset_id else None
    submission = Submission.objects.select_for_update(no_key=True).get(pk=pk)
    if submission.asset_id == asset_id:
        submission.asset = asset
    return submission


@transaction.atomic
def set_outcome(submission: Submission, ruling: Ruling | None, *, media_removed: bool | None = None) -> None:
    """Apply a person's ruling to a locked submission, or with `None` leave it to the verdict again.

    `media_removed` blocks or frees every listing of the media, present and future; `None` leaves that as it is.
    """
    submission.outcome = ruling.decision.value if ruling else ""
    submission.age_rating = (ruling.age_rating if ruling else AgeRating.NONE).value
    submission.content_warning = bool(ruling and ruling.content_warning)
    submission.save(update_fields=["outcome", "age_rating", "content_warning"])
    asset = submission.asset
    if asset and media_removed is not None and media_removed != asset.is_removed:
        asset.is_removed = media_removed
        asset.save(update_fields=["is_removed"])
        for listing in asset.submissions.exclude(pk=submission.pk).prefetch_related("policy"):
            refresh_visibility(listing)
    refresh_visibility(submission)
