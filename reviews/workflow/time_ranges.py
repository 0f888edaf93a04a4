"""Arithmetic on stretches of time, each a pair of start and end in seconds."""

from collections.abc import Iterable, Sequence

Stretch = Sequence[float]

_JOIN_SECONDS = 0.3  # a browser reports its position only about four times a second


def merge(stretches: Iterable[Stretch]) -> list[list[float]]:
    """In order and apart."""
    merged: list[list[float]] = []
    for start, end in sorted((start, end) for start, end in stretches if end > start):
        if merged and start <= merged[-1][1] + _JOIN_SECONDS:
            merged[-1][1] = max(merged[-1][1], end)
        else:
            merged.append([start, end])
    return merged


def overlap(merged: Iterable[Stretch], start: float, end: float) -> float:
    """How many seconds from `start` to `end` the stretches cover."""
    return sum(max(min(end, until) - max(start, since), 0) for since, until in merged)
