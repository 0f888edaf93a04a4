"""Keep the columns that the gate reads equal to `policy.standing`. Nothing else writes them."""

from collections import defaultdict
from collections.abc import Collection, Iterable

from django.db.models import prefetch_related_objects

from moderation.models import Asset, Restriction, Submission
from moderation.models.job import UNSETTLED
from moderation.policy.standing import Kind, Standing, standing
from moderation.store.restrictions import Restrictions


def standing_of(submission: Submission, restrictions: Iterable[Restriction]) -> Standing:
    policy = submission.policy
    return standing(
        ((row.kind, row.value) for row in restrictions),
        verdict=submission.verdict,
        outcome=submission.outcome,
        publishes_safe=bool(policy and policy.rules.publishes_safe_content_of(submission.uploader_role)),
        awaits_media=_awaits_other_media(submission),
    )


def cached_standing(submission: Submission) -> Standing:
    return Standing(*(getattr(submission, name) for name in Standing._fields))


def prefetch_for_standing(submissions: list[Submission]) -> None:
    prefetch_related_objects(submissions, "policy")
    prefetch_related_objects([each for each in submissions if not each.is_settled], "fetch")


def cache_standings(
    submissions: Iterable[Submission], restrictions: Restrictions
) -> dict[Submission, Standing]:
    """Write the standing of locked submissions. Returns those that changed, each with how it stood before."""
    before, groups = {}, defaultdict(list)
    for submission in submissions:
        if (now := standing_of(submission, restrictions.on(submission))) != cached_standing(submission):
            before[submission] = cached_standing(submission)
            groups[now].append(submission.pk)
            vars(submission).update(now._asdict())
    for now, keys in groups.items():
        Submission.objects.filter(pk__in=keys).update(**now._asdict())
    return before


def cache_media_standings(assets: Collection[Asset], restrictions: Restrictions) -> list[Asset]:
    """Write whether locked assets are removed or on legal hold. Returns those that changed."""
    changed = []
    for asset in assets:
        kinds = {row.kind for row in restrictions.on_media(asset.pk)}
        now = (Kind.REMOVAL in kinds, Kind.LEGAL_HOLD in kinds)
        if now != (asset.is_removed, asset.on_legal_hold):
            asset.is_removed, asset.on_legal_hold = now
            changed.append(asset)
    Asset.objects.bulk_update(changed, ["is_removed", "on_legal_hold"])
    return changed


def _awaits_other_media(submission: Submission) -> bool:
    """A new address may hold the same bytes, so the judgement is kept, but it vouches for nothing yet."""
    fetch = None if submission.is_settled else getattr(submission, "fetch", None)
    return bool(fetch and fetch.status in UNSETTLED and not fetch.is_recheck)
