import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nostr_sdk import Event, EventId, Keys

from moderation.delivery import nostr, nostr_relays
from moderation.errors import InputError
from moderation.evidence import MediaInfo
from moderation.judgement.saving import judge_again
from moderation.models import Delivery, Destination
from reviews.administration import integrations
from tests.support.factories import analysed, flagged_case, judged, use_policy
from tests.support.platform import send_deliveries, skip_the_wait
from tests.support.relay import Relay

REPORTER, UPLOADER = Keys.parse("11" * 32), Keys.parse("22" * 32).public_key()
CURVE_ORDER = 0xFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFEBAAEDCE6AF48A03BBFD25E8CD0364141
TEMPLATE = "https://cdn.example/{sha256}.mp4"


@pytest.fixture
def relay(desk):
    with Relay() as server:
        integrations.add_relay(
            None, url=server.url, media_url=TEMPLATE, secret_key=REPORTER.secret_key().to_hex()
        )
        yield server


def change(**fields):
    integrations.change_destination(Destination.objects.get(), None, **fields)


def tags(event, name):
    return [tag[1:] for tag in event["tags"] if tag[0] == name]


def test_signing_gives_the_first_vector_of_bip_340():
    secret = f"{3:064x}"
    assert nostr.public_key_of(secret) == "f9308a019258c31049344f85f89d5229b531c845836f99b08601f113bce036f9"
    assert nostr.signed({"id": "00" * 32}, secret)["sig"] == (
        "e907831f80848d1069a5371b402410364bdf1c5f8307b0084c55f1ce2dca8215"
        "25f66a4a85ea8b71e482a74f382d2ce5ebeee8fdb2172f477df4900d310536c0"
    )


@settings(max_examples=60)
@given(st.text(), st.text())
def test_an_event_with_any_text_verifies_elsewhere(content, value):
    event = nostr.draft(REPORTER.public_key().to_hex(), 1984, [["r", value]], content)
    assert Event.from_json(json.dumps(nostr.signed(event, REPORTER.secret_key().to_hex()))).verify()


@settings(max_examples=60)
@given(st.integers(1, CURVE_ORDER - 1))
def test_any_key_gives_the_public_key_and_a_signature_that_other_software_accepts(number):
    secret = f"{number:064x}"
    public = nostr.public_key_of(secret)
    event = nostr.signed(nostr.draft(public, 1984, []), secret)

    assert public == Keys.parse(secret).public_key().to_hex()
    assert Event.from_json(json.dumps(event)).verify()
    assert not Event.from_json(json.dumps(nostr.signed(event, "33" * 32))).verify()


@pytest.mark.parametrize("number", [0, CURVE_ORDER, 2**256 - 1])
def test_a_number_off_the_curve_is_refused_as_a_key(number):
    with pytest.raises(InputError, match="not a valid secp256k1 secret key"):
        nostr.public_key_of(f"{number:064x}")


def test_keys_are_read_and_written_as_other_software_does():
    assert nostr.decode(REPORTER.secret_key().to_bech32(), "nsec") == REPORTER.secret_key().to_hex()
    assert nostr.as_npub(UPLOADER.to_hex()) == UPLOADER.to_bech32()
    assert nostr.decode(UPLOADER.to_bech32(), "nsec") is nostr.decode("someone", "npub") is None


@pytest.mark.parametrize(("score", "verdict"), [(0.7, "review"), (0.9, "quarantine")])
def test_a_flagged_upload_is_reported_once_as_the_specification_wants(relay, score, verdict):
    submission = judged(frame={"sexual": score}, uploader=UPLOADER.to_hex())
    judge_again(submission.pk)
    send_deliveries()

    (event,), sha256 = relay.events, submission.asset.sha256
    assert (event["kind"], event["pubkey"]) == (1984, REPORTER.public_key().to_hex())
    assert event["tags"] == [
        ["p", UPLOADER.to_hex(), "nudity"],
        ["x", sha256, "nudity"],
        ["L", "MOD"],
        ["l", "NS", "MOD"],
        ["r", f"https://cdn.example/{sha256}.mp4"],
    ]
    content = json.loads(event["content"])
    assert (content["verdict"], content["reason"]) == (verdict, submission.reasons[0])
    assert content["scores"]["sexual"] == score
    assert Delivery.objects.values_list("state", "message_id").get() == ("delivered", event["id"])


@pytest.mark.parametrize(
    ("scores", "labels"),
    [
        ({"violence": 0.7, "weapons": 0.7}, ["VI"]),
        ({"ai_generated": 0.7}, ["AI"]),
        ({"deepfake": 0.7}, ["AI"]),
        ({"self_harm": 0.7, "sexual": 0.9}, ["NS", "self_harm"]),
    ],
)
def test_each_flagged_category_has_its_label(relay, scores, labels):
    use_policy("authentic")
    judged(frame=scores)
    send_deliveries()
    assert tags(relay.events[0], "l") == [[label, "MOD"] for label in labels]


def test_what_is_safe_or_merely_unassessed_is_not_reported(relay):
    judged()
    unassessed = judged(asset=analysed(info=MediaInfo(5, True, True, 640, 360, damage="cut off")))
    assert (unassessed.verdict, Delivery.objects.count()) == ("review", 0)


def test_a_setting_puts_the_hash_in_p(relay):
    change(puts_hash_in_p=True)
    sha256 = judged({"spam": 0.7}, uploader=UPLOADER.to_hex()).asset.sha256
    send_deliveries()
    assert tags(relay.events[0], "p") == tags(relay.events[0], "x") == [[sha256, "spam"]]


def test_an_uploader_is_named_only_by_a_key_and_a_note_only_by_its_id(relay):
    change(media_url="https://cdn.example/{external_id}")
    judged({"hate": 0.7}, uploader="someone", external_id="a b/../?")
    judged({"hate": 0.7}, uploader=UPLOADER.to_bech32(), external_id=EventId.parse("33" * 32).to_bech32())
    send_deliveries()

    plain, full = relay.events
    assert (tags(plain, "p"), tags(plain, "e")) == ([], [])
    assert tags(plain, "r") == [["https://cdn.example/a%20b%2F..%2F%3F"]]
    assert (tags(full, "p")[0][0], tags(full, "e")[0][0]) == (UPLOADER.to_hex(), "33" * 32)


def test_a_child_safety_report_holds_no_link(relay):
    judged({"child_safety": 0.9})
    send_deliveries()
    assert (tags(relay.events[0], "l"), tags(relay.events[0], "r")) == ([["child_safety", "MOD"]], [])


def test_a_private_relay_gets_its_headers_and_a_signed_challenge(relay):
    relay.wants_auth, relay.wanted_headers = True, {"CF-Access-Client-Id": "ours"}
    flagged_case()
    send_deliveries()
    assert (Delivery.objects.get().state, "HTTP 403" in Delivery.objects.get().log[0]["answer"]) == (
        "failed",
        True,
    )

    change(headers=relay.wanted_headers)
    integrations.replay(Delivery.objects.all(), None)
    send_deliveries()
    assert (relay.signed_in, len(relay.events)) == ([REPORTER.public_key().to_hex()], 1)


def test_a_relay_that_does_not_know_the_key_says_so_in_the_log(relay):
    relay.wants_auth, relay.members = True, []
    flagged_case()
    send_deliveries()
    assert Delivery.objects.get().log[0]["answer"] == "signing in was refused: restricted: not a member"


@pytest.mark.parametrize(
    ("refusal", "state"),
    [
        ("blocked: not here", "failed"),
        ("pow: 28 bits", "failed"),
        ("duplicate: have it", "delivered"),
        ("rate-limited: slow down", "waiting"),
        ("error: disk full", "waiting"),
    ],
)
def test_a_refusal_shows_in_the_log_and_holds_up_nothing(relay, refusal, state):
    relay.refusal = refusal
    submission = judged({"hate": 0.9})
    send_deliveries()

    delivery = Delivery.objects.get()
    assert (delivery.state, delivery.log[0]["answer"]) == (state, refusal)
    assert (submission.visibility, submission.cases.open().count()) == ("blocked", 1)


def test_a_relay_that_never_answers_is_sent_the_same_event_again(relay, monkeypatch):
    relay.is_silent = True
    flagged_case()
    with monkeypatch.context() as patch:
        patch.setattr(nostr_relays, "TIMEOUT_SECONDS", 1)
        send_deliveries()
    assert Delivery.objects.get().state == "waiting"

    relay.is_silent = False
    skip_the_wait()
    send_deliveries()
    assert Delivery.objects.get().state == "delivered"
    assert {event["sig"] for event in relay.offered} == {relay.offered[0]["sig"]}


def test_a_second_relay_signs_with_the_same_key(relay):
    second = integrations.add_relay(None, url=relay.url, media_url=TEMPLATE)
    assert second.public_key == REPORTER.public_key().to_hex()
