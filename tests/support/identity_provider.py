"""An OpenID Connect provider on loopback that signs in whoever `claims` describes."""

import json
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

import jwt
from cryptography.hazmat.primitives.asymmetric import rsa

CLIENT_ID = "reelcheck"


class _Provider(BaseHTTPRequestHandler):
    def do_GET(self):
        address, server = urlsplit(self.path), self.server
        if address.path == "/authorize":
            query = dict(parse_qsl(address.query))
            self.send_response(302)
            self.send_header(
                "Location",
                f"{query['redirect_uri']}?{urlencode({'code': 'a-code', 'state': query['state']})}",
            )
            self.end_headers()
            return
        endpoints = {f"{name}_endpoint": f"{server.url}/{name}" for name in ("token", "userinfo")}
        endpoints |= {"authorization_endpoint": f"{server.url}/authorize", "jwks_uri": f"{server.url}/keys"}
        key = jwt.algorithms.RSAAlgorithm.to_jwk(server.key.public_key(), as_dict=True) | {"kid": "1"}
        pages = {
            "/.well-known/openid-configuration": {"issuer": server.url, **endpoints},
            "/keys": {"keys": [key]},
        }
        self._answer((pages | {"/userinfo": server.claims})[address.path])

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        claims = self.server.claims | {"iss": self.server.url, "aud": CLIENT_ID, "exp": time.time() + 300}
        token = jwt.encode(claims, self.server.key, "RS256", {"kid": "1"})
        self._answer({"access_token": "access", "token_type": "Bearer", "id_token": token})

    def log_message(self, *arguments):
        pass

    def _answer(self, document):
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(document).encode())


@contextmanager
def identity_provider():
    with ThreadingHTTPServer(("127.0.0.1", 0), _Provider) as server:
        server.url, server.claims = f"http://127.0.0.1:{server.server_port}", {}
        server.key = rsa.generate_private_key(65537, 2048)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()
