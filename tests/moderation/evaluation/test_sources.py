import gzip
import json

import pytest

from moderation.errors import InputError
from moderation.evaluation.examples import SAFE, Answer, Example, Problem, Vocabulary
from moderation.evaluation.sources import collect

CUE = "1\n00:00:01,000 --> 00:00:02,000\nHello.\n"


@pytest.fixture
def read(tmp_path):
    def read(files, *, at="", answer=None, labels=(), pattern=""):
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return collect([(tmp_path / at, answer)], Vocabulary(labels), pattern)

    return read


def test_the_innermost_folder_that_names_an_answer_gives_it_and_the_others_the_group(read):
    names = ["phones/Hate Speech/a.mp4", "safe/sermons/b.mp4", "safe/tv/knife/c.jpg", "safe/.DS_Store"]
    found = read(dict.fromkeys([*names, "safe/Thumbs.db"], b"\0"), labels=["knife=weapons"])
    assert [(each.path.name, str(each.answer), each.group) for each in found] == [
        ("a.mp4", "hate", "phones"),
        ("b.mp4", "safe", "sermons"),
        ("c.jpg", "weapons", "tv"),
    ]


def test_captions_beside_a_video_are_part_of_it_and_others_are_items(read):
    found = read({"safe/a.mp4": b"\0\1" * 50, "safe/a.en.srt": CUE, "safe/b.srt": CUE}, at="safe")
    assert [each.path.name for each in found] == ["a.mp4", "b.srt"]


def test_a_folder_with_no_answer_is_reported_unless_one_is_given(read):
    files = {"misc/news-01.srt": CUE, "safe/b.srt": CUE}
    assert [type(each) for each in read(files)] == [Problem, Example]
    (example,) = read(files, at="misc", answer=SAFE, pattern=r"^([a-z]+)-")
    assert (example.answer, example.group) == (SAFE, "news")


def test_a_link_back_up_does_not_repeat_files(read, tmp_path):
    (tmp_path / "safe").mkdir()
    (tmp_path / "safe" / "again").symlink_to(tmp_path)
    assert len(read({"safe/a.srt": CUE})) == 1


def test_a_text_file_in_a_folder_holds_a_text_a_line(read):
    assert [each.text for each in read({"spam/lines.txt": "One\r\n\r\nTwo\r\n"})] == ["One", "Two"]


@pytest.mark.parametrize(
    "content",
    [
        'file,text,answer,group\nclips/a.mp4,,safe,x\n,"Grüß dich, du",hate|violence,y\n',
        b"My test\r\n\r\nPath;Text;Right answer;Genre\r\nclips\\a.mp4;;OK;x\r\n"
        b";Gr\xfc\xdf dich, du;Hate Speech, threats;y\r\n",
        "Label\tGroup\tText\tFile\nsafe\tx\t\tclips/a.mp4\nhate + violence\ty\tGrüß dich, du\t\n".encode(
            "utf-16"
        ),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(read, tmp_path, content):
    clip, text = read({"t.csv": content}, at="t.csv")
    assert (clip.path, clip.answer, clip.group) == (tmp_path / "clips/a.mp4", SAFE, "x")
    assert (text.text, text.answer.labels, text.group) == (
        "Grüß dich, du",
        {"hate": True, "violence": True},
        "y",
    )


def test_a_missing_label_is_unknown(read):
    rows = [{"hate": 0}, {"hate": 1, "spam": None, "illegal": float("nan")}, {"toxic": 1}, {"profane": 1}]
    lines = "\n".join(json.dumps({"text": "Words", "labels": labels}) for labels in rows)
    found = read({"t.jsonl.gz": gzip.compress(lines.encode())}, at="t.jsonl.gz", labels=["toxic=harmful"])
    expected = [Answer(False, {"hate": False}), Answer(True, {"hate": True}), Answer(True), Answer(None)]
    assert [each.answer for each in found] == expected
    by_column = read({"t.csv": "text,Hate,Spam\nA,0,\nB,TRUE,\n"}, at="t.csv")
    assert [each.answer for each in by_column] == expected[:2]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("t.csv", "text,answer\nA,safe\nB,rude\n", "unknown answer 'rude'"),
        ("t.csv", "text,answer\nA,safe\nB,\n", "no answer"),
        ("t.csv", "text,answer\nA,safe\nB,-1\n", "unknown answer '-1'"),
        ("t.csv", "text,answer\nA,safe\nB,safe|hate\n", "both safe and harmful"),
        ("t.csv", "text,answer\nA,safe\n,hate\n", "neither a file nor a text"),
        ("t.csv", "file,answer\na.mp4,safe\na.mp4,hate\n", "the first counts"),
        ("t.jsonl", '{"text": "A", "label": "safe"}\n{"text": "B", "lab', "not a JSON object"),
        ("t.json", '[{"text": "A", "labels": []}, {"text": "B", "labels": {"hate": 0.5}}]', "use 1, 0"),
    ],
)
def test_a_bad_row_is_named_and_the_others_are_kept(read, name, content, cause):
    good, bad = read({name: content}, at=name)
    assert good.answer == SAFE
    assert cause in bad.error


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("t.csv", "", "empty"),
        ("t.csv", "text,answer\n", "nothing to evaluate"),
        ("t.csv", "text,notes\nA,safe\n", "column named answer"),
        ("t.xlsx", b"PK\x03\x04", "save the sheet as CSV"),
        ("t.jsonl.gz", gzip.compress(b"{}" * 99)[:20], "damaged"),
        ("a.mp4", b"\0", "right answer is not known"),
    ],
)
def test_a_source_that_cannot_be_read_is_refused_by_name(read, name, content, cause):
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        read({name: content}, at=name)


def test_among_several_sources_a_bad_one_is_named_and_the_rest_go_on(tmp_path):
    (good := tmp_path / "good.csv").write_text("text,answer\nHello,safe\n")
    missing, example = collect([(tmp_path / "missing.csv", None), (good, None)], Vocabulary([]))
    assert ("no such file" in missing.error, example.answer) == (True, SAFE)
