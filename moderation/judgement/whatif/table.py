"""Every judged submission under one policy, as arrays, and the verdicts that other rules would give them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from moderation.categories import Category, Source
from moderation.judgement.whatif.fixed_rules import condition_ranks, read_wording, wording_rules
from moderation.judgement.whatif.loading import grouped_conditions, read_sheets
from moderation.judgement.whatif.opinions import stance_of
from moderation.judgement.whatif.score_levels import COLUMNS, NEVER, UNASSESSED, cuts, level_of
from moderation.models import Policy, Submission
from moderation.policy.outcomes import Verdict
from moderation.policy.rules import Rules
from moderation.store import evidence_rows

Mask = NDArray[np.bool_]
Ranks = NDArray[np.uint8]
Rows = NDArray[np.intp]
Levels = NDArray[np.uint16]
Suspects = Callable[[], Iterable[int]]
T = TypeVar("T")

MOST_READ_AGAIN = 300
_REMEMBERED = 12
_SAFE, _QUARANTINE = Verdict.SAFE.rank, Verdict.QUARANTINE.rank


@dataclass(frozen=True)
class Judged:
    verdicts: Ranks
    is_held: Mask  # kept from view until a person decides
    unread: int = 0  # how many keep what their own version's terms gave, being too many to read again


class ScoreTable:
    """Rows are in order of id. Submissions still in the pipeline are left out, as a rescan leaves them."""

    def __init__(self, channel: str = "", between: tuple[int, int] | None = None) -> None:
        """`between` keeps it to the ids from the first to the last."""
        sheets = read_sheets(channel, between)
        self.ids, self.arrived = sheets["id"], sheets["arrived"]
        self._policies, self._wording, self._levels = sheets["policy"], sheets["wording"], sheets["levels"]
        self._conditions, self._group = grouped_conditions(sheets["conditions"], self.ids)
        self._has_opinion = np.flatnonzero(self._each_row(["opinion" in each for each in self._conditions]))
        self._cleared_levels = sheets["cleared_levels"][:, self._has_opinion]
        self._cleared_speech = self._read_cleared_speech()
        in_use = Policy.objects.in_bulk(np.flatnonzero(np.bincount(self._policies)).tolist())
        self._rules = {pk: policy.rules for pk, policy in in_use.items()}
        self._scored = {pair for pair, column in COLUMNS.items() if self._levels[column].any()}
        self._remembered: dict[str, Any] = {}
        self.stored = Judged(sheets["verdict"], self._held_now(sheets["verdict"]))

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

    def levels(self, category: Category, sources: Iterable[Source]) -> Levels:
        """Each submission's highest level in these sources."""
        return self._levels[[COLUMNS[category, source] for source in sources]].max(axis=0, initial=UNASSESSED)

    def judge(self, rules: Rules, suspects: Suspects = tuple) -> Judged:
        """If the wording rules are new, `suspects` gives the ids whose text is most worth reading again."""
        wording, unread = self._remember(wording_rules(rules), lambda: self._read_wording(rules, suspects))
        return self._judge(rules, wording, unread)

    def unaffected_by(self, rules: Rules) -> list[int]:
        """The ids that are sure to keep their verdict, their flags and their need of a person. No text is read."""
        then = self._judge(rules, self._wording, 0)
        may_change = (then.verdicts != self.stored.verdicts) | (then.is_held != self.stored.is_held)
        may_change[self._has_opinion] = True
        for levels in self._cleared_speech.values():
            may_change |= levels != UNASSESSED
        for pk, theirs in self._rules.items():
            is_theirs = self._policies == pk
            if wording_rules(theirs) != wording_rules(rules):
                may_change |= is_theirs
            for pair in self._scored:
                old, new = cuts(theirs.thresholds(*pair)), cuts(rules.thresholds(*pair))
                if old != new:
                    may_change |= is_theirs & (self._levels[COLUMNS[pair]] >= min(*old, *new))
        return self.ids[~may_change].tolist()

    def _judge(self, rules: Rules, wording: Ranks, unread: int) -> Judged:
        conditions = self._remember(
            rules.model_dump_json(include={"required", "min_coverage", "technical"}),
            lambda: self._each_row([condition_ranks(each, rules) for each in self._conditions], width=2),
        )
        scored = {pair: self._levels[COLUMNS[pair]] for pair in self._scored}
        in_listing = {pair: scored.pop(pair) for pair in list(scored) if pair[1] is Source.LISTING}
        media, listing = (
            _by_thresholds(scored, rules, len(self)),
            _by_thresholds(in_listing, rules, len(self)),
        )
        for category, levels in self._cleared_speech.items():  # no second opinion lifts a quarantine
            media[levels >= cuts(rules.thresholds(category, Source.SPEECH))[1]] = _QUARANTINE
        verdicts = np.maximum(np.maximum(media, listing), np.maximum(wording[0], conditions[0]))
        if len(rows := self._has_opinion):
            rest = np.maximum.reduce([media[rows], wording[1, rows], conditions[1, rows]])
            is_settled = (listing[rows] == _QUARANTINE) | (wording[2, rows] > 0)
            verdicts[rows] = self._with_opinions(rules, verdicts[rows], rest, is_settled)
        return Judged(verdicts, (verdicts != _SAFE) | self._awaits_a_person(rules), unread)

    def _read_cleared_speech(self) -> dict[str, Levels]:
        """By category, each row's highest level among the sentences that a second opinion cleared."""
        cleared = [each.get("cleared_speech", {}) for each in self._conditions]
        return {
            category: np.array([each.get(category, UNASSESSED) for each in cleared], np.uint16)[self._group]
            for category in set().union(*cleared)
        }

    def _with_opinions(self, rules: Rules, local: Ranks, rest: Ranks, is_settled: Mask) -> Ranks:
        """The listing funnel, for the rows that Claude was asked about. `rest` is what an approval leaves."""
        rows = self._has_opinion
        least, holds, clears, is_trusted, is_unsure = self._remember(
            rules.listing.model_dump_json(include={"min_confidence", "trusted_categories"}),
            lambda: self._each_row(
                [stance_of(each.get("opinion"), rules.listing) for each in self._conditions], width=5
            )[:, rows],
        )
        is_unsure = is_unsure > 0
        for category in Category:
            review, _ = cuts(rules.thresholds(category, Source.LISTING))
            if review != NEVER and self.has_scores(category, Source.LISTING):
                levels = self._levels[COLUMNS[category, Source.LISTING], rows]
                is_unsure |= (levels >= review) | (
                    (levels >= level_of(rules.listing.unsure_from)) & ~(is_trusted > 0)
                )
                if category is Category.CHILD_SAFETY:
                    is_settled = is_settled | (levels >= review)
        is_unsure &= ~is_settled
        unread = dict(zip(((each, Source.LISTING) for each in Category), self._cleared_levels, strict=True))
        cleared = np.maximum(rest, _by_thresholds(unread, rules, len(rows)))
        return np.where(
            is_unsure & (clears > 0), cleared, np.maximum.reduce([local, least, holds * is_unsure])
        )

    def _read_wording(self, rules: Rules, suspects: Suspects) -> tuple[Ranks, int]:
        others = [pk for pk, theirs in self._rules.items() if wording_rules(theirs) != wording_rules(rules)]
        if not others:
            return self._wording, 0
        rows = np.flatnonzero(np.isin(self._policies, others))[::-1]
        if len(rows) > MOST_READ_AGAIN:
            is_suspect = np.isin(self.ids[rows], list(suspects())) | (self._wording[0, rows] > _SAFE)
            rows = rows[np.argsort(~is_suspect, kind="stable")]
        wording, ids = self._wording.copy(), self.ids[rows[:MOST_READ_AGAIN]].tolist()
        for submission in Submission.objects.filter(pk__in=ids).select_related("asset", "analysis"):
            row = np.searchsorted(self.ids, submission.pk)
            wording[:, row] = read_wording(evidence_rows.load_evidence(submission), rules)
        return wording, len(rows) - len(ids)

    def _remember(self, key: str, work_out: Callable[[], T]) -> T:
        """Dragging a threshold changes neither wording nor conditions."""
        found = self._remembered.get(key)
        if found is None:
            found = work_out()
            self._remembered = dict([*self._remembered.items(), (key, found)][-_REMEMBERED:])
        return found

    def _each_row(self, by_conditions: list[Any], width: int | None = None) -> Ranks:
        values = np.array(by_conditions, np.uint8)
        return np.take(values.reshape(-1, width).T if width else values, self._group, axis=-1)

    def _awaits_a_person(self, rules: Rules) -> Mask:
        waits = [not rules.publishes_safe_content_of(each["role"]) for each in self._conditions]
        return self._each_row(waits) > 0 if any(waits) else np.zeros(len(self), bool)

    def _held_now(self, verdicts: Ranks) -> Mask:
        is_held = verdicts != _SAFE
        for pk, rules in self._rules.items():
            is_held |= (self._policies == pk) & self._awaits_a_person(rules)
        return is_held


def _by_thresholds(scored: dict[tuple[Category, Source], Levels], rules: Rules, size: int) -> Ranks:
    flagged, quarantined = np.zeros((2, size), bool)
    for (category, source), levels in scored.items():
        review, quarantine = cuts(rules.thresholds(category, source))
        flagged |= levels >= review
        quarantined |= levels >= quarantine
    return flagged.view(np.uint8) + quarantined
