import json
from datetime import timedelta
from io import StringIO

import pytest
from django.core.management import call_command
from django.utils import timezone

from moderation import sweep
from moderation.analysis.local_models import get_local_models
from moderation.evidence import TextScore
from moderation.intake.listing import Listing
from moderation.intake.submitting import submit
from moderation.judgement.rescans import job as rescan_job
from moderation.judgement.rescans.selection import Selection
from moderation.judgement.saving import result_of
from moderation.models import Analysis, Asset, Rescan, Status, Submission
from moderation.store.policy_versions import current_policy, publish_policy
from tests.support import clips, voice
from tests.support.factories import (
    CLEAN,
    analysed,
    fresh,
    judged,
    rule,
    stored,
    use_policy,
    visibility,
    work_off,
)
from tests.support.tuning import with_thresholds


class EarlierTextModel:
    version = "earlier"

    def score_texts(self, texts, language=None):
        return [TextScore(CLEAN) for _ in texts]


def lower_hate():
    return publish_policy(with_thresholds("hate", review=0.4, quarantine=0.45))


def command(name, *arguments):
    output = StringIO()
    call_command(name, *arguments, stdout=output)
    return output.getvalue()


def rescan(*arguments):
    return json.loads(command("rescan", "--json", *arguments))


def test_it_touches_only_what_is_under_an_older_version_and_queues_nothing_for_the_models(desk):
    use_policy(channel="own")
    old, apart = judged({"hate": 0.5}), judged({"hate": 0.5}, channel="own")
    policy, new = lower_hate(), judged({"hate": 0.5})

    result = rescan()

    assert (result["state"], result["total"], result["changed"]) == ("finished", 1, 1)
    assert (fresh(old).verdict, fresh(old).policy) == ("quarantine", policy)
    assert [fresh(each).judged_at for each in (apart, new)] == [apart.judged_at, new.judged_at]
    assert Analysis.objects.count() == 3
    assert not Submission.objects.exclude(status=Status.DONE).exists()
    assert command("rescan") == "No submission needs that.\n"


def test_it_never_overturns_a_person(senior):
    allowed, removed = judged({"hate": 0.65}), judged({"spam": 0.7})
    rule(allowed.cases.get(), senior, "allow")
    rule(removed.cases.get(), senior, "remove")
    publish_policy(with_thresholds("spam", lower_hate().rules, review=0.9))
    rescan()
    assert [fresh(allowed).verdict, visibility(allowed)] == ["quarantine", "visible"]
    assert [fresh(removed).outcome, visibility(removed)] == ["remove", "blocked"]


def test_after_a_worker_dies_it_goes_on_from_where_it_was(desk, monkeypatch):
    first, *_ = [judged({"hate": 0.5}) for _ in range(3)]
    lower_hate()
    monkeypatch.setattr(rescan_job, "TURN_SECONDS", 0)
    started = rescan_job.start(Rescan.Mode.JUDGE, Selection())
    rescan_job.take_turn(started.pk)
    judged_at = fresh(first).judged_at
    assert (fresh(started).done, fresh(started).total) == (1, 3)

    Rescan.objects.update(status=Status.PROCESSING)
    sweep.resume_interrupted()
    work_off()

    assert (fresh(started).done, fresh(started).changed, fresh(first).judged_at) == (3, 3, judged_at)


def test_ctrl_c_stops_it_and_resume_finishes_it(desk, monkeypatch):
    _, second, _ = [judged({"hate": 0.5}) for _ in range(3)]
    lower_hate()
    judge_again = rescan_job.judge_again

    def interrupted(pk):
        if pk == second.pk:
            raise KeyboardInterrupt
        judge_again(pk)

    with monkeypatch.context() as patch:
        patch.setattr(rescan_job, "judge_again", interrupted)
        with pytest.raises(SystemExit, match="130"):
            rescan()
    work_off()
    assert "1 of 3 judged, 1 changed verdict; stopped" in command("rescan", "--list")
    assert (rescan("--resume")["done"], Submission.objects.filter(verdict="quarantine").count()) == (3, 3)


def test_filters_narrow_it(desk):
    news, flagged, old = judged(channel="news"), judged({"spam": 0.7}), judged(asset=False)
    Submission.objects.filter(pk=old.pk).update(created_at=timezone.now() - timedelta(days=9))
    Analysis.objects.filter(pk=news.analysis_id).update(model_versions={"speech": "openai/whisper-tiny@1"})
    with_weapons = judged(frame={"weapons": 0.1})
    last_week = timezone.localdate() - timedelta(days=7)
    for filters, wanted in [
        ({"channel": "news"}, {news}),
        ({"verdict": "review"}, {flagged}),
        ({"category": "spam"}, {flagged}),
        ({"until": last_week}, {old}),
        ({"since": last_week, "channel": ""}, {flagged, with_weapons}),
        ({"model": "Whisper-Tiny"}, {news}),
        ({"unassessed": "weapons"}, {news, flagged}),
        ({"failed": True}, set()),
    ]:
        assert set(Selection(**filters).submissions()) == wanted, filters


def test_scoring_again_analyses_shared_media_once_keeps_verdicts_meanwhile_and_skips_purged_media(
    desk, monkeypatch
):
    shared = analysed()
    purged, first, second = judged(), judged(asset=shared), judged(asset=shared, title="Again")
    Asset.objects.filter(pk=purged.asset_id).update(file="", purged_at=timezone.now())
    monkeypatch.setattr(rescan_job, "TURN_SECONDS", 0)
    started = Rescan.objects.get(pk=rescan("--score")["id"])
    for _ in range(4):
        rescan_job.take_turn(started.pk)
        Analysis.objects.update(status=Status.DONE)  # as if a worker were quick

    assert fresh(first).analysis == fresh(second).analysis != first.analysis
    assert (fresh(first).status, visibility(first)) == (Status.PENDING, "visible")
    assert (fresh(started).done, fresh(started).skipped) == (3, 1)
    assert "purged" in fresh(started).last_skip


def test_scores_keep_their_text_models_version_until_they_are_scored_again(desk, tmp_path, monkeypatch):
    line = "We will shoot you tonight."
    recording = stored(clips.write_audio(tmp_path / "a.wav", voice.say(line), codec="pcm_s16le"))
    captions = [("a.vtt", f"WEBVTT\n\n00:01.000 --> 00:03.000\n{line}\n".encode())]
    with monkeypatch.context() as earlier:
        earlier.setattr(get_local_models(), "text", EarlierTextModel())
        submissions = [
            submit(Listing(title="A clip"), recording)[0],
            submit(Listing(title="A talk"), captions=captions)[0],
            submit(Listing(title=line))[0],
        ]
        work_off()

    def states():
        results = [result_of(fresh(each)) for each in submissions]
        return {(result["models"]["text"], result["verdict"] == "safe") for result in results}

    lower_hate()
    assert rescan()["done"] == 3
    assert states() == {("earlier", True)}
    rescan("--score", "--model", "earlier")
    work_off()
    assert states() == {(get_local_models().text.version, False)}
    assert not Selection(model="earlier").submissions()


def test_scoring_again_waits_while_the_workers_are_behind(desk, monkeypatch):
    monkeypatch.setattr(rescan_job, "MOST_QUEUED", {Analysis: 1})
    monkeypatch.setattr(rescan_job, "_BATCH", 1)
    judged(), judged()
    started = rescan_job.start(Rescan.Mode.SCORE, Selection())
    rescan_job.take_turn(started.pk)
    assert (fresh(started).done, fresh(started).status) == (1, Status.PENDING)


@pytest.mark.parametrize(
    "arguments", [["--resume"], ["--list", "--failed"], ["--since=2026-02-02", "--until=2026-01-01"]]
)
def test_a_request_that_makes_no_sense_ends_with_status_2(desk, arguments):
    with pytest.raises(SystemExit, match="2"):
        command("rescan", *arguments)


def test_the_policy_command_exports_tries_imports_and_uses_presets(desk, tmp_path):
    judged({"hate": 0.5})
    before, file = current_policy(), tmp_path / "policy.json"
    file.write_text(command("policy", "export"))
    assert "has these rules already" in command("policy", "import", str(file))
    assert "1 of 1 submissions would change" in command("policy", "use", "strict", "--dry-run")
    assert current_policy() == before

    command("policy", "use", "strict", "--channel", "kids")
    assert (current_policy("kids").rules.auto_approve, current_policy()) == ("off", before)
    assert "Auto-approval: off → on" in command("policy", "import", str(file), "--channel", "kids")
    assert (current_policy("kids").rules, current_policy("kids").reason) == (
        before.rules,
        "Imported from policy.json",
    )


def test_the_policy_command_says_what_a_change_costs_and_rolls_it_back(desk, tmp_path):
    video, before = judged(asset=analysed(words="Buy moonshine.")), current_policy()
    (file := tmp_path / "policy.json").write_text('{"terms": [{"text": "moonshine", "category": "illegal"}]}')

    said = command("policy", "import", str(file), "--rescan")
    assert "What the file leaves out is as in the default preset." in said
    assert "1 case would open now, and 0 would close" in said
    assert "1 live video would be hidden, and 0 shown again" in said
    assert f"submission {video.pk}, speech at 0:11: Buy [moonshine]." in said
    assert visibility(video) == "held"

    assert "and 1 would close" in command("policy", "roll-back", str(before.version), "--dry-run")
    assert visibility(video) == "held"
    command("policy", "roll-back", str(before.version))
    assert (visibility(video), video.cases.open().count()) == ("visible", 0)
    assert current_policy().rules == before.rules
