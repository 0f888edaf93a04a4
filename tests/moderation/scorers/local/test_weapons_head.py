import shutil

import numpy as np
import pytest
from PIL import Image, ImageOps

from moderation.errors import ModelUnavailableError
from moderation.lib.model_cache import ModelOptions, download
from moderation.media.decoding import Decoder
from moderation.media.probe import probe
from moderation.scorers.local.weapons import WEIGHTS_NAME, WeaponsScorer
from moderation.scorers.local.weapons_head import EmbeddingWeaponsScorer, weapons_scorer
from moderation.training.photos import find_photos
from tests.support.clips import blanks_and_test_cards, drawn_rifle, plain, scene
from tests.support.models import MODEL_OPTIONS
from tests.support.outside_data import OUTSIDE_DATA, needs_outside_data
from tests.support.tiny_graph import channel_means, manifest

SCORER = weapons_scorer(None, MODEL_OPTIONS)


def scores(pictures, scorer=SCORER):
    return np.array([answer.scores["weapons"] for answer in scorer.score_pictures(pictures)])


def folder_with_weights_of(model, tmp_path):
    (tmp_path / "mine").mkdir()
    shutil.copyfile(
        download(model.repository, WEIGHTS_NAME, model.revision), tmp_path / "mine" / WEIGHTS_NAME
    )
    return str(tmp_path / "mine")


def test_blank_frames_and_test_cards_are_not_flagged():
    assert scores([*blanks_and_test_cards(), *map(scene, range(5))]).max() < 0.6


@pytest.mark.parametrize("size", [(1, 1), (768, 2), (2, 768), (768, 320), (320, 768)])
def test_a_picture_of_any_shape_is_scored(size):
    assert 0 <= scores([plain(90, size)])[0] < 0.6


def test_a_rifle_is_flagged_alone_between_bars_and_as_part_of_a_scene():
    boxed, wider = ImageOps.pad(Image.fromarray(drawn_rifle()), (432, 768)), scene(2, (1280, 720))
    wider[380:680, 40:680] = drawn_rifle()

    assert scores([drawn_rifle(), np.asarray(boxed), wider]).min() >= 0.6


def test_a_picture_that_the_model_cannot_take_is_an_error_and_not_a_score():
    (answer,) = SCORER.score_pictures([np.zeros((0, 0, 3), np.uint8)])

    assert (answer.scores, answer.embedding) == ({}, b"")
    assert answer.error.startswith("the weapons model failed")


@pytest.mark.parametrize(
    ("source", "kind"),
    [
        ("", EmbeddingWeaponsScorer),
        ("facebook/dinov2-small@main", EmbeddingWeaponsScorer),
        ("timm/resnet50.a1_in1k", WeaponsScorer),
        ("timm/resnet50.a1_in1k@main", WeaponsScorer),
        ("someone/their-classifier", WeaponsScorer),
    ],
)
def test_a_hub_name_gets_the_scorer_that_suits_it(source, kind):
    assert type(weapons_scorer(source, MODEL_OPTIONS)) is kind


@pytest.mark.parametrize("model", [SCORER, WeaponsScorer(None, MODEL_OPTIONS)], ids=["dinov2", "resnet"])
def test_a_folder_with_either_models_weights_scores_as_its_hub_name_does(tmp_path, model):
    scorer = weapons_scorer(folder_with_weights_of(model, tmp_path), ModelOptions(tmp_path / "cache"))

    assert scorer.score_pictures([drawn_rifle()]) == model.score_pictures([drawn_rifle()])


def test_a_folder_with_a_manifest_takes_its_place_and_makes_no_embedding(tmp_path):
    (tmp_path / "means.onnx").write_bytes(channel_means())
    (tmp_path / "reelcheck.json").write_bytes(manifest(categories={"weapons": ["first"]}))
    scorer = weapons_scorer(str(tmp_path), ModelOptions(tmp_path.with_name(f"{tmp_path.name}-cache")))

    (answer,) = scorer.score_pictures([plain(204)])

    assert (answer.scores, answer.embedding) == (pytest.approx({"weapons": 0.8}, abs=0.001), b"")


def test_other_dinov2_weights_are_refused(tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / WEIGHTS_NAME).write_bytes(b'{"embeddings.cls_token": "tuned"}')

    with pytest.raises(ModelUnavailableError, match="SHA-256"):
        weapons_scorer(str(tmp_path / "mine"), ModelOptions(tmp_path / "cache")).prepare()


@needs_outside_data
def test_the_opening_of_no_harmless_clip_is_flagged():
    clips = [path for path in (OUTSIDE_DATA / "media").iterdir() if path.suffix != ".tsv"]
    frames = [next(iter(Decoder(path, probe(path))), None) for path in clips]

    assert scores([frame.rgb(768) for frame in frames if frame]).max() < 0.6


@needs_outside_data
def test_the_shipped_head_still_tells_apart_photos_that_it_was_fitted_on():
    photos = find_photos(OUTSIDE_DATA / "photos")
    guns, others = (
        [photo.read() for photo in photos if photo.source == source][::step]
        for source, step in (("guns", 4), ("everyday", 10))
    )
    boxed = [np.asarray(ImageOps.pad(Image.fromarray(photo), (432, 768))) for photo in guns]

    assert np.mean(scores(guns) >= 0.6) >= 0.75
    assert np.mean(scores(boxed) >= 0.6) >= 0.75
    assert scores(others).max() < 0.6
