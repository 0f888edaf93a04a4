import numpy as np
import pillow_heif
import pytest
from PIL import ExifTags, Image, ImageDraw

from moderation.media.decoding import Decoder
from moderation.media.probe import probe
from tests.support.clips import cut_off, difference, scene

pillow_heif.register_heif_opener()


def read(path):
    info = probe(path)
    decoder = Decoder(path, info)
    return info, list(decoder), decoder.gaps


@pytest.mark.parametrize(
    ("name", "mode"),
    [
        ("a.jpg", "RGB"),
        ("a.jpg", "CMYK"),
        ("a.png", "RGBA"),
        ("a.webp", "RGB"),
        ("a.gif", "RGB"),
        ("a.bmp", "RGB"),
        ("a.tiff", "RGB"),
        ("a.avif", "RGB"),
        ("a.heic", "RGB"),
    ],
)
def test_a_picture_is_one_frame_with_no_duration(tmp_path, name, mode):
    Image.fromarray(scene(1)).convert(mode).save(tmp_path / name)

    info, (frame,), gaps = read(tmp_path / name)

    assert (info.is_picture, info.duration, info.width, info.height, gaps) == (True, 0, 320, 180, [])
    assert difference(frame.rgb(320), scene(1)) < 6


def test_a_phone_photo_is_turned_upright(tmp_path):
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    Image.fromarray(np.rot90(scene(1))).save(tmp_path / "a.jpg", exif=exif)

    info, (frame,), _ = read(tmp_path / "a.jpg")

    assert (info.width, info.height) == (320, 180)
    assert difference(frame.rgb(320), scene(1)) < 5


def test_a_heic_of_tiles_is_joined_and_turned_upright(tmp_path, monkeypatch):
    monkeypatch.setattr(pillow_heif.options, "GRID_TILE_SIZE", 128)
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    Image.fromarray(np.rot90(scene(1))).save(tmp_path / "a.heic", exif=exif.tobytes(), quality=90)
    assert b"grid" in (tmp_path / "a.heic").read_bytes()

    info, (frame,), _ = read(tmp_path / "a.heic")

    assert (info.container, info.width, info.height, info.browser_playable) == ("heif", 320, 180, False)
    assert difference(frame.rgb(320), scene(1)) < 5


def test_each_picture_of_a_heic_is_shown(tmp_path):
    first, second = (Image.fromarray(scene(seed)) for seed in (1, 2))
    first.save(tmp_path / "a.heic", save_all=True, append_images=[second], primary_index=1)

    _, frames, gaps = read(tmp_path / "a.heic")

    assert [difference(frame.rgb(320), scene(seed)) < 6 for seed, frame in enumerate(frames, 1)] == [True] * 2
    assert not gaps


def test_sixteen_bit_grey_is_scaled_and_not_clipped_to_white(tmp_path):
    grey = scene(1)[..., 1]
    Image.fromarray(grey.astype(np.uint16) * 257).save(tmp_path / "a.png")

    _, (frame,), _ = read(tmp_path / "a.png")

    assert difference(frame.rgb(320)[..., 0], grey) < 1


@pytest.mark.parametrize("level", [0, 255])
def test_a_drawing_on_a_transparent_ground_stays_visible(tmp_path, level):
    image = Image.new("RGBA", (100, 100), (level, level, level, 0))
    ImageDraw.Draw(image).rectangle((40, 40, 60, 60), (level, level, level, 255))
    image.save(tmp_path / "a.png")

    _, (frame,), _ = read(tmp_path / "a.png")

    assert (frame.luma(100)[50, 50], frame.luma(100)[5, 5]) == (level, 255 - level)


@pytest.mark.parametrize("name", ["a.gif", "a.webp", "a.png"])
def test_each_frame_of_an_animation_has_its_time(tmp_path, name):
    first, second = (Image.fromarray(scene(seed)) for seed in (1, 2))
    first.save(tmp_path / name, save_all=True, append_images=[second], duration=[300, 700])

    info, frames, gaps = read(tmp_path / name)

    assert (info.is_picture, info.duration, gaps) == (False, 1, [])
    assert [(frame.time, frame.until) for frame in frames] == [(0, 0.3), (0.3, 1)]
    assert difference(frames[1].rgb(320), scene(2)) < 6


@pytest.mark.parametrize("name", ["a.jpg", "a.png"])
def test_a_picture_that_was_cut_off_gives_the_rows_that_decode_and_a_gap(tmp_path, name):
    Image.fromarray(scene(1)).save(tmp_path / name)

    info, (frame,), (gap,) = read(cut_off(tmp_path / name, 0.6))

    assert info.damage == gap.reason == "the picture is damaged or cut off"
    assert difference(frame.rgb(320)[:40], scene(1)[:40]) < 5
