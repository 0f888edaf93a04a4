"""The next case, and the count of those left, stay inside the chosen tab and filter."""

import pytest

from reviews.models import Case
from reviews.workflow import escalating, leases
from reviews.workflow.selection import Selection
from tests.support.factories import flagged_case, fresh, person

NEWS = "?channel=news+%26+sport"


@pytest.fixture
def news(client, moderator):
    """Two mild cases in one channel, beside a graver one that would otherwise come first."""
    client.force_login(moderator)
    flagged_case({"hate": 0.79})
    return [flagged_case(channel="news & sport") for _ in range(2)]


@pytest.mark.parametrize(
    ("act", "fields"),
    [
        ("skip", {}),
        ("decide", {"choice": "escalate", "note": "Unsure."}),
        ("decide", {"choice": "remove", "note": "Abuse."}),
    ],
)
def test_every_way_on_stays_in_the_selection_until_it_is_empty(client, news, act, fields):
    assert f'action="/cases/next/{NEWS}"' in client.get(f"/{NEWS}").text
    address = client.post(f"/cases/next/{NEWS}").url
    for case, left in zip(news, (1, 0), strict=True):
        assert address == f"/cases/{case.pk}/{NEWS}"
        page = client.get(address)
        assert page.context["left"] == left
        assert f"/cases/{case.pk}/{act}/{NEWS}" in page.text
        address = client.post(f"/cases/{case.pk}/{act}/{NEWS}", fields).url
    assert address == f"/{NEWS}"


def test_an_empty_selection_is_named_and_a_nonsensical_one_is_ignored(client, news):
    page = client.post("/cases/next/?tab=appeals&category=hate", follow=True)
    assert "Nothing is waiting for you in “Appeals, Hate”." in page.text
    assert "?" not in client.post("/cases/next/?tab=x&category=y&language=%00").url


def test_the_escalated_tab_is_worked_in_its_own_order(moderator):
    mild, grave, _ = flagged_case({"spam": 0.7}), flagged_case({"hate": 0.9}), flagged_case({"hate": 0.99})
    for case in (mild, grave):
        escalating.escalate(case, moderator, "Unsure.")
    Case.objects.filter(pk=mild.pk).update(priority_at=mild.opened_at)
    taken = [leases.review_next(person(name, "senior"), Selection("escalated")) for name in "abc"]
    assert taken == [grave, mild, None]


def test_looking_ahead_leases_nothing_and_gives_way_to_whoever_takes_the_case(news, moderator):
    selection, (first, second) = Selection(channel="news & sport"), news
    assert leases.peek_next(moderator, selection, after=first) == second
    assert not fresh(second).is_leased
    leases.hold(second, person("other"), take_over=True)
    assert list(leases.waiting_for(moderator, selection)) == [first]
    assert leases.peek_next(moderator, selection, after=first) is None
