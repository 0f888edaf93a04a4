"""`reelcheck submit` on a stream that lies in a folder."""

from pathlib import Path

import pytest
from django.core.management import call_command

from moderation.media.missing_parts import read_missing_parts
from moderation.models import Submission
from tests.support.hls import listing, master, rendition, subtitles, under
from tests.support.hls_platform import clip, without
from tests.support.platform import some_media


def saved(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return str(folder)


@pytest.mark.parametrize("form", ["ts", "fmp4 ranges"])
def test_a_stream_is_one_submission_with_the_hash_that_its_url_gives(site, tmp_path, capsys, form):
    words = under("en", subtitles("00:01.000 --> 00:02.000\nKnead the dough."))
    files = master(rendition("SUBTITLES", "en"), "hd") | under("hd", clip(form)) | words
    folder = saved(tmp_path / "50% é #1", files | {"other.mp4": some_media()})
    call_command("submit", folder)
    stream, other = Submission.objects.order_by("file_name")
    assert (other.file_name, "not read" in capsys.readouterr().err) == ("other.mp4", False)
    assert stream.asset == site.send(files).asset


def test_a_missing_segment_is_a_gap(desk, tmp_path):
    call_command("submit", f"{saved(tmp_path / 'a', without(clip('ts'), 'index1.ts'))}/index.m3u8")
    assert (
        "no such file"
        in read_missing_parts(Path(Submission.objects.get().asset.file.path)).pictures[0].reason
    )


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('#EXT-X-KEY:METHOD=AES-128,URI="key"', "encrypted"),
        ("../outside.ts", "outside its own folder"),
        ("linked.ts", "outside its own folder"),
        ("https://cdn.example/a.ts", "submit it by its URL"),
    ],
)
def test_a_stream_that_is_refused_has_none_of_its_segments_submitted(desk, tmp_path, capsys, line, cause):
    segment = clip("ts")["index0.ts"]
    saved(tmp_path, {"outside.ts": segment} | under("a", listing(line, "0.ts") | {"0.ts": segment}))
    if line == "linked.ts":
        (tmp_path / "a" / line).symlink_to(tmp_path / "outside.ts")
    with pytest.raises(SystemExit, match="2"):
        call_command("submit", str(tmp_path / "a"))
    assert (cause in capsys.readouterr().err, Submission.objects.count()) == (True, 0)


def test_a_list_of_songs_is_no_stream(desk, tmp_path):
    files = {"all.m3u8": b"#EXTM3U\n#EXTINF:2,One\n1.mp4\n", "1.mp4": some_media()}
    call_command("submit", saved(tmp_path / "a", files))
    assert Submission.objects.get().file_name == "1.mp4"


@pytest.mark.parametrize(
    "playlists",
    [
        master("."),
        {"index.m3u8": b"#EXTM3U\n#EXT-X-TARGETDURATION:2\n"},
        master("hd", "back") | under("back", master("..")) | under("hd", listing("../0.ts")),
    ],
    ids=["it names itself", "it is cut off", "two name each other"],
)
def test_segments_that_a_refused_playlist_does_not_name_are_not_submitted(desk, tmp_path, capsys, playlists):
    first, second, third = (clip("ts")[f"index{number}.ts"] for number in range(3))
    stream = playlists | {"0.ts": first, "1.ts": second, "other.mp4": some_media()}
    folder = saved(tmp_path / "all", under("a", stream) | {"b/recording.ts": third})
    with pytest.raises(SystemExit, match="2"):
        call_command("submit", folder)
    assert "1.ts: not submitted, since it may be a segment of index.m3u8" in capsys.readouterr().err
    assert {each.file_name for each in Submission.objects.all()} == {"other.mp4", "recording.ts"}

    with pytest.raises(SystemExit, match="2"):
        call_command("submit", f"{folder}/a/index.m3u8", f"{folder}/a/1.ts")
    assert Submission.objects.filter(file_name="1.ts").exists()
