"""A bulk action says what it will do, does only that, and says what it did."""

import re

import pytest

from reviews.models import Case, Decision, Finding, Strike
from reviews.outgoing.statements import statement_of_reasons
from reviews.workflow import complaints, escalating, leases
from tests.support.factories import flagged_case, fresh, judged, person, rule, use_policy, visibility
from tests.support.world import Person


@pytest.fixture
def boss(senior):
    return Person(senior)


def keys(*cases):
    return [case.pk for case in cases]


def shown(*cases):
    return [visibility(case.submission) for case in cases]


def words(lines):
    return {line.case: line.words for line in lines}


def test_nothing_happens_without_the_confirmation_that_this_person_was_shown(boss, admin):
    case = flagged_case()
    asked = boss.ask_bulk("allow", keys(case), note="Fine.")
    assert "Allow 1 case?" in asked.text
    boss.post("/cases/bulk/confirm/", 422, action="allow", cases=keys(case), note="Fine.")
    Person(admin).confirm_bulk(asked, 422, note="Fine.")
    assert "Say why" in boss.confirm_bulk(asked, 422).text
    assert shown(case) == ["held"]
    assert "Allowed 1 of 1 case" in boss.confirm_bulk(asked, reason="False alarm").text
    assert "Allowed 0 of 1 case" in boss.confirm_bulk(asked, reason="False alarm").text
    assert (shown(case), Decision.objects.get().note) == (["visible"], "False alarm")


@pytest.mark.parametrize(
    ("action", "include", "acted_on"),
    [
        ("allow", [], ["plain"]),
        ("allow", ["escalated", "child_safety"], ["plain", "escalated"]),
        ("remove", [], ["plain"]),
        ("remove", ["escalated"], ["plain", "escalated"]),
        ("remove", ["child_safety"], ["plain", "grave"]),
        ("assign", [], ["plain"]),
        ("assign", ["escalated", "child_safety"], ["plain", "escalated", "grave"]),
    ],
)
def test_escalated_and_child_safety_cases_are_left_out_unless_asked(
    boss, moderator, action, include, acted_on
):
    cases = {
        "plain": flagged_case(),
        "escalated": flagged_case(),
        "grave": flagged_case({"child_safety": 0.7}),
    }
    escalating.escalate(cases["escalated"], moderator, "Unsure.")
    other = person("other", "senior")
    drawn = {f"seen_{pk}": marks for pk, marks in marks_on_the_list(boss)}
    asked = boss.ask_bulk(action, keys(*cases.values()), include=include, to=other.pk, **drawn)
    assert len(asked.context["plan"].left_out) == 3 - len(acted_on)
    reason = {"allow": "False alarm", "remove": "Hate"}.get(action, "")
    boss.confirm_bulk(asked, reason=reason, deliberate=asked.context["plan"].care_count or "")
    changed = [
        name for name, case in cases.items() if not fresh(case).is_open or fresh(case).assignee == other
    ]
    assert changed == acted_on


def marks_on_the_list(boss):
    return re.findall(r'name="seen_(\d+)" value="([^"]*)"', boss.get("/").text)


@pytest.mark.parametrize(("tick", "published"), [({}, 1), ({"deliberate": 1}, 1), ({"deliberate": 2}, 3)])
def test_strong_evidence_and_the_unchecked_are_published_only_by_the_tick_that_counts_them(
    boss, tick, published
):
    plain, quarantined = flagged_case(), flagged_case({"violence": 0.95})
    use_policy(channel="strict", required=["deepfake"])
    unchecked = judged(channel="strict").cases.get()
    assert "No model checked the pictures for deepfake" in boss.get("/").text
    asked = boss.ask_bulk("allow", keys(plain, quarantined, unchecked))
    assert "Publish the 2 that have strong evidence against them" in asked.text
    result = boss.confirm_bulk(asked, note="A bad threshold.", **tick).context["result"]
    assert shown(plain, quarantined, unchecked).count("visible") == len(result.done) == published
    assert all("did not tick" in line.words for line in result.skipped)


@pytest.mark.parametrize(("action", "reason"), [("allow", "False alarm"), ("remove", "Harassment")])
def test_findings_that_nobody_saw_stay_unreviewed(boss, action, reason):
    boss.confirm_bulk(
        boss.ask_bulk(action, keys(flagged_case({"harassment": 0.7, "spam": 0.7}))), reason=reason
    )
    states = [each["state"] for each in Decision.objects.get().findings]
    assert states == list(Finding.objects.values_list("state", flat=True)) == ["proposed"] * 2


def test_a_removal_needs_a_ground_and_says_what_comes_with_it(boss):
    hateful = flagged_case({"hate": 0.7}, uploader="u")
    reported = complaints.report(judged(), "viewer")[0].case
    asked = boss.ask_bulk("remove", keys(hateful, reported))
    assert words(asked.context["plan"].effects) == {
        hateful: "Remove and strike. Every listing of the file is blocked.",
        reported: "Remove. This listing only.",
    }
    assert "needs a ground" in boss.confirm_bulk(asked, 422, note="Bad.").text
    boss.confirm_bulk(asked, 422, reason="False alarm")
    boss.confirm_bulk(asked, reason="Hate")
    assert (shown(hateful, reported), Strike.objects.count()) == (["blocked"] * 2, 1)
    statement = statement_of_reasons(fresh(reported.submission))
    assert (list(statement.rules), "attacks people" in statement.message) == (["Hate"], True)


def test_what_changed_after_the_question_is_skipped_and_the_result_says_why(boss, moderator):
    _, decided, escalated, opened, graver = cases = [flagged_case() for _ in range(5)]
    asked = boss.ask_bulk("allow", keys(*cases))
    rule(decided, moderator, "remove")
    escalating.escalate(escalated, moderator, "Unsure.")
    leases.hold(opened, moderator)
    graver.findings.update(state="confirmed")
    page = boss.confirm_bulk(asked, note="Fine.", deliberate=0)
    assert "Allowed 1 of 5 cases" in page.text
    skipped = words(page.context["result"].skipped)
    assert "moderator has already decided" in skipped.pop(decided)
    assert "not so when you were asked" in skipped.pop(graver)
    assert skipped == {escalated: "It is escalated.", opened: "moderator has this case open now."}
    assert shown(*cases) == ["visible", "blocked", "held", "held", "held"]


def test_what_needs_approval_is_not_called_done(boss):
    use_policy(approvals={"decision": True})
    asked = boss.ask_bulk("allow", keys(case := flagged_case()))
    assert "It takes effect once approved." in asked.text
    page = boss.confirm_bulk(asked, note="Fine.").text
    assert ("Allowed 0 of 1" in page, "Waiting for approval: 1" in page, shown(case)) == (
        True,
        True,
        ["held"],
    )


@pytest.mark.parametrize(("action", "reason"), [("allow", "False alarm"), ("remove", "Harassment")])
def test_listings_of_one_file_count_as_done_and_those_not_ticked_are_mentioned(boss, action, reason):
    first = flagged_case()
    second, _ = (flagged_case(asset=first.submission.asset) for _ in range(2))
    asked = boss.ask_bulk(action, keys(first, second))
    assert ("also publishes up to 1 other listing" in asked.text) == (action == "allow")
    result = boss.confirm_bulk(asked, reason=reason).context["result"]
    assert (len(result.done), Decision.objects.count(), Case.objects.open().count()) == (2, 1, 0)
