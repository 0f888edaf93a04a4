"""Publish one event to a Nostr relay, signing in by NIP-42 if it asks."""

import json
from typing import Any

from websockets.exceptions import InvalidStatus, WebSocketException
from websockets.sync.client import ClientConnection, connect

from moderation.delivery import nostr
from moderation.delivery.attempts import Answer, DeliveryResult
from moderation.delivery.keys import opened
from moderation.delivery.nostr_reports import reason_to_withhold
from moderation.lib import safe_http
from moderation.models import Delivery, Destination

TIMEOUT_SECONDS = 15
_AUTH_KIND = 22242
_FINAL = ("pow", "blocked", "invalid", "restricted", "mute", "auth-required")
_REST_WHEN_LIMITED = 10


def send(delivery: Delivery) -> Answer:
    report = json.loads(delivery.body)
    if reason := reason_to_withhold(report, delivery.submission):
        return Answer(DeliveryResult.REFUSED, f"not published: {reason}")
    relay, deadline = delivery.destination, safe_http.Deadline(TIMEOUT_SECONDS)
    url = safe_http.parse_url(relay.url, ("wss", "ws"))
    headers = json.loads(opened(relay.headers)) if relay.headers else {}
    may_be_internal = relay.is_internal or safe_http.spells_out_its_address(url)
    host, port = url.raw_host.decode(), safe_http.port_of(url)
    try:
        with (
            safe_http.connect(
                host, port, may_be_internal=may_be_internal, seconds=deadline.left()
            ) as checked,
            connect(
                str(url),
                sock=checked,
                ssl=safe_http.tls_context() if url.scheme == "wss" else None,
                additional_headers=headers,
                user_agent_header=safe_http.USER_AGENT,
                open_timeout=deadline.left(),
                close_timeout=1,
            ) as connection,
        ):
            return _Conversation(connection, relay, deadline).publish(report)
    except InvalidStatus as refusal:
        status = refusal.response.status_code
        fate = DeliveryResult.TRY_AGAIN if status >= 500 or status in (408, 429) else DeliveryResult.REFUSED
        return Answer(fate, f"the relay refused the connection with HTTP {status}")
    except (WebSocketException, OSError) as error:
        raise safe_http.UnreachableError(f"the exchange with {url.host} broke off: {error}") from None


class _Conversation:
    def __init__(
        self, connection: ClientConnection, relay: Destination, deadline: safe_http.Deadline
    ) -> None:
        self._connection, self._relay, self._deadline = connection, relay, deadline
        self._challenge: str | None = None
        self._notice = ""

    def publish(self, event: nostr.Event) -> Answer:
        try:
            is_taken, words = self._offer("EVENT", event)
            if not is_taken and words.startswith("auth-required"):
                is_signed_in, words = self._sign_in()
                if not is_signed_in:
                    return _answer(words, "signing in was refused: ")
                is_taken, words = self._offer("EVENT", event)
        except TimeoutError:
            notice = f"; it said: {self._notice}" if self._notice else ""
            return Answer(DeliveryResult.TRY_AGAIN, f"the relay did not answer in time{notice}")
        is_there = is_taken or words.startswith("duplicate")
        return Answer(DeliveryResult.DELIVERED, words or "accepted") if is_there else _answer(words)

    def _sign_in(self) -> tuple[bool, str]:
        while self._challenge is None:
            self._listen()
        tags = [["relay", self._relay.url], ["challenge", self._challenge]]
        return self._offer("AUTH", nostr.draft(self._relay.public_key, _AUTH_KIND, tags))

    def _offer(self, verb: str, event: nostr.Event) -> tuple[bool, str]:
        self._connection.send(json.dumps([verb, nostr.signed(event, opened(self._relay.secret))]))
        while True:
            match self._listen():
                case ["OK", str(answered), bool(is_taken), *rest] if answered == event["id"]:
                    return is_taken, str(rest[0]) if rest else ""

    def _listen(self) -> Any:
        try:
            message = json.loads(self._connection.recv(self._deadline.left()))
        except ValueError:
            return None
        match message:
            case ["AUTH", str(challenge)]:
                self._challenge = challenge
            case ["NOTICE", str(notice)]:
                self._notice = notice
        return message


def _answer(words: str, lead: str = "") -> Answer:
    prefix = words.partition(":")[0]
    fate = DeliveryResult.REFUSED if prefix in _FINAL else DeliveryResult.TRY_AGAIN
    return Answer(fate, lead + (words or "no reason given"), _REST_WHEN_LIMITED * (prefix == "rate-limited"))
