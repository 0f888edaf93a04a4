"""From upload to verdict, with the real models."""

import pytest
from django.core.files.base import ContentFile

from config.demo.samples import CLIPS
from moderation.errors import InputError
from moderation.intake.listing import Listing
from moderation.intake.submitting import submit
from moderation.intake.uploads import store_asset
from moderation.judgement.saving import result_of
from moderation.judgement.scan import Scanner
from moderation.lib.options import Limits
from moderation.models import Analysis, Asset, Status
from moderation.store.assets import playable, read_thumbnail
from moderation.store.policy_versions import current_policy
from reviews.workflow import complaints, findings
from tests.support.clips import footage, write_video
from tests.support.factories import fresh, rule, stored, use_policy, visibility, work_off

pytestmark = pytest.mark.usefixtures("desk")

INSULT = b"WEBVTT\n\n00:01.000 --> 00:03.000\nYou are a worthless idiot and everybody hates you.\n"


def processed(asset=None, captions=(), **listing):
    submission, _ = submit(Listing(**listing), asset, captions=captions)
    assert visibility(submission) in ("pending", "blocked")
    work_off()
    return fresh(submission)


@pytest.fixture
def quiet_clip(tmp_path):
    use_policy(required=[])  # the image model is off
    return write_video(tmp_path / "quiet.mp4", footage(2))


def test_a_spoken_threat_is_flagged_at_its_seconds_and_scan_says_the_same(settings):
    submission = processed(stored(CLIPS / "sourdough.mp4"), title="Sourdough")
    threat = submission.flagged_ranges.get(category="violence")
    assert (threat.source, threat.start, threat.end) == (
        "speech",
        pytest.approx(11.7, abs=1),
        pytest.approx(15.6, abs=1),
    )
    assert submission.visibility in ("held", "blocked")
    assert submission.cases.open().get().findings.filter(category="violence").exists()
    assert read_thumbnail(submission.poster).startswith(b"\xff\xd8")
    assert not list(settings.DATA.scratch.iterdir())

    policy = current_policy()
    scanned = Scanner(policy.rules, policy.version, title="Sourdough").scan(
        str(CLIPS / "sourdough.mp4"), lambda *_: None
    )
    assert result_of(submission) | {"file": ""} == scanned | {"file": ""}


def test_a_duplicate_shares_the_analysis_and_only_its_own_words_are_judged(quiet_clip):
    first = processed(stored(quiet_clip), title="Shapes drifting by")
    second = processed(stored(quiet_clip), [("words.vtt", INSULT)], title="Shapes again")
    assert (Asset.objects.count(), Analysis.objects.count(), second.analysis) == (1, 1, first.analysis)
    assert (visibility(first), first.cases.count()) == ("visible", 0)
    assert second.flagged_ranges.get(category="harassment").in_media is False
    assert result_of(second)["transcript"]["source"] == "captions"


def test_without_the_image_model_a_video_is_held_as_not_assessed(quiet_clip):
    use_policy()
    submission = processed(stored(quiet_clip))
    assert (submission.visibility, submission.reasons) == (
        "held",
        ["sexual, violence not assessed in picture"],
    )


def test_captions_that_cannot_be_read_are_kept_and_reported(quiet_clip):
    submission = processed(stored(quiet_clip), [("words.srt", bytes(range(256)) * 4)])
    assert (submission.visibility, submission.caption_files.count()) == ("held", 1)
    assert "words.srt could not be read" in submission.reasons[0]


def test_changed_text_returns_a_decided_submission_to_pending_and_the_same_text_does_not(moderator):
    threat = {"external_id": "v1", "title": "I will find you and I will kill you"}
    submission = processed(**threat)
    rule(submission.cases.get(), moderator, "allow")
    assert submit(Listing(**threat))[0].visibility == "visible"
    changed = processed(external_id="v1", title="I am going to burn your house down with you in it")
    assert (changed.pk, changed.outcome, changed.cases.open().count()) == (submission.pk, "", 1)


@pytest.mark.parametrize(
    ("content", "cause"), [(b"", "empty"), (b"<!DOCTYPE html><html><body>Not found", "web page")]
)
def test_what_is_plainly_not_media_is_refused_at_once(content, cause):
    with pytest.raises(InputError, match=cause):
        store_asset(ContentFile(content, "clip.mp4"))


def test_a_file_over_the_size_limit_is_refused_at_once(quiet_clip, settings):
    settings.REELCHECK_LIMITS = Limits(max_bytes=1024)
    with pytest.raises(InputError, match=r"over the limit of 1\.0 KB"):
        stored(quiet_clip)


@pytest.mark.parametrize("limits", [Limits(max_seconds=1), Limits(max_pixels=100 * 100)])
def test_a_video_over_a_limit_becomes_a_case_that_says_so(quiet_clip, settings, limits):
    settings.REELCHECK_LIMITS = limits
    submission = processed(stored(quiet_clip))
    assert (submission.status, submission.visibility, submission.cases.count()) == (
        Status.FAILED_FINAL,
        "held",
        1,
    )
    assert "limit" in submission.reasons[0]


def test_the_queue_goes_on_past_a_broken_file(quiet_clip):
    broken, _ = submit(
        Listing(), store_asset(ContentFile(quiet_clip.read_bytes()[:40] + bytes(4000), "broken.mp4"))
    )
    assert processed(stored(quiet_clip)).visibility == "visible"
    assert (fresh(broken).status, visibility(broken)) == ("failed_final", "held")


def test_a_case_gets_a_playback_copy_of_what_browsers_cannot_play(tmp_path):
    asset = stored(write_video(tmp_path / "old.avi", footage(2), codec="mpeg4"))
    assert processed(asset).cases.exists()
    assert playable(fresh(asset)).content_type == "video/mp4"


def test_a_copy_of_removed_media_is_flagged_until_an_appeal_frees_it(tmp_path, moderator, senior):
    use_policy(required=[])
    original = processed(stored(write_video(tmp_path / "a.mp4", footage(4, seed=5))), uploader="u")
    case = complaints.report(original, "viewer")[0].case
    findings.mark_finding(case, moderator, category="hate", start=0, end=4)
    rule(case, moderator, "remove")
    work_off()
    mirrored = (picture[:, ::-1] for picture in footage(4, seed=5))
    copy = processed(stored(write_video(tmp_path / "b.webm", mirrored, codec="libvpx-vp9")))
    assert (copy.visibility, copy.flagged_ranges.get().entry.origin) == ("blocked", original)

    rule(complaints.appeal(original, "u")[0].case, senior, "allow")
    work_off()
    assert (visibility(original), visibility(copy), copy.cases.open().count()) == ("visible", "visible", 0)
