"""Every route against every role."""

import pytest
from django.test import Client
from django.urls import URLResolver, get_resolver, reverse

from reviews.models import Role
from tests.reviews.routes import (
    ANYONE,
    audit,
    holds,
    insights,
    integrations,
    known,
    library,
    policy,
    queue,
    site,
    system,
    team,
    upload,
)
from tests.support.factories import flagged_case, person

GROUPS = (site, queue, upload, library, holds, insights, policy, team, integrations, known, system, audit)
ROUTES = {name: access for group in GROUPS for name, access in group.ROUTES.items()}
TOKEN_ONLY = "api"  # the namespace that takes tokens, not sessions; its own tests cover each operation


def _patterns(resolver):
    for entry in resolver.url_patterns:
        if not isinstance(entry, URLResolver):
            yield entry
        elif entry.namespace != TOKEN_ONLY:
            yield from _patterns(entry)


PATTERNS = {pattern.name: pattern for pattern in _patterns(get_resolver())}


def test_every_route_has_a_row():
    assert set(PATTERNS) == set(ROUTES)


@pytest.mark.parametrize("name", ROUTES)
def test_a_route_opens_for_its_role_and_those_above_and_for_nobody_else(name, desk):
    method, least = ROUTES[name]
    case = flagged_case()
    rows = {
        "case": case,
        "submission": case.submission,
        "frame": case.submission.poster,
        "finding-mark": case,
    }
    row = rows.get(name) or rows.get(name.partition("-")[0])
    url = reverse(
        name, kwargs=dict.fromkeys(PATTERNS[name].pattern.regex.groupindex, row.pk if row else 987654)
    )

    stranger = Client().generic(method, url)
    is_sent_to_sign_in = stranger.status_code == 302 and stranger.url.startswith(reverse("account_login"))
    assert is_sent_to_sign_in == (least != ANYONE)
    for role in Role:
        client = Client()
        client.force_login(person(f"a-{role}", role))
        status = client.generic(method, url).status_code
        assert (status == 403) == (least != ANYONE and role not in Role(least).and_above), role
        assert status != 405
        assert status < 500 or least == ANYONE


@pytest.mark.parametrize(
    "name", [name for name, row in ROUTES.items() if row[0] == "POST" and row[1] != ANYONE]
)
def test_a_change_needs_a_post_with_a_csrf_token(name, admin):
    url = reverse(name, kwargs=dict.fromkeys(PATTERNS[name].pattern.regex.groupindex, 987654))
    client = Client(enforce_csrf_checks=True)
    client.force_login(admin)
    assert client.post(url).status_code == 403
    assert client.get(url).status_code == 405


def test_a_deactivated_person_is_signed_out(client, moderator):
    client.force_login(moderator)
    moderator.is_active = False
    moderator.save()
    assert client.get("/").status_code == 302


def test_a_form_sent_after_the_session_ended_is_told_so_in_place(client, desk):
    response = client.post(reverse("case-next"), headers={"HX-Request": "true"})
    assert response.status_code == 401
    assert b"signed out" in response.content
