"""How often the machines, and the reviewers, turn out to be right."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from functools import partial, reduce
from itertools import combinations
from operator import or_
from typing import Any

from django.db.models import Count, Exists, F, OuterRef, Q, QuerySet

from moderation.categories import Category
from moderation.policy.outcomes import Outcome, Verdict
from reviews.insights.estimates import proportion
from reviews.insights.period import Period
from reviews.insights.reviewed import confirmed_categories, unreviewed_categories
from reviews.insights.tables import Column, Counted, Ids, Table, share
from reviews.insights.workload import of_person, per_person
from reviews.models import Appeal, CaseKind, Decision, Reviewer, SecondReview

_INTERVAL = (Column("Low", "share"), Column("High", "share"))
_CHECKED = (Column("Checked"), Column("Agreed", "share", "accent"), *_INTERVAL)
_SAME_OUTCOME = Q(outcome=F("decision__outcome"))


def standing_decisions(period: Period) -> QuerySet[Decision]:
    return Decision.objects.standing().filter(period.holds("created_at")).order_by()


def precision(period: Period) -> Table:
    reviewed: dict[str, list[int]] = defaultdict(list)
    confirmed: dict[str, list[int]] = defaultdict(list)
    unseen: dict[str, list[int]] = defaultdict(list)
    decided = standing_decisions(period).values_list("pk", "outcome", "flags_seen", "findings")
    for pk, outcome, flags, findings in decided.iterator():
        upheld, unreviewed = confirmed_categories(outcome, findings), unreviewed_categories(findings)
        for category in {kind.partition(":")[0] for kind in flags}:
            (unseen if category in unreviewed else reviewed)[category].append(pk)
            confirmed[category] += [pk] * (category in upheld)
    keys = sorted(confirmed, key=lambda key: (-len(reviewed[key]), key))
    counts = {key: (len(confirmed[key]), len(reviewed[key])) for key in keys}
    rows = [
        [Category(key).label, whole, part, *(proportion(part, whole) or [None] * 3), len(unseen[key])]
        for key, (part, whole) in counts.items()
    ]
    columns = [Column("Category", "text"), Column("Reviewed"), Column("Confirmed")]
    columns += [Column("Precision", "share", "accent"), *_INTERVAL, Column("Unreviewed")]
    ids = {"Reviewed": reviewed, "Confirmed": confirmed, "Precision": confirmed, "Unreviewed": unseen}
    lists = {name: partial(_decisions, by_category) for name, by_category in ids.items()}
    note = (
        "Of the flags that a person looked at, the share confirmed, with a 95% interval from low to high. "
        "Flags that stayed unreviewed in a decided case are left out."
    )
    return Table("Precision by category", note, columns, rows, "rows", keys, lists)


def overturns(period: Period) -> Table:
    decided = standing_decisions(period)
    blocked = decided.filter(submission__verdict=Verdict.QUARANTINE)
    published = decided.filter(submission__verdict=Verdict.SAFE, flags_seen=[]).filter(
        Q(case__kind=CaseKind.SPOT_CHECK) | Q(case__report_count__gt=0)
    )
    appeals = Appeal.objects.filter(period.holds("answered_at"))
    kinds: dict[str, tuple[str, QuerySet[Any], Q]] = {
        "quarantines": ("Quarantines that a person lifted", blocked, ~Q(outcome=Outcome.REMOVE)),
        "approvals": ("Approvals reversed on an audit or report", published, ~Q(outcome=Outcome.ALLOW)),
        "decisions": ("Decisions changed by a later one", _made(period), _was_changed()),
        "appeals": ("Appeals upheld", appeals, Q(state=Appeal.State.UPHELD)),
    }
    counts = {name: _part(found, condition) for name, found, condition in kinds.values()}
    rows = [[name, part, whole, share(part, whole)] for name, (part, whole) in counts.items()]
    columns = [Column("What", "text"), Column("Overturned"), Column("Of"), Column("Share", "share", "warn")]

    def overturned(key: str) -> Counted:
        return kinds[key][1].filter(kinds[key][2])

    lists = {"Overturned": overturned, "Share": overturned, "Of": lambda key: kinds[key][1]}
    note = "A reviewer's own undo does not count."
    return Table("Overturns", note, columns, rows, "rows", list(kinds), lists)


def agreement(period: Period) -> Table:
    answered = _answered(period)
    checks = {"people": answered.exclude(decision=None), "automatic": answered.filter(decision=None)}
    agrees = {"people": _SAME_OUTCOME, "automatic": Q(agrees=True)}
    pairs = list(checks["people"].values_list("decision__outcome", "outcome"))
    kinds = {
        "people": ("People's decisions", cohens_kappa(pairs)),
        "automatic": ("Automatic approvals", None),
    }
    rows = []
    for key, (name, kappa) in kinds.items():
        same, total = _part(checks[key], agrees[key])
        rows.append([name, total, *(proportion(same, total) or [None] * 3), kappa, total - same])
    columns = [Column("Check of", "text"), *_CHECKED, Column("Kappa", "number"), Column("Differed")]
    lists: dict[str, Callable[[str], Counted]] = {
        "Checked": lambda key: checks[key],
        "Agreed": lambda key: checks[key].filter(agrees[key]),
        "Differed": lambda key: checks[key].exclude(agrees[key]),
    }
    note = "Picked at random, and decided without seeing the first answer. Kappa is agreement beyond chance, up to 1."
    return Table("Second-review agreement", note, columns, rows, "rows", list(kinds), lists)


def agreement_by_reviewer(period: Period) -> Table:
    """How each person's decisions fared in blind second reviews, and how many were overturned."""
    checks, changed = _answered(period).exclude(decision=None), _made(period).filter(_was_changed())
    parts = {
        "Checked": checks,
        "Agreed": checks.filter(_SAME_OUTCOME),
        "Stricter": checks.filter(_is_stricter("decision__outcome", than="outcome")),
        "Milder": checks.filter(_is_stricter("outcome", than="decision__outcome")),
    }
    checked, agreed, stricter, milder = (per_person(each, "decision__reviewer") for each in parts.values())
    overturned = per_person(changed)
    people = Reviewer.objects.filter(pk__in={*checked, *overturned}).order_by("username")
    names = dict(people.values_list("pk", "username"))
    rows = [
        [
            name,
            checked[pk],
            *(proportion(agreed[pk], checked[pk]) or [None] * 3),
            stricter[pk],
            milder[pk],
            overturned[pk],
        ]
        for pk, name in names.items()
    ]
    columns = [Column("Reviewer", "text"), *_CHECKED, *map(Column, ("Stricter", "Milder", "Overturned"))]
    lists = {name: partial(of_person, each, "decision__reviewer") for name, each in parts.items()}
    lists["Overturned"] = partial(of_person, changed, "reviewer")
    note = (
        "Each person's decisions that had a second review: how often it agreed, and how often they were stricter "
        "or milder than it. Few checks give a wide interval, from low to high."
    )
    return Table("Agreement by reviewer", note, columns, rows, "rows", list(map(str, names)), lists)


def cohens_kappa(pairs: Sequence[tuple[str, str]]) -> float | None:
    """Agreement beyond chance. `None` where everyone always said the same one thing."""
    firsts, seconds = Counter(first for first, _ in pairs), Counter(second for _, second in pairs)
    by_chance = sum(count * seconds[outcome] for outcome, count in firsts.items())
    agreed = sum(first == second for first, second in pairs)
    return share(agreed * len(pairs) - by_chance, len(pairs) ** 2 - by_chance)


def _part(rows: QuerySet[Any], condition: Q) -> tuple[int, int]:
    counts = rows.aggregate(part=Count("pk", filter=condition), whole=Count("pk"))
    return counts["part"], counts["whole"]


def _decisions(by_category: dict[str, list[int]], key: str) -> Ids:
    return Ids(Decision, by_category[key])


def _made(period: Period) -> QuerySet[Decision]:
    return Decision.objects.filter(period.holds("created_at"), is_undo=False)


def _answered(period: Period) -> QuerySet[SecondReview]:
    return SecondReview.objects.filter(period.holds("answered_at", "case__submission"))


def _was_changed() -> Q:
    later = Decision.objects.filter(replaces=OuterRef("pk"), is_undo=False)
    return Q(Exists(later.exclude(outcome=OuterRef("outcome"))))


def _is_stricter(field: str, *, than: str) -> Q:
    pairs = (Q(**{than: milder, field: stricter}) for milder, stricter in combinations(Outcome, 2))
    return reduce(or_, pairs)
