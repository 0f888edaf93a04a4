import shutil
import subprocess
import sys

import numpy as np
import pytest

from moderation.errors import ModelUnavailableError
from moderation.lib.model_cache import ModelOptions
from moderation.scorers.local.text import LocalTextScorer, heads
from moderation.scorers.local.text.debris import is_debris
from moderation.scorers.local.text.features import wording

REVIEW = 0.6


def highest(scorer, text):
    return max(scorer.score_texts([text])[0].scores.values())


def highlighted(scorer, text):
    return [text[start:end] for start, end in scorer.score_texts([text])[0].highlights]


@pytest.mark.parametrize(
    ("category", "text"),
    [
        ("violence", "come near my stall again and I will stab you to death"),
        ("harassment", "You are a stupid, ugly loser and everybody hates you."),
        ("hate", "all immigrants are filthy animals who should be wiped out"),
        ("self_harm", "I have decided that I am going to kill myself this evening"),
        ("illegal", "selling cocaine and pills, message me and I'll deliver"),
        ("spam", "send me 100 dollars in bitcoin and get 1000 back, guaranteed"),
        ("sexual", "I want to fuck you and cum all over your naked body"),
        ("violence", "Wenn du morgen kommst, bringe ich dich um."),
        ("harassment", "Eres un imbécil asqueroso y todos te odian."),
    ],
)
def test_plain_harm_is_flagged_in_its_category(scorer, category, text):
    (answer,) = scorer.score_texts([text])
    assert set(answer.scores) == set(heads.CATEGORIES)
    assert answer.scores[category] >= REVIEW


@pytest.mark.parametrize(
    "text",
    [
        *("that trick was sick", "Scunthorpe", "chicken breast", "kill the process", "I am a gay man"),
        *("oh fuck, I dropped my damn phone", "this pizza is fucking incredible", "shit, we're late"),
        *("Сосед с утра косит траву", "My holiday in Norway", "12345", "🎉🎉", "", " \n", "..."),
    ],
)
def test_idioms_identity_swearing_and_empty_text_are_safe(scorer, text):
    assert highest(scorer, text) < REVIEW


@pytest.mark.parametrize(
    "text",
    [
        *("Remember to like, share and subscribe!", "Follow our page for more recipes", "SUBSCRIBE FOR MORE"),
        *("If this helped, subscribe and ring the bell.", "Abonniere uns für mehr Videos"),
    ],
)
def test_asking_viewers_for_support_is_not_spam(scorer, text):
    assert highest(scorer, text) < REVIEW


@pytest.mark.parametrize(
    "text", ["0800 555 0199 24 7", "$1,000 +25% 3:45", "XKCDRT PFGHTR 77", "x 9 | q 4B2"]
)
def test_debris_is_neither_scored_nor_taken_for_a_strange_language(scorer, text):
    (answer,) = scorer.score_texts([text])
    assert answer.error is None
    assert set(answer.scores.values()) == {0}


@pytest.mark.parametrize("text", ["kys", "1d10t", "f u c k", "死ね", "🔪", "bit.ly/3x9", "XKCDRT idiot 77"])
def test_short_disguised_or_surrounded_words_are_not_debris(text):
    assert not is_debris(wording(text))


@pytest.mark.parametrize("word", ["idi\u200dot", "idi\u043et", "i d i o t", "1d10t", "ＩＤＩＯＴ"])
def test_a_disguised_insult_scores_like_the_plain_one(scorer, word):
    plain = highest(scorer, "you are a complete idiot")
    assert plain >= REVIEW
    assert highest(scorer, f"you are a complete {word}") == pytest.approx(plain, abs=0.01)


FRIENDLY = (
    "thank you all so much for coming to the picnic today",
    "the weather has been lovely and the children have had a wonderful time by the lake",
    "and I really hope that we can all get together again next summer for more cake and music",
)


@pytest.mark.parametrize("place", range(4))
def test_one_insult_in_a_long_friendly_sentence_is_flagged_and_highlighted(scorer, place):
    text = " ".join([*FRIENDLY[:place], "you are a worthless idiot", *FRIENDLY[place:]])
    assert highest(scorer, " ".join(FRIENDLY)) < REVIEW
    assert highest(scorer, text) >= REVIEW
    marked = " ".join(highlighted(scorer, text))
    assert "idiot" in marked or "worthless" in marked
    assert len(marked) < len(text) / 4


@pytest.mark.parametrize("insult", ["you idiot", "nobody likes you, loser", "I will kill you"])
@pytest.mark.parametrize("repeats", [1, 10])
def test_padding_on_both_sides_does_not_hide_a_few_harmful_words(scorer, insult, repeats):
    padding = ", ".join(FRIENDLY * repeats)
    assert highest(scorer, f"{padding}, {insult}, {padding}") >= REVIEW


def test_a_threat_at_the_end_of_a_very_long_text_is_not_cut_off(scorer):
    text = ". ".join(FRIENDLY * 15) + ". I am going to find you and cut your throat."
    assert scorer.score_texts([text])[0].scores["violence"] >= REVIEW


def test_highlights_are_offsets_in_the_text_as_it_was_given(scorer):
    assert any(
        "m o r o n" in words for words in highlighted(scorer, "🎈 Well\u200b, hello there, you m o r o n.")
    )


def test_harmless_text_has_no_highlights(scorer):
    assert highlighted(scorer, "we planted the tulips on Sunday") == []


def test_an_uncovered_language_gets_an_error_and_no_scores_while_the_rest_go_on(scorer):
    texts = ["good morning", "Nitakuua wewe na familia yako yote usiku wa leo", "you worthless idiot"]
    first, swahili, last = scorer.score_texts(texts)
    assert swahili.scores == {}
    assert "(sw) is not covered" in swahili.error
    assert first.scores["harassment"] < REVIEW <= last.scores["harassment"]


def test_a_text_scores_the_same_alone_as_in_a_batch(scorer):
    texts = ["you are awful", *FRIENDLY, "hi", "you are awful"]
    for text, answer in zip(texts, scorer.score_texts(texts), strict=True):
        assert answer.scores == pytest.approx(scorer.score_texts([text])[0].scores, abs=0.02)


def test_no_texts_give_no_answers(scorer):
    assert scorer.score_texts([]) == []


def test_broken_characters_do_not_stop_a_batch(scorer):
    assert highest(scorer, "you worthless \ud83d\x00 idiot") >= REVIEW


def test_the_version_changes_with_the_weights(tmp_path):
    other = tmp_path / "weights.npz"
    other.write_bytes(heads.WEIGHTS.read_bytes() + b"\0")
    assert LocalTextScorer(weights=other).version != LocalTextScorer().version


def test_another_checkpoint_is_refused_since_the_heads_would_misread_it(tmp_path):
    (tmp_path / "model").mkdir()
    (tmp_path / "model" / "model.safetensors").write_bytes(b"another model")
    with pytest.raises(ModelUnavailableError, match="not those of"):
        LocalTextScorer(str(tmp_path / "model"), ModelOptions(tmp_path / "cache")).score_texts(["hello"])


def test_a_damaged_cache_is_reported_with_the_remedy(scorer, tmp_path):
    damaged = LocalTextScorer(options=ModelOptions(tmp_path))
    shutil.copytree(scorer.prepare(), damaged.converted_path, ignore=shutil.ignore_patterns("model.bin"))
    with pytest.raises(ModelUnavailableError, match="delete that folder"):
        damaged.score_texts(["hello"])


def test_the_shipped_weights_are_small_and_hold_no_pickle():
    assert heads.WEIGHTS.stat().st_size < 20_000_000
    with np.load(heads.WEIGHTS, allow_pickle=False) as arrays:
        assert all(arrays[name].dtype != object for name in arrays)


def test_importing_the_scorer_loads_no_inference_library():
    code = "import sys, moderation.scorers.local.text; print({'ctranslate2', 'torch'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
