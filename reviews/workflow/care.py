"""When publishing takes a deliberate act, which no repeated or stray key can be. Nothing is changed here."""

import re

from moderation.models import Status, Submission
from moderation.models.submission import SHOWN
from moderation.policy.outcomes import Outcome, Verdict
from moderation.policy.standing import Kind
from moderation.store.evidence_rows import stored_coverage
from reviews.errors import DeliberateActError, RefusedError, UnwatchedFlagError
from reviews.models import Case, Finding, Reviewer, Stage
from reviews.workflow import queries, rulings, watching
from reviews.workflow.choices import Choice, keeps_the_decision

WORD = "publish"
"""Typing it is the act."""

HOW_TO_SAY_WHY = "pick a reason, or write it in the note"
_HIGH_SCORE = 0.795  # shown as 0.80, where the default policy quarantines all but spam


def concerns(case: Case) -> list[str]:
    """What speaks against publishing it lightly, a sentence each."""
    return [*strong_evidence(case), *(["Part of it was not checked by any model."] * _is_unassessed(case))]


def strong_evidence(case: Case) -> list[str]:
    submission = case.submission
    confirmed = list(case.findings.filter(state=Finding.State.CONFIRMED))
    earned = confirmed and queries.assess_findings(submission, confirmed, queries.rules_for(submission))
    questioned = [] if case.is_blind else rulings.in_question(case)
    is_quarantined = submission.verdict == Verdict.QUARANTINE
    scored = submission.flagged_ranges.filter(term="", rule="")  # a term or a rule has no score of its own
    applies = {
        "It concerns child safety.": case.is_child_safety,
        "The machines quarantined it.": is_quarantined,
        "A machine scored it high.": not is_quarantined and scored.filter(score__gte=_HIGH_SCORE).exists(),
        "A reviewer escalated it.": case.stage == Stage.SENIOR and case.escalations.exists(),
        "A confirmed finding calls for removal.": earned and earned.suggestion.decision is Outcome.REMOVE,
        "A person has removed it.": any(row.kind == Kind.REMOVAL for row in questioned),
    }
    return [sentence for sentence, is_so in applies.items() if is_so]


def require_care(case: Case, person: Reviewer, choice: Choice, unseen: list[Finding]) -> None:
    """Refuse a choice that would publish despite concerns or `unseen` findings, unless it was deliberate."""
    outcome = choice.ruling.decision
    is_vouched_for = choice.shown is None and choice.confirms_unwatched
    changes_nothing = is_shown(case.submission) and keeps_the_decision(case, choice.ruling)
    if outcome is Outcome.REMOVE or is_vouched_for or changes_nothing:
        return
    if choice.deliberate:
        if outcome is Outcome.ALLOW and not choice.note.strip() and strong_evidence(case):
            raise RefusedError(f"Say why this may be published: {HOW_TO_SAY_WHY}.")
        return
    require_deliberate_act(case, choice.seen)
    if choice.shown is None:
        missed = watching.first_unwatched_flag(case, person) if outcome is Outcome.ALLOW else None
    else:
        missed = next(iter(unseen), None)
    if missed and not choice.confirms_unwatched:
        raise UnwatchedFlagError(f"Not published. You have not seen what was flagged {missed.where}.")


def require_deliberate_act(case: Case, seen: str = "") -> None:
    """Refuse, if the case has concerns, or more reports than `seen` marks. For publishing without the act."""
    if found := concerns(case):
        raise DeliberateActError(f"Not published. {found[0]}")
    if (marked := re.search(r"\bn(\d{1,9})\b", seen)) and case.report_count > int(marked[1]):
        raise DeliberateActError("Not published. A new report has come in: reload the page to read it.")


def reports_mark(case: Case) -> str:
    """For a page to send back with `rulings.marks_of`."""
    return f"n{case.report_count}"


def is_shown(submission: Submission) -> bool:
    return submission.visibility in SHOWN


def _is_unassessed(case: Case) -> bool:
    """What a person has already published is no longer in doubt for that, but a blind review must not learn so."""
    submission = case.submission
    if is_shown(submission) and not case.is_blind:
        return False
    if submission.status == Status.FAILED_FINAL or submission.coverage is None:
        return True
    return bool(stored_coverage(submission.coverage).doubts(queries.rules_for(submission)))
