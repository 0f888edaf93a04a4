from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from moderation.categories import Category, Source
from moderation.evidence import (
    Cue,
    Evidence,
    Frame,
    Gap,
    KnownMatch,
    MediaInfo,
    Pictures,
    Sentence,
    Transcript,
    Window,
)
from moderation.policy.presets import DEFAULT, PRESETS
from moderation.policy.rules import CategoryRules, Term, Thresholds
from moderation.policy.verdict import judge

CLEAN = {"sexual": 0.01, "violence": 0.01}
VIDEO = MediaInfo(60, True, True, 1280, 720, "mp4", "h264")
AUDIO = MediaInfo(60, False, True)


def frame(start, end, **scores):
    return Frame(start, start, end, CLEAN | scores)


def said(start, end, text="Some words.", **scores):
    return Sentence(start, end, text, CLEAN | scores)


def evidence(frames=(frame(0, 60),), sentences=(), media=VIDEO, **more):  # noqa: B008 - frames never change
    cues = tuple(Cue(each.start, each.end, each.text) for each in sentences)
    transcript = Transcript("speech", cues, windows=(Window(0, 60, tuple(sentences)),))
    return Evidence(media, Pictures(tuple(frames)), (transcript,), **more)


@pytest.mark.parametrize(
    ("score", "verdict"), [(0.599, "safe"), (0.6, "review"), (0.799, "review"), (0.8, "quarantine")]
)
def test_a_score_at_a_threshold_reaches_it(score, verdict):
    assert judge(evidence(sentences=[said(41.2, 44, violence=score)]), DEFAULT).verdict == verdict


def test_a_speech_range_is_the_sentence_and_names_its_reason():
    judgement = judge(evidence(sentences=[said(30, 34), said(41.2, 44, violence=0.71)]), DEFAULT)
    assert [(flag.start, flag.end, flag.source) for flag in judgement.flags] == [(41.2, 44, "speech")]
    assert judgement.reasons == ("violence 0.71 in speech at 0:41",)


def test_weapons_and_spam_never_quarantine_by_default():
    assert judge(evidence([frame(0, 60, weapons=1.0)], [said(1, 2, spam=1.0)]), DEFAULT).verdict == "review"


def test_neighbouring_hits_merge_and_distant_ones_do_not():
    frames = [frame(0, 5, weapons=0.7), frame(5, 9, weapons=0.9), frame(9, 30), frame(30, 31, weapons=0.65)]
    flags = judge(evidence(frames), DEFAULT).flags
    assert [(flag.start, flag.end, flag.score) for flag in flags] == [(0, 9, 0.9), (30, 31, 0.65)]


def test_a_threshold_can_differ_by_source():
    lenient = CategoryRules(by_source={Source.FRAME: Thresholds(review=0.9, quarantine=None)})
    rules = DEFAULT.model_copy(update={"categories": {Category.VIOLENCE: lenient}})
    assert judge(evidence([frame(0, 60, violence=0.85)]), rules).verdict == "safe"
    assert judge(evidence(sentences=[said(1, 2, violence=0.85)]), rules).verdict == "quarantine"


def test_a_scored_transcript_does_not_vouch_for_the_pictures():
    judgement = judge(evidence([Frame(0, 0, 60, {"weapons": 0.0})], [said(1, 2)]), DEFAULT)
    assert (judgement.verdict, judgement.unassessed) == ("review", ("sexual", "violence"))


def test_audio_alone_is_confident_when_its_words_were_scored():
    judgement = judge(evidence([], [said(1, 2)], AUDIO), DEFAULT)
    assert (judgement.verdict, judgement.low_confidence) == ("safe", False)


@pytest.mark.parametrize(
    "doubtful",
    [
        evidence([frame(0, 30), Frame(30, 30, 60, error="the model failed")]),
        evidence([]),
        evidence(sentences=[said(1, 2), Sentence(3, 4, "Habari", error="the language is not covered")]),
        evidence(media=replace(VIDEO, damage="the file is cut off")),
        evidence(problems=("the captions could not be read",)),
        replace(evidence(), pictures=Pictures((frame(0, 30),), gaps=(Gap(30, 60, "did not decode"),))),
        replace(evidence(), pictures=Pictures((frame(0, 30),), skipped=(Gap(30, 60, "over the budget"),))),
        evidence(listing=(Sentence(0, 0, "Habari", error="the language is not covered"),)),
    ],
)
def test_what_was_not_assessed_is_never_safe(doubtful):
    judgement = judge(doubtful, DEFAULT)
    assert (judgement.verdict, judgement.low_confidence) == ("review", True)
    assert judgement.reasons


def test_known_content_is_flagged_where_it_matches():
    (flag,) = judge(evidence(matches=(KnownMatch(10, 14, "hate", 0.95, 7),)), DEFAULT).flags
    assert (flag.start, flag.end, flag.source, flag.entry_id, flag.verdict) == (
        10,
        14,
        "hash",
        7,
        "quarantine",
    )


def test_the_other_presets_do_what_they_say():
    assert judge(evidence(), PRESETS["authentic"]).unassessed == ("ai_generated", "deepfake")
    assert judge(evidence(sentences=[said(1, 2, hate=0.4)]), PRESETS["strict"]).verdict == "review"
    assert judge(evidence(sentences=[said(1, 2, hate=0.7)]), PRESETS["strict"]).verdict == "quarantine"
    assert judge(evidence(), PRESETS["broadcast"]).verdict == "safe"
    assert judge(evidence(media=replace(VIDEO, height=719)), PRESETS["broadcast"]).verdict == "review"


@pytest.mark.parametrize(
    ("text", "is_flagged"),
    [
        ("Buy ACME pills", True),
        ("Buy \u0430cme pills", True),
        ("The acmeist poets", False),
        ("The Acme Corporation is fiction", False),
        ("Acme Corporation sells acme", True),
        ("买假货吗", True),
    ],
)
def test_terms_match_as_whole_words_outside_the_exceptions(text, is_flagged):
    terms = (Term(text="acme", category="spam"), Term(text="假货", category="spam"))
    rules = DEFAULT.model_copy(update={"terms": terms, "exceptions": ("acme corporation",)})
    assert bool(judge(evidence(sentences=[said(1, 2, text)]), rules).flags) == is_flagged


SCORES = st.dictionaries(st.sampled_from([each.value for each in Category]), st.floats(0, 1), max_size=4)


@given(st.lists(SCORES, min_size=1, max_size=6), SCORES, st.sampled_from(sorted(PRESETS)))
def test_more_evidence_never_makes_a_verdict_milder(first, more, preset):
    frames = [frame(5 * place, 5 * place + 5, **scores) for place, scores in enumerate(first)]
    before = judge(evidence(frames), PRESETS[preset])
    after = judge(evidence(frames, [said(1, 2, **more)]), PRESETS[preset])
    assert after.verdict.rank >= before.verdict.rank


@given(st.lists(SCORES, min_size=1, max_size=8))
def test_every_score_over_its_threshold_lies_in_a_flagged_range(all_scores):
    frames = [frame(5 * place, 5 * place + 5, **scores) for place, scores in enumerate(all_scores)]
    flags = judge(evidence(frames), DEFAULT).flags
    for each in frames:
        for category, score in each.scores.items():
            inside = [
                flag for flag in flags if flag.category == category and flag.start <= each.start < flag.end
            ]
            assert len(inside) == (score >= 0.6)
