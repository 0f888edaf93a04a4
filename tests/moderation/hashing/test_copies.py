"""From real files to matches."""

from functools import cache

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageOps

from moderation.analysis.stages.fingerprints import fingerprint_reference
from moderation.hashing.fingerprint import Fingerprint, Fingerprinter
from moderation.hashing.index import BankIndex
from moderation.hashing.lists import ListedItem, read_hash_list, write_csv, write_vpdq
from moderation.media.decoding import Decoder, observe_frames, show_to
from moderation.media.probe import probe
from moderation.media.shots import LOOK_SPACING
from tests.support.clips import FPS, footage, hold, plain, scene, tone, with_text, write_audio, write_video
from tests.support.outside_data import OUTSIDE_DATA, needs_outside_data

ORIGINAL = [*footage(3, seed=1, speed=0.06), *footage(3, seed=2, speed=0.06)]
EDITS = {
    "re-encoded": lambda image: image,
    "resized": lambda image: image.resize((160, 120)),
    "grey": lambda image: image.convert("L").convert("RGB"),
    "mirrored": ImageOps.mirror,
    "letterboxed": lambda image: ImageOps.pad(image, (180, 320)),
    "white bars": lambda image: ImageOps.pad(image, (320, 320), color="white"),
    "black border": lambda image: ImageOps.expand(image, 60),
    "watermarked": lambda image: with_text(np.asarray(image), "@reposted", at=(0.85, 0.9)),
    "captioned in a bar": lambda image: with_text(
        np.asarray(ImageOps.pad(image, (320, 400))), "LOOK", at=(0.5, 0.1)
    ),
}
each_edit = pytest.mark.parametrize("edit", EDITS)


def edited(frame, edit):
    return np.asarray(EDITS[edit](Image.fromarray(frame)))


def reference(path):
    return fingerprint_reference(path, probe(path))


def scanned(path):
    fingerprinter = Fingerprinter()
    for frame in Decoder(path, probe(path), spacing=LOOK_SPACING):
        show_to([fingerprinter], frame)
    return fingerprinter.result()


def matches(known, query):
    return BankIndex.build([(1, "violence", known)]).match(query)


def sure_ranges(known, query):
    return [(match.start, match.end) for match in matches(known, query) if match.score >= 0.8]


def about(start, end):
    return [pytest.approx((start, end), abs=0.6)]


def card(words):
    return with_text(plain(0), words, 0.12, (0.5, 0.5))


@pytest.fixture
def clip(tmp_path):
    return lambda frames: write_video(tmp_path / "clip.mp4", frames, options={"crf": "32"})


@pytest.fixture
def picture(tmp_path):
    def save(pixels, quality=50):
        Image.fromarray(pixels).save(tmp_path / "picture.jpg", quality=quality)
        return tmp_path / "picture.jpg"

    return save


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return write_video(tmp_path_factory.mktemp("known") / "original.mp4", ORIGINAL)


@pytest.fixture(scope="module")
def known(original):
    return reference(original)


@each_edit
def test_a_trimmed_and_edited_copy_matches_from_end_to_end(known, clip, edit):
    copy = clip(edited(frame, edit) for frame in ORIGINAL[31:131])

    assert sure_ranges(known, scanned(copy)) == about(0, 4)


@pytest.mark.parametrize("turn", Image.Transpose)
def test_a_turned_copy_matches(known, clip, turn):
    turned = (np.asarray(Image.fromarray(frame).transpose(turn)) for frame in ORIGINAL[: 3 * FPS])
    assert sure_ranges(known, scanned(clip(turned))) == about(0, 3)


def test_a_few_seconds_inside_other_footage_match_where_they_are(known, clip):
    copy = clip([*footage(3.2, seed=8), *ORIGINAL[13 : 13 + 2 * FPS], *footage(3, seed=9)])

    assert sure_ranges(known, scanned(copy)) == about(3.2, 5.2)


def test_a_bright_logo_does_not_hide_smooth_footage(clip):
    frames = [frame.copy() for frame in ORIGINAL[:75]]
    known = reference(clip(frames))
    for frame in frames:
        frame[6:26, -90:-10] = 255

    assert sure_ranges(known, scanned(clip(frames))) == about(0, 3)


def test_scrolling_text_on_a_bare_page_matches_its_copy_and_not_other_text(clip):
    def scrolling(words):
        return [with_text(plain(255), words, 0.1, (0.5, 0.75 - n / 200), "black", None) for n in range(100)]

    offer = scrolling("Send one coin\nand get two back")
    known = reference(clip(offer))

    assert sure_ranges(known, scanned(clip(offer[10:]))) == about(0, 3.6)
    assert matches(known, scanned(clip(scrolling("Thanks to all of\nour supporters")))) == []


def test_a_copy_at_double_speed_matches(known, clip):
    assert sure_ranges(known, scanned(clip(ORIGINAL[::2]))) == about(0, 3)


@pytest.mark.parametrize("edit", ["re-encoded", "black border", "captioned in a bar"])
def test_unrelated_footage_does_not_match_though_it_is_framed_alike(clip, edit):
    known = reference(clip(edited(frame, edit) for frame in ORIGINAL[::3]))
    other = clip(edited(frame, edit) for seed in range(10, 20) for frame in footage(0.4, seed))

    assert known
    assert matches(known, scanned(other)) == []


@pytest.mark.parametrize("edit", ["re-encoded", "black border"])
@pytest.mark.parametrize("colour", [0, 255, (0, 0, 200)])
def test_blank_video_does_not_even_match_itself(clip, colour, edit):
    blank = clip(hold(edited(plain(colour), edit), 2))

    assert matches(reference(blank), scanned(blank)) == []


def test_a_shared_title_card_is_not_a_copy(clip):
    known = reference(clip([*hold(card("Thanks for watching"), 2), *ORIGINAL]))
    other = clip([*hold(card("Thanks for watching"), 2), *footage(2, seed=9)])

    assert matches(known, scanned(other)) == []


def test_a_card_that_is_the_whole_entry_is_worth_a_look_and_other_words_are_not(picture):
    known = reference(picture(card("Win a free phone"), 95))

    assert [
        0.6 <= match.score < 0.8 for match in matches(known, scanned(picture(card("Win a free phone"))))
    ] == [True]
    assert matches(known, scanned(picture(card("Our summer fair")))) == []


def test_a_drawing_in_flat_colours_is_not_taken_for_a_card(picture):
    drawing = Image.new("RGB", (640, 360), "skyblue")
    ImageDraw.Draw(drawing).polygon([(0, 360), (220, 40), (520, 360)], "darkgreen")
    ImageDraw.Draw(drawing).ellipse((380, 20, 600, 240), "darkred")

    assert sure_ranges(
        reference(picture(np.asarray(drawing), 95)), scanned(picture(np.asarray(drawing)))
    ) == [(0, 0)]


@each_edit
def test_an_edited_picture_matches_and_another_does_not(picture, edit):
    known = reference(picture(scene(1), 95))

    assert sure_ranges(known, scanned(picture(edited(scene(1), edit)))) == [(0, 0)]
    assert matches(known, scanned(picture(edited(scene(2), edit)))) == []


@pytest.mark.parametrize("turns", [1, 2, 3])
def test_a_turned_picture_matches(picture, turns):
    known = reference(picture(scene(1), 95))

    assert sure_ranges(known, scanned(picture(np.rot90(scene(1), turns)))) == [(0, 0)]


def test_a_known_picture_is_found_where_a_video_shows_it(picture, clip):
    video = clip([*footage(2, seed=8), *hold(scene(1), 2), *footage(2, seed=9)])

    assert sure_ranges(reference(picture(scene(1))), scanned(video)) == about(2, 4)


def test_a_still_from_a_known_video_is_worth_a_look(known, picture):
    (match,) = matches(known, scanned(picture(ORIGINAL[40])))

    assert 0.6 <= match.score < 0.8


def test_cover_art_does_not_make_audio_known(tmp_path):
    assert reference(write_audio(tmp_path / "a.mp3", tone(1), codec="mp3", cover=scene(1))) == Fingerprint()


@pytest.mark.parametrize(
    "write",
    [
        write_vpdq,
        lambda known: write_vpdq(known, True),
        lambda known: write_csv([ListedItem(fingerprint=known)]),
    ],
    ids=["vpdq lines", "vpdq json", "csv"],
)
def test_an_exported_entry_finds_copies_once_it_is_imported(known, clip, write):
    (item,) = read_hash_list(write(known), "list").items

    assert sure_ranges(item.fingerprint, scanned(clip(ORIGINAL[31:131]))) == about(0, 4)


def test_a_list_with_one_frame_a_second_finds_a_trimmed_copy(original, clip):
    fingerprinter = Fingerprinter(per_second=1)
    observe_frames(original, probe(original), [fingerprinter])
    (item,) = read_hash_list(write_vpdq(fingerprinter.result()), "list").items

    assert len(item.fingerprint) == 6
    assert sure_ranges(item.fingerprint, scanned(clip(ORIGINAL[11:]))) == [pytest.approx((0, 5.6), abs=1)]


@cache
def public_video(name):
    """Its bank entry and its scan, from one pass."""
    path, watchers = OUTSIDE_DATA / "copies" / name, [Fingerprinter(10), Fingerprinter()]
    observe_frames(path, probe(path), watchers)
    return [watcher.result() for watcher in watchers]


def chairs():
    names = sorted(path.name for path in OUTSIDE_DATA.glob("copies/chair-*.mp4"))
    assert len(names) > 1
    return [public_video(name) for name in names]


@needs_outside_data
def test_each_of_metas_edited_videos_matches_each_other_one_and_not_the_unrelated_one():
    for known, _ in chairs():
        for _, query in chairs():
            ((start, end),) = sure_ranges(known, query)
            assert end - start >= 18  # the shortest lasts 18.8 s
        assert matches(known, public_video("doorknob-hd-no-bar.mp4")[1]) == []


@needs_outside_data
def test_footage_of_a_mostly_bare_surface_matches_itself():
    assert sure_ranges(*public_video("doorknob-hd-no-bar.mp4")) == about(0, 4)


@needs_outside_data
@pytest.mark.parametrize("step", [1, 30], ids=["every frame", "one a second"])
def test_metas_own_vpdq_list_finds_each_edited_video(step):
    lines = (OUTSIDE_DATA / "copies/chair-orig-22-sd-bar.txt").read_bytes().splitlines()
    (item,) = read_hash_list(b"\n".join(lines[::step]), "list").items

    assert all(sure_ranges(item.fingerprint, query) for _, query in chairs())
    assert matches(item.fingerprint, public_video("doorknob-hd-no-bar.mp4")[1]) == []
