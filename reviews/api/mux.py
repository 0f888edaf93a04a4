"""Mux's webhooks, which carry a signature and no token."""

from typing import Any

from django.db import transaction
from django.http import HttpRequest
from ninja import Router
from ninja.security import APIKeyHeader
from pydantic import BaseModel, Field

from moderation.intake.idempotency import claim_receipt
from moderation.intake.listing import Listing, Text
from moderation.intake.mux.addresses import mux_origin
from moderation.intake.mux.signature import is_signed_by_mux
from moderation.intake.platform_settings import mux_account
from moderation.intake.submitting import fetch_again
from moderation.models import Fetch
from reviews.api import outputs
from reviews.api.errors import ApiError
from reviews.submitting.from_platform import SubmissionRequest, receive

router = Router(tags=["Mux"])

_ACTOR = "Mux"
_READY = ("video.asset.ready", "video.asset.live_stream_completed")
_LATER_PARTS = (
    *(f"video.asset.track.{change}" for change in ("created", "ready", "errored", "deleted")),
    "video.asset.static_rendition.ready",
)


class MuxSignature(APIKeyHeader):
    param_name = "Mux-Signature"

    def authenticate(self, request: HttpRequest, key: str | None) -> bool:
        account = mux_account()
        if not (account and account.webhook_secret):
            raise ApiError(401, "Mux webhooks are off; set REELCHECK_MUX_WEBHOOK_SECRET", self.param_name)
        if not is_signed_by_mux(key or "", request.body, account.webhook_secret):
            raise ApiError(401, "the signature is wrong, or more than five minutes old", self.param_name)
        return True


class MuxEvent(BaseModel):
    id: Text = Field(min_length=1, max_length=200)
    type: str
    data: dict[str, Any]


class Heard(BaseModel):
    submissions: list[int] = Field(description="Those that were queued; none for a repeat or another event")


@router.post(
    "mux/webhook",
    auth=MuxSignature(),
    response={200: Heard, **dict.fromkeys((400, 401, 413, 422), outputs.Error)},
)
def hear_from_mux(request: HttpRequest, event: MuxEvent) -> dict[str, list[int]]:
    """A ready asset is submitted. A text track or rendition that is ready later brings it up to date."""
    asset_id = event.data.get("id" if event.type in _READY else "asset_id")
    if event.type not in (*_READY, *_LATER_PARTS):
        return {"submissions": []}
    if not (isinstance(asset_id, str) and 0 < len(asset_id) <= 200 and asset_id.isprintable()):
        raise ApiError(422, "the event names no asset", "data")
    with transaction.atomic():
        _, is_new = claim_receipt(_ACTOR, event.id)
        return {"submissions": _queue(event, asset_id) if is_new else []}


def _queue(event: MuxEvent, asset_id: str) -> list[int]:
    origin = mux_origin(asset_id)
    known = list(Fetch.objects.filter(address_digest=origin.digest).values_list("submission_id", flat=True))
    for submission_id in known:
        fetch_again(submission_id, origin)
    if known or event.type not in _READY:  # a track can be ready before its asset, whose event will bring it
        return known
    return [receive(SubmissionRequest(_listing(event, asset_id), origin), _ACTOR)[0].pk]


def _listing(event: MuxEvent, asset_id: str) -> Listing:
    meta = event.data.get("meta")
    given = meta if isinstance(meta, dict) else {}
    title, uploader = (str(given.get(name) or "") for name in ("title", "creator_id"))
    return Listing.parse(external_id=asset_id, title=title[:1000], uploader=uploader[:200])
