import re

import httpx
import pytest
from django.test import Client

from config import backends
from reviews.administration import people
from reviews.models import Reviewer
from tests.support.factories import PASSWORD, fresh
from tests.support.identity_provider import CLIENT_ID, identity_provider

NEW_PASSWORD = "another long password"


def sign_in(name, password=PASSWORD):
    client = Client()
    return client, client.post("/accounts/login/", {"login": name, "password": password})


def is_signed_in(client):
    return client.get("/").status_code == 200


def choose_password(link):
    client = Client()
    form = client.get(link, follow=True)
    return client.post(form.request["PATH_INFO"], {"password1": NEW_PASSWORD, "password2": NEW_PASSWORD})


@pytest.fixture
def with_email(moderator, admin):
    moderator.email = "moderator@example.org"
    people.update_person(moderator, ["email"], admin)
    return moderator


def test_repeated_wrong_passwords_lock_out_even_the_right_one(moderator):
    assert is_signed_in(sign_in("moderator")[0])
    for _ in range(5):
        sign_in("moderator", "a guess")
    client, response = sign_in("moderator")
    assert (is_signed_in(client), "Too many failed" in response.text) == (False, True)


def test_deactivation_ends_sessions_for_good(moderator, admin):
    client, _ = sign_in("moderator")
    for is_active in (False, True):
        moderator.is_active = is_active
        people.update_person(moderator, ["is_active"], admin)
    assert (is_signed_in(client), is_signed_in(sign_in("moderator")[0])) == (False, True)


def test_an_admins_reset_link_works_once_and_ends_old_sessions(moderator, admin):
    old, _ = sign_in("moderator")
    staff, _ = sign_in("admin")
    link = re.search(r'value="(http[^"]+)"', staff.post(f"/team/{moderator.pk}/reset-link/").text)[1]
    assert choose_password(link).status_code == 302
    assert (is_signed_in(old), fresh(moderator).check_password(NEW_PASSWORD)) == (False, True)
    assert "invalid" in Client().get(link, follow=True).text


def test_a_reset_is_emailed_at_the_configured_address_and_to_known_people_only(
    with_email, client, settings, mailoutbox
):
    settings.REELCHECK_URL = "https://moderation.example.org"
    answers = [
        client.post("/accounts/password/reset/", {"email": email})
        for email in (with_email.email, "who@example.org")
    ]
    assert answers[0].url == answers[1].url
    (message,) = mailoutbox
    choose_password(re.search(r"https://moderation\.example\.org(/\S+)", message.body)[1])
    assert fresh(with_email).check_password(NEW_PASSWORD)


@pytest.mark.parametrize(
    ("email", "is_verified", "gets_in"),
    [
        ("Moderator@example.org", True, True),
        ("moderator@example.org", False, False),
        ("stranger@example.org", True, False),
    ],
)
def test_single_sign_on_lets_in_only_a_verified_address_that_an_admin_set(
    with_email, client, settings, monkeypatch, email, is_verified, gets_in
):
    with identity_provider() as provider:
        provider.claims = {"sub": "1", "email": email, "email_verified": is_verified}
        for name, value in {"URL": provider.url, "CLIENT_ID": CLIENT_ID, "SECRET": "secret"}.items():
            monkeypatch.setenv(f"REELCHECK_OIDC_{name}", value)
        settings.SOCIALACCOUNT_PROVIDERS = backends.identity_providers()
        start = re.search(r'href="([^"]+)">Sign in with single sign-on', client.get("/accounts/login/").text)[
            1
        ]
        answer = client.get(httpx.get(client.get(start).url).headers["Location"])
    assert (is_signed_in(client), "You have no account here" in answer.text) == (gets_in, not gets_in)
    assert Reviewer.objects.count() == 2
    assert fresh(with_email).check_password(PASSWORD)
