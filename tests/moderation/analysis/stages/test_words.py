from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from moderation.analysis.stages.words import score_many, score_text, score_transcript
from moderation.evidence import Cue, TextScore, Transcript
from moderation.lib.options import WindowRules
from moderation.scorers.local.text import LocalTextScorer
from tests.support.models import MODEL_OPTIONS


class Recorder:
    """Scores the share of words that are "idiot", so that a long text dilutes it as an encoder does."""

    def __init__(self):
        self.asked, self.languages, self.calls = [], set(), 0

    def score_texts(self, texts, language=None):
        self.asked += texts
        self.languages.add(language)
        self.calls += 1
        return [self._score(text) for text in texts]

    def _score(self, text):
        if "gibberish" in text:
            return TextScore(error="the language is not covered")
        at = text.find("idiot")
        share = text.count("idiot") / len(text.split())
        return TextScore({"harassment": share}, highlights=((at, at + 5),) if share else ())


def scored(cues, scorer=None, duration=None):
    transcript = Transcript("captions", tuple(Cue(*cue) for cue in cues), "en")
    return score_transcript(transcript, scorer or Recorder(), duration=duration, rules=WindowRules())


def sentences(*cues):
    return [(each.start, each.end, each.text) for each in scored(cues).sentences]


def test_a_sentence_is_rebuilt_across_cues():
    assert sentences((1, 2, "I know where"), (2, 3, "you live."), (3, 4, "Sleep well.")) == [
        (1, 3, "I know where you live."),
        (3, 4, "Sleep well."),
    ]


def test_sentences_in_one_cue_share_out_its_time():
    assert sentences((0, 19, "Come here. Go away.")) == [(0, 10, "Come here."), (11, 19, "Go away.")]


@pytest.mark.parametrize(
    "cues",
    [
        [(0, 1, "nice to see you"), (9, 10, "and now the weather")],
        [(0, 1, "Nice to see you"), (2, 3, "Now the weather")],
        [(0, 5, "[Music]"), (5, 7, "Now the weather")],
    ],
    ids=["a long silence", "a capital after a pause", "a noise"],
)
def test_a_sentence_can_end_without_a_full_stop(cues):
    assert sentences(*cues) == cues


def test_chinese_cues_join_without_a_space():
    assert sentences((0, 1, "我知道你"), (1, 2, "住在哪里。")) == [(0, 2, "我知道你住在哪里。")]


def test_a_sentence_in_two_windows_is_scored_once_and_gives_both_its_score():
    scorer = Recorder()
    cues = [(1, 2, "Good morning."), (16, 18, "You idiot."), (30, 31, "Good morning.")]
    transcript = scored(cues, scorer, duration=40)
    assert scorer.asked == ["Good morning.", "You idiot."]
    assert scorer.languages == {"en"}
    assert [(each.start, each.end, each.scores["harassment"]) for each in transcript.windows] == [
        (0, 20, 0.5),
        (15, 35, 0.5),
        (30, 50, 0),
    ]
    assert len(transcript.sentences) == 3


def test_cues_past_the_end_of_the_media_are_scored():
    transcript = scored([(1, 2, "Hello there."), (958_715, 958_717, "You idiot.")], duration=10)
    assert transcript.windows[-1].scores == {"harassment": 0.5}


def test_a_failure_is_carried_by_its_window_and_is_no_score():
    (window,) = scored([(0, 1, "Some gibberish."), (1, 2, "You idiot.")]).windows
    assert window.error == "the language is not covered"
    assert [sentence.scores for sentence in window.sentences] == [{}, {"harassment": 0.5}]


def test_highlights_point_into_the_sentence_whichever_part_found_them():
    text = "Hello all. We had a lovely walk by the river today, you utter idiot, and then we all had tea."
    _, sentence = score_text(text, Recorder())
    assert [sentence.text[a:b] for a, b in sentence.highlights] == ["idiot"]
    assert sentence.scores == {"harassment": 1 / 3}


def test_a_flag_in_unpunctuated_talk_stays_near_its_words():
    cues = [(n, n + 1, "you idiot" if n == 50 else "and so on") for n in range(100)]
    flagged = [each for each in scored(cues).sentences if each.scores["harassment"]]
    assert 45 <= min(each.start for each in flagged) <= 50
    assert 51 <= max(each.end for each in flagged) <= 56


def test_many_texts_take_one_call_and_keep_their_order():
    scorer = Recorder()
    results = score_many(["You idiot.", " ", "Good day. Come in."], scorer)
    assert [[each.text for each in result] for result in results] == [
        ["You idiot."],
        [],
        ["Good day.", "Come in."],
    ]
    assert scorer.calls == 1


def test_the_real_scorer_flags_one_insult_in_a_long_friendly_sentence_and_only_there():
    friendly = (
        "Thank you all so much for coming to the garden party this afternoon, the cakes were wonderful and "
        "the weather was kind, you are a worthless idiot, and I do hope that we can all meet again next "
        "spring when the roses are out."
    )
    cues = [(0, 3, "Welcome to our little village."), (3, 15, friendly), (15, 18, "Have a safe trip home.")]
    transcript = scored(cues, LocalTextScorer(None, MODEL_OPTIONS))
    assert [(each.start, each.end) for each in transcript.sentences if max(each.scores.values()) >= 0.6] == [
        (3, 15)
    ]


TEXT = st.lists(st.sampled_from([*'ab I.,!?…\n"[]中。', "word ", "Mr. ", "so on and on "]), max_size=30)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(st.tuples(st.floats(0, 90), st.floats(0.001, 30), TEXT.map("".join)), max_size=8))
def test_no_visible_character_goes_unscored(drawn):
    cues = [(start, start + length, text) for start, length, text in drawn]
    held = {id(each): each for window in scored(cues).windows for each in window.sentences}.values()
    shown = Counter("".join("".join(text for _, _, text in cues).split()))
    assert shown <= Counter("".join(each.text for each in held))
    assert all(each.scores and 0 <= each.start <= each.end for each in held)
