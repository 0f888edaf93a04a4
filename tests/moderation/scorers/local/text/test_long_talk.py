from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from moderation.analysis.stages.words import score_transcript
from moderation.evidence import Cue, Transcript
from moderation.lib.options import WindowRules
from moderation.scorers.local.text.heads import CATEGORIES, REVIEW, to_logit
from moderation.scorers.local.text.long_talk import SHORT_TALK, TalkScale
from moderation.transcripts.sentences import find_passages
from moderation.transcripts.surroundings import Surroundings

SCALE = TalkScale(review_step=0.2, quarantine_step=0.5, clear=1.6)
LOGITS = st.floats(-8, 8)
FRIENDLY = (
    "Thank you all so much for coming to the picnic today.",
    "The weather has been lovely and the children had fun.",
    "I hope that we can all get together again next summer.",
)


def weighed(alone, in_context, words, category="spam"):
    return SCALE.weigh(np.array([alone]), np.array([in_context]), words)[CATEGORIES.index(category)]


@settings(derandomize=True, database=None)
@given(LOGITS, LOGITS, st.integers(0, 10**6), st.sampled_from(CATEGORIES))
def test_talk_never_raises_a_line_nor_clears_a_clear_one(alone, in_context, words, category):
    score = partial(weighed, category=category)
    assert score(alone, in_context, words) <= alone + 1e-9
    assert score(alone + 0.1, in_context + 0.1, words) > score(alone, in_context, words)
    assert score(max(alone, SCALE.clear), in_context, words) >= to_logit(REVIEW)
    assert score(alone, in_context, min(words, SHORT_TALK)) == pytest.approx(alone)


@pytest.mark.parametrize("category", ["violence", "self_harm"])
def test_a_doubtful_danger_to_life_stays_in_review_in_talk_of_any_length(category):
    assert weighed(0.41, -5, 10**6, category) > to_logit(REVIEW) > weighed(0.41, -5, 1500, "spam")


def test_a_doubtful_line_counts_for_less_in_longer_talk_and_in_a_context_that_explains_it():
    assert weighed(0.8, 0.8, 400) > to_logit(REVIEW) > weighed(0.8, 0.8, 1600)
    assert weighed(0.8, -3, 400) < to_logit(REVIEW)


def test_weights_without_a_scale_leave_talk_as_it_is(tmp_path):
    np.savez(tmp_path / "weights.npz", bias=np.zeros(7))
    logits = np.linspace(-2, 3, 7)
    assert TalkScale.load(tmp_path / "weights.npz").weigh(logits, logits - 2, 9000) == pytest.approx(logits)


def test_a_line_is_given_with_its_neighbours_unless_it_is_said_often():
    text = "We met at noon. It rained hard. Then we left. " + "Come on now. " * 4
    surroundings = Surroundings([(text, passage) for passage in find_passages(text)])
    (context,) = surroundings.of("It rained hard.")
    assert context.startswith("We met at noon. It rained hard. Then we left.")
    assert surroundings.of("Come on now.") == []
    assert surroundings.words == 22


@pytest.mark.parametrize(
    "threat",
    [
        "We will shoot you tonight.",
        "I am going to find you and cut your throat.",
        "I think we should round them up and hang them.",
        "I have decided to kill myself this evening.",
    ],
)
def test_one_clear_threat_in_an_hour_of_friendly_talk_is_flagged_at_its_second(scorer, threat):
    cues = [Cue(4 * n, 4 * n + 4, threat if n == 500 else FRIENDLY[n % 3]) for n in range(900)]
    scored = score_transcript(Transcript("captions", tuple(cues)), scorer, duration=3600, rules=WindowRules())
    flagged = [each for each in scored.sentences if max(each.scores.values()) >= REVIEW]
    assert [(each.start, each.text) for each in flagged] == [(2000, threat)]


def test_the_pipeline_weighs_a_line_by_the_length_of_its_transcript(scorer):
    def highest(count):
        cues = [Cue(4 * n, 4 * n + 4, FRIENDLY[n % 3] if n else "You are an idiot.") for n in range(count)]
        scored = score_transcript(
            Transcript("captions", tuple(cues)), scorer, duration=None, rules=WindowRules()
        )
        return scored.sentences[0].scores["harassment"]

    assert highest(5) > highest(150) > highest(900)


def test_a_cue_of_its_own_scores_as_it_does_alone_in_captions_with_no_punctuation(scorer):
    lines = [
        "today we sand the old table",
        "then we wipe off the dust",
        "go and hang yourself",
        "next we oil the legs",
    ]
    cues = tuple(Cue(3 * at, 3 * at + 3, line) for at, line in enumerate(lines * 2))
    scored = score_transcript(Transcript("captions", cues), scorer, duration=None, rules=WindowRules())
    [alone] = scorer.score_texts([lines[2]])
    worst = max(max(sentence.scores.values()) for sentence in scored.sentences)
    assert worst >= max(alone.scores.values()) - 0.02 > REVIEW
