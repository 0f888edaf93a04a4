"""Nostr's keys and events (NIP-01, NIP-19)."""

import hashlib
import json
import re
import secrets
import time
from typing import Any

from bech32 import CHARSET, bech32_encode, bech32_verify_checksum, convertbits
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
    data = _bytes_of(typed, prefix)
    return data.hex() if len(data) == 32 else None


def decode_pointer(typed: str, prefix: str) -> tuple[str | None, str | None]:
    """What an `nevent` or `nprofile` points to, and its author if it names one, both in hex."""
    data, found = _bytes_of(typed.strip().lower().removeprefix("nostr:"), prefix), {}
    while len(data) >= 2:  # each entry is a type, a length and a value
        kind, value, data = data[0], data[2 : 2 + data[1]], data[2 + data[1] :]
        if len(value) == 32:
            found[kind] = value.hex()
    return found.get(0), found.get(2)


def _bytes_of(typed: str, prefix: str) -> bytes:
    """Decode Bech32, or give nothing. The library's own decoder stops at 90 characters, and NIP-19 does not."""
    if not re.fullmatch(f"{prefix}1[{CHARSET}]{{6,5000}}", typed):
        return b""
    words = [CHARSET.index(letter) for letter in typed[len(prefix) + 1 :]]
    return bytes(convertbits(words[:-6], 5, 8, False) or []) if bech32_verify_checksum(prefix, words) else b""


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
