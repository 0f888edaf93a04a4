import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from moderation.evidence import Cue
from moderation.lib.options import WindowRules
from moderation.transcripts.windows import lay_windows

DEFAULT = WindowRules()


def by_the_rule(cues, duration, rules):
    """The rule as the manual states it, one window after another."""
    last = max(cue.end for cue in cues)
    window = min(max((duration or last) / rules.per_video, rules.min_seconds), rules.max_seconds)
    stride = max(window - max(rules.min_overlap, rules.overlap_share * window), 1)
    windows = []
    for k in range(int(last / stride) + 2):
        start, end = k * stride, k * stride + window
        members = [place for place, cue in enumerate(cues) if cue.start < end and cue.end > start]
        if members and (not windows or members != windows[-1][2]):
            windows.append((start, end, members))
    return windows


def seconds(least, most):
    """Whole seconds often fall exactly on a window's edge."""
    return st.integers(max(round(least), 1), most) | st.floats(least, most).map(lambda time: round(time, 3))


CUES = st.lists(st.tuples(st.just(0) | seconds(0, 600), seconds(0.001, 150)), min_size=1, max_size=12).map(
    lambda drawn: [Cue(start, start + length, "words") for start, length in sorted(drawn)]
)
RULES = st.just(DEFAULT) | st.builds(
    WindowRules,
    per_video=seconds(1, 100),
    min_seconds=seconds(1, 30),
    max_seconds=seconds(30, 200),
    min_overlap=seconds(0, 40),
    overlap_share=st.floats(0, 0.99),
)


@settings(derandomize=True, max_examples=400, deadline=None)
@given(CUES, st.none() | seconds(1, 8000), RULES)
def test_windows_are_exactly_those_of_the_rule(cues, duration, rules):
    assert list(lay_windows(cues, duration, rules)) == by_the_rule(cues, duration, rules)


@pytest.mark.parametrize(("duration", "window", "stride"), [(60, 20, 15), (2400, 60, 51), (9000, 120, 102)])
def test_the_window_grows_with_the_duration_between_its_bounds(duration, window, stride):
    cues = [Cue(n, n + 1, "words") for n in range(300)]
    first, second, *_ = lay_windows(cues, duration, DEFAULT)
    assert (first.start, first.end, second.start) == (0, window, stride)


def test_no_cues_give_no_windows():
    assert list(lay_windows([], 60, DEFAULT)) == []


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.tuples(st.sampled_from("a😀"), st.integers(1, 11_000)), min_size=1, max_size=8))
def test_a_window_is_split_between_cues_only_above_10000_utf16_units(drawn):
    cues = [Cue(n, n + 1, letter * count) for n, (letter, count) in enumerate(drawn)]
    parts = [list(window.members) for window in lay_windows(cues, 10, DEFAULT)]

    def units(members):
        return len(" ".join(cues[place].text for place in members).encode("utf-16-le")) // 2

    assert [place for part in parts for place in part] == list(range(len(cues)))
    assert all(len(part) == 1 or units(part) <= 10_000 for part in parts)
    assert all(units([*part, part[-1] + 1]) > 10_000 for part in parts[:-1])


def test_a_cue_a_thousand_years_in_gets_its_window_at_once():
    late = Cue(3.2e10, 3.2e10 + 1, "late")
    _, window = lay_windows([Cue(0, 1, "early"), late], 10, DEFAULT)
    assert window.start < late.end
    assert window.end > late.start


def test_thousands_of_cues_that_last_for_hours_are_each_held_once():
    cues = [Cue(20 * n, 200_000, "words") for n in range(3000)]
    held = [place for window in lay_windows(cues, 60, DEFAULT) for place in window.members]
    assert held == list(range(3000))
