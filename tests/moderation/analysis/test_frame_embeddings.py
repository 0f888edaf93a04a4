"""Embeddings from upload to database, with the real models."""

from itertools import chain

import pytest
from django.core.management import call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from moderation.analysis.local_models import get_local_models
from moderation.intake.listing import Listing
from moderation.intake.submitting import submit
from moderation.judgement.saving import judge_again, result_of
from moderation.models import ThumbnailScore
from moderation.scorers.local.embeddings import unpack
from moderation.store.assets import purge
from moderation.store.erasure import empty_submissions, erase_unused_media
from tests.support.clips import hold, scene, write_video
from tests.support.factories import fresh, stored, work_off

pytestmark = [pytest.mark.models, pytest.mark.usefixtures("desk")]


@pytest.fixture
def use_weapons_model(settings):
    def use(source):
        settings.REELCHECK_MODELS = settings.REELCHECK_MODELS | {"weapons": source}
        get_local_models.cache_clear()

    yield use
    get_local_models.cache_clear()


def processed(folder, seeds=(1, 2)):
    clip = write_video(folder / "a.mp4", chain(*(hold(scene(seed), 1) for seed in seeds)))
    submission, _ = submit(Listing(), stored(clip))
    work_off()
    return fresh(submission)


def embeddings_of(submission):
    return list(submission.analysis.frames.exclude(embedding=None).values_list("embedding", flat=True))


def test_each_distinct_frame_keeps_its_embedding_and_the_analysis_names_their_model(tmp_path):
    submission = processed(tmp_path)
    embedder = get_local_models().weapons

    likeness = unpack(embeddings_of(submission)) @ unpack([embedder.embed(scene(n)).packed for n in (1, 2)]).T

    assert submission.analysis.frames.count() > 2
    assert likeness.argmax(axis=1).tolist() == [0, 1]
    assert submission.analysis.model_versions["embedding"].startswith("facebook/dinov2-small@ed25f3a31f01")


def test_they_go_when_the_media_is_purged_and_the_scores_stay(tmp_path):
    purged, other = processed(tmp_path), processed(tmp_path, seeds=(3,))
    scores = list(purged.analysis.frames.values_list("scores", flat=True))

    purge(purged.asset)

    assert (len(embeddings_of(purged)), len(embeddings_of(other))) == (0, 1)
    assert list(purged.analysis.frames.values_list("scores", flat=True)) == scores


def test_they_go_when_the_submission_is_erased(tmp_path):
    submission = processed(tmp_path)
    assert embeddings_of(submission)

    empty_submissions([submission])
    erase_unused_media([submission.asset_id])

    assert not ThumbnailScore.objects.exists()


def test_no_verdict_result_or_page_reads_them(tmp_path, client, senior):
    submission = processed(tmp_path)
    client.force_login(senior)

    with CaptureQueriesContext(connection) as captured:
        judge_again(submission.pk)
        result_of(fresh(submission))
        assert fresh(submission).poster.jpeg_size
        assert client.get(reverse("submission", args=[submission.pk])).status_code == 200

    of_frames = [each["sql"] for each in captured if ThumbnailScore._meta.db_table in each["sql"]]
    assert len(of_frames) >= 4
    assert [sql for sql in of_frames if '."embedding"' in sql] == []


def test_a_rescan_by_model_brings_only_the_resnets_analyses_up_to_date(tmp_path, use_weapons_model):
    use_weapons_model("timm/resnet50.a1_in1k")
    old = processed(tmp_path)
    use_weapons_model(None)
    new = processed(tmp_path, seeds=(3,))
    assert (embeddings_of(old), "embedding" in result_of(old)["models"]) == ([], False)
    assert result_of(old)["models"]["weapons"].startswith("timm/resnet50")

    call_command("rescan", "--score", "--model", "resnet50")
    work_off()

    assert result_of(fresh(old))["models"] == result_of(new)["models"]
    assert len(embeddings_of(fresh(old))) == 2
    assert fresh(new).analysis == new.analysis
