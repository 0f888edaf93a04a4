import json
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from moderation.errors import InputError
from moderation.policy import files as policy_files
from moderation.policy.consistency import contradictions
from moderation.policy.differences import differences
from moderation.policy.presets import DEFAULT, PRESETS
from moderation.policy.rules import Rules, Term

WITH_TERM = DEFAULT.model_copy(update={"terms": (Term(text="crème brûlée", category="spam"),)})

keys = st.sampled_from([*Rules.model_fields, "hate", "review", "by_source", "speech", "text", "decision"])
values = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(keys, inner, max_size=2),
    max_leaves=5,
)


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_has_no_contradiction_and_survives_a_file(name):
    assert contradictions(PRESETS[name]) == []
    assert policy_files.read_file(policy_files.write_file(PRESETS[name]).encode(), "p.json") == PRESETS[name]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_by_a_windows_editor_reads_the_same(encoding):
    saved = policy_files.write_file(WITH_TERM).replace("\n", "\r\n").encode(encoding)
    assert policy_files.read_file(saved, "p.json") == WITH_TERM


def test_accents_saved_apart_from_their_letters_read_the_same():
    saved = unicodedata.normalize("NFD", policy_files.write_file(WITH_TERM)).encode()
    assert policy_files.read_file(saved, "p.json") == WITH_TERM


def test_what_a_file_leaves_out_comes_from_the_default_preset():
    rules = policy_files.read_file(
        b'{"categories": {"Hate Speech": {"review": 0.5}}, "required": ["Nudity", "Violence"]}', "p.json"
    )
    assert [(each.setting, each.before, each.after) for each in differences(DEFAULT, rules)] == [
        ("Hate: Review from", ["0.6"], ["0.5"])
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b'{\n"required": [,]}', "line 2 is not JSON"),
        (b"[]", "one JSON object"),
        pytest.param(b"[" * 100_000, "nested too deeply", id="nested"),
        (b'{"min_coverage": 1, "min_coverage": 0}', "given twice"),
        (b'{"categories": {"hate": {"review": 0.5}, "Hate": {}}}', "given twice"),
        (b'{"min_coverage": NaN}', "min_coverage: Must be a finite number"),
        (b'{"exceptions": ["a\\u0000"]}', "NUL"),
        (b'{"categories": {"rudeness": {}}}', "unknown category 'rudeness'"),
        (b'{"windows": {"max_seconds": 10}}', "windows.min_seconds: The shortest"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(content, cause):
    with pytest.raises(InputError, match=f"^p.json: .*{cause}"):
        policy_files.read_file(content, "p.json")


@given(st.dictionaries(keys, values, max_size=3))
def test_any_document_gives_either_rules_or_problems(document):
    rules, problems = policy_files.check(document)
    assert (rules is None) == bool(problems)


@given(
    values.filter(lambda value: "nan" not in repr(value)),
    values.filter(lambda value: "nan" not in repr(value)),
)
def test_merging_with_someone_who_changed_nothing_keeps_the_other_side(base, changed):
    assert policy_files.merged(base, changed, base) == changed
    assert policy_files.merged(base, base, changed) == changed


def test_differences_name_list_items_and_moved_matrix_rows():
    moved = WITH_TERM.model_copy(update={"matrix": (*DEFAULT.matrix[1:], DEFAULT.matrix[0])})
    terms, matrix = differences(DEFAULT, moved)
    assert (terms.before, terms.after) == ([], ["crème brûlée, spam"])
    assert matrix.before[0].startswith("Row 1: violence, threats only")
    assert matrix.after[0].startswith("Row 9: violence, threats only")


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ({}, {"required": ["sexual"]}, "Required categories: sexual, violence → sexual"),
        ({}, {"required": []}, "Required categories: sexual, violence → none"),
        ({}, {"technical": {"containers": ["mp4"]}}, "Technical requirements: Containers: any → mp4"),
        ({"exceptions": ["a, b"]}, {"exceptions": ["a", "b"]}, "Exceptions: “a, b” → a, b"),
        (
            {"exceptions": [*"abcdefghi"]},
            {"exceptions": [*"bcdefghij"]},
            "Exceptions: removes “a”; adds “j”; 8 unchanged",
        ),
        ({"min_coverage": 0.5}, {}, "Least share of frames scored: 0.5 → 1"),
        ({}, {"retention": {"other_days": 0}}, "Retention: Days to keep other media: for ever → 0"),
        (
            {},
            {"approvals": {"actions": ["warning"]}},
            "Approvals: Actions that need approval: none → warn the uploader",
        ),
        (
            {"categories": {"spam": {"by_source": {"speech": {"review": 0.3}}}}},
            {},
            "Spam, speech: review 0.3, quarantine 0.8 → as the category (review 0.6, quarantine off)",
        ),
    ],
)
def test_a_difference_says_what_the_setting_was_and_becomes(old, new, said):
    before, after = (policy_files.read_file(json.dumps(each).encode(), "p.json") for each in (old, new))
    assert list(map(str, differences(before, after))) == [said]
