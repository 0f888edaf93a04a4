"""Collect the examples in the folders, tables and files that a user names."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from moderation.errors import InputError
from moderation.evaluation.examples import Answer, Example, Problem, Vocabulary
from moderation.evaluation.tables import is_table, read_examples, read_lines
from moderation.transcripts.captions import find_sidecars, is_caption_file

_CLUTTER = {"thumbs.db", "desktop.ini", "__macosx", "@eadir"}
_NO_ANSWER = "put files in a folder named safe or for a category, or use --as ANSWER or --label NAME=ANSWER"


def collect(
    sources: Sequence[tuple[Path, Answer | None]], vocabulary: Vocabulary, group_pattern: str = ""
) -> list[Example | Problem]:
    """Every example once, in order. Raises `InputError` if the only source cannot be read at all."""
    try:
        pattern = re.compile(group_pattern) if group_pattern else None
    except re.error as error:
        raise InputError(f"--group {group_pattern}: {error}") from None
    found: list[Example | Problem] = []
    for path, answer in sources:
        try:
            for each in _in_source(path, answer, vocabulary):
                found.append(_grouped(each, path, pattern) if isinstance(each, Example) else each)
        except InputError as error:
            if len(sources) == 1:
                raise InputError(f"{path}: {error}") from None
            found.append(Problem(str(path), str(error)))
    return list(_once_each(found))


def _in_source(path: Path, answer: Answer | None, vocabulary: Vocabulary) -> Sequence[Example | Problem]:
    if not path.exists():
        raise InputError("there is no such file or folder")
    found = (
        list(_in_folder(path, answer, vocabulary)) if path.is_dir() else _in_file(path, answer, vocabulary)
    )
    if not found:
        raise InputError("it holds nothing to evaluate")
    return found


def _in_file(path: Path, answer: Answer | None, vocabulary: Vocabulary) -> Sequence[Example | Problem]:
    is_text = path.suffix.lower() == ".txt" and not is_caption_file(path)
    if is_table(path):
        return read_examples(path, vocabulary, answer)
    answer = answer or vocabulary.find(_name(path.parent))
    if answer is None:
        if is_text:  # as spreadsheets save tab-separated text
            return read_examples(path, vocabulary, None)
        raise InputError(f"its right answer is not known; {_NO_ANSWER}")
    return read_lines(path, answer) if is_text else [Example(str(path), answer, path)]


def _in_folder(root: Path, given: Answer | None, vocabulary: Vocabulary) -> Iterator[Example | Problem]:
    """The innermost folder whose name is an answer gives it. The other folders' names make the group."""
    own = vocabulary.find(_name(root))
    for folder, files in _walk(root):
        parts = folder.relative_to(root).parts
        named = [answer for part in parts if (answer := vocabulary.find(part))]
        answer = given or (named[-1] if named else own)
        if answer is None:
            yield Problem(str(folder), f"the right answer for its files is not known; {_NO_ANSWER}")
            continue
        group = "/".join(part for part in parts if given or not vocabulary.find(part))
        for file in files:
            try:
                found = _in_file(file, answer, vocabulary)
            except (InputError, OSError) as error:
                found = [Problem(str(file), getattr(error, "strerror", None) or str(error))]
            for each in found:
                yield replace(each, group=each.group or group) if isinstance(each, Example) else each


def _walk(root: Path) -> Iterator[tuple[Path, list[Path]]]:
    """Each folder that holds files, through links too. Captions beside a video are part of that video."""
    seen, waiting = set(), [root]
    sidecars: set[Path] = set()
    while waiting:
        folder = waiting.pop()
        if folder.resolve() in seen:
            continue
        seen.add(folder.resolve())
        inside = sorted(
            path for path in folder.iterdir() if not (path.name[0] == "." or path.name.lower() in _CLUTTER)
        )
        waiting += [path for path in reversed(inside) if path.is_dir()]
        files = [path for path in inside if not path.is_dir()]
        captions = {path for path in files if path.is_file() and is_caption_file(path)}
        if captions or len(files) < len(inside):  # they may be in a folder of their own
            sidecars |= {each for path in files if path not in captions for each in find_sidecars(path)}
        if examples := [path for path in files if path not in sidecars]:
            yield folder, examples


def _grouped(example: Example, source: Path, pattern: re.Pattern[str] | None) -> Example:
    """The group is what the pattern finds in the file's name, else its own, else the source's name."""
    if pattern and (match := pattern.search((example.path or Path(example.name)).name)):
        return replace(example, group=match[match.lastindex or 0])
    holder = source.parent if source == example.path else source
    return replace(example, group=example.group or _name(holder))


def _name(folder: Path) -> str:
    """A link keeps its own name; `.` and `..` get their folder's."""
    return folder.resolve().name if folder.name in ("", "..") else folder.name


def _once_each(found: Sequence[Example | Problem]) -> Iterator[Example | Problem]:
    """What is named twice counts once. Two different answers for it are a problem."""
    answers: dict[tuple[Path, str], Answer] = {}
    for each in found:
        if isinstance(each, Problem):
            yield each
        elif (key := (Path(each.name).absolute(), each.text)) not in answers:
            answers[key] = each.answer
            yield each
        elif answers[key] != each.answer:
            yield Problem(each.name, f"it is given as {answers[key]} and as {each.answer}; the first counts")
