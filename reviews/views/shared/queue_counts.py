"""Count the cases in each named queue, in one query."""

from django.db.models import IntegerField, OuterRef, QuerySet, Subquery

from reviews.models import Queue
from reviews.models.case import CaseQuerySet
from reviews.paging import COUNTED_UP_TO


class _RowCount(Subquery):
    template = "(SELECT COUNT(*) FROM (%(subquery)s) AS counted)"
    output_field = IntegerField()


def queues_with_counts(cases: CaseQuerySet) -> QuerySet[Queue]:
    """The queues in use, each with a `count` of these cases, which stops where other counts do."""
    its_own = cases.filter(queue=OuterRef("pk")).order_by().values("pk")[:COUNTED_UP_TO]
    return Queue.objects.in_use().annotate(count=_RowCount(its_own))
