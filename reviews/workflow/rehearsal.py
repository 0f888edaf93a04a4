"""What judging some listings again would do to their cases and visibility, worked out in memory.

It takes the steps of `reconcile` in the same order, with the same functions, and stores nothing.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from django.db.models import Prefetch, Q, QuerySet, prefetch_related_objects

from moderation.judgement.rescans.job import SKIPPED_ERRORS
from moderation.judgement.saving import flag_rows
from moderation.models import BankEntry, Policy, Submission, ThumbnailScore
from moderation.models.submission import SHOWN
from moderation.policy.flags import Flag
from moderation.policy.standing import Kind
from moderation.policy.verdict import judge
from moderation.store import evidence_rows, visibility
from moderation.store.restrictions import Restrictions
from reviews.models import Case
from reviews.workflow import child_safety, opening
from reviews.workflow.facts import Facts, load_facts
from reviews.workflow.sharing import Sharing


@dataclass(eq=False)
class Rehearsed:
    """One listing, before and after."""

    facts: Facts
    old_verdict: str
    was_live: bool
    old_case: Case | None  # the one that was open
    was_held_by_verdict: bool
    flags: tuple[Flag, ...] = ()

    @property
    def submission(self) -> Submission:
        return self.facts.submission

    @property
    def open_case(self) -> Case | None:
        return self.facts.case if self.facts.case and self.facts.case.is_open else None

    @property
    def opens_a_case(self) -> bool:
        return self.open_case is not None and self.open_case is not self.old_case

    @property
    def closes_a_case(self) -> bool:
        return self.old_case is not None and self.open_case is not self.old_case

    @property
    def keeps_a_case(self) -> bool:
        """Whether its case stays open although the new verdict asks for none."""
        is_freed = self.was_held_by_verdict and not _is_held_by_verdict(self.submission)
        return is_freed and self.old_case is not None and not self.closes_a_case

    @property
    def is_hidden(self) -> bool:
        return self.was_live and self.submission.visibility not in SHOWN

    @property
    def is_shown(self) -> bool:
        return not self.was_live and self.submission.visibility in SHOWN


def rehearse(keys: Collection[int], rescanned: QuerySet[Submission], policy: Policy) -> Iterator[Rehearsed]:
    """The outcome for each of these submissions, if all of `rescanned` were judged under the policy.

    A new sign of a child at risk reaches every listing of the file, on any channel. Those listings all come
    with the one that bears the first sign, and never on their own, so that separate calls count none twice.
    """
    media = Submission.objects.filter(pk__in=keys).exclude(asset=None).values("asset")
    related = Submission.objects.filter(Q(pk__in=keys) | Q(asset__in=media))
    judged_again = set(rescanned.filter(pk__in=related.values("pk")).values_list("pk", flat=True))
    listings = list(related.prefetch_related("asset").order_by("pk"))
    visibility.prefetch_for_standing(listings)
    _prefetch_evidence([each for each in listings if each.pk in judged_again])
    facts = load_facts(listings)
    restrictions = Restrictions(listings)
    sharing = Sharing.load(facts, restrictions)
    rehearsal = _Rehearsal(policy, restrictions, child_safety.bank_entries(facts), sharing)
    groups: dict[object, list[Rehearsed]] = defaultdict(list)
    for each in facts:
        groups[each.submission.asset or each.submission].append(_before(each))
    for group in groups.values():
        if first := rehearsal.play(group, judged_again):
            yield from group if first.submission.pk in keys else ()
        else:
            yield from (each for each in group if each.submission.pk in keys)


@dataclass(frozen=True)
class _Rehearsal:
    policy: Policy
    restrictions: Restrictions
    entries: list[BankEntry]
    sharing: Sharing

    def play(self, group: list[Rehearsed], judged_again: set[int]) -> Rehearsed | None:
        """Judge the listings of one file in a rescan's order. Returns the first that bears on the others."""
        first = None
        for each in group:
            is_judged = each.submission.pk in judged_again and self._judge(each)
            if is_judged and self._reconcile(each.facts, is_judged=True):
                first = first or each
                for other in group:
                    if other is not each:
                        self._reconcile(other.facts, is_judged=False)
        return first

    def _judge(self, listing: Rehearsed) -> bool:
        submission = listing.submission
        try:
            judgement = judge(evidence_rows.load_evidence(submission), self.policy.rules)
        except SKIPPED_ERRORS:
            return False
        submission.verdict, submission.policy = judgement.verdict.value, self.policy
        listing.flags, listing.facts.flags = judgement.flags, flag_rows(submission, judgement)
        return True

    def _reconcile(self, facts: Facts, *, is_judged: bool) -> bool:
        """Returns whether it restricted the media."""
        submission, restrictions = facts.submission, self.restrictions
        placed = child_safety.missing_protection([facts], self.entries, restrictions)
        self.sharing.rehearse(facts)
        opening.missing_under_review([facts], restrictions)
        if submission.asset:
            submission.asset.on_legal_hold = bool(restrictions.on_media(submission.asset_id, Kind.LEGAL_HOLD))
        vars(submission).update(visibility.standing_of(submission, restrictions.on(submission))._asdict())
        facts.case = self._case_after(facts, is_judged=is_judged)
        if facts.case:
            facts.case.is_child_safety |= submission.is_on_legal_hold
        return any(row.asset_id for row in placed)

    def _case_after(self, facts: Facts, *, is_judged: bool) -> Case | None:
        """As `opening.settle_cases` leaves it."""
        submission, case = facts.submission, facts.case
        why = opening.why_a_person_is_needed(facts, self.restrictions)
        if case is None or opening.is_displaced(case, why):
            return Case(submission=submission, revision=submission.revision) if why else None
        if opening.is_moot(case, why, self.restrictions):
            return case if case.is_suspended else None
        is_judged |= case.is_suspended
        case.closed_at, case.is_suspended = None, False
        return None if is_judged and case.pk and opening.is_needless(facts, case, why) else case


def _before(facts: Facts) -> Rehearsed:
    submission, case = facts.submission, facts.case
    return Rehearsed(
        facts,
        old_verdict=submission.verdict,
        was_live=submission.visibility in SHOWN,
        old_case=case if case and case.is_open else None,
        was_held_by_verdict=_is_held_by_verdict(submission),
    )


def _is_held_by_verdict(submission: Submission) -> bool:
    return not submission.outcome and visibility.standing_of(submission, []).visibility not in SHOWN


def _prefetch_evidence(submissions: list[Submission]) -> None:
    frames = Prefetch("analysis__frames", ThumbnailScore.objects.defer("embedding"))
    prefetch_related_objects(submissions, "tracks__windows", "analysis__tracks__windows", frames)
