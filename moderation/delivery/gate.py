"""May this be shown? It is asked for every view, so it is one statement, written by hand, over indexes.

Nothing is cached: a decision, or a revoked token, holds from the moment it is committed. The answer is one short
row, since SQLite's driver hands the interpreter to another thread for every value that it reads.
"""

from typing import NamedTuple

from django.db import connection

from moderation.models import Visibility
from moderation.policy.outcomes import AgeRating

LARGEST_ID = 2**63 - 1

_MOST_OPEN_FIRST = (
    Visibility.VISIBLE,
    Visibility.RESTRICTED,
    Visibility.HELD,
    Visibility.PENDING,
    Visibility.BLOCKED,
)


class GateAnswer(NamedTuple):
    visibility: Visibility
    age_rating: AgeRating
    content_warning: bool


def _rank(column: str, values: tuple[str, ...]) -> str:
    branches = " ".join(f"WHEN '{value}' THEN {rank}" for rank, value in enumerate(values))
    return f"CASE {column} {branches} END"


# Three digits, in the order of `GateAnswer`, so that the lowest number is the most open listing.
_STANDING_CODE = f"""
    100 * {_rank("listing.visibility", _MOST_OPEN_FIRST)} + 10 * {_rank("listing.age_rating", tuple(AgeRating))}
    + CAST(listing.content_warning AS integer)
"""
_QUARANTINES_THE_MEDIA = """
    listing.visibility = 'blocked' AND listing.outcome = '' AND EXISTS (
        SELECT 1 FROM moderation_flaggedrange flag
        WHERE flag.submission_id = listing.id AND flag.in_media AND flag.verdict = 'quarantine'
    )
"""
_CLEARED_BY_A_PERSON = "listing.outcome <> '' AND listing.visibility IN ('visible', 'restricted')"
_IS_BANNED = """(asset.is_removed OR asset.on_legal_hold AND EXISTS (
    SELECT 1 FROM moderation_restriction block
    WHERE block.asset_id = asset.id AND block.kind = 'child_safety' AND block.lifted_at IS NULL
))"""
# A ban has blocked every listing, and outlasts them. A channel hears of it only if it had one.
_IS_KNOWN_AS_BANNED = f"{_IS_BANNED} AND (token.channel = '' OR listing.id IS NOT NULL)"
# `id + 0` keeps the planner on the asset's index.
LOOKUP = f"""
SELECT MAX(token.abilities), CASE
    WHEN COUNT(CASE WHEN {_IS_KNOWN_AS_BANNED} THEN 1 END) > 0
        OR COUNT(CASE WHEN {_QUARANTINES_THE_MEDIA} THEN 1 END) > 0
        AND COUNT(CASE WHEN {_CLEARED_BY_A_PERSON} THEN 1 END) = 0
    THEN {100 * _MOST_OPEN_FIRST.index(Visibility.BLOCKED)}
    ELSE MIN({_STANDING_CODE})
END AS standing
FROM moderation_token token
LEFT JOIN moderation_asset asset ON asset.sha256 = %s
LEFT JOIN moderation_submission listing ON listing.asset_id = asset.id
    AND (token.channel = '' OR listing.channel = token.channel) AND listing.id + 0 BETWEEN %s AND %s
    AND (listing.erased_at IS NULL OR {_IS_BANNED})
WHERE token.digest = %s AND token.revoked_at IS NULL
"""
_STANDINGS = {
    100 * place + 10 * rating.rank + warns: GateAnswer(visibility, rating, warns)
    for place, visibility in enumerate(_MOST_OPEN_FIRST)
    for rating in AgeRating
    for warns in (False, True)
}


def look_up(
    token_digest: str, sha256: str, submission_id: int | None
) -> tuple[str | None, GateAnswer | None]:
    """The token's abilities, or `None` if it is not valid; and how the media stands, or `None` if unknown."""
    ids = (0, LARGEST_ID) if submission_id is None else (submission_id, submission_id)
    with connection.cursor() as cursor:
        cursor.execute(LOOKUP, (sha256, *ids, token_digest))
        abilities, code = cursor.fetchone()
    return abilities, _STANDINGS.get(code)
