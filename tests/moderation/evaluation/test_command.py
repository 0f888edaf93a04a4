"""`reelcheck evaluate`, as a real process with the real models."""

import json
from xml.etree import ElementTree

import pytest

from tests.support.clips import footage, write_video
from tests.support.server import Install

THREAT = "I am going to find you and kill you."
BREAD = "The bread is ready."


@pytest.fixture
def install(tmp_path):
    return Install(tmp_path, {"REELCHECK_IMAGE_MODEL": "off"})


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(content)


def lines(finished):
    return [json.loads(line) for line in finished.stdout.splitlines()]


def test_it_agrees_with_scan_goes_on_after_a_bad_file_and_stores_nothing(install, tmp_path):
    for name, words in {"safe/a": BREAD, "safe/b": THREAT, "violence/c": THREAT, "violence/d": BREAD}.items():
        write(tmp_path / f"set/{name}.srt", f"1\n00:00:41,000 --> 00:00:44,000\n{words}\n")
    write(tmp_path / "set/safe/0.mp4", "")
    finished = install.run("evaluate", "set", "--json", "--plot", "plot.svg")
    *items, last = lines(finished)
    report = last["report"]
    assert (finished.returncode, finished.stderr) == (2, f"reelcheck: set/safe/0.mp4: {items[0]['error']}\n")
    scanned = lines(install.run("scan", *(item["file"] for item in items[1:]), "--json"))
    for item, result in zip(items[1:], scanned, strict=True):
        assert (item["verdict"], item["max_scores"]) == (result["verdict"], result["max_scores"])
    assert (report["harmless"]["held"]["count"], report["categories"]["violence"]["recall"]["share"]) == (
        2,
        0.5,
    )
    assert {"violence in speech", "the file could not be assessed"} <= set(report["why_harmless_held"])
    assert (report["worst_false_alarms"][0]["time"], report["worst_false_alarms"][0]["text"]) == (41, THREAT)
    assert [each["file"] for each in report["worst_misses"]] == ["set/violence/d.srt"]
    assert ElementTree.parse(tmp_path / "plot.svg").getroot().tag.endswith("svg")
    assert not install.data.exists()


def test_a_table_of_texts_is_reported_in_the_terminal_as_text(install, tmp_path):
    write(tmp_path / "t.csv", f"text;answer\n{BREAD};safe\n[red]\x1b[2J {THREAT};safe\n{THREAT};violence\n")
    finished = install.run("evaluate", "t.csv")
    assert (finished.returncode, finished.stderr) == (0, "")
    assert "50.0% (1/2)" in finished.stdout
    assert "t.csv:3" in finished.stdout
    assert "\x1b" not in finished.stdout


def test_video_is_held_for_want_of_a_nudity_model_unless_that_is_optional(install, tmp_path):
    write_video(tmp_path / "a.mp4", footage(1))
    held, optional = (
        install.run("evaluate", "--json", *more, "--as", "safe", "a.mp4")
        for more in ([], ["--nudity-optional"])
    )
    assert lines(held)[-1]["report"]["why_harmless_held"] == {"sexual, violence not assessed in picture": 1}
    assert "--nudity-optional" in held.stderr
    assert lines(optional)[0]["verdict"] == "safe"
