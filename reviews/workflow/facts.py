"""All that reconciling needs to know of some listings, loaded in a fixed number of queries."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from django.db.models import Q

from moderation.models import FlaggedRange, Submission
from moderation.policy.outcomes import Verdict
from reviews.models import Case, Decision, Finding, Report


@dataclass(eq=False)
class Facts:
    submission: Submission
    case: Case | None = None  # open or suspended
    flags: list[FlaggedRange] = field(default_factory=list)
    confirmed: list[Finding] = field(default_factory=list)  # by a person, on that case
    reports: list[Report] = field(default_factory=list)  # on that case, or as yet on none
    last_decision: Decision | None = None  # that was not undone, on any revision
    shared: Decision | None = None  # on another listing, and standing for this one; `sharing` sets it

    @property
    def decision(self) -> Decision | None:
        """The one that stands on the present revision."""
        last = self.last_decision
        return last if last and last.revision == self.submission.revision else None


def load_facts(submissions: Sequence[Submission]) -> list[Facts]:
    facts = {each.pk: Facts(each) for each in submissions}
    cases = Case.objects.filter(
        Q(closed_at=None) | Q(is_suspended=True), submission__in=list(facts)
    ).in_bulk()
    for case in cases.values():
        facts[case.submission_id].case = case
        case.submission = facts[case.submission_id].submission
    for finding in (
        Finding.objects.filter(case__in=list(cases), state=Finding.State.CONFIRMED) if cases else ()
    ):
        facts[cases[finding.case_id].submission_id].confirmed.append(finding)
    reports = Report.objects.filter(Q(case=None) | Q(case__in=list(cases)), submission__in=list(facts))
    for report in reports.defer("comment"):
        facts[report.submission_id].reports.append(report)
    flagged = [each.pk for each in submissions if each.verdict not in ("", Verdict.SAFE)]
    for flag in FlaggedRange.objects.filter(submission__in=flagged) if flagged else ():
        facts[flag.submission_id].flags.append(flag)
    decided = [each.pk for each in submissions if each.outcome or each.revision > 1]
    for decision in Decision.objects.standing().filter(submission__in=decided) if decided else ():
        facts[decision.submission_id].last_decision = decision
    return list(facts.values())
