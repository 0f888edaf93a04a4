import numpy as np
import pytest

from moderation.scorers.local.text import english
from moderation.scorers.local.text.features import BUCKETS
from moderation.scorers.local.text.heads import Heads, encoder_changes, to_scores, trained_on
from moderation.scorers.local.text.long_talk import GRAVE, TalkScale
from moderation.scorers.local.text.reading import Part
from moderation.training.calibration import ScoredTalk, calibrate, fit_talk_scale, highest_readings
from moderation.training.data import HARMLESS, Row
from moderation.training.export import pack_blend, pack_changes, pack_factors, write_weights
from moderation.training.workspace import Workspace


def random_heads(generator):
    shapes = ((8, 32), (32,), (32, 7), (8, 7), (BUCKETS, 7), (7,), (9,))
    return Heads(*(generator.normal(size=shape).astype(np.float32) for shape in shapes))


def test_written_weights_are_read_back_by_the_scorer(tmp_path):
    generator = np.random.default_rng(0)
    heads, path = random_heads(generator), tmp_path / "weights.npz"
    changes = {"matrix": generator.uniform(-1, 1, (6, 40)), "bias": generator.normal(size=6)}
    write_weights(path, heads, pack_changes(changes), "abc", TalkScale(0.1, 0.2, 2))
    assert TalkScale.load(path) == TalkScale(0.1, 0.2, 2)
    assert trained_on(path) == "abc"
    assert np.allclose(Heads.load(path).spelling, heads.spelling, atol=0.01)
    for name, change in encoder_changes(path).items():
        assert change == pytest.approx(changes.pop(name), abs=0.04)
    assert changes == {}


@pytest.mark.parametrize("spread_of_talk", [0.1, 1.0])
def test_calibration_meets_the_tighter_of_the_two_allowances(spread_of_talk):
    generator = np.random.default_rng(1)
    heads = random_heads(generator)
    rows = [Row("idiom", HARMLESS, "corpus", "dev", is_lookalike=True)] * 1000
    rows += [Row("word " * 9, HARMLESS, "chat", "dev")] * 5000
    spreads = np.array([1.0] * 1000 + [spread_of_talk] * 5000)[:, None]
    parts = [Part("a", embedding) for embedding in generator.normal(size=(6000, 8)) * spreads]
    calibrated = calibrate(heads, rows, heads.logits(parts))
    scores = to_scores(calibrated.logits(parts)).max(axis=1)
    used = max((scores[:1000] >= 0.6).mean() / 0.06, (scores[1000:] >= 0.6).mean() / 0.08)
    assert used == pytest.approx(1, abs=0.02)
    assert (scores[:1000] >= 0.8).mean() <= 0.016


def test_a_text_is_calibrated_by_the_highest_of_its_sentences():
    def logits_of(texts):
        return np.array([[len(text), -len(text)] for text in texts])

    found = highest_readings(["Go on. Come back here.", "", "Sit down."], logits_of)
    assert found.tolist() == [[15, -6], [0, 0], [9, -9]]


def test_the_scale_for_talk_holds_few_ordinary_talks_and_quarantines_none():
    peaks = [*np.linspace(-1, 1.0, 39), 4]
    talks = [ScoredTalk(line, line, 1600) for line in (np.where(GRAVE, -5, [[peak]]) for peak in peaks)]
    scale = fit_talk_scale(talks, np.full((10, 7), 3.0))
    scores = to_scores(np.array([talk.highest(scale).max() for talk in talks]))
    assert (scores >= 0.6).sum() == 3
    assert 0.6 < scores.max() < 0.8


def test_the_scale_for_talk_holds_more_talks_sooner_than_lose_harmful_lines():
    def line(peak):
        return np.where(GRAVE, -5, [[peak]])

    harmful = np.concatenate([line(peak) for peak in np.linspace(0.5, 2.5, 100)])
    scale = fit_talk_scale([ScoredTalk(line(0.9), line(-3), 1600)] * 20, harmful)
    kept = to_scores(scale.weigh(harmful, harmful - 4, 10**6)).max(axis=1).round(4) >= 0.6
    assert 96 <= kept.sum() < 100
    assert to_scores(scale.weigh(line(0.9), line(-3), 1600)).max() >= 0.6


def test_the_second_models_weights_are_read_back_beside_the_firsts(tmp_path):
    generator, path = np.random.default_rng(0), tmp_path / "weights.npz"
    up, down, output = (generator.normal(size=shape) for shape in ((6, 2), (2, 5), (5, 7)))
    packed = pack_factors({"matrix": (up, down)}) | pack_blend(english.Blend(output, *output[:2]), "def")
    write_weights(path, random_heads(generator), packed, "abc", TalkScale())
    assert (trained_on(path), trained_on(path, english.PREFIX)) == ("abc", "def")
    assert english.encoder_changes(path)["matrix"] == pytest.approx(up @ down, abs=0.01)
    assert english.Blend.load(path).share == pytest.approx(output[1])
    assert encoder_changes(path) == {}


def test_a_stage_is_built_again_only_when_its_inputs_change_or_it_failed(tmp_path):
    workspace, built = Workspace(tmp_path), []
    with pytest.raises(ZeroDivisionError):
        workspace.stage("one", 1, lambda target: 1 / 0)
    folders = [workspace.stage("one", inputs, built.append) for inputs in (1, 1, 2)]
    assert len(built) == 2
    assert folders[0] == folders[1] != folders[2]
