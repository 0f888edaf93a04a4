import random
from io import BytesIO

import numpy as np
import pytest
from PIL import Image

from moderation.media import container
from moderation.media.audio import RATE, AudioReader, audio_tracks
from moderation.media.decoding import Decoder
from moderation.media.inventory import MOST_EXTRAS, Fate, take_inventory
from moderation.media.playback import make_playback_copy
from moderation.media.probe import probe
from tests.support.clips import cut_off, hold, plain, scene, tone, write_audio, write_video
from tests.support.containers import (
    end_to_end,
    jpeg,
    muxed,
    relabelled,
    with_exif_thumbnail,
    with_late_sound,
)

SIZE = (64, 48)


def fates(path):
    return [entry.fate for entry in take_inventory(path, probe(path))]


def heard(path):
    info = probe(path)
    readers = [AudioReader(path, info, track) for track in audio_tracks(path)] if info.has_audio else []
    return [np.concatenate(list(reader), axis=1).mean(axis=0) for reader in readers]


def pitches(samples):
    """The tones in it, in hundreds of hertz."""
    pieces = samples[: len(samples) // 1600 * 1600].reshape(-1, 1600)
    return {round(np.abs(np.fft.rfft(each)).argmax() / 10) for each in pieces if each.std() > 0.15}


def reached(path):
    """The marks that scorers would be given, if they did as the inventory says."""
    info, marks = probe(path), set()
    entries = take_inventory(path, info)
    for track in (None, *(entry.stream for entry in entries if entry.fate is Fate.TRACK)):
        marks |= {round(frame.rgb(8).mean() / 12) for frame in Decoder(path, info, track=track)}
    for number, entry in enumerate(entries):
        assert entry.fate is not Fate.GAP
        if entry.fate is Fate.FILE:
            with (inner := path.with_name(f"{path.name}-{number}")).open("wb") as file:
                entry.copy_to(file)
            marks |= reached(inner)
    return marks.union(*map(pitches, heard(path)))


class Builder:
    """Makes files in which each picture is one grey and each sound one tone, both named by a number: its mark."""

    def __init__(self, folder, seed):
        self.folder, self.random, self.marks, self.files = folder, random.Random(seed), set(), 0

    def mark(self):
        self.marks.add(mark := len(self.marks) + 2)
        return mark

    def path(self, suffix):
        self.files += 1
        return self.folder / f"{self.files}.{suffix}"

    def some(self, make, least=0):
        return [make() for _ in range(self.random.randint(least, 2))]

    def picture(self):
        return plain(12 * self.mark(), SIZE)

    def tone(self, rate=22050):
        return tone(0.5, rate, 100 * self.mark())

    def video(self):
        return write_video(self.path("mp4"), [self.picture()] * self.random.choice([1, 3]), fps=5)

    def sound(self):
        return write_audio(self.path("m4a"), self.tone())

    def mp4(self):
        tracks = self.some(self.video) + self.some(self.sound) or [self.sound()]
        return muxed(
            self.path("mp4"), self.random.sample(tracks, len(tracks)), covers=self.some(self.picture)
        )

    def mkv(self):
        def attachment():
            if self.random.random() < 0.5:
                return "cover.jpg", "image/jpeg", jpeg(self.picture())
            return (
                "more",
                "application/octet-stream",
                self.random.choice([self.video, self.ogg])().read_bytes(),
            )

        tracks = self.some(self.video) + self.some(self.sound) or [self.video()]
        return muxed(self.path("mkv"), tracks, attachments=self.some(attachment))

    def ogg(self):
        def track():
            codec, rate = self.random.choice([("libopus", 48000), ("flac", 16000), ("flac", 44100)])
            return write_audio(self.path("ogg"), self.tone(rate), rate=rate, codec=codec)

        def link():
            return muxed(self.path("ogg"), self.some(track, 1))

        return end_to_end(self.path("ogg"), link(), *self.some(link))

    def late(self):
        path = self.path(self.random.choice(["ts", "flv"]))
        return with_late_sound(path, hold(self.picture(), 102, 1), self.tone(), 100, fps=1)

    def photo(self):
        still = self.random.choice([lambda: with_exif_thumbnail(self.picture(), self.picture()), self.stereo])
        return end_to_end(self.path("jpg"), still(), *([self.mp4()] if self.random.random() < 0.7 else []))

    def stereo(self):
        left, right, encoded = Image.fromarray(self.picture()), Image.fromarray(self.picture()), BytesIO()
        left.save(encoded, "MPO", save_all=True, append_images=[right])
        with Image.open(encoded) as saved:
            listed = saved.mpinfo[0xB002][1]
        entry = listed["Size"].to_bytes(4, "little") + listed["DataOffset"].to_bytes(4, "little")
        return encoded.getvalue().replace(bytes(4) + entry, b"\2\0\2\0" + entry)  # the other eye's view


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", ["mp4", "mkv", "ogg", "late", "photo"])
def test_every_picture_and_sound_in_a_generated_file_is_reached(tmp_path, kind, seed):
    builder = Builder(tmp_path, f"{kind} {seed}")
    path = getattr(builder, kind)()

    assert reached(path) == builder.marks


def test_a_chain_is_one_whole_track_for_scorers_and_reviewers(tmp_path):
    links = [
        write_audio(tmp_path / "a.ogg", tone(1, 16000, 400), rate=16000, codec="flac"),
        write_audio(tmp_path / "b.ogg", np.stack([tone(2, 48000, 900)] * 2), rate=48000, codec="libopus"),
    ]
    path = end_to_end(tmp_path / "chain.ogg", *links)

    info = probe(path)

    assert (info.duration, info.damage) == (pytest.approx(3, abs=0.05), "")
    for (sound,) in (heard(path), heard(make_playback_copy(path, info, tmp_path))):
        assert (pitches(sound[:RATE]), pitches(sound[RATE + 1600 :])) == ({4}, {9})
        assert len(sound) / RATE == pytest.approx(3, abs=0.1)
    assert probe(cut_off(path, 0.9)).damage


def test_sound_that_begins_midway_keeps_its_time(tmp_path):
    (sound,) = heard(with_late_sound(tmp_path / "a.ts", hold(scene(1), 12, 5), tone(1), 10))

    assert np.flatnonzero(np.abs(sound) > 0.2)[0] / RATE == pytest.approx(10, abs=0.2)


def test_a_track_that_begins_too_late_to_be_listed_is_a_gap(tmp_path, monkeypatch):
    monkeypatch.setitem(container._HELD_IN_MEMORY, "probesize", "500")

    assert Fate.GAP in fates(with_late_sound(tmp_path / "a.flv", hold(scene(1), 102, 1), tone(1), 100, fps=1))


@pytest.mark.parametrize(
    ("name", "seconds", "is_twin"), [(b"apac", 1, True), (b"apac", 3, False), (b"zzzz", 1, False)]
)
def test_only_spatial_sound_beside_a_track_as_long_is_a_twin(tmp_path, name, seconds, is_twin):
    ordinary = write_audio(tmp_path / "a.mov", tone(1))
    other = write_audio(tmp_path / "b.mov", tone(seconds), codec="pcm_s16be")
    path = relabelled(muxed(tmp_path / "c.mov", [ordinary, other]), b"twos", name)

    readers = [AudioReader(path, probe(path), track) for track in audio_tracks(path)]
    for reader in readers:
        list(reader)

    assert (Fate.TWIN in fates(path), any(reader.gaps for reader in readers)) == (is_twin, not is_twin)


def test_a_thumbnail_of_the_picture_itself_is_a_twin(tmp_path):
    small = np.asarray(Image.fromarray(scene(1)).resize((160, 90)))
    path = end_to_end(tmp_path / "a.jpg", with_exif_thumbnail(scene(1), small))

    assert (fates(path), probe(path).extras) == ([Fate.MAIN, Fate.TWIN], "")


def test_extras_over_the_limit_are_gaps_and_fonts_are_not_counted(tmp_path):
    pictures = [(f"{n}.jpg", "image/jpeg", jpeg(scene(n))) for n in range(MOST_EXTRAS + 1)]
    font = ("a.otf", "font/otf", b"OTTO" + bytes(50))
    video = write_video(tmp_path / "a.mp4", [scene(1)] * 2)

    found = fates(muxed(tmp_path / "b.mkv", [video], attachments=[font, *pictures]))

    assert found == [Fate.MAIN, Fate.UNSHOWN, *[Fate.FILE] * MOST_EXTRAS, Fate.GAP]
