import pytest
from hypothesis import given
from hypothesis import strategies as st

from moderation.categories import Category
from moderation.errors import InputError
from moderation.policy.matrix import UploaderRecord, Violation, assess
from moderation.policy.presets import DEFAULT, PRESETS
from moderation.policy.simulation import simulate

BROADCAST = PRESETS["broadcast"]
HEADER = "id,format,resolution,categories,confidences\n"


def simulated(categories="", confidences="", form="MP4", resolution="1920x1080", rules=BROADCAST):
    (result,) = simulate(
        f'{HEADER}v,"{form}","{resolution}","{categories}","{confidences}"\n'.encode(), rules
    )
    return result


@pytest.mark.parametrize(
    ("categories", "confidences", "escalated", "actions", "rating", "warning", "decision"),
    [
        ("", "", False, [], "none", False, "allow"),
        ("Nudity", "0.65", False, [], "13+", False, "age_restrict"),
        ("Hate Speech", "0.65", False, [], "none", True, "warning"),
        ("violence", "0.8", True, ["age_restrict", "warning"], "18+", True, "age_restrict"),
        ("weapons", "0.95", True, ["age_restrict", "warning"], "18+", True, "age_restrict"),
        ("Bullying", "0.8", True, ["remove", "warning"], "none", True, "remove"),
        ("sexual", "0.9", True, ["remove", "strike"], "18+", True, "remove"),
        ("Illegal activities", "85%", True, ["remove", "strike"], "18+", True, "remove"),
        ("misinformation", "0,9", True, ["remove", "strike"], "none", True, "remove"),
        ("self-harm", "0.9", True, ["remove"], "none", True, "remove"),
        ("child safety", "0.1", True, ["remove"], "none", True, "remove"),
        ("violence | hate", "0.9 | 0.85", True, ["remove", "strike"], "none", True, "remove"),
    ],
)
def test_the_broadcast_matrix(categories, confidences, escalated, actions, rating, warning, decision):
    result = simulated(categories, confidences)
    keys = ("escalated", "actions", "age_rating", "content_warning", "decision")
    assert [result[key] for key in keys] == [escalated, actions, rating, warning, decision]


@pytest.mark.parametrize("form", ["mp4", "M P4", "h 264", "H.264", "HEVC", "h.265", ".mp4", "MP4 / H.264"])
def test_formats_are_read_as_people_type_them(form):
    assert simulated(form=form)["decision"] == "allow"


@pytest.mark.parametrize("resolution", ["1280x720", "720 × 1280", "1080p", "720", "4K", "1920 X 1080"])
def test_resolutions_are_read_as_people_type_them(resolution):
    assert simulated(resolution=resolution)["decision"] == "allow"


@pytest.mark.parametrize(
    "fault",
    [{"form": ""}, {"form": "AVI"}, {"form": "mp4/vp9"}, {"resolution": "1280x719"}, {"resolution": ""}],
)
def test_failing_a_technical_requirement_means_removal_and_findings_still_escalate(fault):
    plain = simulated(**fault)
    assert [plain[key] for key in ("decision", "actions", "content_warning", "escalated")] == [
        "remove",
        ["remove"],
        False,
        False,
    ]
    assert simulated("violence", "0.9", **fault)["escalated"]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (("gardening", "0.9"), "unknown category 'gardening'"),
        (("hate", "high"), "the confidence 'high'"),
        (("hate", "85"), "the confidence '85'"),
        (("hate|spam", "0.9"), "the categories number 2 and the confidences 1"),
        (("", "0.9"), "the categories number 0"),
        (("", "", "mp4", "big"), "cannot read the resolution 'big'"),
    ],
)
def test_a_bad_row_names_its_line_and_cause(row, cause):
    assert simulated(*row)["error"].startswith(f"line 2: {cause}")


def test_a_file_as_a_spreadsheet_saves_it_gives_the_same_results():
    clean = f"{HEADER}a,mp4,1280x720,hate|spam,0.9|0.5\n".encode()
    saved = "Week 1\r\n\r\nID;Format;Resolution;Categories;Confidences\r\na;mp4;1280x720;hate|spam;0,9|0,5\r\n;;;;\r\n"
    assert list(simulate(saved.encode("utf-16"), BROADCAST)) == list(simulate(clean, BROADCAST))


def test_a_missing_column_is_refused():
    with pytest.raises(InputError, match="confidences"):
        list(simulate(b"id,format,resolution,categories\na,mp4,720p,hate\n", BROADCAST))


def test_a_repeat_offender_gets_a_strike_for_harassment():
    found = assess([Violation(Category.HARASSMENT, 0.9)], BROADCAST, record=UploaderRecord(warnings=1))
    assert found.suggestion.actions == ("remove", "strike")


def test_by_default_moderators_settle_one_violation_and_a_threat_is_removed():
    threat = assess(
        [Violation(Category.VIOLENCE, 1.0, is_threat=True)], DEFAULT, record=UploaderRecord(strikes=1)
    )
    assert (threat.suggestion.decision, threat.escalation) == ("remove", "")
    assert simulated("violence", "0.9", rules=DEFAULT)["decision"] == "age_restrict"
    assert "Severity 0.86" in simulated("hate|violence", "0.9|0.9", rules=DEFAULT)["justification"]


VIOLATIONS = st.builds(Violation, st.sampled_from(Category), st.floats(0, 1), st.booleans())


@given(st.lists(VIOLATIONS, max_size=5), VIOLATIONS, st.sampled_from(sorted(PRESETS)), st.integers(0, 5))
def test_another_finding_never_softens_the_suggestion_or_the_severity(some, another, preset, strikes):
    before, after = (
        assess(each, PRESETS[preset], record=UploaderRecord(strikes)) for each in (some, [another, *some])
    )
    assert after.suggestion.decision.rank >= before.suggestion.decision.rank
    assert before.severity <= after.severity <= 1


@given(st.floats(0, 1), st.sampled_from(sorted(PRESETS)), st.integers(0, 5))
def test_in_every_preset_child_safety_is_removed_and_self_harm_earns_no_strike(confidence, preset, strikes):
    def suggestion(category):
        return assess(
            [Violation(category, confidence)], PRESETS[preset], record=UploaderRecord(strikes)
        ).suggestion

    assert suggestion(Category.CHILD_SAFETY).decision == "remove"
    assert "strike" not in suggestion(Category.SELF_HARM).actions
