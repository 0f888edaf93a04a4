"""How right suggestions are, on simulated platforms whose truth is known.

python -m tests.benchmarks.suggestions
"""

import os
from collections import defaultdict

import numpy as np

REVIEW_STEP, GOAL, BACKLOG = 60, 0.9, 0.2


def trial_results(scorer, *, size, audit_share, trials):
    """Means over the trials. Reviewers see what scores 0.6 or more, less a backlog, and a random audit."""
    from reviews.insights import estimates

    random = np.random.default_rng(1)
    scores, is_violation = scorer.draw(random, 1_000_000)
    caught, flagged = (
        np.bincount((each * 100).astype(int), minlength=101)[::-1].cumsum()[::-1]
        for each in (scores[is_violation], scores)
    )
    true_recall, true_precision = caught / caught[0], caught / np.maximum(flagged, 1)
    found = defaultdict(list)
    for _ in range(trials):
        scores, is_violation = scorer.draw(random, size)
        steps = (scores * 100).astype(int)
        was_held = steps >= REVIEW_STEP
        is_audited = ~was_held & (random.random(size) < audit_share)
        is_decided = is_audited | (was_held & (random.random(size) > BACKLOG * 2 * (1 - scores) / 0.4))
        weights = estimates.sampling_weights(steps, was_held, is_decided, is_audited * audit_share)
        seen = (steps[is_decided], is_violation[is_decided])
        curve = estimates.estimate_curve(steps, is_violation & is_decided, weights, was_held)
        precision, recall = curve.at(REVIEW_STEP - 10)[0], curve.at(REVIEW_STEP)[1]
        likely, sure, _ = curve.highest_step_with(GOAL)
        for name, value in {
            "recall error": recall.value - true_recall[REVIEW_STEP],
            "unweighted recall error": (seen[0][seen[1]] >= REVIEW_STEP).mean() - true_recall[REVIEW_STEP],
            "recall interval holds": recall.low <= true_recall[REVIEW_STEP] <= recall.high,
            "precision error": precision.value - true_precision[REVIEW_STEP - 10],
            "precision interval holds": precision.low <= true_precision[REVIEW_STEP - 10] <= precision.high,
            "likely threshold's recall": true_recall[likely],
            "sure threshold is offered": sure > 0,
            "sure threshold meets goal": not sure or true_recall[sure] >= GOAL,
        }.items():
            found[name].append(value)
    return {name: float(np.mean(values)) for name, values in found.items()}


def main():
    import django

    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    from config.demo.simulated_scores import Scorer

    for size, audit_share in ((20_000, 0.01), (100_000, 0.01), (100_000, 0.05)):
        print(f"{size:,} submissions, 3% violations, {audit_share:.0%} of approvals audited, 200 trials")
        for name, value in trial_results(
            Scorer(0.03), size=size, audit_share=audit_share, trials=200
        ).items():
            print(f"  {name:<28} {value:.3f}")


if __name__ == "__main__":
    main()
