"""What to hash in a frame: the picture without its bars, and whether it is more than a card."""

import numpy as np
from numpy.typing import NDArray

from moderation.hashing.pdq import Grid
from moderation.media.black_bars import BLACK, SMALLEST_SIDE

Span = tuple[float, float]

_STRAY_SHARE = 0.02  # of a line: specks and noise
_LOGO_SHARE = 0.3  # of a line: a logo that reaches from the picture into a bar
_EDGE_JUMP = 0.4
_MAIN_SHARE = 0.7
_PLAIN_SHARE = 0.8
_GROUND_SHARE = 0.7
_MARGIN = 11  # of the grid's 64 lines
_EVEN = 5  # grey levels


def contrast_with_bars(luma: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Recolour the frame so that its bars are black: each pixel becomes its distance from their colour."""
    for edges in (luma[[0, -1]].ravel(), luma[:, [0, -1]].ravel()):
        tenth = len(edges) // 10
        darkest, level, lightest = np.sort(edges)[[tenth, len(edges) // 2, -1 - tenth]].tolist()
        if lightest <= BLACK:
            break
        if lightest - darkest <= _EVEN:
            return np.minimum(2 * np.abs(np.arange(256) - level), 255).astype(np.uint8).take(luma)
    return luma


def main_picture(luma: NDArray[np.uint8]) -> tuple[Span, Span]:
    """Find the picture's rows and columns between black bars, to a quarter of a pixel, ignoring logos in the bars."""
    lit = luma > BLACK
    top, bottom = _main_run(lit)
    left, right = _main_run(lit[top:bottom].T)
    if right - left < luma.shape[1]:
        top, bottom = _main_run(lit[:, left:right])
    return _refine(luma[:, left:right], top, bottom), _refine(luma[top:bottom].T, left, right)


def middle(rows: Span, columns: Span, grid: Grid) -> tuple[Span, Span, Grid]:
    """The part that corner logos, banners and subtitles leave alone."""

    def narrowed(start: float, stop: float) -> Span:
        margin = (stop - start) * _MARGIN / len(grid)
        return start + margin, stop - margin

    return narrowed(*rows), narrowed(*columns), grid[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN]


def is_only_marks(contrast: NDArray[np.uint8], rows: Span, columns: Span) -> bool:
    """Whether the "picture" is just some words, and what looked like bars is the ground behind them."""
    picture = _within(contrast, rows, columns)
    return picture.size < contrast.size / 4 and bool(np.mean(picture > BLACK) < _PLAIN_SHARE)


def is_plain(luma: NDArray[np.uint8], rows: Span, columns: Span, grid: Grid) -> bool:
    """Whether it is a few marks on an even ground. Different title cards have much the same hash."""
    # The hash is blind to what is the same along every row or every column, such as stripes or a fade.
    rest = grid[::2, ::2] - np.sort(grid[::2, ::2], axis=0)[len(grid) // 4]
    rest -= np.sort(rest, axis=1)[:, len(grid) // 4, None]
    if np.count_nonzero(np.abs(rest) <= 2 * _EVEN) < _GROUND_SHARE * rest.size:
        return False
    levels = _within(luma, rows, columns).astype(np.int16)
    slopes = np.abs(levels[1::2, 1:] - levels[1::2, :-1]) + np.abs(levels[1::2, 1:] - levels[:-1:2, 1:])
    return bool(np.count_nonzero(slopes <= 2) >= _PLAIN_SHARE * slopes.size)


def _within(luma: NDArray[np.uint8], rows: Span, columns: Span) -> NDArray[np.uint8]:
    return luma[int(rows[0]) : int(rows[1]), int(columns[0]) : int(columns[1])]


def _main_run(lit: NDArray[np.bool_]) -> tuple[int, int]:
    shares = lit.sum(axis=1, dtype=np.int32) / lit.shape[1]
    if shares.min() > _LOGO_SHARE:
        return 0, len(shares)
    start, stop = _heaviest_run(shares, _STRAY_SHARE)
    inner_start, inner_stop = _heaviest_run(shares, _LOGO_SHARE)
    if inner_start > start and shares[inner_start + 1] - shares[max(inner_start - 2, 0)] > _EDGE_JUMP:
        start = inner_start
    if inner_stop < stop and shares[inner_stop - 2] - shares[inner_stop : inner_stop + 2][-1] > _EDGE_JUMP:
        stop = inner_stop
    return start, stop


def _heaviest_run(shares: NDArray[np.float64], floor: float) -> tuple[int, int]:
    """The run of lines above the floor that holds most of what is lit, or else all the runs."""
    edges = np.flatnonzero(np.diff(shares > floor, prepend=False, append=False))
    if len(edges):
        totals = np.concatenate([[0], shares.cumsum()])
        weights = totals[edges[1::2]] - totals[edges[::2]]
        best = 2 * int(weights.argmax())
        start, stop = edges[best : best + 2] if weights.max() >= _MAIN_SHARE * totals[-1] else edges[[0, -1]]
        if stop - start >= SMALLEST_SIDE:
            return int(start), int(stop)
    return 0, len(shares)


def _refine(lines: NDArray[np.uint8], start: int, stop: int) -> Span:
    """Place a run's edges to a quarter of a line. A bar that ends within a line dims it in proportion."""

    def covered(edge: int, inner: int) -> float:
        return round(4 * max(0.0, 1 - float(lines[edge].sum()) / max(float(lines[inner].sum()), 1))) / 4

    return (
        start + (covered(start, start + 1) if start else 0),
        stop - (covered(stop - 1, stop - 2) if stop < len(lines) else 0),
    )
