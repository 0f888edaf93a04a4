"""Exchange hash lists with other tools: CSV, bare lists of hashes, vPDQ, and ThreatExchange's output."""

import csv
import io
import re
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import PurePath

from moderation.categories import parse_category
from moderation.errors import InputError
from moderation.hashing import list_values, threatexchange
from moderation.hashing.fingerprint import Fingerprint, FrameHash, Trait
from moderation.hashing.pdq import MIN_QUALITY
from moderation.hashing.vpdq import is_vpdq, read_vpdq, with_ends, write_vpdq
from moderation.lib.spreadsheets import NoHeaderError, Row, original_cell, read_table, safe_cell, table_text

__all__ = ["HashList", "ListedItem", "read_hash_list", "write_csv", "write_vpdq"]

_WRITTEN = ("entry", "category", "sha256", "md5", "pdq", "quality", "start_ms", "end_ms", "traits", "note")
_COLUMNS = dict.fromkeys(_WRITTEN, ()) | {
    "category": ("label", "classification", "violation"),
    "sha256": ("sha256 hash", "sha256sum", "file sha256", "hash sha256"),
    "md5": ("md5 hash", "md5sum", "file md5", "hash md5", "video md5", "photo md5"),
    "pdq": ("pdq hash", "hash pdq", "photo pdq"),
    "quality": ("pdq quality",),
    "note": ("notes", "comment", "comments", "description"),
    "seconds": ("frame time",),
    "hash": ("hashes", "value", "hash value", "signal", "indicator", "digest", "checksum"),
    "type": ("hash type", "signal type", "indicator type", "algorithm", "kind"),
}
_HASH_COLUMNS = ("sha256", "md5", "pdq", "hash")
_LONG_KINDS = ("sha256", "pdq")
_BARE_LINE = re.compile(
    r"""["']?(?:(?P<type>[a-zA-Z][\w-]{1,20})["']?[\s:=,;]+["']?)?(?P<hash>(?:0x)?[0-9a-fA-F]{16,})["']?"""
    r"""(?:[,;](?P<quality>\d{1,3})(?=[,;]|$))?(?:[\s,;|]+\*?(?P<note>.*))?"""
)
_AMBIGUOUS = (
    "64 digits could be SHA-256 or PDQ; put a first line that reads sha256 or pdq, or name the column so"
)
_FEATURELESS = f"the PDQ quality is under {MIN_QUALITY}, too featureless to match"


@dataclass(frozen=True)
class ListedItem:
    category: str | None = None
    sha256: str = ""
    md5: str = ""
    fingerprint: Fingerprint | None = None
    note: str = ""


@dataclass(frozen=True)
class HashList:
    items: list[ListedItem]
    problems: list[str]  # each names a line that was left out


def read_hash_list(data: bytes, name: str) -> HashList:
    """Read a hash list in any known format.

    Raises InputError, with the file's name first, if nothing in it can be used.
    """
    try:
        found = _read(data, PurePath(name).name)
        if not found.items:
            raise InputError(
                f"no usable hashes: {found.problems[0]}" if found.problems else "it lists no hashes"
            )
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return found


def write_csv(items: Iterable[ListedItem]) -> bytes:
    """Write the items as CSV, a row for each PDQ hash. The rows of one item share a number in `entry`."""
    text = io.StringIO()
    writer = csv.DictWriter(text, _WRITTEN)
    writer.writeheader()
    for number, item in enumerate(items, 1):
        every_row = {"entry": number, "category": safe_cell(item.category)}
        first_row = {name: safe_cell(getattr(item, name)) for name in ("sha256", "md5", "note")}
        frames = item.fingerprint.hashes() if item.fingerprint else []
        first, *others = [_frame_cells(frame) for frame in frames] or [{}]
        writer.writerows(every_row | row for row in (first_row | first, *others))
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel assumes a legacy code page


def _frame_cells(frame: FrameHash) -> dict[str, object]:
    times = {"start_ms": round(frame.start * 1000), "end_ms": round(frame.end * 1000)} if frame.end else {}
    traits = " ".join(str(trait.name).lower() for trait in frame.traits)
    return {"pdq": frame.pdq, "quality": frame.quality, "traits": traits, **times}


def _read(data: bytes, name: str) -> HashList:
    text = table_text(data)
    lines = [line.strip() for line in text.split("\n")]
    # The line `pdq,f8f8...` names a column but is no header: that comes before the first hash.
    above = list(takewhile(lambda line: not list_values.HEX_RUN.search(line), lines))
    heading = "\n".join(above)
    stated = [number for number, line in enumerate(above) if _squeeze(line) in _LONG_KINDS]
    named = [kind for kind in _LONG_KINDS if kind in _squeeze(above[stated[-1]] if stated else name)]
    long_kind, skip = named[0] if len(named) == 1 else None, stated[-1] + 1 if stated else 0
    has_header = not stated and _names_columns(heading, *_HASH_COLUMNS)
    if threatexchange.is_signal_table(heading):
        return _collect_signals(threatexchange.read_signal_table(text), long_kind, name)
    if not has_header and threatexchange.has_signal_lines(lines):
        return _collect_signals(threatexchange.read_signal_lines(lines, skip), long_kind, name)
    if is_vpdq(text) and not _names_columns(heading, "entry", "category", "sha256", "md5"):
        return _video(text, name)
    is_bare = stated or (not has_header and any(map(_BARE_LINE.fullmatch, lines)))
    rows = _bare_rows(lines, skip) if is_bare else read_table(data, _COLUMNS, (), any_of=_HASH_COLUMNS)
    return _collect(rows, long_kind)


def _video(vpdq: str, note: str) -> HashList:
    fingerprint, problems = read_vpdq(vpdq)
    if not fingerprint:
        return HashList([], problems or [f"no frame has a quality of {MIN_QUALITY} or more"])
    return HashList([ListedItem(fingerprint=fingerprint, note=note)], problems)


def _collect_signals(signals: Iterable[threatexchange.Signal], long_kind: str | None, name: str) -> HashList:
    items, problems = [], []
    for signal in signals:
        if signal.kind.casefold() == "vpdq" and not signal.problem:
            try:
                found = _video(signal.value, signal.note or name)
            except InputError as error:
                found = HashList([], [str(error)])
            problems += [f"line {signal.line}: {problem}" for problem in found.problems]
        else:
            given = {"type": signal.kind, "hash": signal.value, "note": signal.note}
            found = _collect(
                [Row(signal.line, dict.fromkeys(_COLUMNS, "") | given, signal.problem)], long_kind
            )
            problems += found.problems
        items += found.items
    return HashList(items, problems)


def _names_columns(heading: str, *any_of: str) -> bool:
    try:
        read_table(f"-\n{heading}".encode(), _COLUMNS, (), any_of)
    except NoHeaderError:
        return False
    return True


def _squeeze(text: str) -> str:
    return re.sub(r"[\W_]", "", text.casefold())


def _bare_rows(lines: list[str], skip: int) -> Iterator[Row]:
    """Lines as `sha256sum`, `md5sum` and Meta's hashers print them, or hashes alone."""
    for number, line in enumerate(lines[skip:], skip + 1):
        if line.strip(",;") and not line.startswith("#"):
            match = _BARE_LINE.fullmatch(line)
            values = dict.fromkeys(_COLUMNS, "") | (match.groupdict("") if match else {})
            yield Row(number, values, None if match else f"{line[:70]!r} is not a hash")


@dataclass
class _Draft:
    line: int
    facts: dict[str, str] = field(default_factory=dict)
    frames: list[FrameHash] = field(default_factory=list)

    def add(self, facts: dict[str, str], frame: FrameHash | None) -> None:
        for name, value in facts.items():
            if self.facts.get(name, value) != value:
                raise InputError(f"its {name} differs from that of the same entry on line {self.line}")
        self.facts |= facts
        self.frames += [frame] if frame else []


def _collect(rows: Iterable[Row], long_kind: str | None) -> HashList:
    drafts: dict[Hashable, _Draft] = {}
    problems = []
    for row in rows:
        try:
            facts, frame = _parse(row, long_kind)
            # Rows with times and no entry number are the frames of one video.
            entry = list_values.plain(row.values["entry"])
            key = entry or (tuple(facts.items()) if frame and _is_timed(row) else row.line)
            drafts.setdefault(key, _Draft(row.line)).add(facts, frame)
        except InputError as error:
            problems.append(f"line {row.line}: {error}")
    items = []
    for draft in drafts.values():
        fingerprint = Fingerprint.from_hashes(with_ends(draft.frames)) if draft.frames else None
        if fingerprint or draft.facts.keys() & {"sha256", "md5"}:
            items.append(ListedItem(fingerprint=fingerprint or None, **draft.facts))
        else:
            problems.append(f"line {draft.line}: {_FEATURELESS}")
    return HashList(items, problems)


def _parse(row: Row, long_kind: str | None) -> tuple[dict[str, str], FrameHash | None]:
    if row.problem:
        raise InputError(row.problem)
    values = row.values
    facts = {
        kind: list_values.digest(values[kind], kind) for kind in ("sha256", "md5", "pdq") if values[kind]
    }
    if values["hash"]:
        kind = _kind(values["hash"], values["type"], long_kind)
        facts.setdefault(kind, list_values.digest(values["hash"], kind))
    if not facts:
        raise InputError("it has no hash")
    if values["category"].upper() in (threatexchange.CONFIRMED, *threatexchange.DOUBTS):
        if doubt := threatexchange.doubt_about(values["category"]):
            raise InputError(doubt)
    elif values["category"]:
        facts["category"] = parse_category(list_values.plain(values["category"])).value
    if values["note"]:
        facts["note"] = original_cell(values["note"])
    pdq = facts.pop("pdq", None)
    return facts, _frame(pdq, values) if pdq else None


def _kind(digits: str, typed: str, long_kind: str | None) -> str:
    if typed:
        return list_values.kind_of_hash(typed)
    if len(digits) < 64:
        return "md5" if len(digits) < 48 else long_kind or "sha256"
    if long_kind is None:
        list_values.digest(digits, "sha256")
        raise InputError(_AMBIGUOUS)
    return long_kind


def _is_timed(row: Row) -> bool:
    return bool(row.values["start_ms"] or row.values["seconds"])


def _frame(pdq: str, values: dict[str, str]) -> FrameHash:
    in_ms, in_seconds = values["start_ms"], values["seconds"]
    start = list_values.milliseconds(in_ms) if in_ms else list_values.seconds(in_seconds or "0")
    end = list_values.milliseconds(values["end_ms"]) if values["end_ms"] else start
    if end < start:
        raise InputError("it ends before it starts")
    traits = Trait(0)
    for word in values["traits"].split():
        if word.upper() not in Trait.__members__:
            raise InputError(f"{word[:30]!r} is not a trait; use cropped, variant or plain")
        traits |= Trait[word.upper()]
    return FrameHash(start, end, pdq, list_values.quality(values["quality"] or "100"), traits)
