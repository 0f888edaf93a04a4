import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from moderation.errors import InputError
from moderation.hashing.fingerprint import Fingerprint, Fingerprinter, FrameHash, Trait
from moderation.hashing.index import BankIndex
from moderation.hashing.near_search import HashTable
from tests.support.clips import scene

seeded = settings(derandomize=True, deadline=None, max_examples=30)
HASHES = np.random.default_rng(0).integers(0, 256, (2000, 32), np.uint8)
TABLE = HashTable.build(HASHES)


def changed(row, bits):
    flips = np.zeros(256, bool)
    flips[list(bits)] = True
    return HASHES[row] ^ np.packbits(flips)


def video(rows, off_by=0, traits=0):
    """A frame a second, each `off_by` bits from a row of HASHES."""
    random = np.random.default_rng(1)
    hashes = (changed(row, random.permutation(256)[:off_by]).tobytes().hex() for row in rows)
    return Fingerprint.from_hashes(FrameHash(n, n + 1, pdq, 100, traits) for n, pdq in enumerate(hashes))


def ranges(query, known=None):
    index = BankIndex.build([(7, "hate", known or video(range(20)))])
    return [
        (match.start, match.end, "sure" if match.score >= 0.8 else "review") for match in index.match(query)
    ]


def joined(first, second):
    later = [
        frame._replace(start=frame.start + len(first), end=frame.end + len(first))
        for frame in second.hashes()
    ]
    return Fingerprint.from_hashes(first.hashes() + later)


@settings(seeded, max_examples=200)
@given(st.integers(0, len(HASHES) - 1), st.permutations(range(256)), st.integers(0, 31))
def test_every_hash_within_31_bits_is_found(row, bits, count):
    (found,) = TABLE.near(changed(row, bits[:count])[None], 31)

    assert set(map(tuple, found.T.tolist())) == {(0, row, count)}


def test_each_copied_stretch_has_its_own_range():
    query = video([100, 101, 3, 4, 5, 102, 103, 104, 105, 15, 16, 106])

    assert ranges(query) == [(2, 5, "sure"), (9, 11, "sure")]


def test_one_shared_frame_is_only_worth_a_look():
    assert ranges(video([100, 3, 101])) == [(1, 2, "review")]


def test_distant_frames_count_only_in_the_order_of_the_original():
    assert ranges(video(range(10), off_by=45)) == [(0, 10, "sure")]
    assert ranges(video(range(10)[::-1], off_by=45)) == []


def test_a_range_goes_on_through_frames_too_changed_to_be_found_alone():
    faint = video(range(3, 8), off_by=80)

    assert ranges(faint) == []
    assert ranges(joined(joined(video(range(3)), faint), video(range(100, 104)))) == [(0, 8, "sure")]


def test_plain_frames_count_only_if_they_are_most_of_the_entry():
    cards = video([18, 19], traits=Trait.PLAIN)

    assert ranges(cards) == []
    assert ranges(cards, known=cards) == [(0, 2, "sure")]


def test_entries_without_hashes_and_empty_queries_match_nothing():
    index = BankIndex.build(
        [(1, "spam", Fingerprint()), (2, "hate", video(range(3))), (3, "spam", Fingerprint())]
    )

    assert [(match.entry_id, match.category) for match in index.match(video(range(3)))] == [(2, "hate")]
    assert index.match(Fingerprint()) == index.match(video([50])) == []


@pytest.mark.parametrize("entries", [[], [(1, "hate", video(range(5)))]])
def test_a_saved_index_matches_as_the_built_one_does(entries, tmp_path):
    BankIndex.build(entries).save(tmp_path)

    matches = BankIndex.load(tmp_path).match(video(range(5)))

    assert matches == BankIndex.build(entries).match(video(range(5)))
    assert len(matches) == len(entries)


def test_saving_again_does_not_disturb_a_process_that_has_the_index_open(tmp_path):
    BankIndex.build([(1, "hate", video(range(5)))]).save(tmp_path)
    earlier = BankIndex.load(tmp_path)

    BankIndex.build([]).save(tmp_path)

    assert (len(earlier.match(video(range(5)))), len(BankIndex.load(tmp_path))) == (1, 0)


@pytest.mark.parametrize("kept", [0, 50, 400, -200])
def test_an_index_that_was_cut_off_is_refused(kept, tmp_path):
    BankIndex.build([(1, "hate", video(range(5)))]).save(tmp_path)
    (path,) = tmp_path.iterdir()
    path.write_bytes(path.read_bytes()[:kept])

    with pytest.raises(OSError, match="damaged"):
        BankIndex.load(tmp_path)


def test_a_fingerprint_survives_storage_and_a_damaged_one_is_refused():
    stored = video(range(5)).to_bytes()

    assert Fingerprint.from_bytes(memoryview(stored)) == video(range(5))
    with pytest.raises(InputError, match="damaged"):
        Fingerprint.from_bytes(stored[:-3])
    with pytest.raises(InputError, match="not a fingerprint"):
        Fingerprint.from_bytes(stored[1:])


def test_a_still_scene_is_stored_once_however_long_it_lasts():
    fingerprinter = Fingerprinter()
    for time in range(60):
        fingerprinter.observe(time, scene(1, (256, 144))[..., 1])

    assert {(frame.start, round(frame.end)) for frame in fingerprinter.result().hashes()} == {(0, 59)}


untidy = st.lists(
    st.builds(
        lambda start, length, row, traits: FrameHash(
            start, start + length, HASHES[row].tobytes().hex(), 100, traits
        ),
        st.integers(0, 12),
        st.sampled_from([0, 0.1, 1, 30]),
        st.integers(0, 9),
        st.integers(0, 7),
    ),
    max_size=12,
).map(Fingerprint.from_hashes)


@settings(seeded, max_examples=100)
@given(untidy, untidy)
def test_whatever_the_times_in_a_list_a_match_lies_within_the_query(known, query):
    for match in BankIndex.build([(1, "hate", known)]).match(query):
        assert query.records["start"].min() <= match.start * 1000 <= match.end * 1000
        assert round(match.end * 1000) <= query.records["end"].max()
        assert 0.6 <= match.score < 1


@seeded
@given(st.integers(1, 70), st.integers(1, 70), st.integers(0, 20), st.sampled_from([0, 128, 255]))
def test_a_frame_of_any_size_in_any_border_matches_itself_or_has_no_hash(width, height, border, level):
    noise = np.random.default_rng(width).integers(0, 256, (height, width), np.uint8)
    fingerprinter = Fingerprinter()
    fingerprinter.observe(0, np.pad(noise, border, constant_values=level))
    query = fingerprinter.result()

    assert bool(BankIndex.build([(1, "hate", query)]).match(query)) == bool(query.without_variants())
