"""Draw a report as one SVG picture: the trade-off over thresholds, then bars by category and by group."""

import re
from collections.abc import Iterator, Sequence
from html import escape

from moderation.judgement.result_document import Document

_WIDTH, _LEFT, _RIGHT = 760, 170, 610
_CURVE_TOP, _CURVE_HEIGHT = 110, 220
_BAR = 13
_MAX_ROWS = 40
_WRONG, _RIGHTLY = "#d55e00", "#0072b2"  # told apart with any kind of colour blindness
_GRID, _FAINT = "#dddddd", "#555555"


def draw(report: Document) -> str:
    policy = report["policy"]
    parts = [
        _text(24, 34, f"Reelcheck on {report['items']:,} items, {policy}", size=18, weight="bold"),
        *_curve(report),
    ]
    top = _CURVE_TOP + _CURVE_HEIGHT + 80
    categories = [(name, its["false_alarms"], its["recall"]) for name, its in report["categories"].items()]
    groups = [
        (name, its["harmless"]["held"], its["harmful"]["held"]) for name, its in report["groups"].items()
    ]
    for title, names, rows in (
        ("By category", ("false alarms", "recall"), categories),
        ("By group" if len(groups) > 1 else "In all", ("harmless held", "harmful held"), groups),
    ):
        if rows:
            bars, top = _bars(top, title, names, rows)
            parts += bars
    parts.append(_text(24, top - 10, "Thin lines are 95% intervals.", colour=_FAINT))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{top + 10}" '
        f'viewBox="0 0 {_WIDTH} {top + 10}" font-family="sans-serif" role="img">\n'
        "<title>What Reelcheck held, rightly and wrongly</title>\n"
        '<rect width="100%" height="100%" fill="white"/>\n' + "\n".join(parts) + "\n</svg>\n"
    )


def _curve(report: Document) -> Iterator[str]:
    def y(share: float) -> float:
        return _CURVE_TOP + (1 - share) * _CURVE_HEIGHT

    yield from _heading(_CURVE_TOP - 36, "If every threshold were…", ("harmless held", "harmful held"))
    for step in range(5):
        yield _line(_LEFT, y(step / 4), _RIGHT, y(step / 4), _GRID)
        yield _text(_LEFT - 8, y(step / 4) + 4, f"{step / 4:.0%}", anchor="end", colour=_FAINT)
    for step in range(11):
        yield _line(_x(step / 10), y(0), _x(step / 10), y(1), _GRID)
        yield _text(_x(step / 10), y(0) + 18, f"{step / 10:.1f}", anchor="middle", colour=_FAINT)
    yield _text(_x(0.5), y(0) + 36, "review threshold", anchor="middle", colour=_FAINT)
    for key, colour in (("harmless_held", _WRONG), ("harmful_held", _RIGHTLY)):
        points = [(_x(each["threshold"]), y(each[key])) for each in report["curve"] if each[key] is not None]
        if points:
            path = " ".join(f"{across:.1f},{down:.1f}" for across, down in points)
            yield f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="2"/>'
            yield from (f'<circle cx="{a:.1f}" cy="{b:.1f}" r="3" fill="{colour}"/>' for a, b in points)


def _bars(
    top: int, title: str, names: tuple[str, str], rows: Sequence[tuple[str, Document, Document]]
) -> tuple[list[str], int]:
    """The shapes, and where the next panel may start."""
    if len(rows) > _MAX_ROWS:
        title = f"{title}: {_MAX_ROWS} of {len(rows)}"
        rows = sorted(rows, key=lambda row: -row[1]["count"])[:_MAX_ROWS]
    parts, y = list(_heading(top, title, names)), top + 18
    for name, *shares in rows:
        parts.append(_text(_LEFT - 8, y + 11, name if len(name) < 23 else f"…{name[-21:]}", anchor="end"))
        for share, colour in zip(shares, (_WRONG, _RIGHTLY), strict=True):
            if share["of"]:
                parts += _bar(y, share, colour)
                y += _BAR + 2
        y += 8
    return parts, y + 36


def _bar(y: int, share: Document, colour: str) -> Iterator[str]:
    low, high = share["interval"]
    for end, fill in ((1, "#f0f0f0"), (share["share"], colour)):
        yield f'<rect x="{_LEFT}" y="{y}" width="{_x(end) - _LEFT:.1f}" height="{_BAR}" fill="{fill}"/>'
    yield _line(_x(low), y + _BAR / 2, _x(high), y + _BAR / 2, "black")
    yield _text(_RIGHT + 8, y + 11, f"{share['share']:.1%} of {share['of']:,}", colour=colour)


def _heading(y: int, title: str, names: tuple[str, str]) -> Iterator[str]:
    yield _text(24, y, title, size=14, weight="bold")
    for x, name, colour in zip((_RIGHT - 240, _RIGHT - 100), names, (_WRONG, _RIGHTLY), strict=True):
        yield f'<rect x="{x}" y="{y - 10}" width="11" height="11" fill="{colour}"/>'
        yield _text(x + 16, y, name)


def _x(share: float) -> float:
    return _LEFT + share * (_RIGHT - _LEFT)


def _line(x1: float, y1: float, x2: float, y2: float, colour: str) -> str:
    return f'<line x1="{x1:.1f}" y1="{y1:.1f}" x2="{x2:.1f}" y2="{y2:.1f}" stroke="{colour}"/>'


def _text(
    x: float,
    y: float,
    words: str,
    *,
    size: int = 12,
    anchor: str = "start",
    weight: str = "normal",
    colour: str = "black",
) -> str:
    words = escape(re.sub("[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", words))  # XML cannot hold these
    style = f'font-size="{size}" text-anchor="{anchor}" font-weight="{weight}" fill="{colour}"'
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{words}</text>'
