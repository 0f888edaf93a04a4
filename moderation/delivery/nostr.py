"""Nostr's keys and events (NIP-01, NIP-19)."""

import hashlib
import json
import re
import secrets
import time
from typing import Any

from bech32 import bech32_decode, bech32_encode, convertbits
from btclib_secp256k1 import ssa, xonly

from moderation.errors import InputError

Event = dict[str, Any]

# Python escapes these and the specification does not, so readers would disagree about the id.
_DISPUTED = re.compile("[\0-\x07\x0b\x0e-\x1f\x7f]")


def decode(typed: str, prefix: str) -> str | None:
    """32 bytes in hex, from hex or from NIP-19's form with this prefix."""
    typed = typed.strip().lower().removeprefix("nostr:")
    if re.fullmatch("[0-9a-f]{64}", typed):
        return typed
    found, words = bech32_decode(typed)
    data = convertbits(words, 5, 8, False) if found == prefix and words else None
    return bytes(data).hex() if data and len(data) == 32 else None


def as_npub(public_key: str) -> str:
    return bech32_encode("npub", convertbits(bytes.fromhex(public_key), 8, 5) or [])


def new_secret_key() -> str:
    return secrets.token_hex(32)


def public_key_of(secret_key: str) -> str:
    try:
        return xonly.from_prvkey(bytes.fromhex(secret_key))[0].hex()
    except ValueError:
        raise InputError("this is not a valid secp256k1 secret key") from None


def draft(public_key: str, kind: int, tags: list[list[str]], content: str = "") -> Event:
    """An event with its id, and as yet no signature."""
    tags, content = [[_DISPUTED.sub("", part) for part in tag] for tag in tags], _DISPUTED.sub("", content)
    event = {
        "pubkey": public_key,
        "created_at": int(time.time()),
        "kind": kind,
        "tags": tags,
        "content": content,
    }
    serialised = json.dumps([0, *event.values()], separators=(",", ":"), ensure_ascii=False)
    return {"id": hashlib.sha256(serialised.encode()).hexdigest(), **event}


def signed(event: Event, secret_key: str) -> Event:
    """The event with its BIP-340 signature. The auxiliary bytes are fixed, so a retry sends the same event."""
    signature = ssa.sign(bytes.fromhex(event["id"]), bytes.fromhex(secret_key), bytes(32))
    return event | {"sig": signature.hex()}
