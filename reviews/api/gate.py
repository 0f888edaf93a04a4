"""The serving gate. It is outside the rate limit, since it is asked once for every view."""

import json
import re
from functools import cache

from django.http import HttpRequest, HttpResponse
from ninja import Router

from moderation.delivery import gate
from moderation.models import Ability, Token, Visibility
from reviews.api import access, outputs
from reviews.api.errors import ApiError, error_document

router = Router(tags=["Gate"])

_HASH = re.compile("[0-9a-f]{64}")
_WELL_FORMED = re.compile(r"/api/v1/gate/([0-9a-f]{64})\?(?:submission=([0-9]{1,18}))?")
_CLOSED: dict[str | None, tuple[int, str, str]] = {
    None: (404, "not_found", "nothing with this hash has been submitted"),
    Visibility.PENDING: (403, "not_cleared", "this has no verdict yet"),
    Visibility.HELD: (403, "not_cleared", "this is waiting for a person"),
    Visibility.BLOCKED: (451, "blocked", "this is quarantined or removed"),
}


class Bearer(access.Bearer):
    def authenticate(self, request: HttpRequest, token: str) -> str:
        return Token.digest_of(token)  # checked by the gate's one lookup


@router.get(
    "gate/{sha256}",
    auth=Bearer(Ability.GATE),
    response={200: outputs.Open, **dict.fromkeys((401, 403, 404, 422, 451), outputs.Error)},
)
def ask_gate(request: HttpRequest, sha256: str, submission: int | None = None) -> HttpResponse:
    """200: it may be shown. 451: quarantined or removed. 403: not yet cleared. 404: unknown.

    By hash alone: 451 if the media itself is blocked, else the most open of its listings.
    """
    sha256 = sha256.lower() if _HASH.fullmatch(sha256.lower()) else ""
    listing = submission if submission is None or 0 < submission <= gate.LARGEST_ID else 0
    abilities, standing = gate.look_up(request.auth, sha256, listing)  # type: ignore[attr-defined]
    if abilities is None:
        raise access.unauthenticated()
    if Ability.GATE not in abilities.split():
        raise ApiError(403, "this token lacks the ability `gate`", "Authorization")
    return _response(standing)


def shortcut(request: HttpRequest) -> HttpResponse | None:
    """The answer to a well-formed question with a good token. Anything else is left to `ask_gate` to refuse."""
    asked = _WELL_FORMED.fullmatch(f"{request.path_info}?{request.META.get('QUERY_STRING', '')}")
    scheme, _, secret = request.META.get("HTTP_AUTHORIZATION", "").partition(" ")
    if not (asked and request.method == "GET" and scheme == "Bearer"):
        return None
    abilities, standing = gate.look_up(Token.digest_of(secret), asked[1], int(asked[2]) if asked[2] else None)
    return _response(standing) if abilities and Ability.GATE in abilities.split() else None


def _response(standing: gate.GateAnswer | None) -> HttpResponse:
    status, body, headers = _answer(standing)
    return HttpResponse(body, status=status, headers=headers)


@cache
def _answer(standing: gate.GateAnswer | None) -> tuple[int, bytes, dict[str, str]]:
    headers = {"Content-Type": "application/json", "Cache-Control": "no-store"}
    if standing is None or standing.visibility in _CLOSED:
        status, code, message = _CLOSED[standing.visibility if standing else None]
        document = error_document(status, message) | {"code": code}
    else:
        status, document = 200, standing._asdict()
        headers["X-Age-Rating"] = standing.age_rating.value
        headers["X-Content-Warning"] = json.dumps(standing.content_warning)
    body = json.dumps(document).encode()
    return status, body, headers | {"Content-Length": str(len(body))}
