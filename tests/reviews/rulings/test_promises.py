"""The nine promises, under any order of events. REELCHECK_TEST_STEPS makes the run longer."""

import os

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from moderation.intake import submitting
from moderation.policy.standing import RULED_KINDS
from moderation.store import bank
from moderation.store.restrictions import lift
from reviews.models import Strike
from reviews.workflow import child_safety, enacting, opening, queries, reconciling, undo
from tests.support.promises import Promises, set_up_team

STEPS = int(os.environ.get("REELCHECK_TEST_STEPS", 300))
STEPS_AN_EXAMPLE = 40


def run(steps):
    """Seeded rounds of examples, until that many steps have been checked."""
    set_up_team()
    Promises.counts.clear()
    number = int(os.environ.get("REELCHECK_TEST_SEED", 0))
    while Promises.counts["steps"] < steps:
        options = settings(
            max_examples=min(50, max(5, steps // STEPS_AN_EXAMPLE // 2)),
            stateful_step_count=STEPS_AN_EXAMPLE,
            derandomize=False,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
            report_multiple_bugs=False,
        )
        run_state_machine_as_test(seed(number)(lambda: Promises()), settings=options)
        number += 1


def test_the_promises_hold_whatever_happens(desk):
    run(STEPS)
    print(dict(Promises.counts))
    assert Promises.counts["decision"] > STEPS / 50


def edit_lifts_restrictions(monkeypatch):
    begin = submitting._begin_revision

    def begin_afresh(submission):
        begin(submission)
        lift(submission.restrictions.filter(kind__in=RULED_KINDS), by="")

    monkeypatch.setattr(submitting, "_begin_revision", begin_afresh)


def removal_of_a_listing_bans_the_media(monkeypatch):
    real = enacting.of_ruling
    monkeypatch.setattr(
        enacting, "of_ruling", lambda *given, **named: real(*given, **named | {"covers_media": True})
    )


BREAKS = {
    1: edit_lifts_restrictions,
    2: removal_of_a_listing_bans_the_media,
    3: lambda patch: patch.setattr(queries, "require_revision", lambda *given: None),
    4: lambda patch: patch.setattr(undo, "lift", lambda *given, **named: None),
    5: lambda patch: patch.setattr(child_safety, "_on_media", lambda *given: ()),
    6: lambda patch: patch.setattr(opening, "why_undecided_needs_a_person", lambda submission: ""),
    7: lambda patch: patch.setattr(bank, "request_library_match", lambda **named: None),
    8: lambda patch: patch.setattr(queries, "strikes_against", lambda *given: Strike.objects.all()),
    9: lambda patch: patch.setattr(reconciling, "announce_each", lambda *given: None),
}


@pytest.mark.slow
@pytest.mark.parametrize("promise", BREAKS)
def test_the_machine_notices_a_promise_that_is_broken_on_purpose(desk, monkeypatch, promise):
    BREAKS[promise](monkeypatch)
    with pytest.raises(AssertionError, match=f"^{promise}: "):
        run(5000)
