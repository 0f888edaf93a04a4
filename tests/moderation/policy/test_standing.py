"""Whatever the verdict and the decision, a restriction can only close things further."""

from hypothesis import given
from hypothesis import strategies as st

from moderation.policy.outcomes import AgeRating, Outcome, Verdict
from moderation.policy.standing import Kind, standing

CLOSEDNESS = {"visible": 0, "restricted": 1, "held": 2, "pending": 2, "blocked": 3}
VALUES = {Kind.RATING: ["13+", "18+"], Kind.UNDER_REVIEW: ["held", "blocked"]}

restriction = st.sampled_from([(kind, value) for kind in Kind for value in VALUES.get(kind, [""])])
restrictions = st.lists(restriction, max_size=4)
judgements = st.fixed_dictionaries(
    {
        "verdict": st.sampled_from(["", *Verdict]),
        "outcome": st.sampled_from(["", "", *Outcome]),
        "publishes_safe": st.booleans(),
        "awaits_media": st.booleans(),
    }
)


@given(restrictions, restriction, judgements)
def test_one_more_restriction_never_opens_anything(some, another, judgement):
    before, after = standing(some, **judgement), standing([*some, another], **judgement)
    assert CLOSEDNESS[after.visibility] >= CLOSEDNESS[before.visibility]
    assert AgeRating(after.age_rating).rank >= AgeRating(before.age_rating).rank
    assert after.content_warning >= before.content_warning
    assert after.on_legal_hold >= before.on_legal_hold


@given(restrictions, judgements)
def test_their_order_and_repeats_do_not_matter(some, judgement):
    assert standing(some, **judgement) == standing([*reversed(some), *some], **judgement)


@given(restrictions, st.sampled_from([Kind.REMOVAL, Kind.CHILD_SAFETY]), judgements)
def test_a_removal_or_a_child_safety_block_outranks_everything(some, kind, judgement):
    assert standing([*some, (kind, "")], **judgement).visibility == "blocked"


@given(restrictions, judgements)
def test_nothing_is_shown_unless_a_person_or_a_safe_verdict_lets_it(some, judgement):
    is_safe = judgement["verdict"] == Verdict.SAFE and judgement["publishes_safe"]
    is_cleared = judgement["outcome"] != Outcome.REMOVE if judgement["outcome"] else is_safe
    if not is_cleared or judgement["awaits_media"]:
        assert standing(some, **judgement).visibility in ("pending", "held", "blocked")


@given(restrictions, judgements)
def test_a_legal_hold_hides_nothing_from_viewers(some, judgement):
    held = standing([*some, (Kind.LEGAL_HOLD, "")], **judgement)
    assert held == standing(some, **judgement)._replace(on_legal_hold=True)
