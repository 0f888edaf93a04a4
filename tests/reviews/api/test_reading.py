"""Lists, reports, appeals and the statement of reasons."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from moderation.models import Analysis, Status, Submission
from reviews.models import Scope
from reviews.outgoing.payloads import decision_document
from reviews.workflow import undo
from reviews.workflow.queries import governing_decision
from tests.support.factories import flagged_case, judged, rule
from tests.support.platform import Api, fault, some_media


@pytest.fixture
def api(desk):
    return Api()


def ids(response):
    return [each["id"] for each in response.json()["items"]]


def test_pages_hold_each_submission_once_even_as_more_arrive(api):
    expected, seen, query = [judged(asset=False).pk for _ in range(5)][::-1], [], {"limit": 2}
    while query:
        response = api.get("submissions", **query)
        seen += ids(response)
        judged(asset=False)
        query = response.json()["next"] and {"limit": 2, "cursor": response.json()["next"]}
    assert seen == expected


def test_the_list_is_filtered(api):
    safe, blocked = judged(channel="a", uploader="u1"), judged({"hate": 0.9}, external_id="v2")
    running = api.upload(some_media()).json()["id"]
    Analysis.objects.filter(submissions=running).update(status=Status.PROCESSING)

    assert api.read(running)["status"] == "processing"
    for query, expected in [
        ({"channel": "a", "uploader": "u1"}, [safe.pk]),
        ({"visibility": "blocked"}, [blocked.pk]),
        ({"verdict": "quarantine"}, [blocked.pk]),
        ({"external_id": "v2"}, [blocked.pk]),
        ({"sha256": safe.asset.sha256.upper()}, [safe.pk]),
        ({"status": "processing"}, [running]),
        ({"status": "pending"}, []),
        ({"created_after": blocked.created_at.isoformat()}, [running]),
        ({"q": '"; DROP TABLE'}, []),
    ]:
        assert ids(api.get("submissions", **query)) == expected, query


def test_a_longer_list_takes_no_more_queries(api, moderator):
    def queries():
        rule(flagged_case(), moderator, "remove", scope=Scope.MEDIA)
        judged(asset=False)
        with CaptureQueriesContext(connection) as captured:
            assert all(each["result"] for each in api.get("submissions").json()["items"])
        return sum(query["sql"].startswith("SELECT") for query in captured)

    assert queries() == queries() == queries()


def test_the_decision_is_the_one_that_governs_and_holds_no_staff_note(api, moderator):
    allowed, undone, removed = flagged_case(), flagged_case(), flagged_case()
    judged(asset=removed.submission.asset)
    rule(allowed, moderator, "warning", note="Staff only", message="Be kind")
    undo.undo(rule(undone, moderator, "allow"), moderator)
    rule(removed, moderator, "remove", scope=Scope.MEDIA)

    response = api.get("submissions")
    told = {each["id"]: each["decision"] for each in response.json()["items"]}
    for submission in Submission.objects.all():
        expected = decision_document(governing_decision(submission))
        assert (told[submission.pk] or {}).get("decision") == (expected or {}).get("decision")
    assert sum(map(bool, told.values())) == 3
    assert told[allowed.submission_id]["message"] == "Be kind"
    assert "Staff only" not in response.text


def test_one_persons_report_retried_ten_times_is_one_report_and_hides_nothing(api):
    submission = judged()
    report = {"reporter": 42, "category": "Hate Speech", "comment": "<b>rude</b>"}
    answers = [api.post(f"submissions/{submission.pk}/reports", report) for _ in range(10)]

    assert [each.status_code for each in answers] == [201] + [200] * 9
    assert submission.cases.open().get().reports.values_list("reporter", "category").get() == ("42", "hate")
    assert api.gate(submission.asset.sha256) == 200


@pytest.mark.parametrize(
    ("report", "field"),
    [
        ({}, "reporter"),
        ({"reporter": " "}, "reporter"),
        ({"reporter": "u", "category": "boring"}, "category"),
    ],
)
def test_a_bad_report_names_its_field(api, report, field):
    assert fault(api.post(f"submissions/{judged().pk}/reports", report)) == (422, field)


def test_an_appeal_is_filed_once_and_asking_again_tells_how_it_ended(api, moderator, senior):
    case = flagged_case()
    route = f"submissions/{case.submission_id}/appeals"
    assert fault(api.post(route, {"appellant": "u1"})) == (409, None)
    rule(case, moderator, "remove")

    filed = api.post(route, {"appellant": "u1", "comment": "It is a film"})
    assert (filed.status_code, filed.json()["state"]) == (201, "open")
    rule(case.submission.cases.open().get(), senior, "allow")
    again = api.post(route, {"appellant": "u1"})
    assert (again.status_code, again.json()["id"], again.json()["state"]) == (
        200,
        filed.json()["id"],
        "upheld",
    )


def test_the_statement_of_reasons_is_there_once_something_is_restricted(api, moderator):
    case = flagged_case()
    route = f"submissions/{case.submission_id}/statement"
    assert fault(api.get(route)) == (404, None)
    rule(case, moderator, "remove", note="Staff only", message="Please stop")

    response = api.get(route)
    statement = response.json()
    assert (statement["restriction"], statement["message"]) == ("It has been removed.", "Please stop")
    assert statement["dsa"]["decision_visibility"] == ["DECISION_VISIBILITY_CONTENT_REMOVED"]
    assert "Staff only" not in response.text
