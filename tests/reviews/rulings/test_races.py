"""Two things at once, each on a connection of its own. On PostgreSQL they really overlap."""

import itertools
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial

import pytest
from django.db import connection

from moderation.intake.listing import Listing
from moderation.intake.submitting import submit
from moderation.models import Submission
from reviews.errors import RefusedError
from reviews.workflow import erasure
from reviews.workflow.reconciling import reconcile_all
from tests.support.factories import analysed, flagged_case, fresh, judged, person, rule, use_policy

pytestmark = [pytest.mark.django_db(transaction=True), pytest.mark.slow]
LOCKED_OUT = 0.1  # seconds, after which a rival is taken to be waiting for a lock


@pytest.fixture
def reviewer(broker):
    use_policy()
    yield person("moderator")
    assert list(reconcile_all(keeps=False)) == []


def on_its_own_connection(act):
    try:
        return act()
    finally:
        connection.close()


def race(act, *rivals, at):
    """Start the rivals before statement `at` of the act. Returns what each gave, or None if it has fewer."""
    numbers, started = itertools.count(), []

    def interrupt(execute, *arguments):
        if next(numbers) == at:
            started.extend(pool.submit(on_its_own_connection, rival) for rival in rivals)
            wait(started, LOCKED_OUT if at else None)
        return execute(*arguments)

    with ThreadPoolExecutor(len(rivals)) as pool, connection.execute_wrapper(interrupt):
        try:
            result = act()
        except RefusedError as error:
            result = error
    return [result, *(each.result() for each in started)] if started else None


@pytest.mark.parametrize("outcome", ["allow", "remove"])
def test_an_edit_against_a_decision(reviewer, outcome):
    endings = set()
    for at in itertools.count(step=5):
        case, other = flagged_case(external_id=f"v{at}"), analysed()
        edit = partial(submit, Listing(external_id=f"v{at}"), other)
        if not (results := race(partial(rule, case, reviewer, outcome, revision=1), edit, at=at)):
            break
        is_refused, now = isinstance(results[0], RefusedError), fresh(case.submission)
        endings.add(is_refused)
        assert is_refused or results[0].revision == 1
        is_removed = outcome == "remove" and not is_refused
        assert (now.revision, now.visibility) == (2, "blocked" if is_removed else "pending")
        assert not fresh(other).is_removed
    assert endings == {True, False}


@pytest.mark.parametrize("goes_first", ["ban", "duplicate"])
def test_a_ban_against_a_new_duplicate(reviewer, goes_first):
    for at in itertools.count(step=5):
        case = flagged_case()
        asset = case.submission.asset
        acts = [partial(rule, case, reviewer, "remove"), partial(judged, asset=asset)]
        if not race(
            *acts[:: 1 if goes_first == "ban" else -1], partial(submit, Listing(title="Again"), asset), at=at
        ):
            break
        ended = [(each.visibility, each.cases.open().count()) for each in asset.submissions.all()]
        assert ended == [("blocked", 0)] * 3
    assert at > 20


def test_two_listings_swap_their_files_while_a_third_is_erased(reviewer):
    for at in itertools.count(step=3):
        first, second = (judged(external_id=f"{name}{at}") for name in "ab")
        third, _ = judged(asset=first.asset), judged(asset=first.asset)  # the fourth keeps the file
        if not race(
            partial(submit, Listing(external_id=first.external_id), second.asset),
            partial(submit, Listing(external_id=second.external_id), first.asset),
            partial(erasure.erase, Submission.objects.filter(pk=third.pk), None),
            at=at,
        ):
            break
        assert (fresh(first).asset, fresh(second).asset) == (second.asset, first.asset)
        assert not Submission.objects.filter(pk=third.pk).exists()
    assert at > 10
