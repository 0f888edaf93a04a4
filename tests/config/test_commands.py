"""The commands, as real processes with the real models."""

import json

import pytest
from django.conf import settings

from config.demo.samples import CLIPS
from tests.support.clips import footage, write_video
from tests.support.server import Install

RESULT_SHAPE = {
    "file": str,
    "sha256": str,
    "verdict": str,
    "reasons": [str],
    "mode": str,
    "policy_version": int,
    "models": {"speech": str, "text": str, "weapons": str, "embedding": str},
    "media": {"duration": float, "width": int, "height": int, "has_video": bool, "has_audio": bool},
    "max_scores": {"violence": float, "weapons": float},
    "thumbnail_scores": [{"time": float, "scores": {"weapons": float}, "text": str, "error": type(None)}],
    "transcript": {"source": str, "language": str, "cues": [{"start": float, "end": float, "text": str}]},
    "transcript_scores": [
        {"start": float, "end": float, "scores": {"violence": float}, "error": type(None), "source": str}
    ],
    "flagged_ranges": [
        {"start": float, "end": float, "category": str, "score": float, "source": str, "text": str}
    ],
    "coverage": {
        "frames_sampled": int,
        "frames_scored": int,
        "low_confidence": bool,
        "unassessed": [str],
        "gaps": list,
    },
}


@pytest.fixture
def install(tmp_path):
    return Install(tmp_path)


def lines(finished):
    return [json.loads(line) for line in finished.stdout.splitlines()]


def has_shape(value, shape):
    """Keys may be added to a result, but none of these may go or change its type."""
    if isinstance(shape, dict):
        return all(key in value and has_shape(value[key], inner) for key, inner in shape.items())
    if isinstance(shape, list):
        return bool(value) and all(has_shape(item, shape[0]) for item in value)
    return isinstance(value, (int, float) if shape is float else shape)


def test_scan_gives_a_result_for_each_file_in_order_and_leaves_no_trace(install, tmp_path):
    (tmp_path / "empty.mp4").touch()
    (tmp_path / "page.mp4").write_text("<html><body>Sign in</body></html>")
    files = ["empty.mp4", CLIPS / "stream.mp4", "page.mp4", "missing.mp4", CLIPS / "stream.en.vtt"]
    finished = install.run("scan", *files, "--json")
    empty, video, page, missing, captions = results = lines(finished)
    assert [result["file"] for result in results] == list(map(str, files))
    assert [key for key, shape in RESULT_SHAPE.items() if not has_shape(video[key], shape)] == []
    assert (video["mode"], video["transcript"]["source"], captions["mode"]) == (
        "combined",
        "captions",
        "transcript",
    )
    assert "harassment" in {flagged["category"] for flagged in captions["flagged_ranges"]}
    assert ("empty" in empty["error"], "web page" in page["error"], "no such file" in missing["error"]) == (
        True,
    ) * 3
    assert (finished.returncode, len(finished.stderr.splitlines()), install.data.exists()) == (2, 3, False)


def test_scan_without_json_is_a_summary_with_a_timeline(install):
    finished = install.run("scan", CLIPS / "giveaway.mp4")
    assert (finished.returncode, finished.stderr) == (0, "")
    assert all(
        part in finished.stdout for part in ("REVIEW", "flagged |", "█", "0:06–0:", "on-screen text", "“")
    )


def test_text_gives_a_result_for_each_line_that_is_not_empty(install):
    finished = install.run(
        "text", "--json", stdin="\ufeffThe bread is ready.\r\n\r\nI will find you and kill you.\r\n"
    )
    calm, threat = lines(finished)
    assert (calm["text"], calm["verdict"], threat["max_scores"]["violence"] >= 0.6) == (
        "The bread is ready.",
        "safe",
        True,
    )


def test_what_bank_add_hashes_is_found_by_scan_and_survives_export_and_import(install, tmp_path):
    write_video(tmp_path / "known.mp4", footage(4, seed=3))
    write_video(tmp_path / "copy.mkv", list(footage(4, seed=3))[25:], options={"crf": "32"})
    assert "1 entry added" in install.run("bank", "add", "known.mp4", "--category", "Hate Speech").stdout
    (tmp_path / "bank.csv").write_text(install.run("bank", "export").stdout)
    other = Install(tmp_path / "other")
    assert other.run("bank", "import", tmp_path / "bank.csv").returncode == 0
    (result,) = lines(other.run("scan", tmp_path / "copy.mkv", "--json"))
    assert [(each["source"], each["category"]) for each in result["flagged_ranges"]] == [("hash", "hate")]


def test_policy_simulate_reports_a_bad_row_and_goes_on(install, tmp_path):
    rows = "id,format,resolution,categories,confidences\na,mp4,720p,gardening,1\nb,h 264,1080p,Nudity,0.9\n"
    (tmp_path / "rows.csv").write_text(rows)
    finished = install.run("policy", "simulate", "rows.csv", "--preset", "broadcast", "--json")
    assert [(row["id"], row.get("decision")) for row in lines(finished)] == [("a", None), ("b", "remove")]
    assert (finished.returncode, install.data.exists()) == (2, False)
    assert finished.stderr.startswith("reelcheck: rows.csv: line 2: unknown category")


@pytest.mark.parametrize(
    ("arguments", "stdin", "environment", "cause"),
    [
        (["dance"], "", {}, "unknown command"),
        (["scan"], "", {}, "FILE"),
        (["text", "nowhere.txt"], "", {}, "nowhere.txt: No such file"),
        (["user", "add", "new", "--password-stdin"], "short\n", {}, "too short"),
        (["scan", "x"], "", {"REELCHECK_MAX_BYTES": "lots"}, "REELCHECK_MAX_BYTES"),
        (["models", "fetch"], "", {"REELCHECK_IMAGE_MODEL": "./nowhere"}, "there is no such folder"),
    ],
)
def test_an_error_is_one_line_that_names_the_cause_with_status_2(
    tmp_path, arguments, stdin, environment, cause
):
    finished = Install(tmp_path, environment).run(*arguments, stdin=stdin)
    (line,) = finished.stderr.splitlines()
    assert (finished.returncode, cause in line) == (2, True), line


def test_doctor_names_a_library_that_cannot_be_loaded(tmp_path):
    (tmp_path / "av.py").write_text('raise ImportError("libavformat.so: cannot open shared object file")')
    finished = Install(tmp_path, {"PYTHONPATH": f"{tmp_path}:{settings.BASE_DIR}"}).run("doctor")
    assert "FAIL  libraries libavformat.so" in finished.stdout
    assert "Traceback" not in finished.stderr


def test_doctor_names_settings_that_cannot_work(tmp_path):
    unusable = {
        "REELCHECK_FRAMES_SERVICE": "hive",
        "REELCHECK_UPLOADS": "/missing",
        "REELCHECK_MUX_TOKEN_ID": "id",
    }
    said = Install(tmp_path, unusable).run("doctor", "--no-sample").stdout
    for words in ("Hive: no key is set", "no folder /missing", "REELCHECK_MUX_TOKEN_SECRET is not set"):
        assert words in said
