"""The platform's own services, from environment variables. Each is off until its variable is set."""

import os
from dataclasses import dataclass


def _text(name: str, default: str = "") -> str:
    return os.environ.get(name, "").strip() or default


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
    if not (root := _text("REELCHECK_UPLOADS")):
        return None
    return UploadStore(
        root=root,
        endpoint=_text("REELCHECK_UPLOADS_ENDPOINT"),
        region=_text("REELCHECK_UPLOADS_REGION", "us-east-1"),
        key_id=_text("REELCHECK_UPLOADS_KEY_ID"),
        secret=_text("REELCHECK_UPLOADS_SECRET"),
    )


def mux_account() -> MuxAccount | None:
    if not (token_id := _text("REELCHECK_MUX_TOKEN_ID")):
        return None
    return MuxAccount(
        token_id=token_id,
        token_secret=_text("REELCHECK_MUX_TOKEN_SECRET"),
        webhook_secret=_text("REELCHECK_MUX_WEBHOOK_SECRET"),
        signing_key_id=_text("REELCHECK_MUX_SIGNING_KEY_ID"),
        signing_key=_text("REELCHECK_MUX_SIGNING_KEY"),
        scores_transcripts=_text("REELCHECK_MUX_TRANSCRIPTS").lower() not in ("0", "false", "no", "off"),
        api_url=_text("REELCHECK_MUX_API_URL", "https://api.mux.com").rstrip("/"),
        image_url=_text("REELCHECK_MUX_IMAGE_URL", "https://image.mux.com").rstrip("/"),
        stream_url=_text("REELCHECK_MUX_STREAM_URL", "https://stream.mux.com").rstrip("/"),
    )
