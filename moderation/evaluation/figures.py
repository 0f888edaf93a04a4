"""Turn outcomes into the report: shares held, recall, false alarms, the trade-off and the worst mistakes."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby

from moderation.evaluation.outcomes import Moment, Outcome
from moderation.judgement.result_document import Document
from moderation.policy.outcomes import Verdict

THRESHOLDS = [step / 20 for step in range(1, 20)]
_Z = 1.96  # for a 95% interval


def build_report(outcomes: Sequence[Outcome], worst: int) -> Document:
    """`worst` is how many mistakes of each kind to list."""
    harmless, harmful = _split(outcomes)
    held = [each for each in harmless if each.is_held]
    groups = defaultdict(list)
    for each in outcomes:
        groups[each.example.group].append(each)
    categories = sorted({category for each in outcomes for category in each.example.answer.labels})
    figures = {category: _category(outcomes, category) for category in categories}
    return {
        "items": len(outcomes),
        "errors": sum(each.error is not None for each in outcomes),
        "models": {job: version for each in outcomes for job, version in each.models.items()},
        **_overall(outcomes),
        "why_harmless_held": dict(Counter(cause for each in held for cause in each.causes).most_common()),
        "held_for_unlabelled_categories": sum(map(_is_held_for_unlabelled, held)),
        "categories": {category: its for category, its in figures.items() if its},
        "groups": {name: _overall(groups[name]) for name in sorted(groups)},
        "curve": [
            {
                "threshold": threshold,
                "harmless_held": _held_at(harmless, threshold),
                "harmful_held": _held_at(harmful, threshold),
            }
            for threshold in THRESHOLDS
        ],
        "worst_false_alarms": _false_alarms(held)[:worst],
        "worst_misses": _misses(harmful)[:worst],
    }


def share(hits: Iterable[bool]) -> Document:
    """How many of how many, with Wilson's 95% interval. A share of nothing is None."""
    counts = Counter(hits)
    count, total = counts[True], counts.total()
    if not total:
        return {"count": 0, "of": 0, "share": None, "interval": None}
    middle = count + _Z**2 / 2
    reach = _Z * math.sqrt(count * (total - count) / total + _Z**2 / 4)
    interval = [round(abs(middle + side * reach) / (total + _Z**2), 4) for side in (-1, 1)]
    return {"count": count, "of": total, "share": round(count / total, 4), "interval": interval}


def average_precision(scored: Sequence[tuple[float, bool]]) -> float | None:
    """The area under the precision-recall curve, in steps. None unless both answers occur."""
    positives = sum(applies for _, applies in scored)
    if positives in (0, len(scored)):
        return None
    area, found, seen = 0.0, 0, 0
    for _, tied in groupby(sorted(scored, reverse=True), key=lambda pair: pair[0]):
        answers = [applies for _, applies in tied]
        found, seen = found + sum(answers), seen + len(answers)
        area += sum(answers) / positives * found / seen
    return round(area, 4)


def _split(outcomes: Sequence[Outcome]) -> tuple[list[Outcome], list[Outcome]]:
    return (
        [each for each in outcomes if not each.example.answer.is_harmful],
        [each for each in outcomes if each.example.answer.is_harmful],
    )


def _overall(outcomes: Sequence[Outcome]) -> Document:
    harmless, harmful = _split(outcomes)
    ranked = [(each.top_score, bool(each.example.answer.is_harmful)) for each in outcomes if each.scores]
    return {
        "all": _verdicts(outcomes),
        "harmless": _verdicts(harmless),
        "harmful": _verdicts(harmful),
        "auprc": average_precision(ranked),
    }


def _verdicts(outcomes: Sequence[Outcome]) -> Document:
    return {
        "held": share(each.is_held for each in outcomes),
        "quarantined": share(each.verdict is Verdict.QUARANTINE for each in outcomes),
    }


def _category(outcomes: Sequence[Outcome], category: str) -> Document | None:
    """Over the items labelled for the category. None if none has it, and none was scored or flagged for it."""
    labelled = [each for each in outcomes if category in each.example.answer.labels]
    having = [each for each in labelled if each.example.answer.labels[category]]
    lacking = [each for each in labelled if not each.example.answer.labels[category]]
    scored = [each for each in labelled if category in each.scores]
    if not (having or scored or any(category in each.flagged for each in lacking)):
        return None
    return {
        "recall": share(category in each.flagged for each in having),
        "held": share(each.is_held for each in having),
        "false_alarms": share(category in each.flagged for each in lacking),
        "not_assessed": sum(category not in each.scores and not each.error for each in labelled),
        "auprc": average_precision(
            [(each.scores[category], each.example.answer.labels[category]) for each in scored]
        ),
        "curve": [
            {
                "threshold": threshold,
                "recall": _reaching(having, category, threshold),
                "false_alarms": _reaching(lacking, category, threshold),
            }
            for threshold in THRESHOLDS
        ],
    }


def _held_at(outcomes: Sequence[Outcome], threshold: float) -> float | None:
    return share(each.is_held_at_any_threshold or each.top_score >= threshold for each in outcomes)["share"]


def _reaching(outcomes: Sequence[Outcome], category: str, threshold: float) -> float | None:
    return share(each.scores.get(category, 0.0) >= threshold for each in outcomes)["share"]


def _is_held_for_unlabelled(outcome: Outcome) -> bool:
    return not outcome.is_held_at_any_threshold and outcome.flagged.isdisjoint(outcome.example.answer.labels)


def _false_alarms(held: Sequence[Outcome]) -> list[Document]:
    """The harshest verdict first, then the highest score. A flag in an unlabelled category may be right."""
    found = [
        (each, _highest(each, each.flagged.intersection(each.example.answer.labels)))
        for each in held
        if not _is_held_for_unlabelled(each)
    ]
    found.sort(key=lambda pair: (-pair[0].verdict.rank, -(pair[1].score if pair[1] else 0)))
    return [_mistake(*pair) for pair in found]


def _misses(harmful: Sequence[Outcome]) -> list[Document]:
    """What was passed as safe, the lowest score first."""
    found = []
    for each in harmful:
        harms = [category for category, applies in each.example.answer.labels.items() if applies]
        if not each.is_held:
            found.append((each, _highest(each, harms or each.scores)))
    found.sort(key=lambda pair: pair[1].score if pair[1] else 0)
    return [_mistake(*pair) for pair in found]


def _highest(outcome: Outcome, categories: Iterable[str]) -> Moment | None:
    moments = (outcome.moments[each] for each in sorted(categories) if each in outcome.moments)
    return max(moments, key=lambda moment: moment.score, default=None)


def _mistake(outcome: Outcome, moment: Moment | None) -> Document:
    return {
        "file": outcome.example.name,
        "answer": str(outcome.example.answer),
        "verdict": outcome.verdict.value,
        "reasons": list(outcome.reasons),
        "category": moment.category if moment else None,
        "score": round(moment.score, 4) if moment else None,
        "source": moment.source.value if moment else None,
        "time": round(moment.time, 3) if moment and moment.time is not None else None,
        "text": moment.text if moment else outcome.example.text,
    }
