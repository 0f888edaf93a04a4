"""Which policy is in force, and publishing a new one."""

from collections.abc import Collection
from functools import lru_cache

from django.db import IntegrityError, transaction
from django.db.models import Max, Q

from moderation.models import Policy, PolicyWithdrawal
from moderation.policy.presets import DEFAULT
from moderation.policy.rules import Rules


class PolicyConflictError(Exception):
    """Someone else published first."""


def current_policy(channel: str = "") -> Policy:
    """The channel's newest version if it has one, else the platform's."""
    newest = Policy.objects.filter(channel__in={channel, ""}, withdrawal=None).order_by(
        "-channel", "-version"
    )
    found = newest.values_list("pk", "created_at").first()
    return _load(*found) if found else _first_version()


def policies_for(channels: Collection[str]) -> dict[str, Policy]:
    """The policy in force for each. A feed may name thousands of channels, of which few have their own."""
    if len(channels) == 1:
        return {channel: current_policy(channel) for channel in channels}
    own = {
        channel: current_policy(channel) for channel in set(channels_with_own_policy()).intersection(channels)
    }
    return dict.fromkeys(channels, current_policy()) | own


def channels_with_own_policy() -> list[str]:
    standing = Policy.objects.filter(withdrawal=None).exclude(channel="")
    return list(standing.order_by("channel").values_list("channel", flat=True).distinct())


def governed_by(channel: str) -> Q:
    """The rows that a new version for this channel, or with "" for the platform, would apply to."""
    return Q(channel=channel) if channel else ~Q(channel__in=channels_with_own_policy())


@transaction.atomic
def publish_policy(
    rules: Rules, *, channel: str = "", author: str = "", reason: str = "", based_on: int | None = None
) -> Policy:
    """With `based_on`, refuses unless that version is still the one in force."""
    current_policy()  # a new install gets its first version here
    # The number is taken before the check, so a rival is either seen by the check or collides with the number.
    version = Policy.objects.aggregate(newest=Max("version"))["newest"] + 1
    _require_in_force(channel, based_on)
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


@transaction.atomic
def withdraw_policy(channel: str, *, author: str = "", based_on: int | None = None) -> None:
    """The channel follows the platform's policy again. Its versions stay, for the verdicts that name them."""
    standing = list(Policy.objects.filter(channel=channel, withdrawal=None).exclude(channel=""))
    _require_in_force(channel, based_on)
    withdrawals = (PolicyWithdrawal(policy=policy, author=author) for policy in standing)
    PolicyWithdrawal.objects.bulk_create(withdrawals, ignore_conflicts=True)


def _require_in_force(channel: str, version: int | None) -> None:
    current = current_policy(channel)
    if version is not None and version != current.version:
        raise PolicyConflictError(
            f"{current.author or 'Someone'} published version {current.version}, which is now in force."
        )


@lru_cache(maxsize=256)
def _load(pk: int, created_at: object) -> Policy:
    # Versions never change. The time tells apart rows that share a key after a restore.
    return Policy.objects.get(pk=pk)


def _first_version() -> Policy:
    defaults = {"document": DEFAULT.model_dump(mode="json"), "reason": "The default preset"}
    return Policy.objects.get_or_create(version=1, defaults=defaults)[0]
