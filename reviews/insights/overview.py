"""The Insights screen: its tables by the names of their CSV files, and the figures at its head."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from reviews.insights import accuracy
from reviews.insights.flow import Flow, percentiles
from reviews.insights.spending import services, spent_in
from reviews.insights.tables import WHOLE, Table, share, shown
from reviews.insights.workload import workload

# The tables whose lists can be had for all rows together.
TOTALLED = ("volume", "categories", "backlog-age", "time-to-decision", "deadlines", "automation")


class Tile(NamedTuple):
    name: str
    value: str
    detail: str
    lists: tuple[str, str] | None = None  # the table and the column that list what its value counts
    detail_lists: tuple[str, str] | None = None


def tables_of(flow: Flow) -> dict[str, Callable[[], Table]]:
    return {
        "volume": flow.volume,
        "categories": flow.categories,
        "backlog": flow.backlog,
        "backlog-age": flow.ages,
        "time-to-decision": flow.time_to_decision,
        "deadlines": flow.deadlines,
        "automation": flow.automation,
        "precision": partial(accuracy.precision, flow.period),
        "overturns": partial(accuracy.overturns, flow.period),
        "agreement": partial(accuracy.agreement, flow.period),
        "reviewer-agreement": partial(accuracy.agreement_by_reviewer, flow.period),
        "workload": partial(workload, flow.period),
        "services": partial(services, flow.period),
    }


def tiles_of(flow: Flow) -> list[Tile]:
    automation, deadlines = flow.automation(), flow.deadlines()
    automatic, judged = automation.total("Automatic"), automation.total("Judged")
    missed, met = deadlines.total("Missed"), deadlines.total("Met")
    median, slow = percentiles([hours for bucket in flow.waits.values() for hours in bucket])
    arrived = sum(group["count"] for group in flow.arrivals)
    flagged = sum(row[1] + row[2] for row in flow.categories().rows)
    oldest = max((age for age, _ in flow.waiting), default=None)
    spent = spent_in(flow.period)
    return [
        Tile("Submissions", f"{arrived:,}", f"{flagged:,} flagged", ("volume", WHOLE), ("categories", WHOLE)),
        Tile(
            "Decided automatically",
            shown(share(automatic, judged), "share"),
            f"{automatic:,} of {judged:,}",
            ("automation", "automatic"),
        ),
        Tile(
            "Backlog now",
            f"{len(flow.waiting):,}",
            "empty" if oldest is None else f"oldest {shown(oldest, 'hours')}",
            ("backlog-age", WHOLE),
        ),
        Tile(
            "Time to decision",
            shown(median, "hours"),
            f"median; 90% within {shown(slow, 'hours')}",
            ("time-to-decision", "decisions"),
        ),
        Tile(
            "Deadlines missed",
            f"{missed:,}",
            f"of {missed + met:,}",
            ("deadlines", "missed"),
            ("deadlines", WHOLE),
        ),
        Tile(
            "Paid services",
            shown(spent.cost, "dollars"),
            f"{shown(spent.unpaid_share, 'share')} settled with no paid call",
        ),
    ]
