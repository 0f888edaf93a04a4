"""The count of cases and videos against what publishing then does, and what rolling back undoes."""

import random
from collections import Counter
from contextlib import suppress

import pytest
from django.db import transaction
from hypothesis import Phase, given, seed, settings
from hypothesis import strategies as st

from config.demo import history
from moderation.models import FlaggedRange, Submission
from moderation.policy.consistency import contradictions
from moderation.policy.rules import Rules
from moderation.store.policy_versions import current_policy
from reviews.administration import policy
from reviews.errors import RefusedError
from reviews.insights import consequences
from reviews.insights.consequences import Tally
from reviews.models import Case, Finding
from reviews.workflow import complaints, escalating, findings, leases
from tests.support.factories import analysed, judged, rule, use_policy, visibility, work_off
from tests.support.tuning import with_thresholds
from tests.support.varied import policies, varied_population

FIGURES = ("changed", "opened", "closed", "hidden", "shown", "cases_then")


def counted(tally):
    count = tally.step()
    while not count.is_finished:
        tally.step(count)
    return count


def figures(count):
    return {name: getattr(count, name) for name in FIGURES}


def state():
    live = Submission.objects.filter(visibility__in=["visible", "restricted"]).values_list("pk", flat=True)
    cases = Case.objects.open().values_list("pk", flat=True)
    return set(cases), set(live), set(Submission.objects.values_list("pk", "verdict"))


def what_happens(change):
    cases, live, verdicts = state()
    change()
    work_off()
    cases_then, live_then, verdicts_then = state()
    moved = (
        verdicts_then - verdicts,
        cases_then - cases,
        cases - cases_then,
        live - live_then,
        live_then - live,
    )
    return dict(zip(FIGURES, map(len, (*moved, cases_then)), strict=True))


def publish(rules, admin, channel=""):
    return policy.publish(rules, policy.Change(channel, "A trial", judges_again=True), admin)


def worked_on(chance, moderator, senior):
    """Give the library a past: rulings, reports, escalations, findings, leases and quality checks."""

    def mark(case, state):
        for finding in case.findings.all()[:1]:
            findings.change_finding(finding, senior, state=state)
        Case.objects.filter(pk=case.pk).update(lease_until=None)

    acts = [
        *[lambda case: rule(case, senior, "allow", note="Fine")] * 2,
        lambda case: rule(case, senior, "warning", note="Mild"),
        lambda case: rule(case, senior, "age_restrict", note="For adults"),
        lambda case: rule(case, senior, "remove", note="Bad", scope="media"),
        lambda case: complaints.report(case.submission, "a-viewer"),
        lambda case: escalating.escalate(case, moderator, "Unsure"),
        lambda case: leases.hold(case, senior, take_over=True),
        lambda case: mark(case, Finding.State.CONFIRMED),
        lambda case: mark(case, Finding.State.DISMISSED),
    ]
    cases = list(Case.objects.open().order_by("pk"))
    for case, act in zip(chance.sample(cases, len(cases) * 2 // 3), acts * 9, strict=False):
        with suppress(RefusedError):
            act(case)


def library_with_a_past(moderator, senior):
    chance = random.Random(16)
    random.seed(16)  # for the quality checks
    varied_population(18)
    use_policy(desk={"second_review_share": 0.5, "automatic_audit_share": 0.3})
    for scores in ({"child_safety": 0.57}, {"hate": 0.7, "child_safety": 0.35}, {"hate": 0.7, "spam": 0.35}):
        shared = analysed(scores, words="Win free crypto")
        for channel in ("", "own", "news"):
            judged(asset=shared, channel=channel, listing={"child_safety": chance.choice([0, 0.3])})
    for _ in range(6):
        judged({"hate": chance.choice([0.35, 0.6125]), "violence": chance.choice([0, 0.35, 0.57])})
    worked_on(chance, moderator, senior)


@pytest.mark.slow
def test_the_count_equals_what_publishing_and_then_rolling_back_do(admin, moderator, senior, monkeypatch):
    # Steps this small cut through the listings of one file.
    monkeypatch.setattr(consequences, "STEP_SECONDS", 0)
    monkeypatch.setattr(consequences, "SURVEYED_AT_ONCE", 20)
    monkeypatch.setattr(consequences, "REHEARSED_AT_ONCE", 7)
    library_with_a_past(moderator, senior)
    seen = Counter()

    def compare(tally, change):
        expected = figures(counted(tally))
        assert what_happens(change) == expected
        seen.update(expected)

    @seed(16)
    @settings(max_examples=12, phases=[Phase.generate])
    @given(policies().filter(lambda rules: not contradictions(rules)), st.sampled_from(["", "", "", "news"]))
    def check(rules, channel):
        before, back = current_policy(), policy.Change(channel, "Too much", judges_again=True)
        with transaction.atomic():
            compare(Tally.of_draft(channel, rules), lambda: publish(rules, admin, channel))
            if channel:
                compare(Tally(channel, before), lambda: policy.follow_the_platform(back, admin))
            else:
                compare(Tally.of_draft("", before.rules), lambda: policy.roll_back(before, back, admin))
            transaction.set_rollback(True)

    check()
    assert min(seen[name] for name in FIGURES) >= 20


def test_a_new_child_safety_flag_counts_the_files_listings_on_other_channels_once(admin, monkeypatch):
    monkeypatch.setattr(consequences, "REHEARSED_AT_ONCE", 1)
    use_policy(channel="own")
    shared = analysed({"child_safety": 0.5})
    for channel in ("", "own", "", "own"):
        judged(asset=shared, channel=channel)
    rules = with_thresholds("child_safety", review=0.4)

    count = counted(Tally.of_draft("", rules))

    assert (count.hidden, count.changed) == (4, 2)
    assert what_happens(lambda: publish(rules, admin)) == figures(count)


def test_a_new_kind_of_flag_on_an_allowed_video_opens_a_case_and_hides_nothing(admin):
    rule(judged({"hate": 0.7, "spam": 0.5}).cases.get(), admin, "allow")
    rules = with_thresholds("spam", review=0.4)

    count = counted(Tally.of_draft("", rules))

    assert (count.changed, count.opened, count.hidden) == (0, 1, 0)
    assert what_happens(lambda: publish(rules, admin)) == figures(count)


def test_the_count_is_exact_on_the_demos_history(admin):
    use_policy(desk={"automatic_audit_share": 0.5})
    history.add_history(40)
    rules = with_thresholds("spam", review=0.05)
    count = counted(Tally.of_draft("", rules))
    assert count.opened > 0
    assert what_happens(lambda: publish(rules, admin)) == figures(count)


def test_counting_stores_nothing(desk, django_assert_max_num_queries):
    judged({"child_safety": 0.5})
    tally = Tally.of_draft("", with_thresholds("child_safety", review=0.4))
    with django_assert_max_num_queries(40) as queries:
        assert counted(tally).opened == 1
    assert {query["sql"].split()[0] for query in queries} == {"SELECT"}


def test_rolling_back_closes_the_untouched_cases_and_leaves_the_others(admin, moderator):
    original = current_policy()
    videos = [judged({"hate": 0.5}) for _ in range(6)]
    needed = judged({"hate": 0.7})
    publish(with_thresholds("hate", review=0.4), admin)
    work_off()
    _, reported, escalated, confirmed, dismissed, in_hand = (each.cases.open().get() for each in videos)
    complaints.report(reported.submission, "a-viewer")
    escalating.escalate(leases.hold(escalated, moderator, take_over=True), moderator, "Unsure")
    for case, answer in ((confirmed, "confirmed"), (dismissed, "dismissed")):
        leases.hold(case, moderator, take_over=True)
        findings.change_finding(case.findings.get(), moderator, state=answer)
    Case.objects.update(lease_until=None)
    leases.hold(in_hand, moderator, take_over=True)
    count = counted(Tally.of_draft("", original.rules))

    happened = what_happens(lambda: policy.roll_back(original, policy.Change("", "Too many"), admin))

    assert (happened, count.closed, count.kept) == (figures(count), 1, 5)
    assert [each.cases.open().exists() for each in (*videos, needed)] == [False, *[True] * 6]
    assert [visibility(each) for each in videos] == [
        "visible",
        "visible",
        "held",
        "held",
        "visible",
        "visible",
    ]


def test_a_new_term_is_counted_wherever_publishing_finds_it_with_examples(admin):
    spoken = judged(asset=analysed(words=f"{'So. ' * 20}Buy Moonshine today."))
    titled = judged(asset=False, title="m00nshine for sale")
    judged(asset=analysed(words="A moonshine sonata."))
    on_hold = judged(asset=analysed({"child_safety": 0.9}, words="Moonshine again."))
    terms = [{"text": text, "category": "illegal"} for text in ("absinthe", "moonshine")]
    rules = Rules.model_validate(
        current_policy().document | {"terms": terms, "exceptions": ["moonshine sonata"]}
    )
    tally = Tally.of_draft("", rules)

    (term, matches, examples), unmatched = counted(tally).terms.rows(tally.new_terms)

    assert (term, matches, unmatched) == ("moonshine", 3, ("absinthe", 0, []))
    assert [(each.submission_id, each.second, each.marked) for each in examples] == [
        (titled.pk, None, "m00nshine for sale"),
        (spoken.pk, 11.0, "Moonshine"),
    ]
    publish(rules, admin)
    work_off()
    found = FlaggedRange.objects.filter(term="moonshine").values_list("submission", flat=True)
    assert set(found) == {spoken.pk, titled.pk, on_hold.pk}
