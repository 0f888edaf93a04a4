"""Checking the `Mux-Signature` header of a webhook."""

import hashlib
import hmac
import re
import time

_TOLERANCE_SECONDS = 300


def is_signed_by_mux(header: str, body: bytes, secret: str) -> bool:
    pairs = [part.strip().partition("=") for part in header.split(",")]
    sent_at = next((value for name, _, value in pairs if name == "t"), "")
    if not re.fullmatch("[0-9]{1,12}", sent_at) or abs(time.time() - int(sent_at)) > _TOLERANCE_SECONDS:
        return False
    expected = hmac.new(secret.encode(), f"{sent_at}.".encode() + body, hashlib.sha256).hexdigest().encode()
    offered = (value.encode(errors="replace") for name, _, value in pairs if name == "v1")
    return any(hmac.compare_digest(expected, each) for each in offered)
