"""Which stretches a reviewer has watched, and what the policy asks of that."""

from collections.abc import Collection, Iterable

from django.db import transaction

from moderation.lib.timecode import timecode
from moderation.models import PlaybackCopy, Status
from moderation.policy.rules import Rules
from moderation.store.assets import playable
from reviews.errors import RefusedError
from reviews.models import Case, Finding, Reviewer
from reviews.workflow import time_ranges

_MAX_STRETCHES = 2000
_UNWATCHED_SECONDS_FORGIVEN = 1.0
_SHARE_THAT_COUNTS_AS_WATCHED = 0.5


@transaction.atomic
def record_watched(case: Case, person: Reviewer, played: Iterable[time_ranges.Stretch]) -> None:
    """Needs no lease: what was seen counts towards the daily limit even if the case has moved on."""
    assignment = case.assignments.select_for_update().filter(reviewer=person).first()
    if assignment is None:
        return
    duration = case.submission.duration
    inside = [(round(max(start, 0), 2), round(min(end, duration), 2)) for start, end in played]
    assignment.watched = time_ranges.merge([*assignment.watched, *inside])[:_MAX_STRETCHES]
    flagged = time_ranges.merge((each.start or 0, each.end or 0) for each in case.findings.all())
    assignment.flagged_seconds = sum(time_ranges.overlap(assignment.watched, *each) for each in flagged)
    assignment.save(update_fields=["watched", "flagged_seconds"])


def watched_by(case: Case, person: Reviewer) -> list[list[float]]:
    return case.assignments.filter(reviewer=person).values_list("watched", flat=True).first() or []


def require_watched(case: Case, person: Reviewer, rules: Rules) -> None:
    if not (rules.desk.watch_everything and _can_be_watched(case)):
        return
    duration = case.submission.duration
    left = duration - time_ranges.overlap(watched_by(case, person), 0, duration)
    if left > min(_UNWATCHED_SECONDS_FORGIVEN, duration / 2):
        raise RefusedError(f"The policy asks you to watch all of it first; {timecode(max(left, 1))} is left.")


def unseen_findings(case: Case, person: Reviewer, shown: Collection[int] = ()) -> list[Finding]:
    """The unreviewed findings that the person has not played half of, and that are not among those `shown`."""
    watched, duration = watched_by(case, person), case.submission.duration

    def is_watched(finding: Finding) -> bool:
        start, end = finding.start or 0, min(finding.end or 0, duration)
        return 0 < _SHARE_THAT_COUNTS_AS_WATCHED * (end - start) <= time_ranges.overlap(watched, start, end)

    unreviewed = case.findings.filter(state=Finding.State.PROPOSED)
    return [each for each in unreviewed if each.pk not in shown and not is_watched(each)]


def first_unwatched_flag(case: Case, person: Reviewer) -> Finding | None:
    """The first of the machines' stretches that could have been played, and was not."""
    playable_until = case.submission.duration if _can_be_watched(case) else 0
    flags = (each for each in unseen_findings(case, person) if each.source)
    return next((each for each in flags if (each.start or 0) < min(each.end or 0, playable_until)), None)


def _can_be_watched(case: Case) -> bool:
    asset = case.submission.asset
    if not (asset and case.submission.duration):
        return False
    copies = PlaybackCopy.objects.filter(asset=asset)
    return bool(playable(asset)) or copies.exclude(status=Status.FAILED_FINAL).exists()
