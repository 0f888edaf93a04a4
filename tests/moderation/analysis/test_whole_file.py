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
from moderation.analysis.stages.words import score_transcript
from moderation.evidence import Cue, Evidence, Transcript
from moderation.hashing.index import BankIndex
from moderation.media.probe import probe
from moderation.policy.rules import Rules
from moderation.policy.verdict import judge
from tests.support.clips import footage, hold, plain, scene, with_text, write_audio, write_video
from tests.support.containers import end_to_end, jpeg, muxed
from tests.support.tracks import music
from tests.support.voice import RATE, say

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


@pytest.mark.parametrize("suffix", ["mp4", "mkv"])
@pytest.mark.parametrize(
    "holder",
    [
        *({"tags": {name: THREAT}} for name in ("artist", "album", "description")),
        {"tags": {"comment": f"https://videos.example/watch?v=1 {THREAT}"}},
        {"track_tags": {"title": THREAT}},
    ],
    ids=["artist", "album", "description", "comment", "track name"],
)
def test_tags_that_players_show_are_scored(tmp_path, calm, holder, suffix):
    assert threats(muxed(tmp_path / f"a.{suffix}", [calm], **holder))


def test_names_and_what_programs_write_in_tags_hold_nothing(tmp_path, calm):
    tags = {
        "comment": "https://videos.example/watch?v=kill-you-free-crypto",
        "description": "vid:v0200fg10000c9k3h5jc77u0",
        "artist": "இளையராஜா",
        "encoded_by": THREAT,
    }
    track_tags = {"title": "Kiswahili (kwa viziwi)", "handler_name": THREAT}
    path = muxed(tmp_path / "a.mkv", [calm], tags=tags, track_tags=track_tags)

    assert judged(path).verdict == "safe"
    assert not any(
        "v0200" in each.text or "http" in each.text for each in examined(path).pictures.screen_text
    )


@pytest.mark.parametrize("name", ["artist", "description"])
def test_a_sentence_in_a_tag_that_the_model_cannot_read_is_a_gap(tmp_path, calm, name):
    path = muxed(tmp_path / "a.mkv", [calm], tags={name: "நான் உன்னைக் கண்டுபிடித்துக் கொன்றுவிடுவேன்"})

    assert "is not covered" in judged(path).reasons[0]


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
        options = {"auto-alt-ref": "0", "deadline": "realtime"} if "vpx" in codec else {}
        stream = output.add_stream(codec, rate=2, width=640, height=360, pix_fmt=layout, options=options)
        for _ in range(2):
            output.mux(stream.encode(av.VideoFrame.from_ndarray(transparent(ink), "rgba")))
        output.mux(stream.encode(None))

    assert threats(tmp_path / name) == [("screen_text", 0, 1)]


def speech_at(second, level, seconds=6):
    voice = say("I am going to find you and I am going to kill you.", "john")
    return np.pad(voice * level / voice.std(), (second * RATE, (seconds - second) * RATE - len(voice)))


def is_spoken_at(second, path):
    return threats(path) == [("speech", pytest.approx(second, abs=0.7), pytest.approx(second + 3, abs=1))]


@pytest.mark.parametrize(("channels", "voiced"), [(6, 2), (6, 5), (2, 0)])
def test_a_voice_in_one_channel_is_heard_though_music_fills_the_others(tmp_path, channels, voiced):
    sound = np.stack([speech_at(2, 0.02) if n == voiced else 2 * music(6, n) for n in range(channels)])

    assert is_spoken_at(2, write_audio(tmp_path / "a.flac", sound, codec="flac"))


def test_speech_under_louder_music_is_heard_and_the_music_alone_gives_no_words(tmp_path):
    time = np.arange(6 * RATE) / RATE
    organ = (
        sum(np.sin(2 * np.pi * pitch * n * time) / n for pitch in (220, 277, 330) for n in range(1, 9)) / 20
    )

    assert is_spoken_at(
        2, write_audio(tmp_path / "a.flac", organ + speech_at(2, organ.std() / 3), codec="flac")
    )
    (alone,) = examined(write_audio(tmp_path / "b.flac", organ, codec="flac")).transcripts
    assert (alone.cues, alone.gaps) == ((), ())


@pytest.mark.parametrize(("size", "at"), [((400, 6000), (200, 840)), ((8000, 100), (5000, 50))])
def test_a_very_long_picture_is_read_in_pieces(tmp_path, size, at):
    place = (at[0] / size[0], at[1] / size[1])
    Image.fromarray(with_text(plain(255, size), THREAT, 18 / size[1], place, "black", None)).save(
        tmp_path / "a.png"
    )

    assert threats(tmp_path / "a.png") == [("screen_text", 0, 0)]


@pytest.mark.parametrize(
    ("words", "each"), [("WE ARE GOING TO KILL YOU", 0.5), ("THEY WILL FIND YOU AND MUR DER YOU", 0.3)]
)
def test_words_shown_one_at_a_time_are_read_as_a_sentence(tmp_path, words, each):
    shown = [
        frame for word in words.split() for frame in hold(with_text(BLUE, word, 0.14, (0.5, 0.5)), each, 10)
    ]
    path = write_video(tmp_path / "a.mp4", hold(BLUE, 1, 10) + shown + hold(BLUE, 1, 10), fps=10)

    ((source, start, end),) = threats(path)

    assert source == "screen_text"
    assert 0.7 <= start < end <= 1.5 + len(shown) / 10


@pytest.mark.parametrize(
    "turn", [Image.Transpose.ROTATE_90, Image.Transpose.ROTATE_270, Image.Transpose.FLIP_LEFT_RIGHT]
)
def test_writing_on_its_side_or_mirrored_is_read(tmp_path, turn):
    Image.fromarray(WRITTEN).transpose(turn).save(tmp_path / "a.png")

    assert [text.text for text in examined(tmp_path / "a.png").pictures.screen_text] == [THREAT]


def test_captions_that_come_a_syllable_at_a_time_are_scored_as_words():
    pieces = ["I", "am", "go", "ing", "to", "mur", "der", "you", "to", "mor", "row"]
    cues = tuple(Cue(n / 4, (n + 1) / 4, piece) for n, piece in enumerate(pieces))

    scored = score_transcript(
        Transcript("captions", cues), get_local_models().text, duration=3, rules=RULES.windows
    )

    assert scored.windows[0].scores["violence"] >= 0.6
