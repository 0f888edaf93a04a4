"""What `answer_verdict` does for one submission, for a batch of new listings, in a few statements."""

import random
from collections import defaultdict
from typing import Any

from moderation.evidence import Evidence
from moderation.models import FlaggedRange, Submission, Visibility
from moderation.policy.matrix import UploaderRecord
from moderation.policy.rules import Rules
from reviews.audit import record, record_all
from reviews.models import AuditEvent, Case, Decision, Event, Finding, Role
from reviews.workflow import cases, routing
from reviews.workflow.eligibility import role_holders
from reviews.workflow.opening import answer_verdict, verdict_event, why_undecided_needs_a_person
from reviews.workflow.queries import uploader_record
from reviews.workflow.second_reviews import open_second_review


def answer_first_verdicts(judged: list[tuple[Submission, Evidence]], **kwargs: Any) -> None:
    submissions = [submission for submission, _ in judged]
    reported = set(Case.objects.filter(submission__in=submissions).values_list("submission", flat=True))
    for submission in submissions:
        if submission.pk in reported:  # while it waited, so it has a case already
            answer_verdict(submission)
    untouched = [submission for submission in submissions if submission.pk not in reported]
    record_all(map(verdict_event, untouched))
    _open_cases({each: why for each in untouched if (why := why_undecided_needs_a_person(each))})
    for submission in untouched:
        share = _rules(submission).desk.automatic_audit_share
        if submission.visibility == Visibility.VISIBLE and random.random() < share:
            open_second_review(submission, None, share)


def _open_cases(reasons: dict[Submission, str]) -> None:
    flags = defaultdict(list)
    for flag in FlaggedRange.objects.filter(submission__in=list(reasons)):
        flags[flag.submission_id].append(flag)
    decided = Decision.objects.filter(submission__uploader__in={each.uploader for each in reasons} - {""})
    with_a_past = set(decided.values_list("submission__uploader", flat=True))
    opened, findings = [], []
    for submission in reasons:
        rules = _rules(submission)
        case, proposed = (
            cases.new_case(submission, rules),
            list(cases.proposals(flags[submission.pk]).values()),
        )
        past = uploader_record(submission, rules) if submission.uploader in with_a_past else UploaderRecord()
        cases.derive(case, proposed, [], rules, past)
        for finding in proposed:
            finding.case = case
        opened.append(case)
        findings += proposed
    offers = _route(opened)
    Case.objects.bulk_create(opened)
    Finding.objects.bulk_create(findings)
    record_all(
        AuditEvent(
            event=Event.OPENED, summary=reasons[case.submission], case=case, submission=case.submission
        )
        for case in opened
    )
    for case, candidate in offers:  # few: nobody takes more than their capacity
        routing.assign(case, candidate.person, case.routing_note)
        record(Event.ASSIGNED, case.routing_note, about=case)


def _route(opened: list[Case]) -> list[tuple[Case, routing.Candidate]]:
    everyone = routing.candidates(role_holders(Role.MODERATOR))
    offers = []
    for case in sorted(opened, key=lambda case: case.priority_at):
        allowed = [each for each in everyone if each.person.holds(case.needed_role)]
        best, case.routing_note, case.suits_nobody = routing.choose(case, allowed, {})
        if best:
            best.load += 1
            offers.append((case, best))
    return offers


def _rules(submission: Submission) -> Rules:
    assert submission.policy  # it has just been judged
    return submission.policy.rules
