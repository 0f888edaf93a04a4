"""Open and route cases, one or hundreds, in a few statements."""

from collections.abc import Sequence
from typing import NamedTuple

from moderation.policy.matrix import UploaderRecord
from moderation.store.assets import request_playback_copy
from moderation.store.policy_versions import policies_for
from reviews.audit import Actor, record_all
from reviews.models import AuditEvent, Case, Decision, Event, Finding, Report, Reviewer, Role, Stage
from reviews.workflow import cases, routing, same_file
from reviews.workflow.eligibility import role_holders
from reviews.workflow.facts import Facts
from reviews.workflow.queries import uploader_record
from reviews.workflow.sorting import load_queues


class Opening(NamedTuple):
    facts: Facts
    why: str
    stage: Stage


def open_cases(openings: Sequence[Opening], actor: Actor = None) -> None:
    if not openings:
        return
    submissions = [each.facts.submission for each in openings]
    policies = policies_for({each.channel for each in submissions})
    decided = Decision.objects.filter(submission__uploader__in={each.uploader for each in submissions} - {""})
    with_a_past = set(decided.values_list("submission__uploader", flat=True))
    queues = load_queues()
    opened, findings, reports = [], [], []
    for facts, _, stage in openings:
        submission = facts.submission
        rules = policies[submission.channel].rules
        case = cases.new_case(submission, rules, stage=stage)
        proposed = cases.first_findings(case, facts.flags, facts.last_decision)
        unheard = [report for report in facts.reports if report.case_id is None]
        for report in unheard:
            report.case = case
        past = uploader_record(submission, rules) if submission.uploader in with_a_past else UploaderRecord()
        standing = [each for each in proposed if each.state != Finding.State.DISMISSED]
        cases.derive(case, standing, [report.category for report in unheard], rules, past, queues)
        opened.append(case)
        findings += proposed
        reports += unheard
    offers = _route(opened)
    Case.objects.bulk_create(opened)
    Finding.objects.bulk_create(findings, batch_size=500)
    Report.objects.bulk_update(reports, ["case"])
    record_all(
        AuditEvent(
            event=Event.OPENED,
            summary=each.why,
            actor=str(actor or ""),
            case=case,
            submission=case.submission,
        )
        for each, case in zip(openings, opened, strict=True)
    )
    routing.make_offers(offers)
    for asset in {each.asset for each in submissions}:
        request_playback_copy(asset)


def _route(opened: list[Case]) -> list[tuple[Case, Reviewer]]:
    everyone = routing.candidates(role_holders(Role.MODERATOR))
    offers, assigned = [], same_file.assigned_listings(opened)
    for case in sorted(opened, key=lambda case: case.priority_at):
        allowed = [each for each in everyone if each.person.holds(case.needed_role)]
        if best := routing.consider(case, allowed, {}, assigned):
            best.load += 1
            offers.append((case, best.person))
    return offers
