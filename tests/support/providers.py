"""Every paid service on one loopback port. It checks requests as the real ones do, and can be told to fail."""

import base64
import json
import threading
import time
import wave
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from email import policy
from email.parser import BytesParser
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from io import BytesIO

import pytest
from PIL import Image

from moderation.analysis.remote.accounts import variable
from moderation.scorers.remote import client as client_module
from moderation.scorers.remote.catalogue import SERVICES, Account
from moderation.scorers.remote.metering import PrivateMeter
from moderation.scorers.remote.registry import CLIENTS
from tests.support import provider_replies as replies

KEY = "sk-test-0123456789abcdef"
USER = "12345"


@dataclass
class Received:
    path: str
    headers: object
    body: dict  # the JSON, or the form's fields
    at: float = field(default_factory=time.monotonic)

    @property
    def pictures(self):
        if "media" in self.body:
            found = [self.body["media"]]
        elif "requests" in self.body:
            found = [
                base64.b64decode(each["image"]["content"], validate=True) for each in self.body["requests"]
            ]
        else:
            parts = self.body.get("input") or self.body["messages"][-1]["content"]
            urls = [
                part["image_url"]["url"] for part in parts if isinstance(part, dict) and "image_url" in part
            ]
            found = [
                base64.b64decode(url.removeprefix("data:image/jpeg;base64,"), validate=True) for url in urls
            ]
        return [Image.open(BytesIO(data)) for data in found]

    @property
    def seconds(self):
        with wave.open(BytesIO(self.body["file"])) as sound:
            return sound.getnframes() / sound.getframerate()


@dataclass
class Answer:
    body: object
    status: int = 200
    headers: dict = field(default_factory=dict)
    delay: float = 0
    drip: float = 0  # seconds between bytes
    is_truncated: bool = False


class Providers(ThreadingHTTPServer):
    """`script` holds the next answers; `override` may answer any request; otherwise all is well."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.received, self.script = [], deque()
        self.override = lambda request: None
        self.lock, self.running, self.most_at_once = threading.Lock(), 0, 0

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def always(self, *answer, **how):
        self.override = lambda request: Answer(*answer, **how)

    def client(self, name, key=KEY, **options):
        service = SERVICES[name]
        chosen = {"url": self.url, "user": USER, "per_minute": 1e6, **options}
        account = Account(service, service.defaults.model_copy(update=chosen), key)
        return CLIENTS[name](account, PrivateMeter(account))

    def environment(self, name, **options):
        given = {"url": self.url, "key": KEY, "user": USER, "per_minute": 1e6, **options}
        return {variable(name, option): str(value) for option, value in given.items()}

    def answer(self, request):
        with self.lock:
            self.received.append(request)
            scripted = self.script.popleft() if self.script else None
        refusal = replies.refusal(request, KEY, USER)
        if refusal:
            return Answer(refusal[1], refusal[0])
        answer = scripted or self.override(request) or replies.success(request)
        return answer if isinstance(answer, Answer) else Answer(answer)


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        content = self.rfile.read(int(self.headers["Content-Length"]))
        answer = self.server.answer(Received(self.path, self.headers, self._parsed(content)))
        with self.server.lock:
            self.server.running += 1
            self.server.most_at_once = max(self.server.most_at_once, self.server.running)
        time.sleep(answer.delay)
        with self.server.lock:
            self.server.running -= 1
        with suppress(ConnectionError):  # the client may have stopped waiting
            self._send(answer)

    def _send(self, answer):
        body = answer.body if isinstance(answer.body, bytes) else json.dumps(answer.body).encode()
        self.send_response(answer.status)
        for name, value in {"Content-Length": len(body), **answer.headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        body = body[: len(body) // 2] if answer.is_truncated else body
        for piece in (body[at : at + 1] for at in range(len(body))) if answer.drip else [body]:
            self.wfile.write(piece)
            time.sleep(answer.drip)

    def _parsed(self, content):
        kind = self.headers["Content-Type"]
        if kind == "application/json":
            return json.loads(content)
        form = BytesParser(policy=policy.HTTP).parsebytes(f"Content-Type: {kind}\r\n\r\n".encode() + content)
        parts = [(part.get_param("name", header="content-disposition"), part) for part in form.iter_parts()]
        return {
            name: part.get_payload(decode=True) if part.get_filename() else part.get_content()
            for name, part in parts
        }

    def log_message(self, *_):
        pass


@pytest.fixture
def providers(monkeypatch):
    monkeypatch.setattr(client_module, "FIRST_BACKOFF", 0.01)
    with Providers() as server:
        yield server


@pytest.fixture
def switch_on(providers, monkeypatch):
    """`switch_on("frames", "hive", send="unsure", retries=0)`, through the environment."""

    def switch(duty, name, send="", **options):
        chosen = {variable(duty, "service"): name, variable(duty, "send"): send}
        for each, value in (providers.environment(name, **options) | chosen).items():
            monkeypatch.setenv(each, value)

    return switch
