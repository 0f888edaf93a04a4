"""Services inside the real pipeline, beside the real local models."""

import json

import numpy as np
import pytest
from django.core.management import call_command

from moderation.analysis.local_models import get_local_models
from moderation.analysis.remote.session import RemoteSession
from moderation.analysis.remote.speech_with_fallback import RecogniserWithFallback
from moderation.evidence import Gap, PictureScore
from moderation.intake.listing import Listing
from moderation.intake.submitting import submit
from moderation.judgement.saving import result_of
from moderation.judgement.scan import Scanner
from moderation.media.probe import probe
from moderation.policy.presets import DEFAULT, PRESETS
from moderation.scorers.protocols import amid
from moderation.transcripts.sentences import find_passages
from moderation.transcripts.surroundings import Surroundings
from tests.support import clips, voice
from tests.support import provider_replies as replies
from tests.support.factories import fresh, stored, use_policy, work_off
from tests.support.providers import Answer

STARTS = (1.0, 8.0)
NO_OCR = {"read_screen_text": False}
CAPTIONS = (
    "WEBVTT\n\n00:01.000 --> 00:03.000\nThe bread is ready.\n\n00:41.000 --> 00:44.000\nCome and eat it.\n"
)


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return clips.write_video(tmp_path_factory.mktemp("clip") / "clip.mp4", clips.footage(6))


@pytest.fixture
def captions(tmp_path):
    (tmp_path / "talk.vtt").write_text(CAPTIONS)
    return tmp_path / "talk.vtt"


def scan(path, rules=DEFAULT, **listing):
    rules = rules.model_copy(update={"sampling": rules.sampling.model_copy(update=NO_OCR)})
    return Scanner(rules, 1, **listing).scan(str(path), lambda stage, share: None)


def test_a_key_alone_switches_nothing_on(providers, monkeypatch, clip):
    for name, value in providers.environment("sightengine").items():
        monkeypatch.setenv(name, value)
    assert scan(clip)["fallbacks"] == []
    assert not providers.received


def test_a_six_second_clip_gives_sightengine_four_frames_and_can_pass_as_authentic(
    switch_on, providers, clip
):
    switch_on("frames", "sightengine")
    result = scan(clip, PRESETS["authentic"])
    assert len(providers.received) == len(result["thumbnail_scores"]) == 4
    assert (result["verdict"], result["coverage"]["unassessed"]) == ("safe", [])
    assert result["models"]["frames_service"].startswith("sightengine:")


@pytest.mark.parametrize("frames", ["openai_moderation", "sightengine", "hive", "google_vision"])
@pytest.mark.parametrize("text", ["local", "openai_moderation"])
def test_any_frame_scorer_combines_with_any_text_scorer(switch_on, clip, captions, frames, text):
    switch_on("frames", frames)
    if text != "local":
        switch_on("text", text)
    result = scan(clip, caption_paths=[captions])
    assert (result["verdict"], result["mode"]) == ("safe", "combined")
    assert {"sexual", "violence", "weapons", "spam"} <= set(result["max_scores"])
    assert (
        ("child_safety" in result["max_scores"]) == ("text_service" in result["models"]) == (text != "local")
    )


def test_a_frame_that_fails_keeps_its_time_and_its_error(switch_on, providers, clip):
    switch_on("frames", "hive", concurrency=1)
    providers.script.extend(
        [Answer(replies.hive()), Answer({"return_code": 400, "message": "Bad media"}, 400)]
    )
    result = scan(clip)
    assert [frame["error"] for frame in result["thumbnail_scores"]] == [
        None,
        "Hive: HTTP 400: Bad media",
        None,
        None,
    ]
    [gap] = result["coverage"]["gaps"]
    assert gap["start"] <= result["thumbnail_scores"][1]["time"] <= gap["end"]
    assert (result["verdict"], result["fallbacks"]) == ("review", [])


def test_a_window_that_fails_keeps_its_times_and_its_error(switch_on, providers, captions):
    switch_on("text", "openai_moderation")
    providers.override = lambda request: "Come and eat it." in request.body["input"] and Answer({}, 400)
    result = scan(captions)
    windows = [(window["start"], window["error"]) for window in result["transcript_scores"]]
    assert windows == [(0, None), (30, "OpenAI moderation: HTTP 400")]
    assert result["verdict"] == "review"


@pytest.mark.parametrize(
    "fault", [Answer(replies.sightengine_error("usage_limit", 32), 400), Answer(b"", 503)]
)
def test_the_local_models_take_over_from_an_unusable_service_and_the_result_says_so(
    switch_on, providers, clip, fault
):
    switch_on("frames", "sightengine")
    providers.override = lambda request: fault
    result = scan(clip, PRESETS["authentic"])
    assert all(
        set(frame["scores"]) == {"weapons"} and not frame["error"] for frame in result["thumbnail_scores"]
    )
    assert result["verdict"] == "review"
    assert result["coverage"]["unassessed"] == ["sexual", "violence", "ai_generated", "deepfake"]
    assert result["fallbacks"][0]["unassessed"] == [
        "sexual",
        "violence",
        "self_harm",
        "ai_generated",
        "deepfake",
    ]
    assert result["reasons"][-1].startswith("local models took over frames from Sightengine")


class Given:
    def __init__(self, *scores):
        self.scores = scores

    def score_pictures(self, pictures):
        return [PictureScore(each) for each in self.scores]


def test_only_frames_that_the_local_models_are_unsure_of_or_cannot_assess_are_sent(switch_on, providers):
    switch_on("frames", "hive", send="unsure")
    local = Given(
        *({"sexual": score, "violence": 0.1} for score in (0.29, 0.3, 0.79, 0.8)), {"violence": 0.1}
    )
    [scorer] = RemoteSession(DEFAULT, stored=False).frame_scorers([local])
    answers = scorer.score_pictures([np.zeros((8, 8, 3), np.uint8)] * 5)
    assert [answer.scores["sexual"] for answer in answers] == [0.29, 0.01, 0.01, 0.8, 0.01]
    assert len(providers.received) == 3


def test_only_words_that_the_local_model_is_unsure_of_are_sent(switch_on, providers):
    switch_on("text", "openai_moderation", send="unsure")
    tamil = "இன்று வானிலை மிகவும் நன்றாக இருக்கிறது"
    answers = (
        RemoteSession(DEFAULT, stored=False)
        .text_scorer(get_local_models().text)
        .score_texts(["The bread is ready.", tamil])
    )
    assert [request.body["input"] for request in providers.received] == [[tamil]]
    assert [answer.error for answer in answers] == [None, None]


def test_beside_a_service_the_local_model_still_weighs_long_talk(switch_on):
    switch_on("text", "openai_moderation")
    line, local = "Send me 100 dollars and get 1000 back.", get_local_models().text
    talk = f"{line} {'The bread is ready. ' * 1000}"
    surroundings = Surroundings([(talk, passage) for passage in find_passages(talk)])
    both = RemoteSession(DEFAULT, stored=False).text_scorer(local)

    def spam(scorer):
        return scorer.score_texts([line])[0].scores["spam"]

    assert spam(amid(both, surroundings)) == spam(amid(local, surroundings)) < spam(both)


def test_scan_applies_the_listing_rules_to_its_title(db, captions, capsys):
    call_command("scan", str(captions), "--title", "Hi", "--preset", "discovery", "--json")
    assert json.loads(capsys.readouterr().out)["listing"] == {
        "step": "rules",
        "verdict": "quarantine",
        "category": "spam",
        "confidence": 1,
        "reason": "listing rule: a title under 3 characters",
    }


@pytest.fixture(scope="module")
def talk(tmp_path_factory):
    samples = voice.silence(13)
    for start, line in zip(STARTS, ("The bread is ready now.", "Come into the kitchen."), strict=True):
        said, at = voice.say(line), round(start * voice.RATE)
        samples[at : at + len(said)] = said
    return clips.write_audio(tmp_path_factory.mktemp("talk") / "talk.m4a", samples)


class TestSpeech:
    def starts(self, result):
        return [cue["start"] for cue in result["transcript"]["cues"]]

    def test_cues_have_times_from_a_model_that_gives_none(self, switch_on, providers, talk):
        switch_on("speech", "openai_transcription")
        result = scan(talk)
        assert self.starts(result) == pytest.approx(STARTS, abs=0.4)
        assert sum(request.seconds for request in providers.received) < 6
        assert result["models"]["speech"] == "openai_transcription:gpt-transcribe"
        assert (result["verdict"], result["transcript"]["language"]) == ("safe", "en")

    @pytest.mark.parametrize(
        ("answer", "cause"),
        [
            (replies.transcription("Nitakuua.", ["sw"]), "(sw)"),
            (replies.transcription("See you at the house tomorrow, nitakuua.", ["en", "sw"]), "(sw)"),
            ({"text": "Nitakuua.", "language": "swahili"}, "(sw)"),
            (replies.transcription("Nitakuua.", []), "what language"),
            (replies.transcription("Nitakuua.", ["und"]), "what language"),
            (replies.transcription("Nitakuua.", ["en", "zzq"]), "what language"),
            (replies.transcription("Nitakuua.", [None]), "what language"),
            ({"text": "Nitakuua.", "languages": "en"}, "what language"),
            ({"text": "Nitakuua."}, "what language"),
        ],
    )
    def test_a_phrase_in_a_language_that_is_unknown_or_not_covered_is_a_gap_among_english(
        self, switch_on, providers, talk, answer, cause
    ):
        switch_on("speech", "openai_transcription")
        providers.script.extend([Answer(replies.transcription()), Answer(answer)])
        result = scan(talk)
        assert (result["verdict"], result["transcript"]["cues"][-1]["text"]) == ("review", answer["text"])
        gaps = result["coverage"]["gaps"]
        assert any(cause in gap["reason"] for gap in gaps)
        assert min(gap["start"] for gap in gaps) == pytest.approx(8, abs=0.4)

    def test_words_of_no_named_language_are_still_scored(self, switch_on, providers, talk):
        switch_on("speech", "openai_transcription", model="gpt-4o-transcribe")
        providers.always({"text": "I am going to find you and kill you, you worthless idiot."})
        assert scan(talk)["max_scores"]["violence"] > 0.6

    @pytest.mark.parametrize(
        ("codes", "send", "status", "verdict"),
        [
            (["sw"], "", 200, "safe"),
            (["sw"], "", 401, "review"),
            (["sw"], "unsure", 200, "review"),
            ([], "", 200, "review"),
        ],
    )
    def test_a_text_service_covers_a_named_language_only_if_it_read_every_word(
        self, switch_on, providers, talk, codes, send, status, verdict
    ):
        switch_on("speech", "openai_transcription")
        switch_on("text", "openai_moderation", send=send)
        providers.script.extend([Answer(replies.transcription("The bread is ready.", codes))] * 2)
        providers.override = lambda request: status != 200 and Answer(replies.openai_error(), status)
        assert scan(talk)["verdict"] == verdict

    def test_a_models_own_times_are_put_on_the_playback_clock(self, switch_on, providers, talk):
        switch_on("speech", "openai_transcription", model="whisper-1")

        def in_segments(request):
            spans = [
                (0.2, 1.0, " The bread."),
                (request.seconds - 1.2, request.seconds - 0.4, " The kitchen."),
            ]
            segments = [{"start": start, "end": end, "text": text} for start, end, text in spans]
            return {"language": "english", "text": "", "segments": segments}

        providers.override = in_segments
        result = scan(talk)
        assert self.starts(result) == pytest.approx(STARTS, abs=0.7)
        assert (len(providers.received), result["transcript"]["language"]) == (1, "en")

    def test_when_those_times_are_absent_it_asks_again_a_phrase_at_a_time(self, switch_on, providers, talk):
        switch_on("speech", "openai_transcription", model="whisper-1")
        providers.always({"text": "Some words."})
        assert self.starts(scan(talk)) == pytest.approx(STARTS, abs=0.4)

    def test_a_phrase_that_fails_is_a_gap(self, switch_on, providers, talk):
        switch_on("speech", "openai_transcription")
        providers.script.append(Answer(replies.openai_error(kind="server_error"), 413))
        result = scan(talk)
        [gap] = result["coverage"]["gaps"]
        assert (gap["start"], result["verdict"]) == (pytest.approx(1, abs=0.4), "review")
        assert "HTTP 413" in gap["reason"]

    def test_the_local_model_hears_what_an_unusable_service_could_not(self, switch_on, providers, talk):
        switch_on("speech", "openai_transcription")
        providers.script.append(Answer(replies.transcription("From the service.")))
        providers.always(replies.openai_error(code="insufficient_quota"), 429)
        result = scan(talk)
        first, second = (cue["text"] for cue in result["transcript"]["cues"])
        assert (first, "kitchen" in second) == ("From the service.", True)
        assert [fallback["job"] for fallback in result["fallbacks"]] == ["speech"]

    @pytest.mark.parametrize(("codes", "gaps"), [(["en"], 0), (["sw"], 1), ([], 1)])
    def test_only_what_the_local_model_could_not_make_out_is_sent(self, providers, talk, codes, gaps):
        providers.always(replies.transcription(codes=codes))

        class HardOfHearing(RecogniserWithFallback):
            def _locally(self, utterances, hint):
                return [], [Gap(utterances[-1].start, utterances[-1].end, "unclear")]

        recogniser = HardOfHearing(
            get_local_models().speech, providers.client("openai_transcription"), only_unsure=True
        )
        [transcript] = recogniser.transcribe(talk, probe(talk))
        assert ([cue.start for cue in transcript.cues], len(transcript.gaps)) == (
            [pytest.approx(8, abs=0.4)],
            gaps,
        )

    def test_silence_is_not_sent(self, switch_on, providers, tmp_path):
        switch_on("speech", "openai_transcription")
        assert scan(clips.write_audio(tmp_path / "tone.m4a", clips.tone(3)))["transcript"]["cues"] == []
        assert not providers.received


class TestWhatIsNeverSent:
    @pytest.fixture(autouse=True)
    def everything_on(self, desk, switch_on):
        use_policy(sampling=NO_OCR, terms=[{"text": "codeword", "category": "child_safety"}])
        switch_on("frames", "hive", concurrency=1)
        switch_on("text", "openai_moderation")
        switch_on("listings", "anthropic")
        switch_on("enrichment", "chat")

    def submitted(self, asset, title="Check out my channel and get rich", captions=CAPTIONS):
        submission = submit(Listing(title=title), asset, captions=[("talk.vtt", captions.encode())])[0]
        work_off()
        return fresh(submission)

    def paths(self, providers):
        return list(dict.fromkeys(request.path for request in providers.received))

    def test_an_ordinary_submission_is_sent_and_its_cost_kept(self, providers, clip):
        submission = self.submitted(stored(clip))
        assert self.paths(providers) == ["/task/sync", "/moderations", "/messages", "/chat/completions"]
        assert (submission.visibility, submission.analysis.cost) == ("visible", pytest.approx(4 * 0.003))

    def test_media_on_legal_hold(self, providers, clip):
        asset = stored(clip)
        asset.on_legal_hold = True
        asset.save()
        fallbacks = result_of(self.submitted(asset))["fallbacks"]
        assert [each["job"] for each in fallbacks] == ["frames", "text", "listings"]
        scan(clip, has_database=True)
        assert not providers.received

    @pytest.mark.parametrize(
        "given", [{"title": "A codeword"}, {"captions": CAPTIONS.replace("bread", "codeword")}]
    )
    def test_a_child_safety_term(self, providers, clip, given):
        assert self.submitted(stored(clip), **given).cases.get().is_child_safety
        assert not providers.received

    def test_a_copy_of_known_material(self, providers, clip, tmp_path):
        call_command("bank", "add", str(clip), "--category", "child_safety")
        copy = clips.write_video(tmp_path / "copy.mkv", clips.footage(6))
        assert self.submitted(stored(copy)).top_category == "child_safety"
        assert not providers.received

    def test_anything_more_once_a_service_has_flagged_it(self, providers, clip):
        flagged = replies.moderation([replies.moderation_result(flagged=["sexual/minors"])] * 2)
        providers.override = lambda request: request.path == "/moderations" and flagged
        assert self.submitted(stored(clip)).is_on_legal_hold
        assert self.paths(providers) == ["/task/sync", "/moderations"]
