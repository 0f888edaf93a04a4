"""How a Mux asset is named here, and the addresses at which Mux serves it."""

import base64
import hashlib
import time
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any
from urllib.parse import quote, urlencode

from moderation.errors import InputError
from moderation.intake.fetch_orders import Origin
from moderation.intake.platform_settings import MuxAccount, mux_account
from moderation.models import Fetch

_TOKEN_SECONDS = 3600


def require_account() -> MuxAccount:
    if account := mux_account():
        return account
    raise InputError("Mux is not set up; set REELCHECK_MUX_TOKEN_ID and REELCHECK_MUX_TOKEN_SECRET")


def mux_origin(asset_id: str) -> Origin:
    require_account()
    return Origin(Fetch.Kind.MUX, asset_id)


def stand_in_hash(asset_id: str) -> str:
    """The SHA-256 by which the gate knows a Mux asset, since Mux never gives out the uploaded bytes."""
    return hashlib.sha256(f"mux:{asset_id}".encode()).hexdigest()


@dataclass(frozen=True)
class Playback:
    """How Mux serves one asset, from which its addresses are made. Stored as `Asset.mux`."""

    playback_id: str
    is_signed: bool
    rendition: str = ""  # the name of an MP4 or M4A file, if one is ready
    text_tracks: dict[str, str] = field(default_factory=dict)  # those to score: file name, and status at Mux
    thumbnails: int = 0  # how many were taken
    thumbnails_until: float = 0  # how long the video was then

    def thumbnail_url(self, account: MuxAccount, seconds: float, width: int) -> str:
        address = f"{account.image_url}/{quote(self.playback_id, safe='')}/thumbnail.jpg"
        return self._url(account, address, "t", {"time": seconds, "width": width})

    def text_url(self, account: MuxAccount, track_id: str) -> str:
        return self._url(account, f"{self._stream(account)}/text/{quote(track_id, safe='')}.vtt", "v", {})

    def media_url(self, account: MuxAccount, duration: float) -> str:
        """The address to play: a rendition, which every browser plays, or else HLS, which only some do."""
        ending = f"/{quote(self.rendition, safe='')}" if self.rendition else ".m3u8"
        return self._url(account, self._stream(account) + ending, "v", {}, longer_by=duration)

    def _stream(self, account: MuxAccount) -> str:
        return f"{account.stream_url}/{quote(self.playback_id, safe='')}"

    def _url(
        self,
        account: MuxAccount,
        address: str,
        audience: str,
        options: dict[str, float],
        longer_by: float = 0,
    ) -> str:
        """Add the options to an address.

        For signed playback the options go in the token; Mux ignores them in the query.
        """
        if not self.is_signed:
            return f"{address}?{urlencode(options)}" if options else address
        expiry = int(time.time() + _TOKEN_SECONDS + longer_by)
        claims = {"sub": self.playback_id, "aud": audience, "exp": expiry, "kid": account.signing_key_id}
        return f"{address}?token={_sign(account, claims | options)}"


def _sign(account: MuxAccount, claims: dict[str, object]) -> str:
    import jwt

    if not (account.signing_key and account.signing_key_id):
        raise InputError("signed playback needs REELCHECK_MUX_SIGNING_KEY_ID and REELCHECK_MUX_SIGNING_KEY")
    try:
        return jwt.encode(claims, _private_key(account.signing_key), "RS256", {"kid": account.signing_key_id})
    except (ValueError, TypeError, jwt.PyJWTError):
        raise InputError("REELCHECK_MUX_SIGNING_KEY is not an RSA private key, as PEM or base64") from None


@lru_cache(maxsize=1)
def _private_key(given: str) -> Any:
    """Load the signing key, from PEM or base64. Cached, since loading costs far more than a signature."""
    from cryptography.hazmat.primitives.serialization import load_pem_private_key

    pem = given.replace("\\n", "\n").encode() if "-----BEGIN" in given else base64.b64decode(given)
    return load_pem_private_key(pem, None)
