"""The lists behind the figures of the Insights screen."""

import html
import re
from datetime import timedelta

import pytest
from django.db.models import F
from django.urls import reverse
from django.utils import timezone

from config.demo import history
from moderation.models import Submission
from reviews.insights import accuracy
from reviews.insights.flow import Flow
from reviews.insights.overview import tables_of
from reviews.insights.period import Period
from reviews.insights.population import Population
from reviews.insights.tables import Ids
from reviews.models import Case, Role
from reviews.workflow import complaints, erasure, escalating, leases, undo
from tests.support.factories import flagged_case, judged, person, rule, use_policy


@pytest.fixture
def client(client, senior):
    client.force_login(senior)
    return client


def lately(days=29, channel=""):
    today = timezone.localdate()
    return Period(today - timedelta(days=days), today, channel)


def listed(client, table, row, column, **query):
    return client.get(reverse("insights-cases"), {"table": table, "row": row, "column": column, **query})


@pytest.fixture
def some_work(moderator, senior):
    history.add_history(300)
    use_policy(desk={"second_review_share": 1.0})
    for first, second in (
        ("allow", "allow"),
        ("allow", "warning"),
        ("warning", "allow"),
        ("warning", "allow"),
    ):
        submission = judged({"hate": 0.7}, channel="news")
        rule(submission.cases.get(), moderator, first, note="First")
        rule(submission.cases.open().get(), senior, second, note="Second")
    use_policy()
    removed = rule(flagged_case({"spam": 0.7}), moderator, "remove").submission
    rule(complaints.appeal(removed, "its-uploader")[0].case, senior, "allow", note="Harmless")
    undo.undo(rule(flagged_case(), moderator, "allow"), moderator)
    escalating.escalate(flagged_case(), moderator, "Unsure")
    for hours in (2, 30, 100):
        ago = timedelta(hours=hours)
        Case.objects.filter(pk=flagged_case().pk).update(
            opened_at=F("opened_at") - ago, due_at=F("due_at") - ago
        )


def test_every_count_is_the_length_of_its_list(some_work):
    compared, periods = set(), (lately(), lately(200), lately(3, "news"))
    for name, make in (each for period in periods for each in tables_of(Flow(period)).items()):
        table = make()
        for key, row in zip(table.keys, table.rows, strict=True):
            for column, figure in zip(table.columns, row, strict=True):
                if column.kind == "count" and figure is not None:
                    counted = table.lists[column.name](key)
                    length = len(counted.ids) if isinstance(counted, Ids) else counted.count()
                    assert length == figure, (name, key, column.name)
                    compared |= {name} if figure else set()
    assert len(compared) == 12


def test_each_kind_of_link_on_the_screen_opens_a_list_as_long_as_its_figure(client, some_work):
    page = client.get(reverse("insights")).content.decode()
    links = re.findall(r'counted" href="([^"]+)">([^<]+)<', page)
    kinds = {re.sub(r"row=[\d-]+", "", address): (address, text) for address, text in links}
    assert len(kinds) > 50
    for address, text in kinds.values():
        length = client.get(html.unescape(address)).context["page"].paginator.count
        count = re.fullmatch(r"(?:of )?([\d,]+)(?: flagged)?", text)
        assert length == int(count[1].replace(",", "")) if count else length > 0, address
    pages = [listed(client, "volume", "all", "all", page=number).context["entries"] for number in (1, 2)]
    assert len({entry.submission.pk for entries in pages for entry in entries}) == 100


def test_each_reviewers_agreement_tells_stricter_from_milder(some_work):
    [row] = [row for row in accuracy.agreement_by_reviewer(lately()).rows if row[0] == "moderator"]
    assert (row[1:3], row[5:]) == ([4, 0.25], [2, 1, 1])


def test_a_list_gives_away_no_decision_that_its_reader_is_checking_blind(client, moderator, senior):
    use_policy(desk={"second_review_share": 1.0})
    submission = rule(flagged_case(title="Being checked"), moderator, "allow").submission
    leases.hold(submission.cases.open().get(), senior, take_over=True)

    page = listed(client, "workload", moderator.pk, "decided")

    assert page.context["page"].paginator.count == 1
    assert not re.search(f"Being checked|Allow|{submission.get_absolute_url()}", page.content.decode())
    client.force_login(person("another", Role.SENIOR))
    assert b"Being checked" in listed(client, "workload", moderator.pk, "decided").content


def test_a_list_shows_no_picture_on_hold_and_no_erased_words(client, moderator, admin):
    judged({"child_safety": 0.9})
    assert b'class="sensitive"' not in listed(client, "volume", "all", "all").content
    rule(flagged_case(title="Private"), moderator, "allow")
    erasure.erase(Submission.objects.filter(title="Private"), admin)
    page = listed(client, "workload", moderator.pk, "decided").content
    assert (b"Erased" in page, b"Private" in page) == (True, False)


def test_flags_that_nobody_saw_count_neither_for_nor_against_precision(moderator):
    case = flagged_case({"hate": 0.7, "spam": 0.7})
    rule(case, moderator, "warning", note="Mild", shown=[case.findings.get(category="hate").pk])

    assert [(row[:4], row[-1]) for row in accuracy.precision(lately()).rows] == [
        (["Hate", 1, 1, 1.0], 0),
        (["Spam", 0, 0, None], 1),
    ]
    reviewed = Population().reviewed
    assert [reviewed.was_reviewed_for(each).tolist() for each in ("hate", "spam")] == [[True], [False]]


@pytest.mark.parametrize(
    "figure",
    [
        ("nothing", "all", "all"),
        ("volume", "1999-01-01", "safe"),
        ("volume", "all", "day"),
        ("workload", "all", "decided"),
    ],
)
def test_a_figure_that_does_not_exist_is_refused(client, figure):
    assert listed(client, *figure).status_code == 422
