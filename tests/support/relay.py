"""A Nostr relay on loopback. It checks every event with rust-nostr, which shares no code with the product."""

import json
import threading

from nostr_sdk import Event
from websockets.sync.server import serve

CHALLENGE = "a challenge"
REPORT_TYPES = ("nudity", "malware", "profanity", "illegal", "spam", "impersonation", "other")


class Relay:
    def __init__(self):
        self.offered, self.events, self.signed_in = [], [], []
        self.refusal = ""  # such as "blocked: no"
        self.wants_auth = False
        self.members = None  # the keys that may sign in; None for any
        self.wanted_headers = {}
        self.is_silent = False
        self.checks_reports = True  # against NIP-56, which most relays leave to the reader
        self._server = serve(self._talk, "127.0.0.1", 0, process_request=self._admit)
        self.url = f"ws://127.0.0.1:{self._server.socket.getsockname()[1]}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()

    def _admit(self, connection, request):
        if any(request.headers.get(name) != value for name, value in self.wanted_headers.items()):
            return connection.respond(403, "Forbidden\n")
        return None

    def _talk(self, connection):
        is_known = not self.wants_auth
        connection.send(json.dumps(["NOTICE", "welcome"]))
        if self.wants_auth:
            connection.send(json.dumps(["AUTH", CHALLENGE]))
        for message in connection:
            verb, event = json.loads(message)
            if not Event.from_json(json.dumps(event)).verify():
                refusal = "invalid: bad id or signature"
            elif verb == "AUTH":
                refusal = self._sign_in(event)
                is_known = not refusal
            else:
                refusal = self._take(event) if is_known else "auth-required: members only"
            if not self.is_silent:
                connection.send(json.dumps(["OK", event["id"], not refusal, refusal]))

    def _sign_in(self, event):
        if (event["kind"], dict(event["tags"])) != (22242, {"relay": self.url, "challenge": CHALLENGE}):
            return "invalid: not an answer to the challenge"
        if self.members is not None and event["pubkey"] not in self.members:
            return "restricted: not a member"
        self.signed_in.append(event["pubkey"])
        return ""

    def _take(self, event):
        self.offered.append(event)
        if self.checks_reports and (fault := _fault_in_report(event)):
            return f"invalid: {fault}"
        if not self.refusal:
            self.events.append(event)
        return self.refusal


def _fault_in_report(event):
    targets = {name: rest for name, *rest in event["tags"] if name in ("p", "e", "x")}
    if "p" not in targets:
        return "a report must have a p tag"
    if "x" in targets and "e" not in targets:
        return "an x tag must come with an e tag"
    return "" if any(rest[1:] and rest[1] in REPORT_TYPES for rest in targets.values()) else "no report type"
