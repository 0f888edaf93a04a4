"""What the docs point at exists: pages, headings, source files, and the messages that they explain."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SOURCE_PATH = re.compile(
    r"(?<![\w/.-])(?:config|deploy|docs|moderation|reviews|scripts|static|templates|tests)/[\w./-]*"
)
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def prose(page):
    return re.sub(r"^ *```.*?^ *```$", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def links(page):
    """Each link within the project, as the file that it leads to and the heading there."""
    targets = re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose(page))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in targets]


def broken_links(page):
    return [
        f"{target.name}#{anchor}"
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]


def missing_sources(page):
    code = " ".join(re.findall(r"`([^`]+)`", prose(page)))
    paths = [path for path in SOURCE_PATH.findall(code) if not path.endswith("/.env")]  # the reader makes it
    modules = re.findall(r"-m ((?:config|moderation|scripts|tests)\.[\w.]+\w)", page.read_text())
    paths += [name.replace(".", "/") for name in modules]
    return [path for path in paths if not ((ROOT / path).exists() or (ROOT / f"{path}.py").exists())]


@every_page
def test_links_lead_to_a_page_and_a_heading(page):
    assert broken_links(page) == []


@every_page
def test_named_source_files_exist(page):
    assert missing_sources(page) == []


def test_a_wrong_reference_is_noticed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# It's here\n[a](#its-here) [b](#elsewhere) [c](gone.md) [d](https://example.org/)\n"
        "`moderation/jobs.py`, `moderation/gone.py`, `python -m tests.benchmarks.gone`\n"
    )

    assert broken_links(page) == ["page.md#elsewhere", "gone.md#"]
    assert missing_sources(page) == ["moderation/gone.py", "tests/benchmarks/gone"]


def test_every_page_is_linked_from_another():
    linked = {target for page in PAGES for target, _ in links(page) if target != page}
    assert [page.name for page in PAGES[1:] if page.resolve() not in linked] == []


def test_troubleshooting_quotes_messages_that_the_source_gives():
    files = [path for folder in ("config", "moderation", "reviews") for path in (ROOT / folder).rglob("*.py")]
    source = "".join(path.read_text() for path in [*files, *(ROOT / "templates").glob("*.html")])
    cells = re.findall(r"^\| (`.*?) \|", (ROOT / "docs/troubleshooting.md").read_text(), re.MULTILINE)
    messages = [message for cell in cells for _, message in re.findall(r"(``|`)(.+?)\1", cell)]
    pieces = [piece.strip() for message in messages for piece in message.split("…")]

    assert len(messages) > 20
    assert [piece for piece in pieces if piece not in source] == []
