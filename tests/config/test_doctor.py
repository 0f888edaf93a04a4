"""`doctor` on its sample clip: with the real models, and with each part broken in turn."""

import io
import shutil
from contextlib import suppress

import av
import pytest
from django.core.management import call_command

from config.operations import doctor, sample_checks
from moderation.analysis.local_models import get_local_models
from moderation.evidence import PictureScore, TextScore
from tests.support.clips import footage, tone, write_video
from tests.support.image_model import image_model_folder
from tests.support.providers import Providers

pytestmark = pytest.mark.models

PARTS = ("decoding", "words", "pictures", "reading", "hearing")


@pytest.fixture(autouse=True)
def models(monkeypatch):
    """The real ones, fetched. The checks of the server's own parts are left out."""
    for name in ("database", "broker", "workers", "storage", "rulings"):
        monkeypatch.delitem(doctor.CHECKS, name)
    for model in get_local_models().downloads:
        model.prepare()
    return get_local_models()


@pytest.fixture
def fresh_models(models):
    get_local_models.cache_clear()
    yield
    get_local_models.cache_clear()


def report(*options):
    """Each part's state and text, and what standard error said."""
    out, error = io.StringIO(), io.StringIO()
    with suppress(SystemExit):
        call_command("doctor", *options, stdout=out, stderr=error)
    rows = [line.split(maxsplit=2) for line in out.getvalue().splitlines() if not line.startswith(" ")]
    return {name: (state, text) for state, name, text in rows if name in PARTS}, error.getvalue()


def not_working(*parts):
    return f"reelcheck: not working: {', '.join(parts)}\n"


def test_it_decodes_scores_reads_and_hears_the_sample_and_pays_no_service(monkeypatch):
    with Providers() as provider:
        for name, value in provider.environment("openai_moderation").items():
            monkeypatch.setenv(name, value)
        for job in ("FRAMES", "TEXT"):
            monkeypatch.setenv(f"REELCHECK_{job}_SERVICE", "openai_moderation")
        parts, error = report()
        assert not provider.received

    assert ([parts[name][0] for name in PARTS], error) == (["ok"] * 5, "")
    assert sample_checks.WRITTEN in parts["reading"][1]
    assert "kill you" in parts["hearing"][1]
    assert "weapons" in parts["pictures"][1]


def test_the_image_model_is_tried_too_but_never_downloaded(settings, fresh_models, tmp_path):
    settings.REELCHECK_MODELS = settings.REELCHECK_MODELS | {"image": str(image_model_folder())}
    get_local_models().image.prepare()
    assert "sexual" in doctor.run("pictures").text

    unfetched = shutil.copytree(image_model_folder(), tmp_path / "unfetched")
    settings.REELCHECK_MODELS = settings.REELCHECK_MODELS | {"image": str(unfetched)}
    get_local_models.cache_clear()
    assert "sexual" not in doctor.run("pictures").text
    assert not get_local_models().image.is_ready()


def test_a_decoder_that_no_longer_takes_our_arguments_is_named(monkeypatch):
    monkeypatch.setattr(av, "open", lambda file: None)
    parts, error = report()
    assert error == not_working("decoding")
    assert [parts[name][0] for name in PARTS] == ["FAIL", "ok", "skip", "skip", "skip"]


@pytest.mark.parametrize(
    ("job", "part"), [("text", "words"), ("english", "words"), ("weapons", "pictures"), ("speech", "hearing")]
)
def test_a_model_whose_files_are_damaged_is_named(settings, models, fresh_models, tmp_path, job, part):
    (tmp_path / "models").mkdir()
    for model in models.downloads:
        copy = tmp_path / "models" / model.converted_path.name
        if model.job != job:
            copy.symlink_to(model.converted_path)
            continue
        copy.mkdir()
        for file in model.converted_path.iterdir():
            (copy / file.name).write_bytes(b"cut short")
    settings.REELCHECK_CACHE = tmp_path

    assert report()[1] == not_working(part)


def test_a_reader_that_does_not_load_is_named(fresh_models, monkeypatch):
    def fail(*arguments, **options):
        raise ImportError("libGL.so.1: cannot open shared object file")

    monkeypatch.setattr("rapidocr.RapidOCR", fail)
    parts, error = report()
    assert (error, "libGL" in parts["reading"][1]) == (not_working("reading"), True)


def test_reading_and_hearing_must_give_the_samples_own_words(monkeypatch, tmp_path):
    wordless = write_video(tmp_path / "wordless.mp4", footage(2), audio=tone(2))
    monkeypatch.setattr(sample_checks, "CLIP", wordless)
    assert report()[1] == not_working("reading", "hearing")


def test_models_that_run_but_give_nonsense_are_named(models, monkeypatch):
    same, not_a_number = TextScore({"violence": 0.5}), PictureScore({"weapons": float("nan")})
    monkeypatch.setattr(models.text, "score_texts", lambda texts, *_, **__: [same] * len(texts))
    monkeypatch.setattr(models.weapons, "score_pictures", lambda pictures: [not_a_number] * len(pictures))
    assert report()[1] == not_working("words", "pictures")


def test_the_sample_can_be_left_out():
    assert report("--no-sample") == ({}, "")
