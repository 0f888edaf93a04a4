"""A transparency report: totals for a period that can be published, since they name nobody."""

from collections import Counter
from collections.abc import Iterable
from datetime import datetime

from django.db.models import Count, Q

from moderation.categories import Category
from moderation.models import Policy, Submission
from moderation.policy.outcomes import Outcome, Verdict
from reviews.insights import accuracy
from reviews.insights.flow import Flow, percentiles
from reviews.insights.period import Period
from reviews.insights.tables import Column, Table
from reviews.models import Appeal, Report, Strike

_TOTALS = (Column("What", "text"), Column("Number"))


def transparency_report(period: Period) -> list[Table]:
    flow = Flow(period)
    return [
        _content(flow),
        _restrictions(period),
        _origins(period),
        _notices(period),
        _appeals(period),
        _times(flow),
        accuracy.precision(period),
        accuracy.agreement(period),
        _means(period),
    ]


def _content(flow: Flow) -> Table:
    volume = flow.volume()
    arrived = Submission.objects.filter(flow.period.holds("created_at", submission=""))
    rows = [
        ["Submitted", sum(group["count"] for group in flow.arrivals)],
        ["Judged safe by automated means", volume.total("Safe")],
        ["Held for review by automated means", volume.total("Review")],
        ["Blocked by automated means", volume.total("Quarantine")],
        [
            "Of those, not yet decided by a person",
            arrived.filter(verdict=Verdict.QUARANTINE, outcome="").count(),
        ],
        ["Settled with no person involved", flow.automation().total("Automatic")],
    ]
    return Table("Content assessed", "What arrived in the period, as it stands now.", _TOTALS, rows)


def _restrictions(period: Period) -> Table:
    decided = (
        accuracy.standing_decisions(period).values_list("category", "outcome").annotate(count=Count("pk"))
    )
    counts = Counter({(category, outcome): count for category, outcome, count in decided})
    outcomes = (Outcome.REMOVE, Outcome.AGE_RESTRICT, Outcome.WARNING)
    named = {**{category.value: category.label for category in Category}, "": "Other rules"}
    rows: list[list[object]] = [
        [label, *(counts[key, outcome] for outcome in outcomes)] for key, label in named.items()
    ]
    columns = [
        Column("Ground", "text"),
        Column("Removed"),
        Column("Age restricted"),
        Column("Allowed with label"),
    ]
    note = "People's decisions that still stand, each under its gravest category."
    return Table("Restrictions", note, columns, [row for row in rows if any(row[1:])])


def _origins(period: Period) -> Table:
    restricts = ~Q(outcome=Outcome.ALLOW)
    counts = accuracy.standing_decisions(period).aggregate(
        allowed=Count("pk", filter=~restricts),
        flagged=Count("pk", filter=restricts & ~Q(flags_seen=[])),
        reported=Count("pk", filter=restricts & Q(flags_seen=[], case__report_count__gt=0)),
        other=Count("pk", filter=restricts & Q(flags_seen=[], case__report_count=0)),
    )
    strikes = Strike.objects.filter(period.holds("created_at", "decision__submission"), reversed_at=None)
    rows = [
        ["Allowed", counts["allowed"]],
        ["Restricted after an automated flag", counts["flagged"]],
        ["Restricted after a user's report alone", counts["reported"]],
        ["Restricted after an audit or other review", counts["other"]],
        ["Strikes given and not reversed", strikes.count()],
    ]
    return Table("Decisions by people", "", _TOTALS, rows)


def _notices(period: Period) -> Table:
    was_restricted = ~Q(submission__outcome__in=["", Outcome.ALLOW])
    reports = Report.objects.filter(period.holds("created_at")).values_list("category")
    counted = reports.annotate(all=Count("pk"), upheld=Count("pk", filter=was_restricted)).order_by(
        "-all", "category"
    )
    rows = [
        [Category(category).label if category else "None given", *counts] for category, *counts in counted
    ]
    columns = [Column("Reported for", "text"), Column("Reports"), Column("Content now restricted")]
    return Table("Reports from users", "One person's repeats count once.", columns, rows)


def _appeals(period: Period) -> Table:
    states = Counter(Appeal.objects.filter(period.holds("created_at")).values_list("state", flat=True))
    rows = [["Received", states.total()], *([state.label, states[state]] for state in Appeal.State)]
    return Table("Appeals", "Received in the period, as they stand now.", _TOTALS, rows)


def _times(flow: Flow) -> Table:
    def hours(rows: Iterable[tuple[datetime, datetime | None]]) -> list[float]:
        return [(end - start).total_seconds() / 3600 for start, end in rows if end]

    period = flow.period
    reports = Report.objects.filter(period.holds("created_at")).values_list("created_at", "case__closed_at")
    appeals = Appeal.objects.filter(period.holds("created_at")).values_list("created_at", "answered_at")
    rows = [
        ["A case", *percentiles([each for bucket in flow.waits.values() for each in bucket])],
        ["A user's report", *percentiles(hours(reports))],
        ["An appeal", *percentiles(hours(appeals))],
    ]
    return Table(
        "Time taken",
        "",
        [Column("To settle", "text"), Column("Median", "hours"), Column("90th percentile", "hours")],
        rows,
    )


def _means(period: Period) -> Table:
    decided = accuracy.standing_decisions(period)
    published = Policy.objects.filter(created_at__gte=period.edges[0], created_at__lt=period.edges[-1])
    if period.channel:
        published = published.filter(channel__in=[period.channel, ""])
    rows = [
        ["People who made decisions", decided.values("reviewer").distinct().count()],
        ["Versions of the policy published", published.count()],
    ]
    return Table("People and policy", "", _TOTALS, rows)
