import csv
from datetime import UTC, date, datetime, timedelta

import pytest
from django.urls import reverse
from django.utils import timezone
from hypothesis import given, settings
from hypothesis import strategies as st

from moderation.models import ServiceUsage, Submission
from reviews.insights.accuracy import cohens_kappa
from reviews.insights.period import Period
from reviews.insights.tables import Column, Table
from reviews.models import Case, Role
from reviews.workflow import complaints, undo
from tests.support.factories import judged, person, rule, use_policy


@pytest.fixture
def client(client, senior):
    client.force_login(senior)
    return client


def download(client, route="insights-export", **query):
    text = b"".join(client.get(reverse(route), query).streaming_content).decode("utf-8-sig")
    return list(csv.reader(text.splitlines()))[1:]


@pytest.fixture
def a_day_of_work(senior):
    """Two automatic approvals, one false flag, one removal lifted on appeal, one warning and one open case."""
    worker = person("=worker", Role.MODERATOR)
    judged(), judged(channel="news")
    rule(judged({"hate": 0.9}).cases.get(), worker, "allow")
    appealed = judged({"spam": 0.7})
    rule(appealed.cases.get(), worker, "remove")
    rule(complaints.appeal(appealed, "its-uploader")[0].case, senior, "allow")
    warned = judged({"hate": 0.7})
    undo.undo(rule(warned.cases.get(), worker, "allow"), worker)
    complaints.report(warned, "a-viewer", category="hate")
    rule(warned.cases.get(), worker, "warning", note="Mild")
    judged({"violence": 0.7})


def test_each_table_counts_a_known_day_of_work(client, a_day_of_work):
    today = str(timezone.localdate())
    assert download(client, table="volume")[-1] == [today, "1", "3", "2", "0"]
    assert download(client, table="volume", channel="news")[-1] == [today, "0", "0", "1", "0"]
    assert download(client, table="categories") == [
        ["Hate", "1", "1"],
        ["Violence", "0", "1"],
        ["Spam", "0", "1"],
    ]
    assert download(client, table="automation")[-1] == [today, "0.3333", "2", "6"]
    assert download(client, table="backlog")[-1] == [today, "1"]
    assert sorted(row[:4] for row in download(client, table="precision")) == [
        ["Hate", "2", "1", "0.5"],
        ["Spam", "1", "0", "0.0"],
    ]
    assert [row[1:3] for row in download(client, table="overturns")] == [
        ["1", "1"],
        ["0", "0"],
        ["1", "5"],
        ["1", "1"],
    ]
    assert [row[:2] for row in download(client, table="workload")] == [["'=worker", "4"], ["senior", "1"]]
    tiles = {tile.name: tile.value for tile in client.get(reverse("insights")).context["tiles"]}
    assert (tiles["Submissions"], tiles["Decided automatically"], tiles["Backlog now"]) == ("6", "33%", "1")


def test_the_transparency_report_has_the_totals_and_names_nobody(client, a_day_of_work):
    found = {tuple(row[:3]): row[3] for row in download(client, "insights-report-export")}
    assert found["Content assessed", "Submitted", "Number"] == "6"
    assert found["Restrictions", "Hate", "Allowed with label"] == "1"
    assert ("Restrictions", "Spam", "Removed") not in found  # lifted on appeal
    assert found["Appeals", "Upheld", "Number"] == "1"
    assert found["Reports from users", "Hate", "Content now restricted"] == "1"
    page = client.get(reverse("insights-report")).content.decode()
    assert not any(name in page for name in ("=worker", "its-uploader", "a-viewer", "Sample data"))


def test_backlog_waits_and_deadlines_follow_the_clock(client, senior):
    def case(opened, closed):
        found = judged({"hate": 0.7}).cases.get()
        if closed:
            rule(found, senior, "allow")
        start = datetime(2026, 3, 1, tzinfo=UTC) + timedelta(hours=opened)
        end = closed and start + timedelta(hours=closed)
        Case.objects.filter(pk=found.pk).update(
            opened_at=start, due_at=start + timedelta(hours=24), closed_at=end
        )

    case(-2, 4), case(10, 2), case(20, 30), case(30, None)
    days = {"since": "2026-03-01", "until": "2026-03-03"}
    assert [row[1] for row in download(client, table="backlog", **days)] == ["1", "2", "1"]
    assert [row[1] for row in download(client, table="time-to-decision", **days)] == ["3.0", "", "30.0"]
    assert [row[1:] for row in download(client, table="deadlines", **days)] == [
        ["0", "1"],
        ["1", "1"],
        ["1", "0"],
    ]
    assert download(client, table="backlog-age", **days)[-1] == ["Over 3 days", "0", "1"]


def test_second_reviews_and_audits_give_agreement(client, senior, moderator):
    use_policy(desk={"second_review_share": 1.0, "automatic_audit_share": 1.0})
    for second in ("allow", "warning"):
        submission = judged({"hate": 0.7})
        rule(submission.cases.get(), moderator, "allow")
        rule(submission.cases.open().get(), senior, second, note="As I see it")
    rule(judged().cases.get(), moderator, "allow")
    assert [row[1:3] for row in download(client, table="agreement")] == [["2", "0.5"], ["1", "1.0"]]
    assert download(client, table="automation")[-1][2:] == ["1", "3"]


def test_provider_cost_and_the_share_with_no_paid_call_are_shown(client):
    today = timezone.localdate()
    for day in (today, today - timedelta(days=1)):
        ServiceUsage.objects.create(service="anthropic", day=day, requests=4, cost=1.25)
    Submission.objects.filter(pk=judged().pk).update(cost=1.25)
    judged(), judged(), judged()
    tile = client.get(reverse("insights")).context["tiles"][-1]
    assert (tile.value, tile.detail) == ("$2.50", "75% settled with no paid call")
    yesterday = today - timedelta(days=1)
    assert [row[1:] for row in download(client, table="services", until=yesterday)] == [["4", "0", "1.25"]]


def test_kappa_matches_a_textbook_example():
    pairs = [("yes", "yes")] * 20 + [("yes", "no")] * 5 + [("no", "yes")] * 10 + [("no", "no")] * 15
    assert cohens_kappa(pairs) == pytest.approx(0.4)
    assert cohens_kappa([("yes", "yes")]) is None


def test_days_are_those_of_the_installs_time_zone(client, settings):
    settings.TIME_ZONE = "Asia/Tokyo"
    Submission.objects.filter(pk=judged().pk).update(created_at=datetime(2026, 3, 1, 16, tzinfo=UTC))
    assert [row[3] for row in download(client, table="volume", since="2026-03-01", until="2026-03-02")] == [
        "0",
        "1",
    ]


@pytest.mark.parametrize(
    "query", [{"since": "2026-03-02", "until": "2026-03-01"}, {"until": "9999-12-31"}, {"since": "x"}]
)
def test_a_bad_range_is_named_at_its_field_and_exports_nothing(client, query):
    assert b"field-error" in client.get(reverse("insights"), query).content
    assert client.get(reverse("insights-export"), query | {"table": "volume"}).status_code == 422


def test_an_empty_install_has_empty_states_over_any_range(client):
    page = client.get(reverse("insights"), {"since": "2020-01-01"}).content.decode()
    assert page.count("Nothing to count") == 13
    assert f'value="{timezone.localdate()}"' in page


@settings(max_examples=40)
@given(st.dates(date(2020, 1, 1), date(2030, 1, 1)), st.integers(0, 3660), st.floats(0, 0.999))
def test_every_moment_of_a_period_is_in_one_of_a_readable_number_of_buckets(since, days, where):
    period = Period(since, since + timedelta(days=days))
    moment = period.edges[0] + timedelta(days=(days + 1) * where)
    bucket = period.bucket_of(moment)
    assert period.edges[bucket] <= moment < period.edges[bucket + 1]
    assert len(period.first_days) <= 122
    assert period.bucket_of(period.edges[-1]) is None


@given(st.integers(1, 10**9))
def test_a_chart_is_tall_enough_for_its_bars(count):
    table = Table(
        "", "", [Column("Day", "text"), Column("Count", series="accent")], [["Monday", count]], "bars"
    )
    assert count <= int(table.chart().heights[0].replace(",", "")) <= 2 * count
