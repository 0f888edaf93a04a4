"""Admins choose and set up outside services. Keys never reach the audit log."""

from collections.abc import Mapping

from django.db import transaction

from moderation.analysis.remote import accounts
from moderation.lib.encryption import seal
from moderation.models import ServiceAccount, ServiceChoice
from moderation.scorers.remote.catalogue import Options, RemoteJob, Service, checked_key
from reviews.audit import record
from reviews.errors import RefusedError
from reviews.models import Event, Reviewer, Role


@transaction.atomic
def choose_services(wanted: Mapping[RemoteJob, accounts.Choice], admin: Reviewer) -> None:
    admin.require(Role.ADMIN)
    before = accounts.choices()
    for duty, choice in wanted.items():
        service = choice.service
        if choice == before[duty] or not (service or before[duty].service):
            continue
        if service and (problem := accounts.account_for(service).problem):
            raise RefusedError(f"Set up {service.label} first: {problem}.")
        fields = {"service": service.name if service else accounts.LOCAL, "only_unsure": choice.only_unsure}
        ServiceChoice.objects.update_or_create(job=duty.value, defaults=fields)
        doer = f"{service.label}{', when unsure' * choice.only_unsure}" if service else "the local models"
        record(Event.INTEGRATION, f"Gave {duty} to {doer}", admin)


@transaction.atomic
def set_up(service: Service, values: Mapping[str, object], key: str, admin: Reviewer) -> None:
    """An empty key keeps the one that is saved."""
    admin.require(Role.ADMIN)
    row = ServiceAccount.objects.select_for_update().get_or_create(pk=service.name)[0]
    labels = {name: field.title or name.replace("_", " ") for name, field in Options.model_fields.items()}
    before, options = (
        accounts.validated(service, row.options | given, labels) for given in ({}, dict(values))
    )
    key = checked_key(key)
    if options.url != before.url:
        _require_key_for_new_address(service, row, key)
    row.options = {name: value for name, value in options if value != getattr(service.defaults, name)}
    row.sealed_key = seal(key) or row.sealed_key
    row.failure, row.failed_at = "", None
    row.save(update_fields=["options", "sealed_key", "failure", "failed_at"])
    changes = [f"{name} {value}" for name, value in options if value != getattr(before, name)]
    if changes or key:
        record(
            Event.INTEGRATION,
            f"Set up {service.label}: {', '.join(changes + ['a new key'] * bool(key))}",
            admin,
        )


@transaction.atomic
def forget_key(service: Service, admin: Reviewer) -> None:
    admin.require(Role.ADMIN)
    if ServiceAccount.objects.filter(pk=service.name).exclude(sealed_key="").update(sealed_key=""):
        record(Event.INTEGRATION, f"Removed the key of {service.label}", admin)


def _require_key_for_new_address(service: Service, row: ServiceAccount, key: str) -> None:
    """Otherwise a key that cannot be read could still be had, by pointing the service at one's own server."""
    if accounts.from_environment(service.name, "key"):
        name = accounts.variable(service.name, "url")
        raise RefusedError(f"The key comes from the environment, so set the address there too: {name}.")
    if row.sealed_key and not key:
        raise RefusedError("Enter the key again, or remove it first: it would be sent to the new address.")
