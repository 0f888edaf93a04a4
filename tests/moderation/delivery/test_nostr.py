import json
from functools import partial

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nostr_sdk import Event, EventId, Keys, Nip19Event, Nip19Profile, RelayUrl

from moderation.delivery import nostr, nostr_relays
from moderation.errors import InputError
from moderation.evidence import MediaInfo
from moderation.judgement.saving import judge_again
from moderation.models import Delivery, Destination
from reviews.administration import integrations
from tests.support import factories
from tests.support.factories import analysed, use_policy
from tests.support.platform import send_deliveries, skip_the_wait
from tests.support.relay import Relay

REPORTER, UPLOADER = Keys.parse("11" * 32), Keys.parse("22" * 32).public_key()
CURVE_ORDER = 0xFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFEBAAEDCE6AF48A03BBFD25E8CD0364141
TEMPLATE = "https://cdn.example/{sha256}.mp4"
NOTE = EventId.parse("33" * 32)
RELAYS = [RelayUrl.parse("wss://relay.example")]
judged, flagged_case = (
    partial(make, uploader=UPLOADER.to_hex()) for make in (factories.judged, factories.flagged_case)
)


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
    submission = judged(frame={"sexual": score}, external_id=NOTE.to_bech32())
    judge_again(submission.pk)
    send_deliveries()

    (event,), sha256 = relay.events, submission.asset.sha256
    assert (event["kind"], event["pubkey"]) == (1984, REPORTER.public_key().to_hex())
    assert event["tags"] == [
        ["p", UPLOADER.to_hex(), "nudity"],
        ["x", sha256, "nudity"],
        ["e", NOTE.to_hex(), "nudity"],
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
    relay.checks_reports = False
    sha256 = judged({"spam": 0.7}, uploader="someone").asset.sha256
    send_deliveries()
    assert tags(relay.events[0], "p") == tags(relay.events[0], "x") == [[sha256, "spam"]]


@pytest.mark.parametrize(
    ("uploader", "external_id"),
    [
        (UPLOADER.to_bech32(), f"nostr:{NOTE.to_bech32()}"),
        (Nip19Profile(UPLOADER, RELAYS).to_bech32(), Nip19Event(NOTE, relays=RELAYS).to_bech32()),
        ("someone", Nip19Event(NOTE, UPLOADER, relays=RELAYS).to_bech32()),
    ],
    ids=["npub and note", "nprofile and nevent", "nevent with its author"],
)
def test_the_uploader_and_the_note_are_read_in_each_of_their_forms(relay, uploader, external_id):
    sha256 = judged({"hate": 0.7}, uploader=uploader, external_id=external_id).asset.sha256
    send_deliveries()
    named = [tags(relay.events[0], name)[0][0] for name in "pex"]
    assert named == [UPLOADER.to_hex(), NOTE.to_hex(), sha256]


@pytest.mark.parametrize("external_id", ["a b/../?", "44" * 32, NOTE.to_bech32()[:-1]])
def test_without_a_note_the_hash_is_left_out(relay, external_id):
    judged({"hate": 0.7}, external_id=external_id)
    send_deliveries()
    assert [tag[0] for tag in relay.events[0]["tags"]] == ["p", "L", "l", "r"]


def test_what_goes_into_the_url_is_escaped(relay):
    change(media_url="https://cdn.example/{external_id}")
    judged({"hate": 0.7}, external_id="a b/../?")
    send_deliveries()
    assert tags(relay.events[0], "r") == [["https://cdn.example/a%20b%2F..%2F%3F"]]


def test_without_the_uploaders_key_nothing_is_published_and_the_log_says_why(relay):
    judged({"hate": 0.7}, uploader="someone", external_id=NOTE.to_bech32())
    send_deliveries()
    delivery = Delivery.objects.get()
    assert (relay.offered, delivery.state) == ([], "failed")
    assert "the uploader's public key" in delivery.log[0]["answer"]


@pytest.mark.parametrize("puts_hash_in_p", [False, True])
@pytest.mark.parametrize("scores", [{"child_safety": 0.9}, {"child_safety": 0.65, "sexual": 0.95}])
def test_nothing_is_published_of_a_child_safety_flag(relay, scores, puts_hash_in_p):
    change(puts_hash_in_p=puts_hash_in_p)
    judged(scores, external_id=NOTE.to_bech32())
    send_deliveries()
    assert (relay.offered, Delivery.objects.count()) == ([], 0)


def test_nor_of_another_listing_of_that_media(relay):
    asset = judged(listing={"child_safety": 0.9}).asset
    assert judged(asset=asset, listing={"spam": 0.7}).top_category == "spam"
    send_deliveries()
    assert (relay.offered, Delivery.objects.count()) == ([], 0)


@pytest.mark.parametrize("is_replaced", [False, True])
def test_a_waiting_report_is_stopped_by_a_later_child_safety_flag_even_if_replayed(relay, is_replaced):
    asset = judged(frame={"sexual": 0.9}, external_id="v1").asset
    if is_replaced:
        judged(external_id="v1")
    judged(asset=asset, listing={"child_safety": 0.9})
    send_deliveries()
    integrations.replay(Delivery.objects.all(), None)
    send_deliveries()
    assert (relay.offered, set(Delivery.objects.values_list("state", flat=True))) == ([], {"failed"})


@pytest.mark.parametrize(
    "tags_then",
    [
        [["p", "22" * 32, "illegal"], ["L", "MOD"], ["l", "child_safety", "MOD"]],
        [["p", "22" * 32, "spam"], ["x", "44" * 32, "spam"]],
    ],
)
def test_a_report_that_an_earlier_release_left_waiting_is_held_to_the_same_rules(relay, tags_then):
    report = nostr.draft(REPORTER.public_key().to_hex(), 1984, tags_then)
    Delivery.objects.create(destination=Destination.objects.get(), event="report", body=json.dumps(report))
    send_deliveries()
    assert (relay.offered, Delivery.objects.get().state) == ([], "failed")


def test_a_low_child_safety_score_is_not_published_with_the_others(relay):
    judged({"hate": 0.9, "child_safety": 0.3})
    send_deliveries()
    assert "child_safety" not in json.dumps(relay.events[0])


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
