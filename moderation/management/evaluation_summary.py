"""The report of `reelcheck evaluate`, for people to read in a terminal."""

from collections.abc import Iterable, Iterator, Sequence

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from moderation.categories import Source
from moderation.judgement.result_document import Document
from moderation.lib.timecode import timecode
from moderation.management.summary import printable, verdict_label

_BAR = 20
_EIGHTHS = " ▏▎▍▌▋▊▉"
_MAX_WORDS_SHOWN = 200  # characters


def summarise_report(report: Document) -> Iterator[RenderableType]:
    yield Text(f"{report['items']:,} items, judged by {report['policy']}", "bold")
    yield from _overall(report)
    if causes := report["why_harmless_held"]:
        rows = [(cause, f"{count:,}") for cause, count in causes.items()]
        yield from _table(("Why harmless items were held", "items"), rows)
    if count := report["held_for_unlabelled_categories"]:
        yield Text(f"Held only for categories that their labels leave unknown: {count:,}", "dim")
    yield from _categories(report["categories"])
    if len(report["groups"]) > 1:
        yield from _groups(report["groups"])
    points = [point for point in report["curve"] if round(point["threshold"] * 20) % 2 == 0]
    bars = [
        (f"{each['threshold']:.1f}", _bar(each["harmless_held"], "red"), _bar(each["harmful_held"], "blue"))
        for each in points
    ]
    yield from _table(("Threshold", "harmless held", "harmful held"), bars, justify="left")
    yield from _mistakes("Worst false alarms", report["worst_false_alarms"])
    yield from _mistakes("Worst misses", report["worst_misses"])


def _overall(report: Document) -> Iterator[RenderableType]:
    rows: list[tuple[str, ...]] = []
    for kind in ("harmless", "harmful", "all"):
        held = report[kind]["held"]
        if held["of"] and (kind != "all" or len(rows) > 1):
            interval = "{:.0%}–{:.0%}".format(*held["interval"])
            rows.append((kind, _share(held), interval, _share(report[kind]["quarantined"])))
    yield from _table(("Right answer", "held", "95% interval", "quarantined"), rows)
    if report["auprc"] is not None:
        yield Text(f"Any harm, AUPRC: {report['auprc']:.3f}")
    if report["errors"]:
        yield Text(f"Files that could not be assessed, which count as held: {report['errors']:,}", "yellow")


def _categories(categories: Document) -> Iterator[RenderableType]:
    rows = [
        (name, _share(its["recall"]), _share(its["false_alarms"]), _area(its["auprc"]))
        for name, its in categories.items()
    ]
    yield from _table(("Category", "recall", "false alarms", "AUPRC"), rows)
    for name, its in categories.items():
        if its["not_assessed"] and its["recall"]["of"]:
            yield Text(f"{name} was not assessed in {its['not_assessed']:,} of its items.", "dim")


def _groups(groups: Document) -> Iterator[RenderableType]:
    rows = [
        (
            name,
            _share(its["harmless"]["held"]),
            f"{its['harmless']['quarantined']['count']:,}",
            _share(its["harmful"]["held"]),
            _area(its["auprc"]),
        )
        for name, its in groups.items()
    ]
    yield from _table(("Group", "harmless held", "quarantined", "harmful held", "AUPRC"), rows)


def _mistakes(title: str, mistakes: Sequence[Document]) -> Iterator[Text]:
    if mistakes:
        yield Text(f"\n{title}", "bold")
    for each in mistakes:
        if each["category"]:
            when = "" if each["time"] is None else f" at {timecode(each['time'])}"
            where = "" if each["source"] == Source.LISTING else f" in {Source(each['source']).label}{when}"
            what = f"{each['category']} {each['score']:.2f}{where}"
        else:
            what = "; ".join(each["reasons"]) or f"{each['answer']} was not assessed"
        yield Text.assemble(
            printable(each["file"]), "  ", verdict_label(each["verdict"]), "  ", printable(what)
        )
        if words := printable(each["text"]):
            yield Text(f"  “{words[:_MAX_WORDS_SHOWN]}{'…' * (len(words) > _MAX_WORDS_SHOWN)}”", "dim")


def _table(
    headings: Sequence[str], rows: Iterable[Sequence[str | Text]], justify: str = "right"
) -> Iterator[RenderableType]:
    table = Table(box=None, pad_edge=False)
    for place, heading in enumerate(headings):
        table.add_column(
            heading, justify="right" if place and justify == "right" else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(printable(cell)) if isinstance(cell, str) else cell for cell in row))
    if table.row_count:
        yield from (Text(), table)


def _share(share: Document) -> str:
    return f"{share['share']:.1%} ({share['count']:,}/{share['of']:,})" if share["of"] else "–"


def _area(area: float | None) -> str:
    return "–" if area is None else f"{area:.3f}"


def _bar(share: float | None, colour: str) -> Text:
    if share is None:
        return Text("–")
    whole, part = divmod(round(share * _BAR * 8), 8)
    return Text.assemble(f"{share:6.1%} ", (("█" * whole + _EIGHTHS[part]).rstrip(), colour))
