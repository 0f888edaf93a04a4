"""May this be shown? It is asked for every view, so it is one statement, written by hand, over indexes.

Nothing is cached: a decision, or a revoked token, holds from the moment it is committed.
"""

from typing import NamedTuple

from django.db import connection

from moderation.models import Visibility
from moderation.policy.outcomes import AgeRating

LOOKUP = """
SELECT DISTINCT token.abilities, listing.visibility, listing.age_rating, listing.content_warning,
    listing.outcome <> '',
    CASE WHEN listing.visibility = 'blocked' AND listing.outcome = '' THEN EXISTS (
        SELECT 1 FROM moderation_flaggedrange flag
        WHERE flag.submission_id = listing.id AND flag.in_media AND flag.verdict = 'quarantine'
    ) ELSE FALSE END
FROM moderation_token token
LEFT JOIN moderation_asset asset ON asset.sha256 = %s
LEFT JOIN moderation_submission listing ON listing.asset_id = asset.id
    AND (token.channel = '' OR listing.channel = token.channel) AND listing.id + 0 BETWEEN %s AND %s
WHERE token.digest = %s AND token.revoked_at IS NULL
"""
LARGEST_ID = 2**63 - 1

_MOST_OPEN_FIRST = [
    each.value
    for each in (
        Visibility.VISIBLE,
        Visibility.RESTRICTED,
        Visibility.HELD,
        Visibility.PENDING,
        Visibility.BLOCKED,
    )
]
_MILDEST_FIRST = [rating.value for rating in AgeRating]
_OPEN = _MOST_OPEN_FIRST[:2]


class Standing(NamedTuple):
    visibility: str
    age_rating: str
    content_warning: bool
    is_decided: bool
    quarantines_the_media: bool


def look_up(token_digest: str, sha256: str, submission_id: int | None) -> tuple[str | None, Standing | None]:
    """The token's abilities, or `None` if it is not valid; and how the media stands, or `None` if unknown."""
    ids = (0, LARGEST_ID) if submission_id is None else (submission_id, submission_id)
    with connection.cursor() as cursor:
        cursor.execute(LOOKUP, (sha256, *ids, token_digest))
        rows = cursor.fetchall()
    if not rows:
        return None, None
    return rows[0][0], _governing([Standing(*row[1:]) for row in rows if row[1]])


def _governing(listings: list[Standing]) -> Standing | None:
    """A quarantine for what the media itself holds closes it, unless a person has cleared one of its listings.

    A person's removal of the media needs no rule here: it has blocked every listing.
    """
    if len(listings) < 2:
        return listings[0] if listings else None
    is_cleared = any(each.is_decided and each.visibility in _OPEN for each in listings)
    quarantined = next((each for each in listings if each.quarantines_the_media), None)
    return quarantined if quarantined and not is_cleared else min(listings, key=_closedness)


def _closedness(listing: Standing) -> tuple[int, int, bool]:
    return (
        _MOST_OPEN_FIRST.index(listing.visibility),
        _MILDEST_FIRST.index(listing.age_rating),
        listing.content_warning,
    )
