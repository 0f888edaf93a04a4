"""Reading from Mux. Every request is a GET, so nothing is ever ordered: no transcription, no rendition."""

import base64
import time
from urllib.parse import quote

from pydantic import BaseModel, ConfigDict, ValidationError

from moderation.errors import InputError
from moderation.intake.download import open_url
from moderation.intake.platform_settings import MuxAccount
from moderation.lib.safe_http import Deadline, UnreachableError, parse_url

PAUSES = (0.5, 2.0)  # before each further try; after those, the job's own retries take over
_LARGEST_ANSWER = 5 * 1024**2


class Track(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    id: str = ""
    type: str
    status: str = ""
    duration: float | None = None
    max_width: int | None = None
    max_height: int | None = None
    max_frame_rate: float | None = None
    language_code: str = ""


class PlaybackId(BaseModel):
    id: str
    policy: str


class Rendition(BaseModel):
    name: str = ""
    status: str = ""


class Renditions(BaseModel):
    status: str = ""  # older assets have one status for all their files
    files: list[Rendition] = []


class Errors(BaseModel):
    messages: list[str] = []


class MuxAsset(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    status: str
    duration: float = 0
    is_live: bool | None = None  # the status is `ready` from a stream's first seconds
    live_stream_id: str | None = None
    playback_ids: list[PlaybackId] = []
    tracks: list[Track] = []
    static_renditions: Renditions = Renditions()
    errors: Errors = Errors()

    def track(self, kind: str) -> Track | None:
        return next((track for track in self.tracks if track.type == kind), None)

    @property
    def text_tracks(self) -> list[Track]:
        return [track for track in self.tracks if track.type == "text" and track.status != "deleted"]

    @property
    def ready_text_tracks(self) -> list[Track]:
        return [track for track in self.text_tracks if track.status == "ready"]

    @property
    def ready_rendition(self) -> str:
        renditions, suffix = self.static_renditions, ".mp4" if self.track("video") else ".m4a"
        ready = (file.name for file in renditions.files if (file.status or renditions.status) == "ready")
        return next((name for name in ready if name.endswith(suffix)), "")


class _Answer(BaseModel):
    data: MuxAsset


def read_asset(account: MuxAccount, asset_id: str, deadline: Deadline) -> MuxAsset:
    credentials = base64.b64encode(f"{account.token_id}:{account.token_secret}".encode()).decode()
    address = f"{account.api_url}/video/v1/assets/{quote(asset_id, safe='')}"
    try:
        return _Answer.model_validate_json(get(address, deadline, authorization=f"Basic {credentials}")).data
    except ValidationError:
        raise UnreachableError("Mux's answer does not describe an asset") from None


def get(address: str, deadline: Deadline, *, limit: int = _LARGEST_ANSWER, authorization: str = "") -> bytes:
    for pause in PAUSES:
        try:
            return _get(address, deadline, limit, authorization)
        except UnreachableError:
            time.sleep(min(pause, deadline.left()))
    return _get(address, deadline, limit, authorization)


def _get(address: str, deadline: Deadline, limit: int, authorization: str) -> bytes:
    """Download up to `limit` bytes.

    The host that the admin set may be internal, as a proxy is. One that it redirects to may not.
    """
    own, headers = parse_url(address).netloc, {"Authorization": authorization} if authorization else None
    content = bytearray()
    with open_url(address, deadline, check=lambda url: url.netloc == own, headers=headers) as incoming:
        for chunk in incoming.chunks:
            content += chunk
            if len(content) > limit:
                raise InputError(f"Mux sent a file of more than {limit:,} bytes")
    return bytes(content)
