"""Which service does which job, and how each is reached: the environment first, then what an admin saved."""

from collections.abc import Mapping
from dataclasses import dataclass

from django.core.exceptions import ImproperlyConfigured
from pydantic import ValidationError

from moderation.errors import InputError, ModelUnavailableError
from moderation.lib import environment as env
from moderation.lib.encryption import unseal
from moderation.models import ServiceAccount, ServiceChoice
from moderation.scorers.remote.catalogue import SERVICES, Account, Options, RemoteJob, Service, checked_key

LOCAL = "local"


class SetupError(ModelUnavailableError):
    """An environment variable cannot be understood. Work waits, rather than go somewhere unintended."""


@dataclass(frozen=True)
class Choice:
    service: Service | None = None
    only_unsure: bool = False


def variable(*parts: str) -> str:
    return "_".join(("REELCHECK", *parts)).upper()


def from_environment(*parts: str) -> str:
    try:
        return env.text(variable(*parts))
    except ImproperlyConfigured as error:
        raise SetupError(str(error)) from None


def choices(*, stored: bool = True) -> dict[RemoteJob, Choice]:
    """`stored` is false where there is no database."""
    rows = ServiceChoice.objects.in_bulk() if stored else {}
    return {duty: _choice(duty, rows.get(duty.value) or ServiceChoice(service=LOCAL)) for duty in RemoteJob}


def account_for(service: Service, *, stored: bool = True) -> Account:
    row = (stored and ServiceAccount.objects.filter(pk=service.name).first()) or ServiceAccount()
    given = {name: value for name in service.option_names if (value := from_environment(service.name, name))}
    try:
        options = validated(
            service, row.options | given, {name: variable(service.name, name) for name in given}
        )
    except InputError as error:
        raise SetupError(str(error)) from None
    try:
        key = checked_key(from_environment(service.name, "key")) or unseal(row.sealed_key)
    except InputError as error:
        raise SetupError(f"{variable(service.name, 'key')}: {error}") from None
    return Account(service, options, key or "", _problem(service, options, key))


def validated(service: Service, values: Mapping[str, object], labels: Mapping[str, str]) -> Options:
    try:
        return Options.model_validate({**service.defaults.model_dump(), **values})
    except ValidationError as invalid:
        first = invalid.errors()[0]
        name = str(first["loc"][0])
        raise InputError(f"{labels.get(name, name)}: {first['msg'].removeprefix('Value error, ')}") from None


def _problem(service: Service, options: Options, key: str | None) -> str:
    if key is None:
        return "its key was saved under another REELCHECK_SECRET_KEY; enter it again"
    if not key and (service.needs_key or options.url == service.defaults.url):
        return "no key is set"
    return "no API user is set" if service.needs_user and not options.user else ""


def _choice(duty: RemoteJob, row: ServiceChoice) -> Choice:
    name = from_environment(duty, "service").lower() or row.service
    offered = [LOCAL, *(service.name for service in SERVICES.values() if duty in service.duties)]
    if name not in offered:
        raise SetupError(f"{variable(duty, 'service')} must be one of {', '.join(offered)}, not {name!r}")
    send = from_environment(duty, "send").lower()
    if send not in ("", "everything", "unsure"):
        raise SetupError(f"{variable(duty, 'send')} must be everything or unsure, not {send!r}")
    return Choice(SERVICES.get(name), send == "unsure" if send else row.only_unsure)
