"""Every module of the source opens with a line that says what it does."""

import ast
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_every_source_module_has_a_docstring():
    sources = {
        path.relative_to(ROOT).as_posix(): path.read_text()
        for package in ("config", "moderation", "reviews")
        for path in (ROOT / package).rglob("*.py")
        if path.parent.name != "migrations"
    }
    bare = [name for name, text in sources.items() if not ast.get_docstring(ast.parse(text))]

    assert "moderation/jobs.py" in sources
    assert bare == []
