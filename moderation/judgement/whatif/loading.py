"""Score sheets from the database into arrays."""

from typing import Any

import numpy as np
from django.db import connection
from numpy.typing import NDArray

from moderation.judgement.whatif.fixed_rules import Conditions
from moderation.judgement.whatif.sheets import RECORD
from moderation.models import ScoreSheet, Submission
from moderation.models.job import UNSETTLED
from moderation.store.policy_versions import governed_by

_CHUNK = 2000  # sheets; few enough to be turned into columns inside the processor's cache


def read_sheets(channel: str, between: tuple[int, int] | None = None) -> dict[str, NDArray[Any]]:
    """Each field of `RECORD` by name, with the submissions along the last axis, in order of id."""
    waiting = Submission.objects.filter(status__in=UNSETTLED).values("pk")
    sheets = ScoreSheet.objects.filter(governed_by(channel)).exclude(pk__in=waiting).order_by("pk")
    if between:
        sheets = sheets.filter(pk__gte=between[0], pk__lte=between[1])
    chunks = [_as_columns(b"")]
    with connection.cursor() as cursor:  # a queryset's own iterator would double the time
        cursor.execute(*sheets.values_list("packed").query.sql_with_params())
        while rows := cursor.fetchmany(_CHUNK):
            chunks.append(_as_columns(b"".join([row[0] for row in rows])))
    return {name: np.concatenate([chunk.pop(name) for chunk in chunks], axis=-1) for name in list(chunks[0])}


def grouped_conditions(
    digests: NDArray[np.int64], ids: NDArray[np.int64]
) -> tuple[list[Conditions], NDArray[np.intp]]:
    """The distinct conditions, and which of them each row has."""
    distinct = np.unique(digests)
    group = np.searchsorted(distinct, digests)
    examples = np.empty(len(distinct), np.int64)
    examples[group] = ids
    sheets = ScoreSheet.objects.only("conditions").in_bulk(examples.tolist())
    return [sheets[pk].conditions for pk in examples.tolist()], group


def _as_columns(packed: bytes) -> dict[str, NDArray[Any]]:
    records = np.frombuffer(packed, RECORD)
    return {name: records[name].T.copy() for name in RECORD.names or ()}
