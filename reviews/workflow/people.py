"""Accounts and invitations."""

import hashlib
import secrets
from datetime import timedelta

from django.db import transaction
from django.utils import timezone

from reviews.errors import RefusedError
from reviews.models import Event, Invitation, Reviewer, Role
from reviews.workflow.audit import Actor, record
from reviews.workflow.eligibility import role_holders
from reviews.workflow.leases import release_all

INVITATION_LASTS = timedelta(days=7)


@transaction.atomic
def add_person(person: Reviewer, actor: Actor = None) -> Reviewer:
    """`person` is validated and has a password, but is not yet saved."""
    person.save()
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
    person.save(update_fields=changed)
    details = {
        "role": f"role to {person.role}",
        "is_active": "account on" if person.is_active else "account off",
    }
    what = ", ".join(details.get(name, name.replace("_", " ").removeprefix("is ")) for name in changed)
    record(Event.TEAM, f"Changed {person}: {what}", actor)
    if not person.is_admin:
        Invitation.objects.filter(invited_by=person).delete()
    if {"role", "is_active", "opted_out"} & set(changed) or (
        "is_available" in changed and not person.is_available
    ):
        release_all(person, f"{person} can no longer take it")


def _new_invitation(role: Role, label: str, admin: Reviewer | None) -> str:
    token = secrets.token_urlsafe(24)
    expires_at = timezone.now() + INVITATION_LASTS
    Invitation.objects.create(
        token_digest=_digest(token), role=role, label=label, invited_by=admin, expires_at=expires_at
    )
    return token


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()
