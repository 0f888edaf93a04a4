"""How often the machines, and the reviewers, turn out to be right."""

from collections import Counter
from collections.abc import Sequence

from django.db.models import Count, Q, QuerySet

from moderation.categories import Category
from moderation.policy.outcomes import Outcome, Verdict
from reviews.insights.estimates import proportion
from reviews.insights.period import Period
from reviews.insights.reviewed import confirmed_categories
from reviews.insights.tables import Column, Table, share
from reviews.models import Appeal, CaseKind, Decision, SecondReview

_INTERVAL = (Column("Low", "share"), Column("High", "share"))


def standing_decisions(period: Period) -> QuerySet[Decision]:
    return Decision.objects.standing().filter(period.holds("created_at")).order_by()


def precision(period: Period) -> Table:
    flagged, confirmed = Counter[str](), Counter[str]()
    for outcome, flags, findings in (
        standing_decisions(period).values_list("outcome", "flags_seen", "findings").iterator()
    ):
        categories = {kind.partition(":")[0] for kind in flags}
        flagged.update(categories)
        confirmed.update(categories & confirmed_categories(outcome, findings))
    rows = [
        [
            Category(category).label,
            total,
            confirmed[category],
            *(proportion(confirmed[category], total) or ()),
        ]
        for category, total in flagged.most_common()
    ]
    columns = [
        Column("Category", "text"),
        Column("Reviewed"),
        Column("Confirmed"),
        Column("Precision", "share", "accent"),
    ]
    note = "Of what was flagged for a category and decided, the share confirmed in it, with a 95% interval."
    return Table("Precision by category", note, [*columns, *_INTERVAL], rows, "rows")


def overturns(period: Period) -> Table:
    decided = standing_decisions(period)
    blocked = decided.filter(submission__verdict=Verdict.QUARANTINE)
    published = decided.filter(submission__verdict=Verdict.SAFE, flags_seen=[]).filter(
        Q(case__kind=CaseKind.SPOT_CHECK) | Q(case__report_count__gt=0)
    )
    made = Decision.objects.filter(period.holds("created_at"), is_undo=False)
    revised = made.filter(replaced_by__is_undo=False)
    pairs = revised.values_list("outcome", "replaced_by__outcome")
    appeals = Appeal.objects.filter(period.holds("answered_at"))
    counts = {
        "Quarantines that a person lifted": _part(blocked, ~Q(outcome=Outcome.REMOVE)),
        "Approvals reversed on an audit or report": _part(published, ~Q(outcome=Outcome.ALLOW)),
        "Decisions changed by a later one": (sum(first != later for first, later in pairs), made.count()),
        "Appeals upheld": _part(appeals, Q(state=Appeal.State.UPHELD)),
    }
    rows = [[name, part, whole, share(part, whole)] for name, (part, whole) in counts.items()]
    columns = [Column("What", "text"), Column("Overturned"), Column("Of"), Column("Share", "share", "warn")]
    return Table("Overturns", "A reviewer's own undo does not count.", columns, rows, "rows")


def agreement(period: Period) -> Table:
    answered = SecondReview.objects.filter(period.holds("answered_at", "case__submission"))
    pairs = list(answered.exclude(decision=None).values_list("decision__outcome", "outcome"))
    audits = _part(answered.filter(decision=None), Q(agrees=True))
    kinds = {
        "People's decisions": (
            sum(first == second for first, second in pairs),
            len(pairs),
            cohens_kappa(pairs),
        ),
        "Automatic approvals": (*audits, None),
    }
    rows = [
        [name, total, *(proportion(same, total) or [None] * 3), kappa]
        for name, (same, total, kappa) in kinds.items()
    ]
    columns = [Column("Check of", "text"), Column("Checked"), Column("Agreed", "share", "accent"), *_INTERVAL]
    note = "Blind, and picked at random. Kappa is agreement beyond chance, from 0 to 1."
    return Table("Second-review agreement", note, [*columns, Column("Kappa", "number")], rows, "rows")


def cohens_kappa(pairs: Sequence[tuple[str, str]]) -> float | None:
    """Agreement beyond chance. `None` where everyone always said the same one thing."""
    firsts, seconds = Counter(first for first, _ in pairs), Counter(second for _, second in pairs)
    by_chance = sum(count * seconds[outcome] for outcome, count in firsts.items())
    agreed = sum(first == second for first, second in pairs)
    return share(agreed * len(pairs) - by_chance, len(pairs) ** 2 - by_chance)


def _part(
    rows: QuerySet[Decision] | QuerySet[Appeal] | QuerySet[SecondReview], condition: Q
) -> tuple[int, int]:
    counts = rows.aggregate(part=Count("pk", filter=condition), whole=Count("pk"))
    return counts["part"], counts["whole"]
