import csv

import pytest

from moderation.analysis.stages.pictures import analyse_pictures
from moderation.lib.options import SamplingRules
from moderation.media.probe import probe
from tests.support.outside_data import OUTSIDE_DATA, needs_outside_data

LISTING = OUTSIDE_DATA / "media" / "expected.tsv"
ROWS = list(csv.DictReader(LISTING.read_text().splitlines(), delimiter="\t")) if LISTING.exists() else []


@needs_outside_data
@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["file"])
def test_a_public_file_is_described_as_listed_and_sampled_throughout(row):
    path = LISTING.with_name(row["file"])

    info = probe(path)
    pictures = analyse_pictures(path, info, scorers=[], sampling=SamplingRules())

    assert info.duration == pytest.approx(float(row["duration"]), abs=0.002 if info.has_video else 0.06)
    flags = [str(int(flag)) for flag in (info.has_video, info.has_audio, info.text_tracks > 0)]
    assert flags == [row["has_video"], row["has_audio"], row["has_subtitles"]]
    assert (f"{info.width}x{info.height}" if info.has_video else "-") == row["displayed"]
    codecs = [codec for codec in (info.video_codec, info.audio_codec) if codec]
    assert codecs == row["codec"].split("+")[: len(codecs)]
    assert (info.damage, pictures.gaps, pictures.skipped) == ("", (), ())
    covered = sum(frame.end - frame.start for frame in pictures.frames)
    assert covered == pytest.approx(info.duration if info.has_video or info.has_cover else 0, abs=0.01)
