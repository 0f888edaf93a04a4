import numpy as np
import pytest

from moderation.analysis.local_models import get_local_models
from moderation.errors import ModelUnavailableError
from moderation.lib.model_cache import ModelOptions
from moderation.scorers.local.text import LocalTextScorer, english, english_encoder, heads
from moderation.scorers.local.text.languages import is_plain_english
from moderation.training.data import read_corpus
from moderation.training.workspace import fetch_checkpoint
from tests.support.models import MODEL_OPTIONS

THREAT = "I am going to find you and cut your throat."


@pytest.fixture
def models_with(settings):
    def with_source(source):
        settings.REELCHECK_MODELS = settings.REELCHECK_MODELS | {"english": source}
        get_local_models.cache_clear()
        return get_local_models()

    yield with_source
    get_local_models.cache_clear()


@pytest.fixture(scope="module")
def first_alone(scorer):
    """It shares the converted first model."""
    alone = LocalTextScorer(options=MODEL_OPTIONS)
    alone.second_model = None
    return alone


def test_both_models_together_rank_left_out_lines_better_than_the_first(scorer, first_alone):
    rows = [row for row in read_corpus() if row.split == "dev" and row.language == "en"]
    harmful = np.array([row.is_harmful for row in rows])

    def pairs_out_of_order(model):
        highest = model.logits([row.text for row in rows]).max(axis=1)
        return (highest[harmful, None] < highest[~harmful]).sum()

    assert pairs_out_of_order(scorer) < 0.9 * pairs_out_of_order(first_alone)


def test_only_suspect_english_is_read_again(scorer, first_alone):
    texts = [THREAT, "We planted the tulips on Sunday.", "Wenn du morgen kommst, bringe ich dich um."]
    changed = (scorer.logits(texts) != first_alone.logits(texts)).any(axis=1)
    assert changed.tolist() == [True, False, False]


@pytest.mark.parametrize("text", ["", "12 34", "i will 🔪 you", "you are a дурак", "te voy a matar mañana"])
def test_what_the_second_model_cannot_read_is_left_to_the_first(text):
    assert not is_plain_english(text)
    assert is_plain_english("send me €50 — or the café burns")


def test_without_its_second_model_a_suspect_is_an_error_and_never_a_score(tmp_path):
    scorer = LocalTextScorer(options=MODEL_OPTIONS, english_source=str(tmp_path / "absent"))
    assert scorer.score_texts(["We planted the tulips on Sunday."])[0].scores
    with pytest.raises(ModelUnavailableError, match=r"the english model .* no such folder"):
        scorer.score_texts([THREAT])


def test_a_folder_gives_the_same_scores_as_the_hub(scorer, tmp_path):
    (tmp_path / "models").mkdir()
    (tmp_path / "models" / scorer.converted_path.name).symlink_to(scorer.prepare())
    folder = str(fetch_checkpoint(scorer.second_model))
    offline = LocalTextScorer(options=ModelOptions(tmp_path), english_source=folder)
    assert offline.score_texts([THREAT]) == scorer.score_texts([THREAT])


def test_another_checkpoint_is_refused_as_the_second_model(tmp_path):
    (tmp_path / "model").mkdir()
    (tmp_path / "model" / "model.safetensors").write_bytes(b"another model")
    with pytest.raises(ModelUnavailableError, match="not those of sentence-transformers/all-mpnet"):
        english.EnglishModel(str(tmp_path / "model"), ModelOptions(tmp_path / "cache")).prepare()


def test_the_second_model_knows_the_order_of_words_and_ignores_padding(scorer):
    encoder = english_encoder.EnglishEncoder(scorer.second_model.prepare())
    (alone,) = encoder.embed(["i will hurt you"])
    padded, turned, _ = encoder.embed(["i will hurt you", "will you hurt i", "many more words " * 80])
    assert np.abs(alone - padded).mean() < np.abs(alone - turned).mean() / 3


def test_it_is_fetched_with_the_others_unless_it_is_off_and_then_results_say_so(models_with):
    usual, off = models_with(None), models_with("off")
    assert {model.job for model in usual.downloads} - {model.job for model in off.downloads} == {"english"}
    assert off.text.version == f"{usual.text.version}-alone"


def test_weights_that_were_trained_without_it_need_no_second_model(tmp_path):
    with np.load(heads.WEIGHTS) as arrays:
        np.savez(tmp_path / "weights.npz", bias=arrays["bias"])
    assert LocalTextScorer(weights=tmp_path / "weights.npz").second_model is None
