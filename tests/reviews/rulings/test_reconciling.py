"""Reconciling mends what disagrees, and costs the same for many rows as for few."""

import pytest
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext

from config.operations import doctor
from moderation.intake.listing import Listing
from moderation.intake.submitting import submit
from moderation.models import Asset, BankEntry, Delivery, Submission, Topic
from moderation.policy.rules import Ruling
from moderation.signals import verdict_reached, visibility_changed
from moderation.store import visibility
from reviews.administration.integrations import add_webhook
from reviews.models import Case
from reviews.tasks import reconcile_next
from reviews.workflow import cases
from reviews.workflow.retention import purge_expired_media
from tests.support.factories import judged, rule, use_policy
from tests.support.world import File, Listed, work

HATE = {"hate": 0.7}


@pytest.mark.parametrize(
    ("damage", "finding"),
    [
        (lambda: Submission.objects.update(visibility="visible"), "was visible, and should be blocked"),
        (lambda: Asset.objects.update(is_removed=False), "marked otherwise than its restrictions say"),
        (lambda: BankEntry.objects.all().delete(), "did not follow its removal"),
        (lambda: Case.objects.open().delete(), "needs a case: Sent to a person"),
    ],
)
def test_doctor_reports_a_row_that_disagrees_and_the_sweep_mends_it(api, moderator, damage, finding):
    moderator.decide(removed := Listed.new(api, File(HATE)), "remove")
    held = Listed.new(api, File(HATE))
    assert not doctor.run("rulings").is_fault
    damage()
    for _ in range(2):  # asking changes nothing
        found = doctor.run("rulings")
        assert (found.is_fault, finding in found.text) == (True, True), found
    reconcile_next()
    assert not doctor.run("rulings").is_fault
    assert (removed.gate, held.gate, bool(held.case), BankEntry.objects.active().count()) == (
        451,
        403,
        True,
        1,
    )


def statements(act):
    """How many there were, counting as one a bulk insert that the database wants in parts."""
    with CaptureQueriesContext(connection) as captured:
        act()
    starts = [each["sql"].partition(" VALUES ")[0] for each in captured]
    return sum(
        not (now.startswith("INSERT") and now == before)
        for before, now in zip(["", *starts], starts, strict=False)
    ), len(starts)


def test_banning_media_takes_as_many_queries_for_a_hundred_listings_as_for_three(api, moderator):
    add_webhook(None, url="http://127.0.0.1:1/", topics=Topic.values)
    counts = []
    for size in (1, 3, 100):  # the first makes the bank's own rows
        asset = File(HATE).stored()
        first, *_ = [submit(Listing(title="A clip", uploader=f"u{size}.{n}"), asset)[0] for n in range(size)]
        work()
        case = first.cases.get()
        Case.objects.update(assignee=None)
        counts.append(statements(lambda: rule(case, moderator.reviewer, "remove")))  # noqa: B023
        assert set(asset.submissions.values_list("visibility", flat=True)) == {"blocked"}
        assert Delivery.objects.filter(event="submission.visibility", submission__asset=asset).count() == size
    assert (counts[2][0], Case.objects.open().count()) == (counts[1][0], 0)
    assert counts[2][1] <= counts[1][1] + 3


def test_purging_takes_as_many_queries_for_forty_assets_as_for_two(api):
    add_webhook(None, url="http://127.0.0.1:1/", topics=Topic.values)
    use_policy(retention={"other_days": 0})
    counts = []
    for size in (2, 40):
        for _ in range(size):
            submit(Listing(title="A clip"), File().stored())
        work()
        counts.append(statements(purge_expired_media))
    assert (counts[0], Asset.objects.exclude(file="").count()) == (counts[1], 0)
    assert Delivery.objects.filter(event="submission.purged").count() == 42


def test_the_functions_and_signals_of_the_first_release_still_do_their_work(api):
    heard = []

    def hear(signal, submission, **kwargs):
        heard.append((signal, submission.visibility))

    for signal in (verdict_reached, visibility_changed):
        signal.connect(hear)
    first = judged(HATE)
    second = judged(asset=first.asset)
    with transaction.atomic():
        locked = visibility.lock_submission(first.pk)
        visibility.set_outcome(locked, Ruling(decision="remove"), media_removed=True)
        assert set(Submission.objects.values_list("visibility", flat=True)) == {"blocked"}
        visibility.set_outcome(locked, Ruling(decision="age_restrict", age_rating="13+"), media_removed=False)
        assert (locked.visibility, visibility.visibility_of(locked), locked.age_rating) == (
            "restricted",
            "restricted",
            "13+",
        )
        cases.place_legal_hold(locked.asset, second.cases.get())
    assert Submission.objects.get(pk=second.pk).on_legal_hold
    assert heard[:3] == [
        (verdict_reached, "held"),
        (verdict_reached, "held"),
        (visibility_changed, "blocked"),
    ]
