import csv
import io
from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from reviews import search
from reviews.models import Case
from reviews.workflow import complaints, escalating
from tests.support.factories import analysed, flagged_case, judged, rule, use_policy


@pytest.fixture
def staff(client, admin):
    client.force_login(admin)
    return client


def titles(client, url, **query):
    return [str(getattr(row, "submission", row)) for row in client.get(url, query).context["page"]]


def test_each_queue_holds_its_own_cases(staff, moderator):
    use_policy(approvals={"decision": True})
    flagged_case(title="late", channel="news")
    Case.objects.update(due_at=timezone.now() - timedelta(hours=1), assignee=None)
    escalating.escalate(flagged_case(title="escalated"), moderator, "Unsure.")
    rule(flagged_case(title="approval"), moderator, "remove")
    complaints.appeal(judged({"hate": 0.9}, title="appeal"), "u")
    expected = {
        "escalated": "escalated",
        "approvals": "approval",
        "appeals": "appeal",
        "attention": "late",
        "unassigned": "late",
    }
    assert {tab: titles(staff, "/", tab=tab) for tab in expected} == {
        tab: [title] for tab, title in expected.items()
    }
    assert titles(staff, "/", category="hate", language="English") == ["appeal"]
    assert titles(staff, "/", channel="news", page="x", category="nonsense") == ["late"]


def test_the_senior_queue_is_in_order_of_severity(staff, moderator):
    for title, scores in {"mild": {"spam": 0.7}, "grave": {"hate": 0.9}}.items():
        escalating.escalate(flagged_case(scores, title=title), moderator, "Unsure.")
    assert titles(staff, "/", tab="escalated") == ["grave", "mild"]


@pytest.mark.parametrize(
    "url", ["/", "/library/?q=find", "/upload/?by=anyone", "/uploader/?name=u", "/audit/", "/known/"]
)
def test_a_list_takes_as_many_queries_for_six_rows_as_for_two(staff, admin, url):
    counts = []
    for more in (1, 2):
        for _ in range(more):
            flagged_case(uploader="u")
            rule(flagged_case({"hate": 0.7}, uploader="u"), admin, "remove")
        with CaptureQueriesContext(connection) as queries:
            assert staff.get(url).status_code == 200
        counts.append(len(queries))
    assert counts[0] == counts[1]


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ("CREME brulee", ["Crème brûlée"]),
        ("desser", ["Crème brûlée"]),
        ("blowtorch", ["Crème brûlée"]),
        ("东京", ["我们去东京旅行"]),
        ("京东", []),
        ("москва", ["Москва ночью"]),
        ('creme OR "москва"', []),
        ("*", []),
    ],
)
def test_search_finds_titles_tags_and_transcripts_in_any_script(staff, query, found):
    judged(asset=analysed(words="Now take the blowtorch."), title="Crème brûlée", tags=["dessert"])
    judged(title="我们去东京旅行")
    judged(title="Москва ночью")
    assert titles(staff, "/library/", q=query) == found


def test_a_common_word_finds_the_same_as_a_rare_one(staff, monkeypatch):
    monkeypatch.setattr(search, "_FEW_HITS", 2)
    for title in ("Rye bread", "Soup", "Flat bread", "Breadsticks"):
        judged(title=title)
    assert titles(staff, "/library/", q="bread") == ["Breadsticks", "Flat bread", "Rye bread"]


def test_a_search_hit_opens_at_its_second(staff):
    submission = judged(asset=analysed(words="Now take the blowtorch."))
    page = staff.get("/library/", {"q": "blowtorch"}).text
    assert f'href="{submission.get_absolute_url()}?t=11.00"' in page
    assert "<mark>blowtorch.</mark>" in page


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.text(max_size=30) | st.text("\"'*:&|!()^-\\ NEARORAND", max_size=12))
def test_nothing_typed_acts_as_a_search_operator(desk, query):
    assert list(search.find(query)) == []


def test_the_uploaders_page_and_the_case_show_red_flags(staff, moderator):
    for _ in range(2):
        rule(flagged_case({"hate": 0.7}, uploader="a/b?c"), moderator, "remove")
    assert "2 of 3 strikes" in staff.get("/uploader/", {"name": "a/b?c"}).text
    page = staff.get(flagged_case(uploader="a/b?c").get_absolute_url()).text
    assert all(
        flag in page for flag in ("One strike from the limit", "2 of 2 submissions removed", "(2 strikes)")
    )


def test_the_audit_log_exports_what_is_filtered_with_formulas_as_text(staff, moderator):
    escalating.escalate(flagged_case(), moderator, "=HYPERLINK(1)")
    exported = staff.get("/audit/export.csv", {"event": "escalated", "since": "2020-01-01"}).getvalue()
    (row,) = csv.DictReader(io.StringIO(exported.decode("utf-8-sig")))
    assert (row["actor"], row["note"]) == ("moderator", "'=HYPERLINK(1)")
    assert staff.get("/audit/export.csv", {"since": "soon"}).status_code == 422


def test_the_case_report_has_every_decision_point(staff, moderator, admin):
    case = flagged_case()
    escalating.escalate(case, moderator, "Banter or abuse?")
    rule(case, admin, "warning", note="Friends joking.")
    page = staff.get(f"{case.get_absolute_url()}report/").text
    steps = (
        "Verdict: review",
        "Routed to moderator",
        "Banter or abuse?",
        "Departs from",
        "Friends joking.",
        "Decided: Allow with label",
    )
    assert [step for step in steps if step not in page] == []


def test_the_upload_screen_says_in_plain_words_what_no_model_checked(staff):
    use_policy(required=["sexual", "violence", "deepfake"])
    judged()
    assert "No model checked the pictures for deepfake" in staff.get("/upload/?by=anyone").text
