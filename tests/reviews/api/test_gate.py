import pytest
from django.db import connection
from django.db.models.signals import post_save

from moderation.delivery import gate
from moderation.models import Submission
from reviews.models import Scope
from reviews.workflow import undo
from tests.support.factories import analysed, flagged_case, judged, rule, use_policy
from tests.support.platform import Api, bytes_of, fault, some_media


@pytest.fixture
def api(desk):
    return Api()


@pytest.mark.parametrize(("score", "status"), [(0.1, 200), (0.7, 403), (0.9, 451)])
def test_the_gate_follows_the_verdict(api, score, status):
    submission = judged({"hate": score})
    sha256 = submission.asset.sha256
    assert (
        api.gate(sha256) == api.gate(sha256.upper()) == api.gate(sha256, submission=submission.pk) == status
    )
    assert api.get(f"gate/{sha256}")["Cache-Control"] == "no-store"


def test_what_is_not_known_is_404(api):
    one, other = judged(), judged()
    for sha256 in ("0" * 64, "not-a-hash", "%00"):
        assert fault(api.get(f"gate/{sha256}")) == (404, None)
    for number in (other.pk, 0, -1, 10**30):
        assert api.gate(one.asset.sha256, submission=number) == 404
    assert fault(api.get(f"gate/{one.asset.sha256}", submission="x")) == (422, "submission")


def test_a_new_upload_is_closed_from_its_first_write(api):
    written = []

    def note(instance, **kwargs):
        written.append(instance.visibility)

    post_save.connect(note, Submission)
    sha256 = api.upload(some_media()).json()["sha256"]
    post_save.disconnect(note, Submission)
    assert set(written) == {"pending"}
    assert api.get(f"gate/{sha256}").json()["code"] == "not_cleared"


def test_a_new_listing_of_cleared_media_is_closed_until_its_own_words_are_judged(api):
    asset = judged().asset
    again = api.upload(bytes_of(asset), title="Other words").json()["id"]
    assert (api.gate(asset.sha256, submission=again), api.gate(asset.sha256)) == (403, 200)


def test_safe_content_stays_closed_where_the_policy_wants_a_person_first(api):
    use_policy("strict")
    assert api.gate(judged().asset.sha256) == 403


@pytest.mark.parametrize(("outcome", "status"), [("allow", 200), ("warning", 200), ("remove", 451)])
def test_the_gate_follows_a_decision_and_its_undo_at_once(api, moderator, outcome, status):
    case = flagged_case()
    sha256 = case.submission.asset.sha256
    assert api.gate(sha256) == 403
    decision = rule(case, moderator, outcome, note="Seen")
    assert api.gate(sha256) == status
    undo.undo(decision, moderator)
    assert api.gate(sha256) == 403


def test_a_restriction_comes_with_its_rating(api, moderator):
    case = flagged_case()
    decision = rule(case, moderator, "age_restrict", note="Seen")
    response = api.get(f"gate/{case.submission.asset.sha256}")

    assert (response.status_code, response.json()["visibility"]) == (200, "restricted")
    assert response.json()["age_rating"] == response["X-Age-Rating"] == decision.age_rating != "none"


def test_by_hash_alone_a_blocked_listing_does_not_close_clean_media(api):
    asset = analysed()
    abusive = judged(asset=asset, listing={"hate": 0.95})
    assert api.gate(asset.sha256) == 451
    judged(asset=asset)
    assert (api.gate(asset.sha256), api.gate(asset.sha256, submission=abusive.pk)) == (200, 451)


def test_by_hash_alone_quarantined_media_is_blocked_until_a_person_clears_it(api, moderator):
    use_policy("strict", channel="children")
    asset = analysed({"hate": 0.75})
    judged(asset=asset, channel="children")
    lenient = judged(asset=asset)
    assert (api.gate(asset.sha256), api.gate(asset.sha256, submission=lenient.pk)) == (451, 403)
    rule(lenient.cases.open().get(), moderator, "allow")
    assert api.gate(asset.sha256) == 200


def test_removed_media_is_blocked_in_every_listing_and_when_uploaded_again(api, moderator):
    case = flagged_case()
    asset = case.submission.asset
    rule(judged(asset=asset, channel="other").cases.open().get(), moderator, "allow")
    rule(case, moderator, "remove", scope=Scope.MEDIA)
    again = api.upload(bytes_of(asset)).json()["id"]
    assert api.gate(asset.sha256) == api.gate(asset.sha256, submission=again) == 451


def test_the_shortcut_and_the_full_route_give_the_same_answers(api):
    hashes = [judged({"hate": score}).asset.sha256 for score in (0.1, 0.7, 0.9)] + ["0" * 64]
    for sha256 in hashes:
        quick, full = api.get(f"gate/{sha256}"), api.get(f"gate/{sha256}", unused="1")
        assert (quick.wsgi_request.resolver_match, bool(full.wsgi_request.resolver_match)) == (None, True)
        assert (quick.status_code, quick.content) == (full.status_code, full.content)


def test_the_gate_is_one_query(api, django_assert_num_queries):
    sha256 = judged().asset.sha256
    with django_assert_num_queries(1):
        assert api.gate(sha256) == 200


@pytest.mark.skipif(connection.vendor != "sqlite", reason="PostgreSQL scans tables this small")
def test_the_gate_scans_no_table(desk):
    with connection.cursor() as cursor:
        cursor.execute(f"EXPLAIN QUERY PLAN {gate.LOOKUP}", ("a", 0, 1, "b"))
        steps = [row[-1] for row in cursor.fetchall()]
    assert not [step for step in steps if step.startswith("SCAN")]
    assert any("listing USING INDEX" in step and "(asset_id=?)" in step for step in steps), steps
