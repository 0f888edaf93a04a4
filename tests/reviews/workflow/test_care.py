"""What the server asks before it publishes, whatever a page sends."""

import pytest
from django.test import Client

from moderation.models import BankEntry
from moderation.policy.outcomes import Outcome
from reviews.administration.reasons import replace_reasons
from reviews.errors import NotAllowedError
from reviews.models import AuditEvent, Decision, Reason
from reviews.outgoing.statements import statement_of_reasons
from reviews.workflow import care, complaints, escalating, findings, reasons, rulings
from reviews.workflow.deciding import decide_unopened, rating_scope
from tests.support.factories import (
    analysed,
    flagged_case,
    fresh,
    judged,
    person,
    rule,
    use_policy,
    visibility,
)

PUBLISHING = [
    {"choice": "allow"},
    {"choice": "warning", "content_warning": "on"},
    {"choice": "age_restrict", "age_rating": "18+"},
]


def submit(reviewer, case, **form):
    client = Client(headers={"HX-Request": "true"})
    client.force_login(reviewer)
    client.post(f"/cases/{case.pk}/take/")
    every = " ".join(str(finding.pk) for finding in case.findings.all())
    return client.post(f"/cases/{case.pk}/decide/", {"shown": every} | form)


def quarantined(senior):
    return flagged_case({"violence": 0.95})


def quarantined_and_dismissed(senior):
    case = quarantined(senior)
    return findings.change_finding(case.findings.get(), senior, state="dismissed")


def scored_high(senior):
    return flagged_case({"spam": 0.92})


def escalated(senior):
    unsure = person("unsure")
    return escalating.escalate(flagged_case(), unsure, "Is this abuse?").case


def unassessed(senior):
    asset = analysed()
    asset.analyses.get().frames.update(error="the model failed")
    return judged(asset=asset).cases.get()


def confirmed(senior):
    case = flagged_case({"hate": 0.7})
    return findings.change_finding(case.findings.get(), senior, state="confirmed")


def appealed(senior):
    submission = rule(flagged_case(), senior, "remove").submission
    return complaints.appeal(submission, "u")[0].case


def reported_for_child_safety(senior):
    return complaints.report(judged(), "viewer", category="child_safety")[0].case


@pytest.mark.parametrize("ruling", PUBLISHING, ids=lambda ruling: ruling["choice"])
@pytest.mark.parametrize(
    "make",
    [
        quarantined,
        quarantined_and_dismissed,
        scored_high,
        escalated,
        unassessed,
        confirmed,
        appealed,
        reported_for_child_safety,
    ],
)
def test_it_takes_the_word(senior, make, ruling):
    case = make(senior)
    for slip in ({"note": "4"}, {"confirms_unwatched": "on"}, {"deliberate": "on", "note": "Fine."}):
        assert submit(senior, case, **ruling, **slip).text.startswith("Not published")
    assert submit(senior, case, **ruling, deliberate=" Publish", note="Fine.").status_code == 200
    assert fresh(case.submission).outcome == ruling["choice"]


def test_a_script_that_vouches_and_says_why_is_taken_at_its_word(senior):
    case = quarantined(senior)
    submit(senior, case, choice="allow", confirms_unwatched="on", note="Checked.", shown="")
    assert (visibility(case.submission), case.findings.get().state) == ("visible", "dismissed")


def test_a_report_on_what_a_person_has_published_is_dismissed_without_the_word(senior):
    submission = rule(unassessed(senior), senior, "allow").submission
    assert submit(senior, complaints.report(submission, "viewer")[0].case, choice="allow").status_code == 200


@pytest.mark.parametrize("ruling", PUBLISHING, ids=lambda ruling: ruling["choice"])
def test_publishing_what_was_not_seen_takes_the_word_and_leaves_it_unreviewed(moderator, ruling):
    case = flagged_case()
    assert (
        "not seen what was flagged at 0:11" in submit(moderator, case, **ruling, note="Fine.", shown="").text
    )
    submit(moderator, case, **ruling, note="Fine.", shown="", deliberate="publish")
    assert (Decision.objects.get().outcome, case.findings.get().state) == (ruling["choice"], "proposed")


def test_an_unopened_removal_confirms_nothing_and_still_tells_the_uploader_why(senior):
    case = flagged_case({"hate": 0.7})
    decide_unopened(case, senior, Outcome.REMOVE, "")
    statement = statement_of_reasons(fresh(case.submission))
    assert (case.findings.get().state, list(statement.rules), statement.facts) == (
        "proposed",
        ["Hate"],
        ["Hate at 0:11."],
    )


def test_a_report_that_the_page_did_not_show_stops_publishing_but_not_a_removal(moderator):
    case = flagged_case()
    seen = f"{rulings.marks_of(case.submission)} {care.reports_mark(case)}"
    complaints.report(case.submission, "viewer", comment="He is outside.")
    assert "A new report" in submit(moderator, case, choice="allow", seen=seen).text
    assert submit(moderator, case, choice="remove", seen=seen, note="A threat.").status_code == 200


def test_a_picked_ground_is_enough_to_remove_the_media_everywhere(senior):
    case = unassessed(senior)
    elsewhere = judged(asset=case.submission.asset, channel="other")
    submit(senior, case, choice="remove", reason="Sexual content", scope="media")
    assert (visibility(elsewhere), BankEntry.objects.get().category) == ("blocked", "sexual")


def test_unseen_findings_wait_for_approval_like_confirmed_ones(moderator):
    use_policy(approvals={"findings": True})
    case = flagged_case()
    submit(moderator, case, choice="remove", note="Abuse.", shown="")
    assert fresh(case).stage == "approval"


def test_a_removal_with_no_finding_needs_a_reason_that_is_on_offer(senior):
    case = unassessed(senior)
    assert "needs a ground" in submit(senior, case, choice="remove", note="4").text
    assert "not on offer" in submit(senior, case, choice="remove", reason="False alarm").text
    submit(senior, case, choice="remove", reason="Sexual content", note="At the end.")
    assert Decision.objects.values_list("category", "note").get() == ("sexual", "Sexual content\nAt the end.")


def test_a_picked_ground_confirms_only_its_own_findings(senior):
    case = flagged_case({"hate": 0.7, "spam": 0.7})
    submit(senior, case, choice="remove", reason="Spam or scam")
    assert dict(case.findings.values_list("category", "state")) == {"hate": "proposed", "spam": "confirmed"}
    assert list(statement_of_reasons(fresh(case.submission)).rules) == ["Spam"]


def test_a_finding_on_a_replaced_file_does_not_rate_the_new_one_everywhere(senior):
    case = flagged_case(external_id="v1")
    findings.mark_finding(case, senior, category="sexual", start=1)
    case = judged(external_id="v1").cases.open().get()
    assert rating_scope(case, list(case.findings.all())) == "listing"


def test_only_admins_change_the_reasons_and_deleting_all_brings_back_the_starting_set(admin, senior):
    at_first = len(reasons.on_offer())
    with pytest.raises(NotAllowedError):
        replace_reasons([], senior)
    replace_reasons([Reason(decision="allow", name="Satire")], admin)
    assert [each.name for each in reasons.on_offer()] == ["Satire"]
    assert "Now: Allow / Satire" in AuditEvent.objects.filter(actor="admin").get().note
    replace_reasons([], admin)
    assert len(reasons.on_offer()) == at_first
