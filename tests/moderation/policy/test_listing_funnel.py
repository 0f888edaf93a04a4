import pytest
from hypothesis import given
from hypothesis import strategies as st

from moderation.evidence import Evidence, ListingText, Opinion, Sentence
from moderation.policy.listing_funnel import judge_listing
from moderation.policy.presets import DEFAULT, PRESETS
from moderation.policy.rules import ListingRules, Term
from moderation.policy.verdict import judge
from tests.support.factories import CLEAN, HD

DISCOVERY = PRESETS["discovery"]
APPROVAL = Opinion("approve", "", 0.9, "A joke between friends.")
REJECTION = Opinion("reject", "spam", 0.9, "A scam.")


def listed(title="An ordinary title", scores=None, opinion=None, **fields):
    text = ListingText(title, **fields)
    sentences = tuple(Sentence(0, 0, each, CLEAN | (scores or {})) for each in text.scored)
    return Evidence(listing=sentences, listing_text=text, opinion=opinion)


def with_listing_rules(**changes):
    return DISCOVERY.model_copy(update={"listing": ListingRules(**{"action": "quarantine", **changes})})


@pytest.mark.parametrize(
    ("title", "why"),
    [
        ("Full film at https://bit.ly/3xYz", "a link shortener"),
        ("see WWW.TINYURL.COM/abc", "a link shortener"),
        ("bit[.]ly/abc or bit dot ly / abc", "a link shortener"),
        ("ｂｉｔ．ｌｙ／ａｂｃ", "a link shortener"),
        ("Signals at t.me/+AbCd", "a Telegram link"),
        ("t.\u200bme/pump", "a Telegram link"),
        ("加入t.me/pump", "a Telegram link"),
        ("JOIN  NOW and win", "“join now”"),
        ("fr33 VIP picks", "“free VIP”"),
        ("j\u043ein now", "“join now”"),
        ("WhatsApp +1 (555) 010-9999", "a WhatsApp contact"),
        ("call 07700 900123 on whatsapp", "a WhatsApp contact"),
        ("wa.me/15550109999", "a WhatsApp contact"),
        ("WOW 🔥🔥🔥", "43% emoji"),
        ("Hi", "under 3 characters"),
        ("a\u200b\u200b\u200b", "under 3 characters"),
    ],
)
def test_discovery_rejects_by_rule_what_the_default_policy_lets_through(title, why):
    judgement = judge(listed(title), DISCOVERY)
    assert (judgement.verdict, judgement.listing.step, judgement.listing.category) == (
        "quarantine",
        "rules",
        "spam",
    )
    assert why in judgement.reasons[0]
    assert judge(listed(title), DEFAULT).verdict == "safe"


@pytest.mark.parametrize(
    "title",
    [
        *("猫", "料理", "ねこ", "여행", "Up!", "माँ"),
        "My page is about.me/anna and art.me/anna",
        "What the rabbit.ly/ domain costs at microsoft.co/uk",
        "How bit.ly works",
        "WhatsApp 2.24.10.76 review, 2026-12-01",
        "They enjoin nowhere",
        "Our family 👨‍👩‍👧‍👦 in 🇫🇷",
        "Top 10 #1 hits ©®™",
        "Yum🍞",
    ],
)
def test_ordinary_titles_break_no_rule(title):
    assert judge(listed(title), DISCOVERY).verdict == "safe"


@pytest.mark.parametrize("field", ["description", "channel", "category"])
def test_patterns_and_the_teams_terms_are_looked_for_in_every_field(field):
    assert judge(listed(**{field: "t.me/x"}), DISCOVERY).reasons == (
        f"listing rule: a Telegram link in the {field}",
    )
    rules = DEFAULT.model_copy(update={"terms": (Term(text="ferrets", category="illegal"),)})
    judgement = judge_listing(listed(**{field: "Cheap ferrets"}, scores={"spam": 0.5}), rules)
    assert (judgement.step, judgement.verdict, judgement.is_unsure) == ("rules", "review", False)


def test_each_rule_can_be_changed():
    evidence = listed("🔥", description="join now: bit.ly/a t.me/b wa.me/1")
    assert len(judge(evidence, DISCOVERY).reasons) == 6
    assert judge(evidence, with_listing_rules(action="review")).verdict == "review"
    switches = dict.fromkeys(("link_shorteners", "telegram_links", "whatsapp_numbers"), False)
    relaxed = with_listing_rules(**switches, spam_phrases=(), max_emoji_share=1, min_title_length=0)
    assert judge(evidence, relaxed).verdict == "safe"


def test_media_needs_no_title_but_a_bare_listing_does():
    assert judge_listing(Evidence(media=HD, listing_text=ListingText()), DISCOVERY) is None
    assert judge(listed("", description="Only a description"), DISCOVERY).verdict == "quarantine"


@pytest.mark.parametrize(
    ("category", "score", "is_unsure", "verdict"),
    [
        ("", 0.29, False, "safe"),
        ("", 0.3, True, "safe"),
        ("", 0.79, True, "review"),
        ("", 0.8, False, "quarantine"),
        ("Music", 0.59, False, "safe"),
        ("science and technology", 0.59, False, "safe"),
        ("Music", 0.6, True, "review"),
        ("Music", 0.8, False, "quarantine"),
    ],
)
def test_the_unsure_band_and_trust_never_change_what_the_thresholds_say(category, score, is_unsure, verdict):
    judgement = judge_listing(listed(scores={"hate": score}, category=category), DEFAULT)
    assert (judgement.is_unsure, judgement.verdict, judgement.step) == (is_unsure, verdict, "model")


@pytest.mark.parametrize(
    ("opinion", "verdict"),
    [
        (APPROVAL, "safe"),
        (Opinion("approve", "", 0.8, "Fine."), "safe"),
        (Opinion("approve", "", 0.79, "Perhaps."), "review"),
        (Opinion("review", "", 0.99, "Look."), "review"),
        (Opinion("reject", "hate", 0.79, "Perhaps."), "review"),
        (REJECTION, "quarantine"),
        (Opinion(error="it refused to answer"), "review"),
    ],
)
@pytest.mark.parametrize("score", [0.4, 0.7])
def test_claude_settles_an_unsure_listing_only_when_confident(opinion, verdict, score):
    judgement = judge(listed(scores={"hate": score}, opinion=opinion), DEFAULT)
    assert (judgement.verdict, judgement.listing.verdict, judgement.listing.step) == (
        verdict,
        verdict,
        "claude",
    )
    assert judgement.max_scores["hate"] == score
    assert (verdict == "safe") != any("Claude" in reason for reason in judgement.reasons)


def test_an_approval_does_not_cover_what_claude_never_read():
    text = ListingText("A title", "Fine words. " * 130 + "Bad words.")
    sentences = (
        Sentence(0, 0, "Fine words.", CLEAN | {"spam": 0.7}),
        Sentence(0, 0, "Bad words.", CLEAN | {"hate": 0.7}),
    )
    judgement = judge(Evidence(listing=sentences, listing_text=text, opinion=APPROVAL), DEFAULT)
    assert (judgement.verdict, judgement.reasons) == ("review", ("hate 0.70 in listing",))


def test_claude_can_settle_a_language_that_the_local_model_cannot_read():
    unread = {
        "listing": (Sentence(0, 0, "வணக்கம்", error="not covered"),),
        "listing_text": ListingText("வணக்கம்"),
    }
    assert judge(Evidence(**unread), DEFAULT).verdict == "review"
    assert judge(Evidence(**unread, opinion=APPROVAL), DEFAULT).verdict == "safe"


def test_under_a_later_policy_an_approval_lapses_and_a_rejection_stands():
    assert judge(listed(scores={"hate": 0.75}, opinion=APPROVAL), PRESETS["strict"]).verdict == "quarantine"
    assert judge(listed("t.me/x", {"hate": 0.5}, APPROVAL), DISCOVERY).verdict == "quarantine"
    lenient = with_listing_rules(unsure_from=0.55)
    assert judge(listed(scores={"hate": 0.4}, opinion=REJECTION), lenient).verdict == "quarantine"


OPINIONS = st.none() | st.builds(
    Opinion,
    st.sampled_from(["approve", "review", "reject"]),
    st.sampled_from(["spam", "child_safety"]),
    st.floats(0, 1),
)


@given(
    st.text(min_size=1).filter(str.strip),
    st.text(),
    st.floats(0, 1),
    OPINIONS,
    st.sampled_from(list(PRESETS)),
)
def test_a_bare_listing_gets_the_funnels_verdict_and_nothing_excuses_a_quarantine(
    title, description, score, opinion, preset
):
    judgement = judge(listed(title, {"hate": score}, opinion, description=description), PRESETS[preset])
    assert judgement.verdict == judgement.listing.verdict
    assert score < 0.8 or judgement.verdict == "quarantine"
    assert all(
        0 <= start <= end <= len(flag.text) for flag in judgement.flags for start, end in flag.highlights
    )
