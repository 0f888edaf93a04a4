"""The requests to each remote service in a period, and their estimated cost."""

from datetime import timedelta

from moderation.analysis.remote.spending import Spending, spending
from reviews.insights.period import Period
from reviews.insights.tables import Column, Table


def spent_in(period: Period) -> Spending:
    return spending(period.edges[0], period.edges[-1] - timedelta(microseconds=1))


def services(period: Period) -> Table:
    rows = [
        [row["label"], row["requests"], row["failures"], row["cost"]] for row in spent_in(period).services
    ]
    columns = [
        Column("Service", "text"),
        Column("Requests"),
        Column("Failed"),
        Column("Cost", "dollars", "accent"),
    ]
    return Table("Paid services", "Estimated cost, for all channels together.", columns, rows, "rows")
