"""Admins publish a policy, roll one back, and have earlier submissions judged or scored again."""

from dataclasses import dataclass, replace

from django.db import transaction

from moderation import jobs
from moderation.judgement import library_match
from moderation.judgement.rescans import job as rescan_job
from moderation.judgement.rescans.selection import Selection
from moderation.models import Policy, Rescan
from moderation.policy.consistency import contradictions
from moderation.policy.differences import differences
from moderation.policy.rules import Rules
from moderation.store.policy_versions import (
    PolicyConflictError,
    current_policy,
    publish_policy,
    withdraw_policy,
)
from reviews.administration.access import require_admin
from reviews.audit import Actor, record
from reviews.errors import RefusedError
from reviews.models import Event


@dataclass(frozen=True)
class Change:
    channel: str
    reason: str
    based_on: int | None = None  # the version that was in force when the admin began
    judges_again: bool = False
    in_background: bool = True  # else the caller takes the rescan's turns


@transaction.atomic
def publish(rules: Rules, change: Change, actor: Actor) -> Policy:
    require_admin(actor)
    reason = _reason(change)
    if problems := contradictions(rules):
        raise RefusedError(problems[0].message)
    before = current_policy(change.channel)
    try:
        policy = publish_policy(
            rules, channel=change.channel, author=str(actor or ""), reason=reason, based_on=change.based_on
        )
    except PolicyConflictError as error:
        raise RefusedError(f"{error} Nothing was published.") from None
    changed = differences(before.rules, rules)
    if not changed and before.channel == change.channel:
        raise RefusedError(f"Nothing differs from version {before.version}, which is in force.")
    summary = f"Published version {policy.version} for {change.channel or 'the platform'}"
    record(
        Event.POLICY, f"{summary}, changing {_some([each.setting for each in changed])}", actor, note=reason
    )
    _follow_up(change, actor)
    return policy


def roll_back(version: Policy, change: Change, actor: Actor) -> Policy:
    """Publish its rules again under a new number, and judge earlier submissions by them.

    That closes the untouched cases which later versions opened.
    """
    reason = f"Rolled back to version {version.version}: {_reason(change)}"
    return publish(
        version.rules, replace(change, channel=version.channel, reason=reason, judges_again=True), actor
    )


@transaction.atomic
def follow_the_platform(change: Change, actor: Actor) -> None:
    require_admin(actor)
    reason = _reason(change)
    if not current_policy(change.channel).channel:
        raise RefusedError("This channel has no policy of its own.")
    try:
        withdraw_policy(change.channel, author=str(actor or ""), based_on=change.based_on)
    except PolicyConflictError as error:
        raise RefusedError(str(error)) from None
    record(Event.POLICY, f"{change.channel} follows the platform's policy again", actor, note=reason)
    _follow_up(change, actor)


@transaction.atomic
def start_rescan(
    mode: Rescan.Mode, selection: Selection, actor: Actor, *, in_background: bool = True
) -> Rescan:
    require_admin(actor)
    library_match.catch_up()
    rescan = rescan_job.start(mode, selection, str(actor or ""))
    if rescan.total:
        record(
            Event.SYSTEM, f"Started {rescan}: {mode.label.lower()} {rescan.total:,} ({rescan.scope})", actor
        )
        if in_background:
            jobs.enqueue(rescan)
    return rescan


@transaction.atomic
def stop_rescan(rescan: Rescan, actor: Actor) -> None:
    require_admin(actor)
    if not rescan_job.stop(rescan):
        raise RefusedError(f"Rescan {rescan.pk} is not running.")
    record(Event.SYSTEM, f"Stopped {rescan}", actor)


@transaction.atomic
def resume_rescan(rescan: Rescan, actor: Actor, *, in_background: bool = True) -> None:
    require_admin(actor)
    if not rescan_job.resume(rescan):
        raise RefusedError(f"Rescan {rescan.pk} has finished.")
    record(Event.SYSTEM, f"Resumed {rescan}", actor)
    if in_background:
        jobs.enqueue(rescan)


def _reason(change: Change) -> str:
    if not change.reason.strip():
        raise RefusedError("Give a reason. It is kept with the version.")
    return change.reason.strip()


def _follow_up(change: Change, actor: Actor) -> None:
    if change.judges_again:
        selection = Selection(channel=change.channel) if change.channel else Selection(policy_of="")
        start_rescan(Rescan.Mode.JUDGE, selection, actor, in_background=change.in_background)


def _some(settings: list[str], most: int = 3) -> str:
    more = f" and {len(settings) - most} more" if len(settings) > most else ""
    return "; ".join(settings[:most]) + more or "nothing"
