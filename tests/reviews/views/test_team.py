import re

from django.test import Client
from django.utils import timezone

from reviews.administration import people
from reviews.models import Invitation, Reviewer
from tests.support.factories import PASSWORD, fresh


def join(token_or_link, name):
    path = token_or_link if "/" in token_or_link else f"/join/{token_or_link}/"
    return Client().post(path, {"username": name, "password1": PASSWORD, "password2": PASSWORD})


def test_an_invitation_makes_one_account_with_its_role(client, admin):
    client.force_login(admin)
    link = re.search(r'value="(http[^"]+)"', client.post("/team/invitations/", {"role": "senior"}).text)[1]
    assert [join(link, name).status_code for name in ("first", "second")] == [302, 404]
    assert Reviewer.objects.get(username="first").role == "senior"


def test_a_weak_password_is_refused_and_the_invitation_still_works(admin):
    token = people.invite(admin, "moderator")
    weak = Client().post(
        f"/join/{token}/", {"username": "new", "password1": "password", "password2": "password"}
    )
    assert "too common" in weak.text
    assert join(token, "new").status_code == 302


def test_an_expired_or_revoked_invitation_does_not_work(admin):
    revoked = people.invite(admin, "moderator")
    people.revoke_invitation(Invitation.objects.get(), admin)
    expired = people.invite(admin, "moderator")
    Invitation.objects.update(expires_at=timezone.now())
    assert [join(token, "new").status_code for token in (revoked, expired)] == [404, 404]


def test_only_the_newest_link_for_the_first_admin_works_and_only_while_there_is_none(desk):
    old, new = people.invite_first_admin(), people.invite_first_admin()
    assert [join(token, "founder").status_code for token in (old, new)] == [404, 302]
    assert people.invite_first_admin() is None


def test_an_admin_sets_skills_as_people_type_them(client, admin, moderator):
    client.force_login(admin)
    form = {"role": "senior", "is_active": "on", "capacity": 3, "regions": "us; de", "expertise": ["hate"]}
    url = f"/team/{moderator.pk}/"
    assert "“Klingonish” is not a language" in client.post(url, form | {"languages": "Klingonish"}).text
    client.post(url, form | {"languages": "English native, pt-BR (basic), Deutsch"})
    saved = fresh(moderator)
    assert (saved.role, saved.languages, saved.regions) == (
        "senior",
        {"en": 3, "pt": 1, "de": 2},
        ["US", "DE"],
    )
    client.post(url, {"role": "senior", "is_active": "on", "capacity": 3, "languages": ""})
    assert (fresh(moderator).expertise, fresh(moderator).languages) == ([], {})


def test_the_last_admin_cannot_step_down(client, admin):
    client.force_login(admin)
    page = client.post(f"/team/{admin.pk}/", {"role": "senior", "is_active": "on", "capacity": 3}).text
    assert "there must always be one" in page
    assert fresh(admin).is_admin


def test_people_save_their_own_settings_but_not_their_role(client, moderator):
    client.force_login(moderator)
    client.post("/profile/", {"theme": "dark", "blur": "on", "opted_out": ["self_harm"], "role": "admin"})
    saved = fresh(moderator)
    assert (saved.role, saved.blur, saved.mute, saved.opted_out) == ("moderator", True, False, ["self_harm"])
    assert 'data-theme="dark"' in client.get("/").text
