"""Every judged submission under one policy, as arrays, and the verdicts that other rules would give them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from django.db import connection
from django.db.models import QuerySet
from numpy.typing import NDArray

from moderation import records
from moderation.categories import Category, Source
from moderation.models import Policy, Submission
from moderation.models.job import UNSETTLED
from moderation.models.operations import ScoreSheet
from moderation.policies import governed_by
from moderation.policy.outcomes import Verdict
from moderation.policy.rules import Rules
from moderation.whatif.grid import COLUMNS, UNASSESSED, cuts
from moderation.whatif.parts import Conditions, conditions_verdict, wording_of, wording_verdict
from moderation.whatif.sheets import RECORD

Mask = NDArray[np.bool_]
Ranks = NDArray[np.uint8]
Rows = NDArray[np.intp]

MOST_READ_AGAIN = 300
_CHUNK = 2000  # sheets; few enough to be turned into columns inside the processor's cache
_REMEMBERED = 8


@dataclass(frozen=True)
class Judged:
    verdicts: Ranks
    is_held: Mask  # kept from view until a person decides
    unread: int = 0  # how many keep what their own version's terms gave, as there were too many to read again


class ScoreTable:
    """Rows are in order of id. Submissions still in the pipeline are left out, as a rescan leaves them."""

    def __init__(self, channel: str = "") -> None:
        heads, self._levels = _read(ScoreSheet.objects.filter(governed_by(channel)))
        self.ids, self.arrived = heads["id"], heads["arrived"]
        self._policies, self._wording = heads["policy"], heads["wording"]
        self._conditions, self._group = _grouped_conditions(heads["conditions"], self.ids)
        self._rules = _rules_of(np.flatnonzero(np.bincount(self._policies)).tolist())
        self._scored = {pair for pair, column in COLUMNS.items() if self._levels[column].any()}
        self._remembered: dict[str, tuple[Ranks, int]] = {}
        self.stored = Judged(heads["verdict"], self._held_now(heads["verdict"]))

    def __len__(self) -> int:
        return len(self.ids)

    def rows_of(self, ids: Iterable[int]) -> tuple[Rows, Mask]:
        """The rows of those ids that are here, and which ids those are."""
        wanted = np.fromiter(ids, np.int64)
        rows = np.searchsorted(self.ids, wanted)
        is_here = rows < len(self)
        is_here[is_here] = self.ids[rows[is_here]] == wanted[is_here]
        return rows[is_here], is_here

    def has_scores(self, category: Category, source: Source) -> bool:
        return (category, source) in self._scored

    def levels(self, category: Category, sources: Iterable[Source]) -> NDArray[np.uint16]:
        """Each submission's highest level in these sources."""
        columns = [COLUMNS[category, source] for source in sources]
        return self._levels[columns].max(axis=0, initial=UNASSESSED)

    def judge(self, rules: Rules, suspects: Callable[[], Iterable[int]] = tuple) -> Judged:
        """If the wording rules are new, `suspects` gives the ids whose text is most worth reading again."""
        wording, unread = self._wording_verdicts(rules, suspects)
        flagged, quarantined = np.zeros((2, len(self)), bool)
        for category, source in self._scored:
            levels = self._levels[COLUMNS[category, source]]
            review, quarantine = cuts(rules.thresholds(category, source))
            flagged |= levels >= review
            quarantined |= levels >= quarantine
        verdicts = np.maximum(flagged.view(np.uint8) + quarantined, wording)
        np.maximum(verdicts, self._condition_verdicts(rules), out=verdicts)
        return Judged(verdicts, (verdicts != Verdict.SAFE.rank) | self._awaits_a_person(rules), unread)

    def _condition_verdicts(self, rules: Rules) -> Ranks:
        def work_out() -> tuple[Ranks, int]:
            ranks = [conditions_verdict(each, rules).rank for each in self._conditions]
            return np.array(ranks, np.uint8)[self._group], 0

        key = rules.model_dump_json(include={"required", "min_coverage", "technical"})
        return self._remember(key, work_out)[0]

    def _wording_verdicts(self, rules: Rules, suspects: Callable[[], Iterable[int]]) -> tuple[Ranks, int]:
        wording = wording_of(rules)

        def work_out() -> tuple[Ranks, int]:
            others = [pk for pk, theirs in self._rules.items() if wording_of(theirs) != wording]
            rows = np.flatnonzero(np.isin(self._policies, others))[::-1]
            if len(rows) > MOST_READ_AGAIN:
                is_suspect = np.isin(self.ids[rows], list(suspects())) | (self._wording[rows] > 0)
                rows = rows[np.argsort(~is_suspect, kind="stable")]
            ranks, ids = self._wording.copy(), self.ids[rows[:MOST_READ_AGAIN]].tolist()
            for submission in Submission.objects.filter(pk__in=ids).select_related("asset", "analysis"):
                verdict = wording_verdict(records.load_evidence(submission), rules)
                ranks[np.searchsorted(self.ids, submission.pk)] = verdict.rank
            return ranks, len(rows) - len(ids)

        return self._remember(wording, work_out)

    def _remember(self, key: str, work_out: Callable[[], tuple[Ranks, int]]) -> tuple[Ranks, int]:
        """Dragging a threshold changes neither wording nor conditions."""
        found = self._remembered.get(key)
        if found is None:
            found = work_out()
            self._remembered = dict([*self._remembered.items(), (key, found)][-_REMEMBERED:])
        return found

    def _awaits_a_person(self, rules: Rules) -> Mask:
        waits = np.array(
            [not rules.publishes_safe_content_of(each["role"]) for each in self._conditions], bool
        )
        return waits[self._group] if waits.any() else np.zeros(len(self), bool)

    def _held_now(self, verdicts: Ranks) -> Mask:
        is_held = verdicts != Verdict.SAFE.rank
        for pk, rules in self._rules.items():
            is_held |= (self._policies == pk) & self._awaits_a_person(rules)
        return is_held


def _read(sheets: QuerySet[ScoreSheet]) -> tuple[dict[str, NDArray[np.generic]], NDArray[np.uint16]]:
    """The sheets' other fields by name, and their levels with a row for each of `COLUMNS`."""
    waiting = Submission.objects.filter(status__in=UNSETTLED).values("pk")
    query = sheets.exclude(pk__in=waiting).order_by("pk").values_list("packed").query
    heads = {name: [np.empty(0, RECORD[name])] for name in RECORD.fields or () if name != "levels"}
    levels = [np.empty((len(COLUMNS), 0), np.uint16)]
    with connection.cursor() as cursor:  # a queryset's own iterator would double the time
        cursor.execute(*query.sql_with_params())
        while rows := cursor.fetchmany(_CHUNK):
            chunk = np.frombuffer(b"".join([row[0] for row in rows]), RECORD)
            levels.append(chunk["levels"].T.copy())
            for name, parts in heads.items():
                parts.append(chunk[name].copy())
    return {name: np.concatenate(parts) for name, parts in heads.items()}, np.concatenate(levels, axis=1)


def _grouped_conditions(digests: NDArray[np.int64], ids: NDArray[np.int64]) -> tuple[list[Conditions], Rows]:
    """The distinct conditions, and which of them each row has."""
    distinct = np.unique(digests)
    group = np.searchsorted(distinct, digests)
    examples = np.empty(len(distinct), np.int64)
    examples[group] = ids
    sheets = ScoreSheet.objects.only("conditions").in_bulk(examples.tolist())
    return [sheets[pk].conditions for pk in examples.tolist()], group


def _rules_of(policy_ids: list[int]) -> dict[int, Rules]:
    return {pk: policy.rules for pk, policy in Policy.objects.in_bulk(policy_ids).items()}
