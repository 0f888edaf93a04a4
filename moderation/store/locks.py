"""Lock rows for a transaction, always in one order: assets by id, and then submissions.

An asset's lock covers all of its listings, since what is ruled on one may bear on the others.
"""

from collections.abc import Collection, Iterable

from moderation.models import Asset, Submission


def lock_media(asset_ids: Iterable[int | None]) -> dict[int, Asset]:
    if not (keys := {pk for pk in asset_ids if pk}):
        return {}
    wanted = Asset.objects.filter(pk__in=keys)
    return {asset.pk: asset for asset in wanted.select_for_update(no_key=True).order_by("pk")}


def lock_submission(pk: int) -> Submission:
    """The submission as it is now, with its asset. It may have been erased while this waited."""
    if found := lock_submissions([pk]):
        return found[0]
    raise Submission.DoesNotExist(f"there is no submission {pk}")


def lock_submissions(keys: Collection[int]) -> list[Submission]:
    rows = Submission.with_erased.filter(pk__in=list(keys))
    assets = lock_media(rows.values_list("asset", flat=True))
    submissions = list(rows.select_for_update(no_key=True).order_by("pk"))
    assets |= lock_media({each.asset_id for each in submissions} - set(assets))  # replaced a moment ago
    for submission in submissions:
        submission.asset = assets.get(submission.asset_id or 0)
    return submissions


def listings_of(media: Collection[Asset], apart_from: Iterable[Submission] = ()) -> list[Submission]:
    """The listings of locked assets, each with that very asset object."""
    assets, known = {asset.pk: asset for asset in media}, {each.pk for each in apart_from}
    rows = Submission.objects.filter(asset__in=assets).select_for_update(no_key=True).order_by("pk")
    listings = [each for each in rows if each.pk not in known]
    for listing in listings:
        listing.asset = assets[listing.asset_id or 0]
    return listings
