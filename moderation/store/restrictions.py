"""Read, add and lift the restrictions on some listings and their media."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Any

from django.db.models import F, Q
from django.utils import timezone

from moderation.models import Asset, Rank, Restriction, Submission
from moderation.policy.outcomes import AgeRating, Outcome
from moderation.policy.rules import Ruling
from moderation.policy.standing import AWAITING_A_SENIOR, Kind


class Restrictions:
    """Loaded in one query, and kept up to date by `add`."""

    def __init__(self, listings: Collection[Submission], media: Iterable[Asset] = ()) -> None:
        self._on_media: dict[int, list[Restriction]] = defaultdict(list)
        self._from_listing: dict[int, list[Restriction]] = defaultdict(list)
        self._ownerless: set[int] = set()
        assets = {each.asset_id for each in listings if each.asset_id} | {asset.pk for asset in media}
        rows = Restriction.objects.filter(
            Q(asset__in=assets) | Q(submission__in=[each.pk for each in listings])
        )
        now_listed = {"listed": F("submission__asset"), "erased_at": F("submission__erased_at")}
        for row in rows.annotate(**now_listed).order_by("pk"):
            self._note(row)
            if row.asset_id and (vars(row)["listed"] != row.asset_id or vars(row)["erased_at"]):
                self._ownerless.add(row.pk)

    def on(self, listing: Submission, *kinds: Kind) -> list[Restriction]:
        """Those in force on the listing and on its media, of these kinds or of any."""
        return [*self.on_listing(listing, *kinds), *self.on_media(listing.asset_id, *kinds)]

    def on_listing(self, listing: Submission, *kinds: Kind) -> list[Restriction]:
        return _in_force((row for row in self._from_listing[listing.pk] if row.asset_id is None), kinds)

    def on_media(self, asset_id: int | None, *kinds: Kind) -> list[Restriction]:
        return _in_force(self._on_media[asset_id or 0], kinds)

    def has_media_rating_by(self, decision_id: int) -> bool:
        """Whether that decision's rating is in force on any of the loaded media."""
        rows = (row for on_one in self._on_media.values() for row in on_one if row.decision_id == decision_id)
        return bool(_in_force(rows, [Kind.RATING]))

    def history(self, listing: Submission) -> list[Restriction]:
        """All that arose on the listing or lie on its media, lifted ones too."""
        return [*self._from_listing[listing.pk], *self._on_media[listing.asset_id or 0]]

    def child_safety_to_decide(self, listing: Submission) -> list[Restriction]:
        """The signs that a case on this listing settles: its own, and those whose listing has let go of the media."""
        signs = self.on(listing, *AWAITING_A_SENIOR)
        return [row for row in signs if row.submission_id in (None, listing.pk) or row.pk in self._ownerless]

    def add(self, row: Restriction) -> Restriction:
        """Count it as in force. The caller stores all that it adds in one statement."""
        self._note(row)
        return row

    def _note(self, row: Restriction) -> None:
        if row.asset_id:
            self._on_media[row.asset_id].append(row)
        if row.submission_id:
            self._from_listing[row.submission_id].append(row)


def lift(rows: Iterable[Restriction], *, by: str, decision_id: int | None = None) -> None:
    standing = Restriction.objects.in_force().filter(pk__in=[row.pk for row in rows])
    standing.update(lifted_at=timezone.now(), lifted_by=by, lifting_decision_id=decision_id)


def of_ruling(
    listing: Submission,
    ruling: Ruling,
    *,
    covers_media: bool,
    rank: Rank = Rank.MODERATOR,
    **fields: Any,
) -> list[Restriction]:
    """The unsaved rows that a ruling gives. The listing gets its own, which stay when its file is replaced."""
    wanted = {
        (Kind.REMOVAL, ""): ruling.decision is Outcome.REMOVE,
        (Kind.RATING, ruling.age_rating.value): ruling.age_rating is not AgeRating.NONE,
        (Kind.LABEL, ""): ruling.content_warning,
    }
    common = {"submission": listing, "source": Restriction.Source.DECISION, "rank": rank, **fields}
    rows = [Restriction(kind=kind, value=value, **common) for (kind, value), is_so in wanted.items() if is_so]
    if covers_media and listing.asset_id and rows and rows[0].kind != Kind.LABEL:
        rows.append(rows[0].again(asset_id=listing.asset_id))
    return rows


def _in_force(rows: Iterable[Restriction], kinds: Collection[Kind]) -> list[Restriction]:
    return [row for row in rows if row.lifted_at is None and (not kinds or row.kind in kinds)]
