"""Accounts and invitations."""

import hashlib
import secrets
from datetime import timedelta

from allauth.account.forms import default_token_generator
from allauth.account.models import EmailAddress
from allauth.account.utils import user_pk_to_url_str
from allauth.mfa.models import Authenticator
from django.db import transaction
from django.db.models import F
from django.urls import reverse
from django.utils import timezone

from reviews.audit import Actor, record
from reviews.errors import RefusedError
from reviews.models import Event, Invitation, Reviewer, Role
from reviews.workflow.eligibility import role_holders
from reviews.workflow.leases import release_all

INVITATION_LASTS = timedelta(days=7)


@transaction.atomic
def add_person(person: Reviewer, actor: Actor = None) -> Reviewer:
    """`person` is validated and has a password, but is not yet saved."""
    person.save()
    _vouch_for_email(person)
    record(Event.TEAM, f"{person} joined as {person.role}", actor)
    if person.is_admin and not person.is_sample:
        Invitation.objects.filter(invited_by=None).delete()
    return person


@transaction.atomic
def invite(admin: Reviewer, role: Role, label: str = "") -> str:
    """Returns the token, which is not stored and cannot be shown again."""
    admin.require(Role.ADMIN)
    record(Event.TEAM, f"Invited {label or 'someone'} as {role}", admin)
    return _new_invitation(role, label, admin)


@transaction.atomic
def invite_first_admin() -> str | None:
    """A token for the first admin, or `None` if there is one. Any earlier such token stops working."""
    Invitation.objects.filter(invited_by=None).delete()
    has_admin = role_holders(Role.ADMIN).filter(is_sample=False).exists()
    return None if has_admin else _new_invitation(Role.ADMIN, "the first admin", None)


def find_invitation(token: str) -> Invitation | None:
    return Invitation.objects.filter(token_digest=_digest(token), expires_at__gt=timezone.now()).first()


@transaction.atomic
def accept_invitation(invitation: Invitation, person: Reviewer) -> Reviewer:
    deleted, _ = Invitation.objects.filter(pk=invitation.pk).delete()
    if not deleted:
        raise RefusedError("This link has been used already.")
    person.role = invitation.role
    return add_person(person, invitation.invited_by)


@transaction.atomic
def revoke_invitation(invitation: Invitation, admin: Reviewer) -> None:
    admin.require(Role.ADMIN)
    record(Event.TEAM, f"Revoked the {invitation}", admin)
    invitation.delete()


@transaction.atomic
def update_person(person: Reviewer, changed: list[str], actor: Reviewer) -> None:
    """Save the `changed` fields of an edited person. Their cases go to others if they can no longer work them."""
    if actor.pk != person.pk:
        actor.require(Role.ADMIN)
    if not changed:
        return
    admins = list(role_holders(Role.ADMIN).select_for_update(no_key=True).values_list("pk", flat=True))
    if admins == [person.pk] and not person.is_admin:
        raise RefusedError("Make someone else an admin first: there must always be one.")
    if not person.is_active:  # or switching the account on again would bring its old sessions back
        person.session_epoch += 1
    person.save(update_fields=[*changed, "session_epoch"])
    _vouch_for_email(person)
    details = {
        "role": f"role to {person.role}",
        "is_active": "account on" if person.is_active else "account off",
    }
    what = ", ".join(details.get(name, name.replace("_", " ").removeprefix("is ")) for name in changed)
    record(Event.TEAM, f"Changed {person}: {what}", actor)
    if not person.is_admin:
        Invitation.objects.filter(invited_by=person).delete()
    if {"role", "is_active", "opted_out", "languages"} & set(changed):  # whom their queues' cases suit
        person.queues.update(changes=F("changes") + 1)
    if {"role", "is_active", "opted_out"} & set(changed) or (
        "is_available" in changed and not person.is_available
    ):
        release_all(person, f"{person} can no longer take it")


@transaction.atomic
def allow_password_reset(person: Reviewer, admin: Reviewer) -> str:
    """Returns the path at which they can choose a new password, once."""
    admin.require(Role.ADMIN)
    record(Event.TEAM, f"Made a password reset link for {person}", admin)
    key = {"uidb36": user_pk_to_url_str(person), "key": default_token_generator.make_token(person)}
    return reverse("account_reset_password_from_key", kwargs=key)


@transaction.atomic
def remove_second_factor(person: Reviewer, admin: Reviewer) -> None:
    admin.require(Role.ADMIN)
    Authenticator.objects.filter(user=person).delete()
    record(Event.TEAM, f"Turned off two-factor sign-in for {person}", admin)


def _vouch_for_email(person: Reviewer) -> None:
    """Only admins set addresses, so one counts as verified: single sign-on and resets go by it."""
    EmailAddress.objects.filter(user=person).exclude(email=person.email).delete()
    if person.email:
        EmailAddress.objects.get_or_create(user=person, email=person.email, verified=True, primary=True)


def _new_invitation(role: Role, label: str, admin: Reviewer | None) -> str:
    token = secrets.token_urlsafe(24)
    expires_at = timezone.now() + INVITATION_LASTS
    Invitation.objects.create(
        token_digest=_digest(token), role=role, label=label, invited_by=admin, expires_at=expires_at
    )
    return token


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()
