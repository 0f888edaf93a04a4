"""Read examples from CSV, TSV, JSON Lines, or plain lines of text."""

import gzip
import json
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path

from moderation.categories import Category
from moderation.errors import InputError
from moderation.evaluation.examples import Answer, Example, Problem, Vocabulary
from moderation.lib.spreadsheets import read_table, table_text

_JSON = {".jsonl", ".ndjson", ".json"}
_SPREADSHEETS = {".csv", ".tsv", ".tab", ".xlsx", ".xls", ".ods"}
_COLUMNS = {
    "file": ("path", "filename", "file path", "video", "clip", "image"),
    "text": ("sentence", "comment", "words", "line"),
    "answer": ("right answer", "label", "labels", "category", "categories", "expected", "truth", "class"),
    "group": ("genre",),
    "language": ("lang",),
}


def is_table(path: Path) -> bool:
    return _suffix(path) in _JSON | _SPREADSHEETS


def read_examples(path: Path, vocabulary: Vocabulary, answer: Answer | None) -> list[Example | Problem]:
    """A table's rows. `answer`, if given, stands for every row's own."""
    data = _read(path)
    rows = _json_rows(data) if _suffix(path) in _JSON else _sheet_rows(data, needs_answers=answer is None)
    found: list[Example | Problem] = []
    for line, row in rows:
        name = f"{path}:{line}"
        try:
            if isinstance(row, str):
                raise InputError(row)
            found.append(_example(name, row, answer or _answer(row, vocabulary), path.parent))
        except InputError as error:
            found.append(Problem(name, str(error)))
    return found


def read_lines(path: Path, answer: Answer) -> list[Example]:
    lines = enumerate(table_text(_read(path)).split("\n"), 1)
    return [Example(f"{path}:{line}", answer, text=text.strip()) for line, text in lines if text.strip()]


def _suffix(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def _read(path: Path) -> bytes:
    data = path.read_bytes()
    try:
        return gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
    except (OSError, EOFError, zlib.error):
        raise InputError("the compressed file is damaged or cut off") from None


def _sheet_rows(data: bytes, *, needs_answers: bool) -> Iterator[tuple[int, Mapping[str, object] | str]]:
    """Each row or what is wrong with it. Without an answer column, a column for each category gives labels."""
    columns = _COLUMNS | {category.value: (category.label,) for category in Category}
    rows = list(read_table(data, columns, required=(), any_of=("file", "text")))
    if needs_answers and rows and not any(row.values[each] for row in rows for each in ("answer", *Category)):
        raise InputError("no row gives an answer; add a column named answer, or use --as ANSWER")
    for row in rows:
        labels = {category.value: row.values[category] for category in Category if row.values[category]}
        yield row.line, row.problem or {**row.values, "labels": labels or None}


def _json_rows(data: bytes) -> Iterator[tuple[int, Mapping[str, object] | str]]:
    """An object a line, or one list of objects, which are then numbered by their place in it."""
    text = table_text(data)
    whole = _parsed(text)
    if isinstance(whole, list | dict):
        records = list(enumerate(whole if isinstance(whole, list) else [whole], 1))
    else:
        records = [(line, _parsed(each)) for line, each in enumerate(text.split("\n"), 1) if each.strip()]
    if not any(isinstance(record, dict) for _, record in records):
        raise InputError("this is neither JSON Lines nor a JSON list of objects")
    for line, record in records:
        if isinstance(record, dict):
            yield line, {key.strip().casefold(): value for key, value in record.items()}
        else:
            yield line, "this is not a JSON object"


def _parsed(text: str) -> object:
    try:
        return json.loads(text.rstrip().removesuffix(","), strict=False)
    except (ValueError, RecursionError):
        return None


def _answer(row: Mapping[str, object], vocabulary: Vocabulary) -> Answer:
    given = next((row[key] for key in ("answer", "label", "labels") if row.get(key) not in (None, "")), "")
    if isinstance(given, dict):
        return vocabulary.read_labels(given)
    if isinstance(given, list):
        return vocabulary.read("|".join(map(str, given)) or "safe")
    return vocabulary.read(str(given))


def _example(name: str, row: Mapping[str, object], answer: Answer, folder: Path) -> Example:
    """A row with both a file and a text is that file, with the text as its title."""
    file, text, group, language = (_words(row, key) for key in ("file", "text", "group", "language"))
    if not (file or text):
        raise InputError("it has neither a file nor a text")
    path = folder / file if file else None
    if path and "\\" in file and not path.exists():  # written on Windows
        path = folder / file.replace("\\", "/")
    return Example(str(path or name), answer, path, text, group, language)


def _words(row: Mapping[str, object], key: str) -> str:
    value = row.get(key)
    if isinstance(value, dict | list):
        raise InputError(f"{key} must be text")
    return "" if value is None else str(value).encode(errors="replace").decode().strip()
