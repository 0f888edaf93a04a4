"""Named queues: which cases they take, who gets those, and by when."""

from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from reviews.administration import people, queues
from reviews.errors import NotAllowedError
from reviews.models import AuditEvent, Case, Queue, Role
from reviews.workflow import complaints, escalating, findings, leases
from reviews.workflow.selection import Selection
from reviews.workflow.sorting_again import unsorted_cases
from tests.support.factories import flagged_case, fresh, judged, person, use_policy

THREAT, SPAM = {"violence": 0.7}, {"spam": 0.7}


@pytest.fixture
def add_queue(client, admin):
    client.force_login(admin)

    def add(name="Special", reviewers=(), **fields):
        form = {"name": name, "reviewers": [each.pk for each in reviewers], **fields}
        assert client.post("/queues/new/", form).status_code == 302
        return Queue.objects.in_use().get(name=name)

    return add


def hours(case):
    case = fresh(case)
    return round((case.due_at - case.opened_at) / timedelta(hours=1), 2)


@pytest.mark.parametrize(("deadline", "expected"), [(24, [4, 24]), (3, [0.5, 3])])
def test_with_no_queue_a_threat_is_due_sooner_than_spam(desk, deadline, expected):
    use_policy(desk={"deadline_hours": deadline})
    assert [hours(flagged_case(scores)) for scores in (THREAT, SPAM)] == expected


@pytest.mark.parametrize("is_added_first", [True, False])
@pytest.mark.parametrize(
    ("conditions", "taken"),
    [
        ({"categories": ["violence", "hate"]}, {"threat"}),
        ({"channels": "a, b\r\nnews"}, {"threat", "title"}),
        ({"languages": "Italian, de"}, {"title"}),
        ({"sources": ["listing", "report"]}, {"title", "reported"}),
        ({"severity_from": "0.3"}, {"threat"}),
        ({"severity_under": "0.3", "channels": "news"}, {"title"}),
    ],
)
def test_a_queue_takes_new_and_open_cases_that_meet_all_its_conditions(
    add_queue, conditions, taken, is_added_first
):
    queue = is_added_first and add_queue(**conditions)
    flagged_case(THREAT, title="threat", channel="news")
    flagged_case(SPAM, title="spam")
    judged(asset=False, listing=SPAM, title="title", channel="news", language="it")
    complaints.report(judged(title="reported"), "viewer")
    queue = queue or add_queue(**conditions)
    assert set(queue.cases.values_list("submission__title", flat=True)) == taken


def test_the_first_queue_wins_and_every_change_reaches_open_cases_and_the_log(client, add_queue):
    case = flagged_case(SPAM, channel="news")
    spam, news = add_queue("Spam", categories="spam", deadline_hours=72), add_queue("News", channels="news")
    assert (fresh(case).queue, hours(case)) == (spam, 72)
    client.post(f"/queues/{news.pk}/move/", {"up": ""})
    assert (fresh(case).queue, hours(case)) == (news, 24)
    client.post(f"/queues/{news.pk}/", {"name": "News", "channels": "news", "deadline_hours": 2})
    assert hours(case) == 2
    client.post(f"/queues/{news.pk}/remove/")
    assert (fresh(case).queue, hours(case)) == (spam, 72)
    assert list(AuditEvent.objects.filter(event="queue", actor="admin").values_list("summary", flat=True))[
        2:
    ] == [
        "Moved the queue “News” above “Spam”",
        "Changed the queue “News”. Channel: news. Reviewers: everyone. Deadline: 2 h",
        "Removed the queue “News”",
    ]
    assert add_queue("News") != news


def test_what_the_admin_does_not_wait_for_is_sorted_in_the_background(client, add_queue, monkeypatch):
    monkeypatch.setattr(queues, "_SORTED_AT_ONCE", 0)
    case, queue = flagged_case(), add_queue()
    assert "Still to be sorted: 1 open case." in client.get("/queues/").text
    leases.tend_queue()
    assert (fresh(case).queue, unsorted_cases().count()) == (queue, 0)


def test_only_its_reviewers_are_given_a_queues_cases(add_queue, moderator, senior):
    offered, opened = flagged_case(), leases.hold(flagged_case(), moderator)
    member = person("member", capacity=1)
    queue = add_queue(reviewers=[member])
    waiting = flagged_case()
    assert [fresh(each).assignee for each in (offered, opened, waiting)] == [member, moderator, None]
    assert list(leases.waiting_for(moderator)) == [opened]
    with pytest.raises(NotAllowedError, match="for the reviewers of “Special”"):
        leases.hold(waiting, moderator)
    assert leases.peek_next(senior) is None
    assert leases.peek_next(senior, Selection(queue=str(queue.pk))) == waiting
    Case.objects.filter(pk=waiting.pk).update(due_at=timezone.now())
    assert leases.peek_next(senior) == waiting
    leases.reassign(waiting, senior, moderator)
    assert leases.hold(waiting, moderator) == waiting


@pytest.mark.parametrize("why", ["switched off", "opted out", "language", "skipped"])
def test_a_case_that_none_of_its_reviewers_may_review_goes_to_everyone(add_queue, moderator, admin, why):
    add_queue(reviewers=[member := person("member", capacity=0)])
    case = flagged_case()
    assert leases.peek_next(moderator) is None
    if why == "skipped":
        leases.skip(case, member)
    else:
        changes = {"switched off": ("is_active", False), "opted out": ("opted_out", ["harassment"])}
        name, value = changes.get(why, ("languages", {"de": 3}))
        setattr(member, name, value)
        people.update_person(member, [name], admin)
        assert list(unsorted_cases()) == [case]
        leases.tend_queue()
    assert leases.review_next(moderator) == case


def test_a_queue_gives_moderators_no_senior_work_and_child_safety_no_more_time(add_queue, moderator, admin):
    add_queue(reviewers=[moderator], deadline_hours=100)
    grave, escalated = flagged_case({"child_safety": 0.7}), flagged_case()
    escalating.escalate(escalated, moderator, "Unsure.")
    assert (hours(grave), leases.peek_next(moderator)) == (4, None)
    assert list(leases.waiting_for(admin)) == [grave, escalated]


def test_a_finding_moves_a_case_without_taking_it_from_its_reviewer_or_adding_time(add_queue, moderator):
    threats = add_queue(categories="violence", reviewers=[person("member")], deadline_hours=1)
    case = leases.hold(flagged_case(SPAM), moderator, take_over=True)
    findings.mark_finding(case, moderator, category="violence", start=1)
    assert (fresh(case).queue, fresh(case).is_reserved, hours(case)) == (threats, True, 1)
    findings.change_finding(case.findings.get(category="violence"), moderator, state="dismissed")
    assert (fresh(case).queue, fresh(case).assignee, hours(case)) == (None, moderator, 1)


def test_the_queue_screen_counts_each_queue_and_keeps_to_the_chosen_one(client, add_queue):
    queue = add_queue("Spam", categories="spam")
    spam, threat = flagged_case(SPAM), flagged_case(THREAT)
    flagged_case(SPAM, channel="news")
    assert client.get("/").context["queues"] == [(str(queue.pk), "Spam", 2), ("none", "Everything else", 1)]
    assert [count for *_, count in client.get("/?channel=news").context["queues"]] == [1, 0]
    assert list(client.get("/?queue=none").context["page"]) == [threat]
    page = client.post(f"/cases/next/?queue={queue.pk}", follow=True)
    assert (page.context["case"], page.context["left"], page.context["selection"].label) == (spam, 1, "Spam")


def test_more_queues_and_cases_take_no_more_queries(client, add_queue, admin):
    counts = []
    for names in ("a", "bcd"):
        for name in names:
            add_queue(name, channels=name, reviewers=[admin])
            case = flagged_case(channel=name)
        with CaptureQueriesContext(connection) as queries:
            for path in ("/", "/queues/", f"/cases/{case.pk}/?queue={case.queue_id}"):
                assert client.get(path).status_code == 200
            assert leases.review_next(admin, Selection(queue=str(case.queue_id))) == case
        counts.append(len(queries))
    assert counts[1] <= counts[0]


@pytest.mark.parametrize(
    ("fields", "error"),
    [
        ({"name": "Special"}, "Another queue has this name"),
        ({"languages": "it, Elvish"}, "“Elvish” is not a language"),
        ({"severity_from": 0.6, "severity_under": 0.6}, "No case could match"),
        ({"deadline_hours": 0}, "greater than or equal to 0.05"),
        ({"deadline_hours": "nan"}, "Enter a number"),
    ],
)
def test_a_queue_that_makes_no_sense_is_refused_with_the_reason(client, add_queue, fields, error):
    add_queue()
    assert error in client.post("/queues/new/", {"name": "New"} | fields).text
    assert Queue.objects.count() == 1


def test_a_queues_form_shows_what_was_saved(client, add_queue):
    queue = add_queue(languages="it, deu", channels="a\nb", reviewers=[away := person("away", Role.SENIOR)])
    away.is_active = False
    away.save()
    page = client.get(f"/queues/{queue.pk}/").text
    assert all(text in page for text in ('value="Italian, German"', "a\nb<", "away (switched off)"))
    assert "None of them can sign in, so its cases go to everyone." in client.get("/queues/").text


@pytest.mark.parametrize(
    ("traits", "said"),
    [
        ({"languages": {"de": 3}}, "No reviewer for English"),
        ({"opted_out": ["harassment"]}, "No reviewer for harassment"),
    ],
)
def test_a_row_says_why_nobody_has_its_case(client, desk, traits, said):
    client.force_login(person("only", **traits))
    flagged_case()
    assert said in client.get("/").text
