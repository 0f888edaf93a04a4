"""Which policy is in force, and publishing a new one."""

from functools import lru_cache

from django.db import IntegrityError, transaction
from django.db.models import Max

from moderation.models import Policy
from moderation.policy.presets import DEFAULT
from moderation.policy.rules import Rules


class PolicyConflictError(Exception):
    """Someone else published first."""


def current_policy(channel: str = "") -> Policy:
    """The channel's newest version if it has one, else the platform's."""
    newest = Policy.objects.filter(channel__in={channel, ""}).order_by("-channel", "-version")
    found = newest.values_list("pk", "created_at").first()
    return _load(*found) if found else _first_version()


@transaction.atomic
def publish_policy(
    rules: Rules, *, channel: str = "", author: str = "", reason: str = "", based_on: int | None = None
) -> Policy:
    """With `based_on`, refuses unless that version is still the one in force."""
    current = current_policy(channel)
    if based_on is not None and based_on != current.version:
        raise PolicyConflictError(
            f"{current.author or 'Someone'} published version {current.version} meanwhile."
        )
    version = Policy.objects.aggregate(newest=Max("version"))["newest"] + 1
    try:
        return Policy.objects.create(
            version=version,
            channel=channel,
            document=rules.model_dump(mode="json"),
            author=author,
            reason=reason,
        )
    except IntegrityError:
        raise PolicyConflictError(f"Someone published version {version} at the same moment.") from None


@lru_cache(maxsize=256)
def _load(pk: int, created_at: object) -> Policy:
    # Versions never change. The time tells apart rows that share a key after a restore.
    return Policy.objects.get(pk=pk)


def _first_version() -> Policy:
    defaults = {"document": DEFAULT.model_dump(mode="json"), "reason": "The default preset"}
    return Policy.objects.get_or_create(version=1, defaults=defaults)[0]
