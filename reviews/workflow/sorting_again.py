"""Apply a change in the named queues to the cases that are open, a few hundred at a time."""

from collections import defaultdict
from collections.abc import Sequence

from django.db import transaction

from moderation.store.locks import lock_submissions
from moderation.store.policy_versions import policies_for
from reviews.models import Case, Finding
from reviews.models.case import CaseQuerySet
from reviews.workflow import routing, sorting

_AT_ONCE = 250
_WRITTEN = ("queue", "due_at", "priority_at", "sorted_under", "is_reserved", "suits_nobody")


def unsorted_cases() -> CaseQuerySet:
    return Case.objects.open().filter(sorted_under__lt=sorting.load_queues().version)


def sort_open_cases(most: int) -> None:
    """Each batch is a transaction of its own, so reviewers work on meanwhile."""
    for _ in range(0, most, _AT_ONCE):
        keys = list(unsorted_cases().values_list("submission", flat=True)[:_AT_ONCE])
        if not keys:
            return
        _sort(keys)


@transaction.atomic
def _sort(submission_ids: Sequence[int]) -> None:
    submissions = {each.pk: each for each in lock_submissions(submission_ids)}
    cases, queues = list(Case.objects.open().filter(submission__in=submission_ids)), sorting.load_queues()
    policies = policies_for({each.channel for each in submissions.values()})
    findings = defaultdict(list)
    standing = Finding.objects.filter(case__in=cases).exclude(state=Finding.State.DISMISSED)
    for case_id, source, start in standing.values_list("case", "source", "start"):
        findings[case_id].append((source, start))
    for case in cases:
        case.submission = submissions[case.submission_id]
        rules = policies[case.submission.channel].rules
        sorting.sort(case, sorting.sources_of(case, findings[case.pk]), rules, queues)
    routing.route_again(cases)
    # An upsert of rows that are known to exist, which costs far less than `bulk_update`.
    written = [*_WRITTEN, *routing.ASSIGNMENT_FIELDS]
    Case.objects.bulk_create(cases, update_conflicts=True, unique_fields=["id"], update_fields=written)
