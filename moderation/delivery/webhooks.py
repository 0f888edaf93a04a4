"""Send one message as the Standard Webhooks specification lays down."""

import base64
import hmac
import secrets
import time
from contextlib import suppress
from email.utils import parsedate_to_datetime

import httpx
from django.utils import timezone

from moderation.delivery.attempts import Answer, DeliveryResult
from moderation.delivery.keys import opened
from moderation.lib import safe_http
from moderation.lib.encryption import unseal
from moderation.models import Delivery, Destination

TIMEOUT_SECONDS = 15
_PREFIX = "whsec_"
_OVERLOADED = (429, 502, 504)
_USUAL_REST, _LONGEST_REST = 5, 3600


def new_secret() -> str:
    return _PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()


def send(delivery: Delivery) -> Answer:
    endpoint, body = delivery.destination, delivery.body.encode()
    url, now = safe_http.parse_url(endpoint.url), str(int(time.time()))
    signed = f"{delivery.message_id}.{now}.".encode() + body
    headers = {
        "Content-Type": "application/json",
        "webhook-id": delivery.message_id,
        "webhook-timestamp": now,
        "webhook-signature": " ".join(_signature(secret, signed) for secret in _secrets(endpoint)),
    }
    with safe_http.request(
        "POST",
        url,
        headers=headers,
        content=body,
        deadline=safe_http.Deadline(TIMEOUT_SECONDS),
        may_be_internal=endpoint.is_internal or safe_http.spells_out_its_address(url),
    ) as (status, answer, _):
        words = f"{status} {httpx.codes.get_reason_phrase(status)}".strip()
        if 200 <= status < 300:
            return Answer(DeliveryResult.DELIVERED, words)
        if status == 410:
            return Answer(DeliveryResult.GONE, f"{words}, so the endpoint has been paused")
        rest = _retry_after(answer.get("Retry-After", "")) or (_USUAL_REST if status in _OVERLOADED else 0)
        return Answer(
            DeliveryResult.TRY_AGAIN, words + "; redirects are not followed" * (300 <= status < 400), rest
        )


def _secrets(endpoint: Destination) -> list[str]:
    is_rotating = endpoint.old_secret_expires_at and endpoint.old_secret_expires_at > timezone.now()
    old = unseal(endpoint.old_secret) if is_rotating else None
    return [opened(endpoint.secret), old] if old else [opened(endpoint.secret)]


def _signature(secret: str, signed: bytes) -> str:
    key = base64.b64decode(secret.removeprefix(_PREFIX))
    return f"v1,{base64.b64encode(hmac.digest(key, signed, 'sha256')).decode()}"


def _retry_after(header: str) -> float:
    seconds = 0.0
    with suppress(ValueError, OverflowError):
        seconds = (
            int(header) if header.isdecimal() else parsedate_to_datetime(header).timestamp() - time.time()
        )
    return min(max(seconds, 0), _LONGEST_REST)
