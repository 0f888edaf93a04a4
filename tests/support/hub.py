"""A stand-in for Hugging Face's download routes, on loopback."""

import hashlib
import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

# The hub client reads its address once, on import, so each use needs a process of its own.
_PRELUDE = """
import os, sys
from pathlib import Path
from huggingface_hub import constants
assert constants.ENDPOINT.startswith("http://127.0.0.1:")
from moderation.errors import ModelUnavailableError
from moderation.lib.model_cache import LocalModel, ModelOptions
options = ModelOptions(Path(sys.argv[1]))
"""


class Hub(ThreadingHTTPServer):
    def __init__(self, scratch):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.scratch = scratch
        self.files = {}
        self.downloads = []
        self.refusal = None  # a status to give for everything

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def publish(self, repository, revision, name, content):
        self.files[f"/{repository}/resolve/{revision}/{name}"] = content

    def start(self, code):
        """Run Python against this hub, with `options` naming a scratch cache folder."""
        kept = {k: v for k, v in os.environ.items() if not k.startswith("HF_") and "proxy" not in k.lower()}
        ours = {
            "HF_ENDPOINT": f"http://127.0.0.1:{self.server_port}",
            "HF_HOME": str(self.scratch / "hub"),
            "HF_HUB_DISABLE_TELEMETRY": "1",
            "HF_HUB_DISABLE_XET": "1",
        }
        return subprocess.Popen(
            [sys.executable, "-c", _PRELUDE + code, str(self.scratch / "cache")],
            env=kept | ours,
            cwd=Path(__file__).parents[2],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def run(self, code):
        return output_of(self.start(code))


def output_of(process):
    try:
        output, errors = process.communicate(timeout=120)
    finally:
        process.kill()
    assert process.returncode == 0, errors
    return output.strip()


class _Handler(BaseHTTPRequestHandler):
    def do_HEAD(self):
        content = self.server.files.get(self.path)
        status = self.server.refusal or (404 if content is None else 200)
        self.send_response(status)
        if status == 200:
            revision = self.path.split("/")[4]
            self.send_header("X-Repo-Commit", revision if len(revision) == 40 else "c" * 40)
            self.send_header("ETag", f'"{hashlib.sha256(content).hexdigest()}"')
        elif status == 404:
            self.send_header("X-Error-Code", "EntryNotFound")
        body = content if status == 200 else b""
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        return body

    def do_GET(self):
        if body := self.do_HEAD():
            self.server.downloads.append(self.path)
            self.wfile.write(body)

    def log_message(self, *_):
        pass
