"""From a feed to verdicts, with the real text model and a mock of Claude."""

import csv
import io
import json
from datetime import timedelta

import pytest
from django.core.management import call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from moderation import jobs, sweep
from moderation.analysis.remote.spending import spending
from moderation.errors import ModelUnavailableError
from moderation.feeds import backlog, importing
from moderation.intake.listing import Listing
from moderation.intake.submitting import submit
from moderation.judgement.saving import judge_again, result_of
from moderation.judgement.scan import Scanner
from moderation.models import Feed, ListingLane, Status, Submission
from moderation.policy.presets import PRESETS
from reviews import search
from reviews.models import Case
from tests.support import provider_replies as replies
from tests.support.factories import analysed, person, use_policy, work_off
from tests.support.providers import Answer

pytestmark = pytest.mark.usefixtures("desk")

CLEAN = "How to bake sourdough bread at home"
UNSURE = "Check out my channel and subscribe for free gift cards"  # spam alone never reaches quarantine
RULED = "Signals at t.me/pump"


def queue(*titles, **columns):
    rows = ({"id": f"v{number}", "title": title, **columns} for number, title in enumerate(titles))
    feed = importing.store_feed(io.BytesIO("\n".join(map(json.dumps, rows)).encode()), "feed.jsonl")
    importing.import_feed(feed.pk)
    return Feed.objects.get(pk=feed.pk)


def imported(*titles, **columns):
    queue(*titles, **columns)
    work_off()
    return list(Submission.objects.order_by("pk"))


def logged(submission):
    return list(submission.listing_verdicts.values_list("step", "verdict", "category"))


@pytest.fixture
def claude(switch_on, providers):
    switch_on("listings", "anthropic")
    use_policy("discovery", listing={"policy_text": "No ferrets."})
    return providers


def test_without_claude_the_rules_and_thresholds_decide():
    use_policy("discovery")
    clean, unsure, ruled = imported(CLEAN, UNSURE, RULED)
    assert [each.visibility for each in (clean, unsure, ruled)] == ["visible", "held", "blocked"]
    assert logged(clean) + logged(unsure) + logged(ruled) == [
        ("model", "safe", ""),
        ("model", "review", "spam"),
        ("rules", "quarantine", "spam"),
    ]


def test_only_the_unsure_are_paid_for(claude):
    clean, unsure, ruled = imported(CLEAN, UNSURE, RULED)
    [request] = claude.received
    assert json.loads(request.body["messages"][0]["content"])["title"] == UNSURE
    assert "No ferrets." in request.body["system"][0]["text"]
    assert (unsure.visibility, logged(unsure)) == ("visible", [("claude", "safe", "")])
    assert result_of(unsure)["listing"]["confidence"] == 0.95
    spent = spending(timezone.now() - timedelta(hours=1))
    assert (spent.unpaid, spent.judged, spent.cost) == (2, 3, pytest.approx(unsure.cost))
    assert spent.steps == {"rules": 1, "model": 1, "claude": 1}
    assert clean.cost == ruled.cost == 0 < unsure.cost


@pytest.mark.parametrize(
    ("answer", "visibility", "reason"),
    [
        (Answer(replies.claude("reject", "spam", 0.9, "A scam.")), "blocked", "confidence 0.90: A scam."),
        (Answer(replies.claude(confidence=0.5)), "held", "confidence 0.50"),
        (Answer(replies.claude(stop_reason="refusal", content=[])), "held", "it refused to answer"),
        (Answer(replies.claude(verdict="maybe")), "held", "malformed"),
        (
            Answer(replies.anthropic_error("overloaded_error"), 529),
            "held",
            "no verdict on the listing: HTTP 529",
        ),
        (Answer(replies.anthropic_error("billing_error"), 402), "held", "took over listings from Anthropic"),
    ],
)
def test_all_but_a_confident_approval_reaches_a_person_with_the_reason(claude, answer, visibility, reason):
    claude.override = lambda request: answer
    [submission] = imported(UNSURE)
    assert (submission.visibility, submission.cases.count()) == (visibility, 1)
    assert reason in "; ".join(submission.reasons)


def test_the_same_text_and_policy_cost_nothing_again_and_edited_text_is_judged_again(claude):
    [first] = imported(UNSURE)
    assert queue(UNSURE).unchanged == 1
    assert not backlog.waiting().exists()

    use_policy("discovery", listing={"policy_text": "No ferrets."}, desk={"deadline_hours": 1})
    [same_question] = imported(UNSURE)
    assert (len(claude.received), same_question.policy.version) == (1, first.policy.version + 1)

    use_policy("discovery", listing={"policy_text": "No gift cards."})
    imported(UNSURE)
    assert len(claude.received) == 2

    claude.always(replies.claude("reject", "spam"))
    [edited] = imported(f"{UNSURE} today")
    assert (len(claude.received), edited.revision, edited.visibility) == (3, 2, "blocked")
    assert logged(edited) == [("claude", "safe", ""), ("claude", "quarantine", "spam")]


def test_copies_of_one_listing_share_one_call(claude):
    assert {each.verdict for each in imported(*[UNSURE] * 3)} == {"safe"}
    assert len(claude.received) == 1


@pytest.mark.parametrize("in_batch", [True, False])
def test_a_listing_with_a_child_safety_case_is_not_sent(claude, in_batch):
    queue(UNSURE)
    now = timezone.now()
    Submission.objects.get().cases.create(revision=1, due_at=now, priority_at=now, is_child_safety=True)
    if not in_batch:
        Submission.objects.update(backlog_since=None)
    work_off()
    assert not claude.received
    assert (Submission.objects.get().visibility, Case.objects.count()) == ("held", 1)


def test_a_batch_a_single_submission_text_and_judging_again_all_agree(claude):
    person("moderator")
    titles = [CLEAN, UNSURE, RULED, "Hi", "🔥🔥🔥 wow", "猫", "I will find you and kill you."]
    batched = imported(*titles)
    singles = [submit(Listing(title=title))[0] for title in titles]
    work_off()

    def state(submission):
        row = Submission.objects.get(pk=submission.pk)
        fields = ("status", "verdict", "visibility", "top_category", "coverage", "opinion", "policy")
        case_fields = (
            "category",
            "categories",
            "assignee",
            "suits_nobody",
            "findings__text",
            "assignments__reviewer",
        )
        return (
            [getattr(row, name) for name in fields],
            [reason[:8] for reason in row.reasons],
            list(row.cases.values_list(*case_fields)),
            list(row.history.values_list("event", flat=True)),
            list(row.flagged_ranges.values_list("category", "rule")),
            logged(row),
        )

    before = list(map(state, batched))
    assert before == list(map(state, singles))
    for submission in batched:
        judge_again(submission.pk)
    assert list(map(state, batched)) == before
    lines = Scanner(PRESETS["discovery"], 0).scan_lines(titles)
    assert [line["verdict"] for line in lines] == [each.verdict for each in batched]
    assert search.find("sourdough").count() == 2


def test_a_batch_takes_about_as_many_queries_for_many_listings_as_for_few():
    use_policy("discovery")
    counts = []
    for size in (2, 30):
        queue(
            *(f"{title} {number}" for number in range(size) for title in (CLEAN, RULED)), channel=f"c{size}"
        )
        with CaptureQueriesContext(connection) as queries:
            backlog.judge_next_batch()
        counts.append(len(queries))
    assert counts[1] < counts[0] + 10


def test_the_newest_go_first_and_the_oldest_are_not_starved(monkeypatch):
    monkeypatch.setattr(backlog, "BATCH", 4)
    queue(*(f"{CLEAN} {number}" for number in range(10)))
    backlog.judge_next_batch()
    assert set(Submission.objects.exclude(verdict="").values_list("external_id", flat=True)) == {
        "v0",
        "v7",
        "v8",
        "v9",
    }
    work_off()
    assert not Submission.objects.filter(verdict="").exists()


def during_scoring(monkeypatch, event):
    examine = backlog.examine_listings
    monkeypatch.setattr(backlog, "examine_listings", lambda *given: (event(), examine(*given)))


def failing(error):
    def fail():
        raise error

    return fail


def test_a_listing_edited_during_its_batch_is_judged_on_the_new_text(monkeypatch):
    use_policy("discovery")
    queue(CLEAN)
    during_scoring(monkeypatch, lambda: submit(Listing(external_id="v0", title=RULED)))
    backlog.judge_next_batch()
    assert Submission.objects.get().visibility == "pending"
    work_off()
    assert Submission.objects.get().visibility == "blocked"


def test_a_listing_given_media_while_it_waits_is_judged_with_it():
    queue(CLEAN)
    submit(Listing(external_id="v0"), analysed({"violence": 0.95}))
    work_off()
    assert Submission.objects.get().visibility == "blocked"


def test_the_listings_of_a_batch_that_crashes_are_retried_one_by_one(monkeypatch):
    queue(CLEAN, UNSURE)
    during_scoring(monkeypatch, failing(MemoryError()))
    backlog.judge_batch(0)
    Submission.objects.update(heartbeat_at=timezone.now() - 2 * sweep.SILENT_FOR)
    sweep.sweep()
    Submission.objects.update(next_retry_at=timezone.now())
    work_off()
    assert list(Submission.objects.order_by("pk").values_list("verdict", flat=True)) == ["safe", "review"]


def test_without_its_model_the_backlog_waits_and_in_the_end_is_released(monkeypatch):
    queue(CLEAN)
    during_scoring(monkeypatch, failing(ModelUnavailableError("no model")))
    backlog.judge_batch(0)
    assert (backlog.waiting().count(), ListingLane.objects.get(pk=0).status) == (1, Status.FAILED)
    ListingLane.objects.update(attempts=len(jobs.RETRY_DELAYS))
    backlog.judge_batch(1)
    assert jobs.due(Submission).count() == 1


def test_an_interrupted_import_resumes_without_repeating_rows(monkeypatch):
    monkeypatch.setattr(importing, "_CHUNK", 2)
    feed = importing.store_feed(io.BytesIO(b"title\nOne\nTwo\nThree\nFour\nFive"), "feed.csv")
    importing.import_feed(feed.pk, lambda feed: failing(OSError("killed"))())
    assert Submission.objects.count() == 2
    Feed.objects.update(next_retry_at=timezone.now())
    importing.import_feed(feed.pk)
    feed.refresh_from_db()
    assert (Submission.objects.count(), feed.added, feed.progress, bool(feed.file)) == (5, 5, 1, False)


def test_of_two_rows_with_one_id_the_later_counts():
    queue("First", "Second", id="same")
    assert Submission.objects.get().title == "Second"


def test_import_reports_bad_rows_and_export_is_safe_and_can_be_imported_again(tmp_path, capsys):
    formula = '=HYPERLINK("x")'
    (tmp_path / "in.csv").write_text(f"Video ID;Title;Tags\n-a1;{formula};@a,b\nb2;;\nc3;{UNSURE};\n")
    with pytest.raises(SystemExit, match="2"):
        call_command("import", str(tmp_path / "in.csv"), "--judge")
    said = capsys.readouterr()
    assert said.out == "2 added, 0 updated, 0 unchanged, 1 refused.\n"
    assert said.err == "reelcheck: in.csv: line 3: it has no title, description or tags\n"

    call_command("export", str(tmp_path / "out.csv"))
    first, second = csv.DictReader(io.StringIO((tmp_path / "out.csv").read_text("utf-8-sig")))
    assert (first["external_id"], first["title"], first["tags"]) == ("'-a1", f"'{formula}", "'@a; b")
    assert (second["verdict"], second["step"], second["flagged_category"]) == ("review", "model", "spam")

    for name in ("out.csv", "out.json", "out.jsonl"):
        call_command("export", str(tmp_path / name))
        call_command("import", str(tmp_path / name), "--json")
        assert json.loads(capsys.readouterr().out)["unchanged"] == 2


def test_claude_is_not_told_the_uploader_and_so_cannot_clear_the_name(claude):
    [in_channel], name = imported(CLEAN, channel=UNSURE), UNSURE.replace("gift cards", "vouchers")
    assert (in_channel.opinion["verdict"], in_channel.verdict) == ("approve", "safe")
    found = imported(CLEAN, uploader=name)[-1]
    assert (found.opinion["verdict"], found.verdict) == ("approve", "review")
    assert not any("vouchers" in str(each.body) for each in claude.received)
