import av
import pytest

from moderation.evidence import Gap
from moderation.lib.options import Limits
from moderation.media.missing_parts import TAG, MissingParts, read_missing_parts
from moderation.media.probe import probe
from tests.support.clips import footage, write_video


def noted(folder, note):
    """A clip of one second that starts at 2 s, with this in its tag."""
    clip, path = write_video(folder / "clip.mp4", footage(1), start=2), folder / "noted.mp4"
    with av.open(clip) as source, av.open(path, "w", options={"movflags": "use_metadata_tags"}) as output:
        output.metadata[TAG] = note
        stream = output.add_stream_from_template(source.streams[0], opaque=True)
        for packet in source.demux():
            if packet.size:
                packet.stream = stream
                output.mux(packet)
    return path


def test_what_is_missing_at_either_end_keeps_its_seconds(tmp_path):
    missing = MissingParts.of(5, [Gap(3, 5, "lost"), Gap(1, 2, "lost"), Gap(0, 1, "lost")], [])
    path = noted(tmp_path, missing.to_tag())
    assert read_missing_parts(path).pictures == (Gap(0, 2, "lost"), Gap(3, 5, "lost"))
    assert (probe(path).origin, probe(path).duration) == (0, 5)
    assert probe(path, Limits(max_seconds=4)).duration == 4


def test_very_many_gaps_are_all_still_covered(tmp_path):
    missing = MissingParts.of(5000, [], [Gap(4 * n, 4 * n + 2, "lost") for n in range(1000)])
    words = read_missing_parts(noted(tmp_path, missing.to_tag())).words
    assert all(any(gap.start < 4 * n + 1 < gap.end for gap in words) for n in range(1000))


@pytest.mark.parametrize("note", ["words", "[9, [], []]", '[NaN, [[0, 1, "a"]], []]', '[9, [[0, "a"]], []]'])
def test_a_tag_that_notes_no_gap_changes_nothing(tmp_path, note):
    path = noted(tmp_path, note)
    assert (read_missing_parts(path), probe(path).duration) == (None, 1)
