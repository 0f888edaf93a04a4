"""A folder as yt-dlp leaves it, with the real models."""

import json

import pytest
from django.core.management import call_command
from django.urls import reverse
from PIL import Image

from moderation.hashing.lists import ListedItem
from moderation.intake.submitting import resubmit
from moderation.judgement.saving import result_of
from moderation.judgement.scan import Scanner
from moderation.models import CaptionFile, Submission
from moderation.store import bank
from moderation.store.assets import purge
from moderation.store.policy_versions import current_policy
from tests.support.clips import footage, plain, with_text, write_video
from tests.support.factories import fresh, person, use_policy, work_off
from tests.support.platform import Api, sha256_of, some_media

NAME = "Bread v1.2 [a1]"
THREAT = "I will find you and kill you"
VTT = "WEBVTT\n\n00:00.000 --> 00:01.000\nKnead the dough.\n"
INFO = {
    **{
        "id": "a1",
        "ext": "mp4",
        "title": "Bread",
        "fulltitle": "Bread",
        "description": "Flour",
        "tags": ["rye"],
    },
    **{
        "channel": "Cooks",
        "uploader": "Anna",
        "categories": ["Food"],
        "playlist_title": "All",
        "duration": 2,
    },
    "subtitles": {"en": [{"ext": "vtt", "url": "https://cdn.example/a", "name": "English"}]},
    "webpage_url": "https://cdn.example/watch",
}


@pytest.fixture
def folder(desk, tmp_path):
    use_policy(required=[])  # the image model is off
    (tmp_path / f"{NAME}.mp4").write_bytes(some_media())
    (tmp_path / f"{NAME}.info.json").write_text(json.dumps(INFO))
    (tmp_path / f"{NAME}.en.vtt").write_text(VTT)
    Image.fromarray(plain((20, 60, 90))).save(tmp_path / f"{NAME}.webp")
    return tmp_path


@pytest.fixture
def with_video(folder):
    write_video(folder / f"{NAME}.mp4", footage(1))
    return folder


@pytest.mark.parametrize("by_name", [False, True])
def test_video_captions_thumbnail_and_info_are_one_submission(folder, by_name):
    for _ in range(2):
        call_command("submit", *map(str, folder.iterdir() if by_name else [folder]), "--uploader", "u7")
    found = Submission.objects.get()
    assert (found.external_id, found.channel, found.uploader, found.revision) == ("a1", "Cooks", "u7", 1)
    assert (found.title, found.description, found.tags, found.category) == ("Bread", "Flour", ["rye"], "Food")
    assert [each.name for each in found.caption_files.all()] == [f"{NAME}.en.vtt", f"{NAME}.webp"]


def test_nothing_else_in_the_folder_is_lost(folder, capsys):
    for name in (f"{NAME}.m4a", "photo.mov", "photo.jpg"):
        (folder / name).write_bytes(some_media())
    (folder / "lost.vtt").write_text(VTT)
    call_command("submit", str(folder))
    names = {f"{NAME}.m4a", f"{NAME}.mp4", "photo.mov", "photo.jpg"}
    assert set(Submission.objects.values_list("file_name", flat=True)) == names
    assert Submission.objects.get(external_id="a1").file_name == f"{NAME}.mp4"
    assert "lost.vtt: not read" in capsys.readouterr().err


def test_a_video_whose_info_is_broken_is_not_queued_without_it(folder, capsys):
    (folder / f"{NAME}.info.json").write_text('{"title": "Bre')
    with pytest.raises(SystemExit, match="2"):
        call_command("submit", str(folder))
    assert ("info.json: it is not valid JSON" in capsys.readouterr().err, Submission.objects.count()) == (
        True,
        0,
    )


def submitted(folder):
    call_command("submit", str(folder))
    work_off()
    return Submission.objects.get()


@pytest.mark.models
def test_a_threat_in_the_thumbnail_is_found_shown_kept_through_a_purge_and_erased(with_video, client):
    thumbnail = with_video / f"{NAME}.webp"
    Image.fromarray(with_text(plain((20, 60, 90)), THREAT)).save(thumbnail, lossless=True)
    found = submitted(with_video)
    assert (found.verdict != "safe", found.reasons[0].endswith("in the thumbnail")) == (True, True)
    assert not found.flagged_ranges.filter(in_media=True).exists()
    policy = current_policy()
    scanned = Scanner(policy.rules, policy.version).scan(str(with_video / f"{NAME}.mp4"), lambda *_: None)
    assert scanned | {"file": ""} == result_of(found) | {"file": ""}

    client.force_login(person("mod"))
    address = reverse("submission-thumbnail", args=[found.pk])
    assert address in client.get(found.get_absolute_url()).text
    shown = client.get(address, {"name": thumbnail.name})
    assert (shown["Content-Type"], shown.content) == ("image/webp", thumbnail.read_bytes())

    purge(found.asset)
    resubmit(found.pk)
    work_off()
    assert (fresh(found).reasons, client.get(address, {"name": thumbnail.name}).status_code) == (
        found.reasons,
        404,
    )
    assert Api().client.delete(f"/api/v1/submissions/{found.pk}").status_code == 204
    assert (Submission.with_erased.get().thumbnail_scores, CaptionFile.objects.count()) == ({}, 0)


@pytest.mark.models
def test_a_thumbnail_passes_unless_it_is_known_or_broken(with_video):
    assert submitted(with_video).visibility == "visible"
    thumbnail = with_video / f"{NAME}.webp"
    bank.add_item(ListedItem("violence", sha256_of(thumbnail.read_bytes()), "", None, ""), added_by="admin")
    resubmit(Submission.objects.get().pk)
    assert submitted(with_video).reasons == ["violence 1.00 in the thumbnail"]
    thumbnail.write_bytes(b"<html>")
    assert f"the thumbnail {thumbnail.name} could not be assessed" in submitted(with_video).reasons[0]


def test_captions_of_a_part_that_has_no_video_go_with_the_whole(folder):
    for name in ("clip.mp4", "clip.part3.mp4"):
        (folder / name).write_bytes(some_media())
    for name in ("clip.part2.vtt", "clip.part3.vtt"):
        (folder / name).write_text(VTT)
    call_command("submit", str(folder))
    assert set(
        CaptionFile.objects.filter(name__startswith="clip").values_list("submission__file_name", "name")
    ) == {
        ("clip.mp4", "clip.part2.vtt"),
        ("clip.part3.mp4", "clip.part3.vtt"),
    }


@pytest.mark.models
@pytest.mark.parametrize("command", ["scan", "submit"])
def test_captions_of_no_media_beside_a_file_are_named(with_video, capsys, command):
    (with_video / "Subs").mkdir()
    (with_video / "other.mp4").write_bytes(some_media())
    for name in ("other.en.vtt", "given.vtt", "other2.vtt", "Subs/English.vtt", "Subs/other.vtt"):
        (with_video / name).write_text(VTT)
    call_command(command, str(with_video / f"{NAME}.mp4"), "--captions", str(with_video / "given.vtt"))
    assert f": {with_video}/Subs/English.vtt, {with_video}/other2.vtt: not read" in capsys.readouterr().err
