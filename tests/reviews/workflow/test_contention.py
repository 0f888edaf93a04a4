import multiprocessing
from collections import Counter

import pytest
from django.db import connections, transaction

from reviews.models import Case, Decision
from reviews.workflow import leases
from tests.support.factories import judged, person, rule, use_policy


def work_until_nothing_is_left(reviewer, start):
    start.wait()
    while case := leases.review_next(reviewer):
        rule(case, reviewer, "allow" if case.pk % 2 else "remove")


@pytest.mark.django_db(transaction=True)
def test_eight_processes_deciding_500_cases_leave_each_with_exactly_one_decision(broker):
    use_policy()
    reviewers = [person(f"reviewer-{number}") for number in range(8)]
    with transaction.atomic():
        for _ in range(500):
            judged(asset=False, listing={"harassment": 0.7})
    connections.close_all()

    context = multiprocessing.get_context("fork")
    start = context.Barrier(len(reviewers))
    processes = [context.Process(target=work_until_nothing_is_left, args=(each, start)) for each in reviewers]
    for process in processes:
        process.start()
    for process in processes:
        process.join()

    assert [process.exitcode for process in processes] == [0] * 8
    assert Counter(Decision.objects.values_list("case", flat=True)) == Counter(
        Case.objects.values_list("pk", flat=True)
    )
    assert (Case.objects.count(), Case.objects.open().count()) == (500, 0)
    assert Decision.objects.values("reviewer").distinct().count() > 1
