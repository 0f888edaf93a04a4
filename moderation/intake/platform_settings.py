"""The platform's own services, from environment variables. Each is off until its variable is set."""

from dataclasses import dataclass

from moderation.lib import environment as env


@dataclass(frozen=True, repr=False)
class UploadStore:
    root: str  # a folder, or s3://bucket/prefix
    endpoint: str
    region: str
    key_id: str
    secret: str


@dataclass(frozen=True, repr=False)
class MuxAccount:
    token_id: str
    token_secret: str
    webhook_secret: str
    signing_key_id: str
    signing_key: str
    scores_transcripts: bool
    api_url: str
    image_url: str
    stream_url: str


def upload_store() -> UploadStore | None:
    if not (root := env.text("REELCHECK_UPLOADS")):
        return None
    return UploadStore(
        root=root,
        endpoint=_address("REELCHECK_UPLOADS_ENDPOINT"),
        region=env.text("REELCHECK_UPLOADS_REGION", "us-east-1"),
        key_id=env.text("REELCHECK_UPLOADS_KEY_ID"),
        secret=env.text("REELCHECK_UPLOADS_SECRET"),
    )


def mux_account() -> MuxAccount | None:
    if not (token_id := env.text("REELCHECK_MUX_TOKEN_ID")):
        return None
    return MuxAccount(
        token_id=token_id,
        token_secret=env.text("REELCHECK_MUX_TOKEN_SECRET"),
        webhook_secret=env.text("REELCHECK_MUX_WEBHOOK_SECRET"),
        signing_key_id=env.text("REELCHECK_MUX_SIGNING_KEY_ID"),
        signing_key=env.text("REELCHECK_MUX_SIGNING_KEY"),
        scores_transcripts=env.flag("REELCHECK_MUX_TRANSCRIPTS", True),
        api_url=_address("REELCHECK_MUX_API_URL", "https://api.mux.com").rstrip("/"),
        image_url=_address("REELCHECK_MUX_IMAGE_URL", "https://image.mux.com").rstrip("/"),
        stream_url=_address("REELCHECK_MUX_STREAM_URL", "https://stream.mux.com").rstrip("/"),
    )


def _address(name: str, default: str = "") -> str:
    return env.url(name, "https", "http") or default
