"""When publishing takes a deliberate act, which no repeated or stray key can be. Nothing is changed here."""

from moderation.lib.timecode import timecode
from moderation.models import Status, Submission, Visibility
from moderation.policy.outcomes import Outcome, Verdict
from moderation.policy.standing import Kind
from moderation.store.evidence_rows import stored_coverage
from reviews.errors import DeliberateActError, RefusedError, UnwatchedFlagError
from reviews.models import Case, Finding, Reviewer
from reviews.workflow import queries, rulings, watching
from reviews.workflow.choices import Choice, keeps_the_decision

WORD = "publish"
"""Typing it is the act."""

HOW_TO_SAY_WHY = "pick a reason, or write it in the note"
_SHOWN = (Visibility.VISIBLE, Visibility.RESTRICTED)


def needs_deliberate_act(case: Case) -> bool:
    return bool(concerns(case))


def concerns(case: Case) -> list[str]:
    """What speaks against publishing it lightly, a sentence each."""
    return [*strong_evidence(case), *(["Part of it was not checked by any model."] * _is_unassessed(case))]


def strong_evidence(case: Case) -> list[str]:
    submission = case.submission
    confirmed = list(case.findings.filter(state=Finding.State.CONFIRMED))
    earned = confirmed and queries.assess_findings(submission, confirmed, queries.rules_for(submission))
    questioned = [] if case.is_blind else rulings.in_question(case)
    applies = {
        "It concerns child safety.": case.is_child_safety,
        "The machines quarantined it.": submission.verdict == Verdict.QUARANTINE,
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
    require_deliberate_act(case)
    if choice.shown is None:
        missed = watching.first_unwatched_flag(case, person) if outcome is Outcome.ALLOW else None
    else:
        missed = next(iter(unseen), None)
    if missed and not choice.confirms_unwatched:
        where = "in the listing" if missed.start is None else f"at {timecode(missed.start)}"
        raise UnwatchedFlagError(f"Not published. You have not seen what was flagged {where}.")


def require_deliberate_act(case: Case) -> None:
    """Refuse, if the case has concerns. For a ruling that would publish it, and that came without the act."""
    if found := concerns(case):
        raise DeliberateActError(f"Not published. {found[0]}")


def is_shown(submission: Submission) -> bool:
    return submission.visibility in _SHOWN


def _is_unassessed(case: Case) -> bool:
    """What a person has already published is no longer in doubt for that, but a blind review must not learn so."""
    submission = case.submission
    if is_shown(submission) and not case.is_blind:
        return False
    if submission.status == Status.FAILED_FINAL or submission.coverage is None:
        return True
    return bool(stored_coverage(submission.coverage).doubts(queries.rules_for(submission)))
