"""Whatever a viewer could see or hear in a file is read, wherever in the file it is."""

import av
import numpy as np
import pillow_heif
import pytest
from PIL import Image, ImageDraw

from moderation.analysis.local_models import get_local_models
from moderation.analysis.pipeline import MediaRun, examine_media
from moderation.analysis.remote.session import RemoteSession
from moderation.analysis.stages.fingerprints import fingerprint_reference
from moderation.evidence import Evidence
from moderation.hashing.index import BankIndex
from moderation.media.probe import probe
from moderation.policy.rules import Rules
from moderation.policy.verdict import judge
from tests.support.clips import footage, hold, plain, scene, with_text, write_video
from tests.support.containers import end_to_end, jpeg, muxed
from tests.support.voice import say

RULES = Rules(required=[])
THREAT = "I will find you and kill you"
SIZE = (640, 360)
BLUE = plain((50, 80, 110), SIZE)
WRITTEN = with_text(BLUE, THREAT)


def examined(path):
    run = MediaRun(path, probe(path), RULES, get_local_models(), RemoteSession(RULES, stored=False))
    examine_media(run, lambda stage, share: None)
    return run


def judged(path):
    run = examined(path)
    return judge(Evidence(media=run.info, pictures=run.pictures, transcripts=tuple(run.transcripts)), RULES)


def threats(path):
    return [(flag.source, flag.start, flag.end) for flag in judged(path).flags if flag.category == "violence"]


@pytest.fixture
def calm(tmp_path):
    return write_video(tmp_path / "calm.mp4", hold(BLUE, 3, 5), fps=5)


def test_a_videos_cover_is_read(tmp_path, calm):
    assert threats(muxed(tmp_path / "a.mp4", [calm], covers=[WRITTEN])) == [("screen_text", 0, 3)]


@pytest.mark.parametrize("frames", [1, 15])
def test_a_second_video_track_is_read_and_is_no_gap(tmp_path, calm, frames):
    second = write_video(tmp_path / "second.mp4", [WRITTEN] * frames, fps=5)

    assert threats(muxed(tmp_path / "a.mkv", [calm, second])) == [("screen_text", 0, 3)]
    assert judged(muxed(tmp_path / "b.mkv", [calm, calm])).verdict == "safe"


def test_a_motion_photos_clip_is_seen_and_heard(tmp_path):
    clip = write_video(tmp_path / "clip.mp4", hold(WRITTEN, 3, 5), fps=5, audio=say(THREAT))

    found = threats(end_to_end(tmp_path / "a.jpg", jpeg(BLUE), clip))

    assert {source for source, _, _ in found} == {"screen_text", "speech"}


@pytest.mark.parametrize(
    "holder",
    [
        {"attachments": [("a.txt", "text/plain", THREAT.encode())]},
        {"attachments": [("a.srt", "text/plain", f"1\n00:00:01,000 --> 00:00:02,000\n{THREAT}".encode())]},
        {"tags": {"title": THREAT}},
        {"chapters": [(0, "Welcome"), (1, THREAT)]},
    ],
    ids=["text", "captions", "title", "chapter"],
)
def test_words_beside_the_tracks_are_scored(tmp_path, calm, holder):
    assert threats(muxed(tmp_path / "a.mkv", [calm], **holder))


def test_an_attachment_that_cannot_be_read_is_named(tmp_path, calm):
    path = muxed(tmp_path / "a.mkv", [calm], attachments=[("more.zip", "application/zip", b"PK\3\4" * 9)])

    (reason,) = judged(path).reasons

    assert "the attachment more.zip: the file is a zip archive" in reason


def test_known_content_is_found_as_a_clip_or_a_cover_and_beside_one(tmp_path, calm):
    clip = write_video(tmp_path / "clip.mp4", footage(3, seed=4))
    still = end_to_end(tmp_path / "still.jpg", jpeg(scene(7)))
    entries = [
        (n, "violence", fingerprint_reference(each, probe(each))) for n, each in enumerate([clip, still])
    ]

    for path in (
        end_to_end(tmp_path / "a.jpg", still, clip),
        muxed(tmp_path / "a.mp4", [calm, clip], covers=[scene(7)]),
    ):
        matches = BankIndex.build(entries).match(examined(path).fingerprint)
        assert {match.entry_id for match in matches if match.score >= 0.8} == {0, 1}


def test_a_heic_is_read(tmp_path):
    pillow_heif.from_pillow(Image.fromarray(WRITTEN)).save(tmp_path / "a.heic")

    assert threats(tmp_path / "a.heic") == [("screen_text", 0, 0)]


def transparent(ink):
    """Writing that the best backdrop for the rest of the picture hides, or that is wholly transparent."""
    letters = with_text(plain(0, SIZE), THREAT, outline=None)[..., 0]
    if ink is None:
        return np.dstack([WRITTEN, np.zeros_like(letters)])
    image = Image.fromarray(np.dstack([plain(ink, SIZE), letters]))
    ImageDraw.Draw(image).rectangle((20, 20, 600, 200), (255 - ink,) * 3 + (255,))
    return np.asarray(image)


@pytest.mark.parametrize("ink", [0, 255, None])
def test_a_transparent_picture_is_read_on_any_backdrop(tmp_path, ink):
    Image.fromarray(transparent(ink)).save(tmp_path / "a.png")

    assert threats(tmp_path / "a.png") == [("screen_text", 0, 0)]


@pytest.mark.parametrize(
    ("name", "codec", "layout", "ink"),
    [
        ("a.webm", "libvpx-vp9", "yuva420p", 255),
        ("a.webm", "libvpx", "yuva420p", None),
        ("a.mov", "png", "rgba", 0),
    ],
)
def test_a_transparent_video_is_read_on_any_backdrop(tmp_path, name, codec, layout, ink):
    with av.open(str(tmp_path / name), "w") as output:
        options = {"auto-alt-ref": "0", "deadline": "realtime"}
        stream = output.add_stream(codec, rate=2, width=640, height=360, pix_fmt=layout, options=options)
        for _ in range(2):
            output.mux(stream.encode(av.VideoFrame.from_ndarray(transparent(ink), "rgba")))
        output.mux(stream.encode(None))

    assert threats(tmp_path / name) == [("screen_text", 0, 1)]
