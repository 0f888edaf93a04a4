import numpy as np
import pytest

from config.demo import history
from config.demo.simulated_scores import Scorer
from moderation.categories import Category
from moderation.judgement.saving import judge_again
from moderation.store.policy_versions import current_policy
from reviews.insights import estimates
from reviews.insights.population import Population
from reviews.insights.suggestions import TooLittleDataError, advise
from reviews.insights.whatif import what_if
from reviews.workflow import complaints
from tests.benchmarks.suggestions import trial_results
from tests.support.factories import judged, rule, use_policy
from tests.support.tuning import with_thresholds


def test_on_a_simulation_with_known_truth_the_weighted_estimates_are_right_and_unweighted_ones_are_not():
    found = trial_results(Scorer(0.03), size=30_000, audit_share=0.03, trials=60)
    assert abs(found["recall error"]) < 0.02
    assert abs(found["precision error"]) < 0.02
    assert found["unweighted recall error"] > 0.1
    assert found["recall interval holds"] >= 0.9
    assert found["precision interval holds"] >= 0.9
    assert found["likely threshold's recall"] == pytest.approx(0.9, abs=0.03)
    assert found["sure threshold meets goal"] >= 0.95


def test_the_sample_stands_for_everyone_even_with_a_backlog_and_a_changed_audit_share():
    steps = np.array([95, 95, 65, 65, 65, 75, 5, 5, 5, 5, 5, 5])
    is_decided = np.array([1, 1, 1, 0, 0, 0, 1, 1, 1, 0, 0, 0], bool)
    shares = np.array([0, 0, 0, 0, 0, 0, 0.1, 0.2, 0, 0, 0, 0])
    weights = estimates.sampling_weights(steps, steps > 60, is_decided, shares)
    assert weights.tolist() == pytest.approx([1, 1, 4, 0, 0, 0, 4, 2, 0, 0, 0, 0])


def test_an_audit_that_found_nothing_does_not_prove_perfect_recall():
    steps, weights = np.repeat([90, 5, 5], [50, 100, 9900]), np.repeat([1.0, 100.0, 0.0], [50, 100, 9900])
    curve = estimates.estimate_curve(steps, is_violation=steps == 90, weights=weights, was_held=steps == 90)
    _, recall = curve.at(60)
    assert recall.value == 1
    assert recall.low < 0.3


def test_intervals_of_shares_and_rates_match_published_tables():
    assert estimates.proportion(8, 10) == pytest.approx((0.8, 0.490, 0.943), abs=0.001)
    assert estimates.daily_rate(100, days=10) == pytest.approx((10, 8.136, 12.163), abs=0.01)


def test_with_too_little_data_it_says_what_is_lacking(senior):
    rule(judged({"hate": 0.7}).cases.get(), senior, "warning", note="Mild")
    judged({"hate": 0.1})
    with pytest.raises(TooLittleDataError, match=r"1 of 30 confirmed violations.*0 of 1 audited"):
        advise(Population(), current_policy().rules, Category.HATE)


def test_only_held_and_audited_content_is_in_the_sample(senior):
    held, reported = judged({"hate": 0.7}), judged({"hate": 0.1})
    rule(held.cases.get(), senior, "warning", note="Mild")
    rule(complaints.report(reported, "a-viewer")[0].case, senior, "allow")
    use_policy(desk={"automatic_audit_share": 1.0}, categories={"hate": {"review": 0.75}})
    judge_again(held.pk)
    rule(judged({"hate": 0.2}).cases.get(), senior, "allow")

    reviewed = Population().reviewed

    assert reviewed.is_decided.tolist() == [True, True, True]
    assert reviewed.was_held.tolist() == [True, False, False]
    assert reviewed.audit_share.tolist() == [0, 0, 1]
    assert reviewed.violates("hate").tolist() == [True, False, False]


def test_suggestions_meet_their_goal_cost_what_the_preview_says_and_change_nothing(desk):
    history.add_history(1800)
    population, policy = Population(), current_policy()
    advice = advise(population, policy.rules, Category.HARASSMENT)

    def cost(threshold):
        return what_if(population, with_thresholds("harassment", review=threshold)).reviews_a_day.then

    likely, _ = advice.for_recall(0.9)
    assert likely.recall.value >= 0.9 > advice.at(round(likely.threshold * 100) + 1).recall.value
    assert likely.reviews_a_day.value == pytest.approx(cost(likely.threshold))
    affordable = advice.for_capacity(12)
    assert cost(affordable.threshold) <= 12 < cost(round(affordable.threshold - 0.01, 2))
    assert advice.for_capacity(1) is None
    assert advice.for_recall(0.01)[0].threshold == 0.8  # where quarantine starts
    assert current_policy() == policy
