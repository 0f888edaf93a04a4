"""Rules as a JSON document: checked with a place for each problem, written to a file, and merged."""

import json
import re
import unicodedata
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from moderation.categories import parse_category
from moderation.errors import InputError
from moderation.lib.text_encoding import decode_text
from moderation.policy.consistency import Problem, contradictions
from moderation.policy.presets import DEFAULT
from moderation.policy.rules import Rules

Document = dict[str, Any]

LARGEST_FILE = 2 * 1024**2
_MOST_PROBLEMS = 3
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_ABSENT: Any = object()


def as_document(rules: Rules) -> Document:
    return rules.model_dump(mode="json")


def check(document: Document) -> tuple[Rules | None, list[Problem]]:
    """The rules, or else all that is wrong with them."""
    try:
        rules = Rules.model_validate(document)
    except ValidationError as error:
        return None, [_problem(each) for each in error.errors()]
    problems = contradictions(rules)
    return None if problems else rules, problems


def write_file(rules: Rules) -> str:
    return json.dumps(as_document(rules), indent=2, ensure_ascii=False) + "\n"


def read_file(data: bytes, name: str) -> Rules:
    """Read a policy file, or raise `InputError`. What the file leaves out comes from the default preset."""
    try:
        rules, problems = check(_overlaid(as_document(DEFAULT), _parse(data)))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if rules is None:
        listed = [f"{path}: {message.rstrip('.')}" for path, message in problems[:_MOST_PROBLEMS]]
        more = f"; and {len(problems) - len(listed)} more" if len(problems) > len(listed) else ""
        raise InputError(f"{name}: {'; '.join(listed)}{more}")
    return rules


def leaves_out_settings(data: bytes) -> bool:
    """Whether a file that `read_file` accepts takes anything from the default preset."""
    document = _parse(data)
    return bool(_overlaid(as_document(DEFAULT), document) != document)


def merged(base: Any, mine: Any, theirs: Any) -> Any:
    """Both people's changes to `base`. Where both changed one setting, or one list, `mine` wins."""
    if not all(isinstance(each, dict) for each in (base, mine, theirs)):
        return theirs if mine == base else mine
    values = {
        key: merged(*(each.get(key, _ABSENT) for each in (base, mine, theirs))) for key in mine | theirs
    }
    return {key: value for key, value in values.items() if value is not _ABSENT}


def _parse(data: bytes) -> Document:
    if len(data) > LARGEST_FILE:
        raise InputError(f"a policy file is at most {LARGEST_FILE // 1024**2} MB")
    text = unicodedata.normalize("NFC", decode_text(data))
    if not text.strip():
        raise InputError("the file is empty")
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno} is not JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError("this is nested too deeply, or has too long a number, to be a policy") from None
    if not isinstance(document, dict):
        raise InputError("a policy is one JSON object, as the export writes it")
    if any(_UNSTORABLE.search(text) for text in _strings(document)):
        raise InputError("it holds a NUL or half of a surrogate pair, which cannot be stored")
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> Document:
    document: Document = {}
    for key, value in pairs:
        if key in document and document[key] != value:
            raise InputError(f"{key!r} is given twice, with different values")
        document[key] = _with_plain_categories(key, value)
    return document


def _with_plain_categories(key: str, value: Any) -> Any:
    """Turn category names into their keys: `Hate Speech` is `hate`, in a file as anywhere else."""
    if key not in ("category", "categories", "required"):
        return value
    if isinstance(value, dict):
        return _without_repeats([(parse_category(name).value, each) for name, each in value.items()])
    if isinstance(value, list):
        return [parse_category(each).value if isinstance(each, str) else each for each in value]
    return parse_category(value).value if isinstance(value, str) else value


def _strings(document: Document) -> list[str]:
    found: list[Any] = [document]
    for value in found:
        found += (
            [*value, *value.values()] if isinstance(value, dict) else value if isinstance(value, list) else []
        )
    return [value for value in found if isinstance(value, str)]


def _overlaid(below: Any, above: Any) -> Any:
    if isinstance(below, dict) and isinstance(above, dict):
        return below | {key: _overlaid(below.get(key), value) for key, value in above.items()}
    return above


def _problem(error: ErrorDetails) -> Problem:
    path = ".".join(str(part) for part in error["loc"] if part != "[key]")
    message = error["msg"].removeprefix("Value error, ").replace("Input should be", "must be")
    if error["type"] == "extra_forbidden":
        message = "there is no such setting"
    return Problem(path, f"{message[:1].upper()}{message[1:]}.")
