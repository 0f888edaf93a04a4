"""An HTTP server on loopback that keeps what it was asked, and answers as a test tells it to."""

import threading
from contextlib import suppress
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit


@dataclass
class Asked:
    method: str
    path: str
    query: dict
    headers: dict
    body: bytes


class Loopback(ThreadingHTTPServer):
    """`answers` maps a path to (status, headers, body), or to a function of the request that returns one.

    A body that is not bytes is sent piece by piece, with no length. Other paths get `default`.
    """

    def __init__(self, default=(404, {}, b"")):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.port = self.server_port
        self.url = f"http://127.0.0.1:{self.port}"
        self.default, self.answers, self.asked = default, {}, []

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def answer(self, asked):
        found = self.answers.get(asked.path, self.default)
        return found(asked) if callable(found) else found


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        target, headers = urlsplit(self.path), {name.lower(): value for name, value in self.headers.items()}
        body = self.rfile.read(int(headers.get("content-length", 0)))
        asked = Asked(self.command, target.path, dict(parse_qsl(target.query)), headers, body)
        self.server.asked.append(asked)
        status, headers, body = self.server.answer(asked)
        is_whole = isinstance(body, bytes)
        with suppress(ConnectionError):
            self.send_response(status)
            for name, value in (({"Content-Length": len(body)} if is_whole else {}) | headers).items():
                self.send_header(name, value)
            self.end_headers()
            for piece in [body] if is_whole else body:
                self.wfile.write(piece)

    do_POST = do_PUT = do_GET  # noqa: N815

    def log_message(self, *_):
        pass
