"""What the uploader is told, and the same as the EU's DSA Transparency Database wants it. No private notes."""

import hashlib
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.utils import timezone

from moderation.categories import Category
from moderation.lib.timecode import timecode
from moderation.models import Submission, Visibility
from moderation.policy.outcomes import Action, Outcome
from moderation.policy.rules import Ruling
from moderation.store.policy_versions import current_policy
from reviews.models import Finding, Strike
from reviews.workflow.queries import governing_decision, technical_checks

_RESTRICTIONS = {
    Outcome.WARNING: ("It stays up, with a label.", "LABELLED"),
    Outcome.AGE_RESTRICT: ("It is shown only to viewers aged {rating}.", "AGE_RESTRICTED"),
    Outcome.REMOVE: ("It has been removed.", "REMOVED"),
}
_QUARANTINE = ("It is blocked until a moderator has reviewed it.", "DISABLED")
_DSA_CATEGORIES: dict[str, str] = {
    Category.VIOLENCE: "VIOLENCE",
    Category.HATE: "ILLEGAL_OR_HARMFUL_SPEECH",
    Category.HARASSMENT: "CYBER_VIOLENCE",
    Category.SELF_HARM: "SELF_HARM",
    Category.SPAM: "SCAMS_AND_FRAUD",
    Category.CHILD_SAFETY: "PROTECTION_OF_MINORS",
}
# A restriction holds for every viewer, so its scope is all that the database knows: the EU and the EEA.
_DSA_COUNTRIES = "AT BE BG CY CZ DE DK EE ES FI FR GR HR HU IE IS IT LI LT LU LV MT NL NO PL PT RO SE SI SK"
_MOST_FACTS = 20
_NO_FACTS = "A moderator reviewed the content as a whole."
_SAME_MEDIA = "It is the same file as one that a moderator has reviewed."
_AWAITS_REVIEW = "It is waiting for a moderator's decision."


@dataclass(frozen=True)
class Statement:
    submission: Submission
    reference: str
    issued_at: datetime
    restriction: str
    dsa_restriction: str
    consequences: list[str]
    category: str
    rules: dict[str, str]  # each rule's name, and its wording on the day
    facts: list[str]
    message: str
    policy_version: int
    was_reported: bool
    was_detected_automatically: bool
    was_decided_automatically: bool


def statement_of_reasons(submission: Submission) -> Statement | None:
    """`None` where nothing is restricted."""
    decision = governing_decision(submission)
    ruling = decision.ruling if decision else None
    is_quarantined = submission.visibility == Visibility.BLOCKED and not (
        ruling and ruling.decision is Outcome.REMOVE
    )
    if (
        decision
        and ruling
        and not is_quarantined
        and (ruling.decision is not Outcome.ALLOW or ruling.content_warning)
    ):
        is_own = decision.submission_id == submission.pk
        is_foreign = decision.submission.channel != submission.channel
        findings = [each for each in decision.grounds if is_own or each.in_media]
        policy, issued_at = decision.policy, max(decision.created_at, submission.created_at)
        if is_foreign:  # its ground carries over, but neither its findings nor its channel's wording
            findings, policy = [], current_policy(submission.channel)
        restriction, code = _RESTRICTIONS.get(ruling.decision, _RESTRICTIONS[Outcome.WARNING])
        restriction = restriction.format(rating=ruling.age_rating.value)
    elif is_quarantined and submission.policy and submission.judged_at:
        decision, is_own, is_foreign, (restriction, code) = None, False, False, _QUARANTINE
        flags = submission.flagged_ranges.order_by("-score")
        findings = [
            Finding(category=each.category, start=each.start if each.is_timed else None, source=each.source)
            for each in flags
        ]
        policy, issued_at = submission.policy, submission.judged_at
    else:
        return None
    grounds = [finding.category for finding in findings]
    if decision and (is_own or not findings):
        grounds.insert(0, decision.category)
    categories = [Category(each) for each in dict.fromkeys(grounds) if each]
    rules = {each.label: policy.rules.for_category(each).guidance for each in categories}
    facts = list(dict.fromkeys(map(_fact, findings)))[:_MOST_FACTS]
    if failed := [str(check) for check in technical_checks(submission, policy.rules) if not check.passed]:
        rules["Technical requirements"] = "Uploads must have the format and size that the platform accepts."
        facts += [f"{fault[0].upper()}{fault[1:]}." for fault in failed]
    return Statement(
        submission=submission,
        reference=_reference(submission, decision.pk if decision else 0),
        issued_at=issued_at,
        restriction=restriction,
        dsa_restriction=code,
        consequences=_consequences(ruling, submission) if is_own and ruling else [],
        category=decision.category if decision else submission.top_category,
        rules=rules or {"Terms of service": "The content does not meet the platform's rules."},
        facts=facts or [_NO_FACTS if is_own else _SAME_MEDIA if decision else _AWAITS_REVIEW],
        message=decision.message if decision and is_own else "",
        policy_version=policy.version,
        was_reported=bool(decision and not is_foreign and decision.case.report_count),
        was_detected_automatically=not is_own or any(finding.source for finding in findings),
        was_decided_automatically=not is_own,
    )


def as_dsa_json(statement: Statement) -> dict[str, Any]:
    """Holds no personal data: no title, names, quotations or message."""
    submission = statement.submission
    automation = "FULLY" if statement.was_decided_automatically else "NOT_AUTOMATED"
    document = {
        "decision_visibility": [f"DECISION_VISIBILITY_CONTENT_{statement.dsa_restriction}"],
        "decision_ground": "DECISION_GROUND_INCOMPATIBLE_CONTENT",
        "incompatible_content_ground": f"Policy version {statement.policy_version}: {', '.join(statement.rules)}"[
            :500
        ],
        "incompatible_content_explanation": " ".join(
            f"{name}: {text}" for name, text in statement.rules.items()
        )[:2000],
        "content_type": [f"CONTENT_TYPE_{_content_type(submission)}"],
        "category": f"STATEMENT_CATEGORY_{_DSA_CATEGORIES.get(statement.category, 'OTHER_VIOLATION_TC')}",
        "territorial_scope": _DSA_COUNTRIES.split(),
        "content_date": timezone.localdate(submission.created_at).isoformat(),
        "application_date": timezone.localdate(statement.issued_at).isoformat(),
        "decision_facts": " ".join(statement.facts)[:5000],
        "puid": statement.reference,
        "source_type": "SOURCE_TYPE_OTHER_NOTIFICATION" if statement.was_reported else "SOURCE_VOLUNTARY",
        "automated_detection": "Yes" if statement.was_detected_automatically else "No",
        "automated_decision": f"AUTOMATED_DECISION_{automation}",
    }
    if statement.category == Category.SEXUAL:
        document["category_specification"] = ["KEYWORD_ADULT_SEXUAL_MATERIAL"]
    return document


def _fact(finding: Finding) -> str:
    where = "in the title, description or tags" if finding.start is None else f"at {timecode(finding.start)}"
    return f"{finding.get_category_display()} {where}."


def _consequences(ruling: Ruling, submission: Submission) -> list[str]:
    """With no uploader there is no account to warn or strike."""
    strikes = Strike.objects.filter(decision__submission=submission, reversed_at=None)
    is_shown = ruling.decision is not Outcome.REMOVE
    applies = {
        "Viewers see a content warning first.": ruling.content_warning and is_shown,
        "Your account has received a warning.": Action.WARNING in ruling.actions and submission.uploader,
        "Your account has received a strike.": Action.STRIKE in ruling.actions and strikes.exists(),
    }
    return [sentence for sentence, is_so in applies.items() if is_so]


def _content_type(submission: Submission) -> str:
    if submission.asset is None:
        return "TEXT"
    info = submission.asset.info
    return "VIDEO" if info is None else "IMAGE" if info.is_picture else "VIDEO" if info.has_video else "AUDIO"


def _reference(submission: Submission, decision_id: int) -> str:
    """The same each time, and unlike any other install's."""
    install = hashlib.sha256(submission.created_at.isoformat().encode()).hexdigest()[:8]
    return f"rc-{submission.pk}-{submission.revision}-{decision_id}-{install}"
