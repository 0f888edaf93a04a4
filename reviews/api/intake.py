"""Sending things in."""

import hashlib
from typing import Annotated

from django.db import transaction
from ninja import Header, Status

from moderation.errors import InputError
from moderation.intake.fetch_orders import Origin
from moderation.intake.fetching import WrongHashError, take_object, url_origin
from moderation.intake.links import Links, check_link, check_link_count
from moderation.intake.listing import Listing
from moderation.intake.mux.addresses import mux_origin
from moderation.intake.uploads import digests, store_asset
from moderation.models import Ability, Asset, Token
from reviews.api import outputs
from reviews.api.access import ApiRequest, Bearer, require, submissions_of
from reviews.api.errors import ApiError, blaming
from reviews.api.inputs import Batch, BatchEntry, ListingIn, QueueMessage
from reviews.api.presenting import acceptance
from reviews.api.router import router
from reviews.api.submission_body import Body, read_body, request_body_schema
from reviews.submitting.from_platform import SubmissionRequest, receive, receive_once

IdempotencyKey = Annotated[
    str | None,
    Header(alias="Idempotency-Key", max_length=255, description="Makes a retry safe without an external_id"),
]
_ANSWERS = {202: outputs.Accepted, 200: outputs.Accepted, **outputs.errors(400, 409, 413, 415, 503)}


@router.post(
    "submissions",
    auth=Bearer(Ability.SUBMIT),
    response=_ANSWERS,
    openapi_extra={"requestBody": request_body_schema()},
)
def submit(request: ApiRequest, idempotency_key: IdempotencyKey = None) -> Status:
    """Send a file, name a URL, storage key or Mux asset, or send a listing alone.

    Answers 202 for a new submission. A known `external_id` updates that one, and answers 200.
    """
    token, body = request.auth, read_body(request)
    listing, links = _listing(body.fields, token), _links(body.fields, token)
    name = (body.file.name if body.file is not None else body.fields.key) or ""
    offer = SubmissionRequest(listing, _media(body, token), name, body.captions, links)
    with blaming("captions" if body.captions else "file"):
        submission, is_new = receive_once(offer, token, idempotency_key)
    return Status(202 if is_new else 200, acceptance(submission, token, sent_the_media=body.file is not None))


@router.post(
    "submissions/batch",
    auth=Bearer(Ability.SUBMIT),
    response={202: outputs.BatchAccepted, **outputs.errors(400, 409, 413)},
)
def submit_batch(request: ApiRequest, batch: Batch, idempotency_key: IdempotencyKey = None) -> Status:
    """Listings, alone or with a `url`: all are taken, or none. The answers are in the same order."""
    token, items = request.auth, []
    with transaction.atomic():
        for place, item in enumerate(batch.items):
            prefix = f"items.{place}."
            listing, origin = _listing(item, token, prefix), _batch_origin(item, token, prefix)
            offer = SubmissionRequest(listing, origin, links=_links(item, token, prefix))
            with blaming(f"items.{place}"):
                submission, is_new = receive_once(
                    offer, token, idempotency_key and f"{idempotency_key} {place}"
                )
            known_as = {"external_id": submission.external_id or None, "created": is_new}
            items.append(acceptance(submission, token) | known_as)
    return Status(202, {"items": items})


@router.post("queue-messages", auth=Bearer(Ability.FETCH), response=_ANSWERS)
def submit_queue_message(request: ApiRequest, message: QueueMessage) -> Status:
    """An upload queue's message, which names an object in the upload store. A repeat answers 200."""
    token, uploader = request.auth, message.uploaded_by or ""
    # Hashed again, since tokens that may not see the file's hash do see this.
    external_id = f"queue-{hashlib.sha256(f'{message.sha256} {uploader}'.encode()).hexdigest()[:32]}"
    listing = Listing.parse(external_id=external_id, channel=token.channel, uploader=uploader)
    earlier = submissions_of(token).filter(channel=token.channel, external_id=external_id)
    if submission := earlier.filter(asset__sha256=message.sha256).first():
        return Status(200, acceptance(submission, token, sent_the_media=True))
    offer = SubmissionRequest(listing, _object(message.key, message.sha256, "r2Key"), message.key)
    submission, is_new = receive(offer, str(token))
    return Status(202 if is_new else 200, acceptance(submission, token, sent_the_media=True))


def _listing(given: ListingIn, token: Token, prefix: str = "") -> Listing:
    if token.channel and given.channel not in ("", token.channel):
        raise ApiError(403, f"this token is for the channel {token.channel}", f"{prefix}channel")
    return given.as_listing(token.channel)


def _links(given: ListingIn, token: Token, prefix: str = "") -> Links:
    links = given.links
    with blaming(f"{prefix}caption_urls"):
        check_link_count(links)
    for field, addresses in (("thumbnail_url", links.thumbnails), ("caption_urls", links.captions)):
        for address in addresses or ():
            require(token, Ability.FETCH, f"{prefix}{field}")
            with blaming(f"{prefix}{field}"):
                check_link(address)
    return links


def _batch_origin(item: BatchEntry, token: Token, prefix: str) -> Origin | None:
    if item.url is None:
        if item.sha256:
            raise ApiError(422, "a hash needs a url to be checked against", f"{prefix}sha256")
        return None
    require(token, Ability.FETCH, f"{prefix}url")
    with blaming(f"{prefix}url"):
        return url_origin(item.url, item.sha256 or "")


def _media(body: Body, token: Token) -> Asset | Origin | None:
    fields, sha256 = body.fields, body.fields.sha256 or ""
    offered = {"file": body.file, "url": fields.url, "key": fields.key, "mux_asset_id": fields.mux_asset_id}
    named = [name for name, value in offered.items() if value is not None]
    if len(named) > 1:
        raise ApiError(422, f"give only one of {' and '.join(named)}", named[1])
    if sha256 and named in ([], ["mux_asset_id"]):
        raise ApiError(422, "a hash needs a file, url or key to be checked against", "sha256")
    if not named:
        return None
    with blaming(named[0]):
        if body.file is not None:
            if sha256 and digests(body.file.chunks())[0] != sha256:
                raise ApiError(422, "the file's SHA-256 is not the one that was given", "sha256")
            return store_asset(body.file)
        require(token, Ability.FETCH, named[0])
        if fields.key is not None:
            return _object(fields.key, sha256, "key")
        return (
            mux_origin(fields.mux_asset_id) if fields.mux_asset_id else url_origin(fields.url or "", sha256)
        )


def _object(key: str, sha256: str, field: str) -> Asset | Origin:
    try:
        return take_object(key, sha256)
    except InputError as error:
        raise ApiError(422, str(error), "sha256" if isinstance(error, WrongHashError) else field) from error
