"""Which decisions can stand for other listings of their file, and for which. Nothing is changed here."""

from dataclasses import replace
from typing import Any

from django.db.models import Q

from moderation.categories import Source
from moderation.evidence import Evidence, Pictures
from moderation.models import Status, Submission
from moderation.policy.outcomes import Outcome, Verdict
from moderation.policy.standing import Kind
from moderation.policy.verdict import judge
from moderation.store.restrictions import Restrictions
from reviews.models import Case, CaseKind, Decision, Finding, Scope, SharedDecision, Stage
from reviews.workflow import cases
from reviews.workflow.facts import Facts
from reviews.workflow.queries import without_undone

SHARED = "the same file"
"""The cause of a label that a listing has from a shared decision."""


def analysis_answered_for(case: Case, conclusion: dict[str, Any]) -> int | None:
    """The analysis that the reviewer saw, if their ruling is about the file and lets it be shown.

    A removal of the media needs no sharing: it restricts every listing by itself.
    """
    submission, outcome = case.submission, conclusion.get("outcome")
    if case.is_child_safety or outcome in (None, "", Outcome.REMOVE):
        return None
    if outcome == Outcome.AGE_RESTRICT and conclusion["scope"] != Scope.MEDIA:
        return None
    if outcome != Outcome.ALLOW or conclusion["content_warning"]:
        grounds = (
            Finding(**each) for each in conclusion["findings"] if each["state"] != Finding.State.DISMISSED
        )
        if any(not each.in_media or each.is_of_another_file(submission) for each in grounds):
            return None
    return submission.analysis_id


def may_share(facts: Facts, shares: list[SharedDecision], restrictions: Restrictions) -> bool:
    """Whether it needs a decision for its file alone, as far as the rows at hand can tell.

    A match with known content is never waved through: the entry says that someone else judged otherwise.
    """
    submission, case = facts.submission, facts.case
    has_shared = any(share.revision == submission.revision for share in shares)
    is_untouched = case is None or (case.kind, case.stage, case.is_child_safety) == (
        CaseKind.REVIEW,
        Stage.FIRST,
        False,
    )
    return (
        bool(submission.analysis_id and submission.verdict and submission.status == Status.DONE)
        and (has_shared or (submission.verdict != Verdict.SAFE and not submission.outcome))
        and is_untouched
        and not (facts.reports or facts.confirmed or facts.last_decision)
        and all(flag.in_media and flag.source != Source.HASH for flag in facts.flags)
        and all(has_shared and row.cause == SHARED for row in restrictions.on_listing(submission))
        and all(row.kind == Kind.RATING for row in restrictions.on_media(submission.asset_id))
    )


def own_parts_need_nobody(submission: Submission, evidence: Evidence) -> bool:
    """Whether the policy would publish its words, captions and thumbnail without a person."""
    assert submission.policy  # it has a verdict
    rules = submission.policy.rules
    own = replace(
        evidence,
        media=None,
        pictures=Pictures(),
        transcripts=tuple(each for each in evidence.transcripts if each.source == "captions"),
        matches=tuple(each for each in evidence.matches if not each.in_media),
    )
    return (
        rules.publishes_safe_content_of(submission.uploader_role)
        and judge(own, rules).verdict is Verdict.SAFE
    )


def saw_every_flag(decision: Decision, facts: Facts) -> bool:
    seen = {cases.identity(Finding(**each)) for each in decision.findings if each["in_media"]}
    return cases.proposals(facts.flags).keys() <= seen


def standing_decisions(
    waiting: list[Facts], shares: list[SharedDecision], restrictions: Restrictions
) -> dict[int, Decision]:
    """The decisions on these listings' files that can be shared now. One that an undo restored counts."""
    if not (waiting or shares):
        return {}
    analyses, shared = (
        {each.submission.analysis_id for each in waiting},
        {each.decision_id for each in shares},
    )
    decided = Decision.objects.filter(Q(file_analysis_id__in=analyses) | Q(pk__in=shared)).values(
        "submission"
    )
    chains = without_undone(
        Decision.objects.filter(submission__in=decided).select_related("submission", "reviewer")
    )
    last = (chain[-1] for chain in chains.values() if chain)
    return {each.pk: each for each in last if each.file_analysis_id and _has_effect(each, restrictions)}


def _has_effect(decision: Decision, restrictions: Restrictions) -> bool:
    """A rating may have been lifted from the media on another listing."""
    return decision.outcome != Outcome.AGE_RESTRICT or restrictions.has_media_rating_by(decision.pk)


def strictest(facts: Facts, decisions: list[Decision]) -> Decision | None:
    """A label counts first, since a rating reaches every listing anyway. Of equals, the first is kept."""
    return max(
        decisions,
        key=lambda each: (
            each.content_warning,
            Outcome(each.outcome).rank,
            saw_every_flag(each, facts),
            each.rank,
        ),
        default=None,
    )
