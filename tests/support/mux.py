"""Mux's API, image and stream hosts, as one server on loopback."""

import base64
import hashlib
import hmac
import json
import re
import time
from functools import cache
from io import BytesIO

import jwt
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from PIL import Image

from tests.support.clips import scene
from tests.support.loopback import Loopback

ASSET_ID, PLAYBACK_ID, WEBHOOK_SECRET = "asset01", "play01", "mux webhook secret"


@cache
def _signing_key():
    return rsa.generate_private_key(65537, 2048)


class Mux(Loopback):
    """Holds one asset, which a test may change. `files` are served under the stream host."""

    def __init__(self, monkeypatch):
        super().__init__()
        self.texts, self.files, self.times = {}, {}, []
        self.picture_at = lambda seconds: scene(int(seconds))
        self.asset = {
            "id": ASSET_ID,
            "status": "ready",
            "duration": 12.2,
            "created_at": "1700000000",
            "playback_ids": [{"id": PLAYBACK_ID, "policy": "public"}],
            "tracks": [
                {"id": "v", "type": "video", "duration": 12.0, "max_width": 1920, "max_height": 1080},
                {"id": "a", "type": "audio", "duration": 12.2},
            ],
        }
        formats = (serialization.Encoding.PEM, serialization.PrivateFormat.TraditionalOpenSSL)
        variables = {
            "TOKEN_ID": "id",
            "TOKEN_SECRET": "secret",
            "WEBHOOK_SECRET": WEBHOOK_SECRET,
            "SIGNING_KEY_ID": "key01",
            "SIGNING_KEY": base64.b64encode(
                _signing_key().private_bytes(*formats, serialization.NoEncryption())
            ).decode(),
            **{f"{host}_URL": f"{self.url}/{host.lower()}" for host in ("API", "IMAGE", "STREAM")},
        }
        for name, value in variables.items():
            monkeypatch.setenv(f"REELCHECK_MUX_{name}", value)

    def add_text(self, words, status="ready"):
        name = f"t{len(self.texts)}"
        track = {
            "id": name,
            "type": "text",
            "text_type": "subtitles",
            "language_code": "en",
            "status": status,
        }
        self.asset["tracks"].append(track)
        self.texts[name] = f"WEBVTT\n\n00:03.000 --> 00:06.000\n{words}\n".encode() if words else b"WEBVTT\n"

    def go_live(self):
        """Mux calls a stream's asset ready after its first seconds."""
        self.asset |= {"is_live": True, "live_stream_id": "stream01", "ingest_type": "live_rtmp"}

    def end_stream(self, seconds):
        self.asset["is_live"] = False
        self.set_duration(seconds)

    def set_duration(self, seconds):
        for part in (self.asset, *self.asset["tracks"][:2]):
            part["duration"] = seconds

    def sign_playback(self):
        self.asset["playback_ids"][0]["policy"] = "signed"

    def drop_video(self):
        del self.asset["tracks"][0]

    def answer(self, asked):
        if asked.path in self.answers:
            return super().answer(asked)
        if asked.path.startswith("/api/"):
            return self._describe(asked)
        is_image = asked.path.startswith("/image/")
        options = self._options(asked, "t" if is_image else "v")
        if options is None:
            return _error(403, "forbidden")
        if asked.path == f"/image/{PLAYBACK_ID}/thumbnail.jpg":
            return self._thumbnail(float(options["time"]))
        if text := re.fullmatch(rf"/stream/{PLAYBACK_ID}/text/(\w+)\.vtt", asked.path):
            is_ready = any(
                each["id"] == text[1] and each["status"] == "ready" for each in self.asset["tracks"]
            )
            return (
                (200, {"Content-Type": "text/vtt"}, self.texts[text[1]])
                if is_ready
                else _error(404, "not_found")
            )
        return self.files.get(asked.path.removeprefix("/stream/"), _error(404, "not_found"))

    def _describe(self, asked):
        if asked.headers.get("authorization") != f"Basic {base64.b64encode(b'id:secret').decode()}":
            return _error(401, "unauthorized")
        is_ours = asked.path == f"/api/video/v1/assets/{ASSET_ID}"
        return (200, {}, json.dumps({"data": self.asset}).encode()) if is_ours else _error(404, "not_found")

    def _options(self, asked, audience):
        if self.asset["playback_ids"][0]["policy"] == "public":
            return asked.query
        try:
            key, needed = _signing_key().public_key(), {"require": ["exp", "kid"]}
            return jwt.decode(
                asked.query["token"], key, ["RS256"], needed, audience=audience, subject=PLAYBACK_ID
            )
        except (KeyError, jwt.PyJWTError):
            return None

    def _thumbnail(self, seconds):
        if seconds >= self.asset["tracks"][0]["duration"]:
            return _error(400, "invalid_parameters")
        if len({*self.times, seconds}) > max(self.asset["duration"] // 10, 10):
            return _error(429, "too_many_requests")  # Mux documents the limit, but not this answer
        self.times.append(seconds)
        Image.fromarray(self.picture_at(seconds)).save(jpeg := BytesIO(), "JPEG", quality=90)
        return 200, {"Content-Type": "image/jpeg"}, jpeg.getvalue()


def send_webhook(client, kind, data, *, event_id="event01", secret=WEBHOOK_SECRET, age=0):
    body, sent_at = (
        json.dumps({"type": kind, "id": event_id, "data": data, "attempts": []}),
        int(time.time()) - age,
    )
    signature = hmac.new(secret.encode(), f"{sent_at}.{body}".encode(), hashlib.sha256).hexdigest()
    headers = {"Mux-Signature": f"t={sent_at},v1={'0' * 64},v1={signature}"}
    return client.post("/api/v1/mux/webhook", body, "application/json", headers=headers)


def _error(status, kind):
    return status, {}, json.dumps({"error": {"type": kind, "messages": [kind]}}).encode()
