"""Who may ask what, and what each token is shown."""

from types import SimpleNamespace

import pytest
from django.test import Client
from django.utils import timezone

from config.api import api as root
from moderation.intake import rate_limit
from moderation.models import Ability, Analysis, Enrichment, Status, Token
from reviews.administration.tokens import revoke_token
from reviews.models import Scope
from tests.support.factories import flagged_case, judged, rule
from tests.support.platform import Api, bytes_of, fault, some_media

NEEDS = {
    ("delete", "submissions"): Ability.ERASE,
    ("delete", "submissions/{id}"): Ability.ERASE,
    ("get", "gate/{sha256}"): Ability.GATE,
    ("get", "submissions"): Ability.READ,
    ("get", "submissions/{id}"): Ability.READ,
    ("get", "submissions/{id}/statement"): Ability.READ,
    ("post", "submissions"): Ability.SUBMIT,
    ("post", "submissions/batch"): Ability.SUBMIT,
    ("post", "queue-messages"): Ability.FETCH,
    ("post", "submissions/{id}/reports"): Ability.REPORT,
    ("post", "submissions/{id}/appeals"): Ability.REPORT,
}
SIGNED_BY_MUX = ("post", "mux/webhook")


def generate_for(submission):
    Enrichment.objects.update_or_create(
        asset=submission.asset,
        defaults={
            "origin": submission,
            "title": "Zebra crossing",
            "status": Status.DONE,
            "finished_at": timezone.now(),
        },
    )


def test_every_operation_is_in_the_table():
    paths = root.get_openapi_schema(path_prefix="")["paths"]
    assert {(method, path.lstrip("/")) for path in paths for method in paths[path]} == {*NEEDS, SIGNED_BY_MUX}


@pytest.mark.parametrize(("method", "route"), NEEDS)
def test_an_operation_needs_a_live_token_with_its_ability(admin, method, route):
    ability, path = NEEDS[method, route], f"/api/v1/{route.format(id=987654, sha256='0' * 64)}"

    def ask(client):
        return client.generic(method.upper(), path, "{}", "application/json")

    signed_in = Client()
    signed_in.force_login(admin)
    able = Api(abilities=[ability])
    assert ask(able.client).status_code in (200, 404, 422)
    assert fault(ask(Api(abilities=set(Ability) - {ability}).client)) == (403, "Authorization")
    revoke_token(Token.objects.get(digest=Token.digest_of(able.secret)), admin)
    for client in (able.client, signed_in, Client(headers={"Authorization": "Bearer rc_guess"})):
        assert fault(ask(client)) == (401, "Authorization")
        assert ask(client)["WWW-Authenticate"] == "Bearer"


@pytest.mark.parametrize("field", ["url", "key", "mux_asset_id"])
def test_naming_media_needs_an_ability_of_its_own(desk, field):
    assert fault(Api(abilities=[Ability.SUBMIT]).post("submissions", {field: "a"})) == (403, field)


def test_only_a_hash_of_the_token_is_stored(desk):
    secret = Api().secret
    assert secret[:-4] not in str(Token.objects.values().get())


def test_a_token_over_its_rate_waits_for_the_next_minute_and_the_gate_stays_open(desk, monkeypatch):
    clock = SimpleNamespace(time=lambda: 6000 * 60 + 45)
    monkeypatch.setattr(rate_limit, "time", clock)
    api, shown = Api(requests_a_minute=3), judged()

    assert [api.get("submissions").status_code for _ in range(4)] == [200, 200, 200, 429]
    assert (fault(api.get("submissions")), api.get("submissions")["Retry-After"]) == ((429, None), "15")
    assert api.gate(shown.asset.sha256) == 200
    assert Api().get("submissions").status_code == 200
    clock.time = lambda: 6001 * 60
    assert api.get("submissions").status_code == 200


def test_the_rate_holds_across_processes_with_few_writes(desk, monkeypatch, django_assert_num_queries):
    monkeypatch.setattr(rate_limit, "time", SimpleNamespace(time=lambda: 6000 * 60))
    Api(requests_a_minute=1000)
    token, admitted = Token.objects.get(), 0
    with django_assert_num_queries(3):
        admitted += sum(not rate_limit.spend(token) for _ in range(30))
    monkeypatch.setattr(rate_limit, "_in_hand", {})  # as in another process
    admitted += sum(not rate_limit.spend(token) for _ in range(1000))
    assert admitted == 1000


def test_a_channels_token_sees_and_touches_only_its_own(desk):
    ours, theirs = (
        judged(channel="ours", external_id="v1"),
        judged({"hate": 0.9}, channel="theirs", external_id="v2"),
    )
    api = Api(channel="ours")

    assert [each["id"] for each in api.get("submissions").json()["items"]] == [ours.pk]
    for query in ({"channel": "theirs"}, {"sha256": theirs.asset.sha256}, {"external_id": "v2"}):
        assert api.get("submissions", **query).json()["items"] == []
    assert api.get(f"submissions/{theirs.pk}").json() == api.get("submissions/987654").json()
    assert api.get(f"submissions/{theirs.pk}/statement").status_code == 404
    assert api.post(f"submissions/{theirs.pk}/reports", {"reporter": "u"}).status_code == 404
    assert api.post(f"submissions/{theirs.pk}/appeals", {"appellant": "u"}).status_code == 404
    assert api.gate(theirs.asset.sha256) == api.gate(theirs.asset.sha256, submission=theirs.pk) == 404
    assert fault(api.post("submissions", {"title": "x", "channel": "theirs"})) == (403, "channel")
    assert fault(api.post("submissions/batch", {"items": [{"channel": "theirs"}]})) == (
        403,
        "items.0.channel",
    )
    created = api.post("submissions", {"title": "Mine", "external_id": "v2"})
    assert (created.status_code, api.read(created.json()["id"])["channel"]) == (202, "ours")


@pytest.mark.parametrize("status", [Status.PROCESSING, Status.FAILED, Status.DONE])
def test_a_duplicate_of_anothers_upload_is_answered_like_new_bytes(desk, status):
    theirs, api = judged(channel="theirs"), Api(channel="ours")
    generate_for(theirs)
    Analysis.objects.update(status=status, error="theirs failed")

    def seen(content):
        response = api.upload(content)
        found = response.json() | api.read(response.json()["id"])
        gate = api.gate(found.pop("sha256"))
        return response.status_code, gate, found | {"id": 0, "created_at": ""}

    assert seen(bytes_of(theirs.asset)) == seen(some_media())
    assert len(api.get("submissions", status="pending").json()["items"]) == 2


def test_a_removal_in_another_channel_blocks_a_duplicate_without_telling_of_it(moderator):
    case = flagged_case(channel="theirs", title="Their title")
    rule(case, moderator, "remove", scope=Scope.MEDIA, message="Dear uploader")
    ours = judged(asset=case.submission.asset, channel="ours")
    api = Api(channel="ours")

    found = api.read(ours.pk)
    assert (found["visibility"], found["decision"]) == ("blocked", None)
    told = str(found) + api.get(f"submissions/{ours.pk}/statement").text
    assert not any(words in told for words in ("theirs", "Their title", "Dear uploader"))
    assert Api().read(ours.pk)["decision"]["decision"] == "remove"


@pytest.mark.parametrize("narrowing", [{}, {"channel": "ours", "abilities": [Ability.READ]}])
def test_an_admins_or_the_owners_token_gets_hashes_and_generated_text(desk, narrowing):
    submission = judged({"violence": 0.7}, channel="ours")
    generate_for(submission)
    found = Api(**narrowing).read(submission.pk)

    assert found["sha256"] == found["result"]["sha256"] == submission.asset.sha256
    assert found["generated"]["title"] == "Zebra crossing"
    assert found["result"]["transcript"]["cues"][0]["text"] == "I will find you."


def test_any_other_token_can_search_hidden_text_but_never_gets_it(desk):
    submission, _ = judged({"violence": 0.7}, external_id="v1"), judged(asset=False)
    generate_for(submission)
    api = Api(abilities=[Ability.READ, Ability.SUBMIT])

    response = api.get("submissions", q="find you")
    (found,) = response.json()["items"]
    assert (found["id"], found["result"]["flagged_ranges"][0]["category"]) == (submission.pk, "violence")
    told = response.text + api.post("submissions", {"external_id": "v1"}).text
    assert not any(hidden in told for hidden in (submission.asset.sha256, "find you", "Zebra"))


def test_the_words_of_media_on_legal_hold_go_to_no_token(desk):
    submission = judged({"child_safety": 0.9})
    submission.asset.refresh_from_db()
    assert submission.asset.on_legal_hold
    assert "find you" not in str(Api().read(submission.pk))
