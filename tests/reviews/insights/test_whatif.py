"""The preview against what really happens."""

from collections import Counter
from datetime import timedelta

import pytest
from django.db import transaction
from django.utils import timezone
from hypothesis import given, settings
from hypothesis import strategies as st

from moderation.categories import Category, Source
from moderation.judgement.saving import judge_again
from moderation.judgement.whatif import score_levels, table
from moderation.judgement.whatif.sheets import RECORD
from moderation.models import Restriction, Status, Submission, Visibility
from moderation.policy.consistency import contradictions
from moderation.policy.outcomes import Verdict
from moderation.policy.rules import Rules, Thresholds
from moderation.policy.verdict import judge
from moderation.store import evidence_rows
from moderation.store.policy_versions import current_policy
from moderation.store.visibility import standing_of
from reviews.administration import policy
from reviews.insights.population import Population, population_of
from reviews.insights.whatif import what_if
from reviews.models import Assignment
from reviews.workflow import undo
from tests.support.factories import judged, rule, use_policy, work_off
from tests.support.tuning import with_thresholds
from tests.support.varied import policies, varied_population


@pytest.mark.slow
def test_the_preview_gives_each_submission_the_verdict_of_the_live_rules(desk):
    varied_population(90)
    scores = Population().table
    evidence = [
        evidence_rows.load_evidence(each) for each in Submission.objects.exclude(channel="own").order_by("pk")
    ]
    seen = Counter()

    @settings(max_examples=120)
    @given(policies())
    def check(rules):
        live = [judge(each, rules).verdict.rank for each in evidence]
        assert scores.judge(rules).verdicts.tolist() == live
        seen.update(live)

    check()
    assert min(seen[verdict.rank] for verdict in Verdict) > 500


@pytest.mark.slow
def test_the_preview_equals_what_publishing_then_does(admin):
    varied_population(16)
    governed = Submission.objects.exclude(channel="own").order_by("pk")
    for submission, outcome in zip(governed.exclude(verdict="safe"), ["allow", "warning"], strict=False):
        rule(submission.cases.open().get(), admin, outcome, note="To have a decision")
    before = dict(governed.values_list("pk", "verdict"))

    @settings(max_examples=12)
    @given(policies().filter(lambda rules: not contradictions(rules)))
    def check(rules):
        population = Population()
        effect, preview = what_if(population, rules), population.table.judge(rules)
        with transaction.atomic():
            policy.publish(rules, policy.Change("", "A trial", judges_again=True), admin)
            work_off()
            after = list(governed.select_related("policy"))
            blocked = set(
                Restriction.objects.in_force()
                .filter(kind="child_safety")
                .values_list("submission", flat=True)
            )
            transaction.set_rollback(True)
        moves = Counter((before[each.pk], each.verdict) for each in after if before[each.pk] != each.verdict)
        assert {(move.before, move.after): move.count for move in effect.moves} == moves
        for submission, is_held in zip(after, preview.is_held, strict=True):
            by_its_verdict = standing_of(submission, []).visibility
            assert submission.outcome or is_held == (by_its_verdict != Visibility.VISIBLE)
            # No policy lifts a block for child safety.
            assert submission.visibility == (
                Visibility.BLOCKED if submission.pk in blocked else by_its_verdict
            )

    check()


@given(st.floats(0, 1), st.integers(1, score_levels.STEPS), st.sampled_from([0, 1e-17, -1e-16, 1e-9]))
def test_a_stored_level_reaches_a_threshold_exactly_when_the_score_does(score, step, nudge):
    threshold = step / score_levels.STEPS
    cut, never = score_levels.cuts(Thresholds(review=threshold, quarantine=None))
    for each in (score, threshold + nudge):
        assert (score_levels.level_of(each) >= cut) == (each >= threshold)
    assert never == score_levels.NEVER > score_levels.level_of(1.0)


def test_stored_sheets_still_have_the_layout_that_is_read():
    # A new category or source changes the record, and then needs a migration that rewrites every sheet.
    assert (len(Category), len(Source), RECORD.itemsize) == (12, 5, 176)


def test_it_counts_missed_violations_and_held_videos_with_examples(senior):
    mild, grave = judged({"hate": 0.65}), judged({"hate": 0.75})
    cleared, still_held = judged({"hate": 0.62}), judged({"hate": 0.78})
    for submission, outcome in (
        (mild, "warning"),
        (grave, "warning"),
        (cleared, "allow"),
        (still_held, "allow"),
    ):
        rule(submission.cases.get(), senior, outcome, note="As I see it")

    effect = what_if(Population(), with_thresholds("hate", review=0.7))

    assert (effect.changed, effect.total, effect.decided) == (2, 4, 2)
    assert (effect.missed.now, effect.missed.then, effect.missed.examples) == (0, 1, (mild.pk,))
    assert (effect.held.now, effect.held.then, effect.held.examples) == (2, 1, (still_held.pk,))


def test_an_undone_decision_is_no_evidence(senior):
    undo.undo(rule(judged({"hate": 0.65}).cases.get(), senior, "warning", note="Hasty"), senior)
    assert what_if(Population(), with_thresholds("hate", review=0.7)).violations == 0


def test_the_daily_cost_comes_from_recent_arrivals_measured_time_and_the_random_checks(senior):
    now = timezone.now()
    for days_ago in [90, *range(14)]:
        for score in (0.5, 0.7):
            submission = judged(asset=False, listing={"hate": score})
            Submission.objects.filter(pk=submission.pk).update(created_at=now - timedelta(days=days_ago))
            judge_again(submission.pk)
        rule(submission.cases.get(), senior, "allow")
    Assignment.objects.update(started_at=now - timedelta(minutes=6), seen_at=now)
    checks = {"second_review_share": 0.5, "automatic_audit_share": 0.1}
    use_policy(desk=checks)

    effect = what_if(Population(), with_thresholds("hate", review=0.5))

    assert effect.reviews_a_day.now == pytest.approx(14 / 28 * 1.5 + 14 / 28 * 0.1)
    assert effect.reviews_a_day.then == pytest.approx(1.5)
    assert effect.hours_a_day.then == pytest.approx(0.15)


def test_a_channel_with_its_own_policy_is_apart_and_the_pipeline_keeps_what_it_has(desk):
    use_policy(channel="own")
    judged(channel="own"), judged(channel="news"), judged()
    Submission.objects.filter(pk=judged().pk).update(status=Status.PENDING)
    assert [len(Population(channel).table) for channel in ("", "own", "news", "unheard of")] == [2, 1, 1, 0]


def test_with_too_much_text_to_read_again_it_reads_the_likeliest_and_says_so(desk, monkeypatch):
    monkeypatch.setattr(table, "MOST_READ_AGAIN", 2)
    oldest = judged(asset=False, title="Buy moonshine here")
    for _ in range(4):
        judged(asset=False)
    rules = Rules.model_validate(
        current_policy().document | {"terms": [{"text": "moonshine", "category": "illegal"}]}
    )

    effect = what_if(Population(), rules)

    assert (effect.moves[0].examples, effect.unread) == ((oldest.pk,), 3)


def test_dragging_reads_no_scores(desk, django_assert_max_num_queries):
    judged({"hate": 0.5})
    what_if(population_of("", fresh=True), current_policy().rules)
    rules = with_thresholds("hate", review=0.4)
    with django_assert_max_num_queries(3) as queries:
        assert what_if(population_of(""), rules).changed == 1
    assert not any("scoresheet" in query["sql"] for query in queries)
