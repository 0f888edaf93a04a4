"""Decrypt a destination's stored secret, or say why that cannot be done."""

from moderation.errors import InputError
from moderation.lib.encryption import unseal


def opened(sealed: str) -> str:
    if (secret := unseal(sealed)) is None:
        raise InputError("its secret was stored under another REELCHECK_SECRET_KEY")
    return secret
