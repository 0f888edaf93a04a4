"""Random policies, and submissions of every kind to try them on."""

import random
from dataclasses import asdict, replace

from hypothesis import strategies as st

from moderation.categories import Source
from moderation.evidence import Cue, Frame, Opinion, SecondOpinion, Sentence, Transcript, Window
from moderation.judgement.saving import judge_again
from moderation.models import Submission
from moderation.policy.rules import Rules
from moderation.store import evidence_rows
from tests.support import factories
from tests.support.factories import HD, analysed, judged, use_policy

# Thresholds and scores share values, so that scores often sit exactly on a threshold, or just under.
LEVELS = [0.0001, 0.3, 0.35, 0.57, 0.6, 0.6125, 0.8, 0.95, 1.0]
SCORES = [0.0, *LEVELS, *(level - 1e-12 for level in LEVELS)]
TRIED = ["violence", "hate", "spam", "child_safety"]
WORDS = ["A quiet day", "Win fr33 crypto", "Join now at bit.ly/x", "no", "Crypto currency, explained"]

levels = st.sampled_from([None, *LEVELS])
pairs = st.tuples(levels, levels).map(lambda pair: pair if None in pair else sorted(pair))
thresholds = pairs.map(lambda pair: dict(zip(("review", "quarantine"), pair, strict=True)))
term = st.fixed_dictionaries(
    {
        "text": st.just("crypto"),
        "category": st.just("spam"),
        "verdict": st.sampled_from(["review", "quarantine"]),
    }
)


@st.composite
def policies(draw):
    document = factories.PRESETS[
        draw(st.sampled_from(["default", "default", *factories.PRESETS]))
    ].model_dump(mode="json")
    for category in draw(st.sets(st.sampled_from(TRIED))):
        by_source = draw(
            st.dictionaries(st.sampled_from([each.value for each in Source]), thresholds, max_size=2)
        )
        document["categories"][category] |= draw(thresholds) | {"by_source": by_source}
    document["listing"] |= {
        "unsure_from": draw(st.sampled_from([0.3, 0.57, 0.95])),
        "min_confidence": draw(st.sampled_from([0.8, 0.5, 0.95])),
        "trusted_categories": draw(st.sampled_from([["Music"], [], ["Gaming"]])),
    }
    document |= {
        "required": draw(st.sampled_from([document["required"], [], ["sexual", "hate"]])),
        "min_coverage": draw(st.sampled_from([1, 0.5])),
        "auto_approve": draw(st.sampled_from(["on", "on", "off", "by_role"])),
        "auto_approve_roles": ["Partner"],
        "terms": draw(st.lists(term, max_size=1)),
        "exceptions": draw(st.sampled_from([[], ["crypto currency"]])),
    }
    return Rules.model_validate(document)


def with_a_second_opinion(chance):
    category = chance.choice(TRIED)
    opinion = SecondOpinion(category, chance.choice(["clear", "clear", "clear", "confirm", None]))
    scores = factories.CLEAN | {category: chance.choice([0.57, 0.6, 0.6125, 0.8 - 1e-12, 0.8])}
    window = Window(0, 20, (Sentence(1, 3, "Doubtful words.", scores, second_opinions=(opinion,)),), scores)
    return Transcript("embedded", (Cue(1, 3, "Doubtful words."),), windows=(window,))


def varied_submission(chance):
    def scores():
        return {
            each: chance.choice(SCORES) if chance.random() < 0.12 else 0.0 for each in chance.sample(TRIED, 3)
        }

    asset = False
    if chance.random() < 0.5:
        info = chance.choice(
            [HD, replace(HD, height=480), replace(HD, container="webm"), replace(HD, has_video=False)]
        )
        asset = analysed(scores(), scores(), info, words=chance.choice(WORDS))
        if chance.random() < 0.4:
            evidence_rows.save_transcripts(asset.analyses.get(), [with_a_second_opinion(chance)])
        if info.has_video and chance.random() < 0.2:
            evidence_rows.save_frames(asset.analyses.get(), [Frame(9, 8, 10, error="the scorer failed")])
    fields = {
        "uploader_role": chance.choice(["", "partner"]),
        "category": chance.choice(["Music", "Gaming", ""]),
    }
    channel = chance.choice(["", "", "news", "own"])
    submission = judged(asset=asset, listing=scores(), title=chance.choice(WORDS), channel=channel, **fields)
    if chance.random() < 0.6:
        said = chance.choice(["approve", "approve", "approve", "review", "reject"])
        opinion = Opinion(
            said,
            # A rejection under no category is refused when it is read, and so is never stored.
            chance.choice(["spam" if said == "reject" else "", "hate", "child_safety"]),
            chance.choice([0.6, 0.8, 0.99]),
            error=chance.choice([None, None, None, "refused"]),
        )
        doubtful = factories.CLEAN | scores() | {chance.choice(TRIED): chance.choice([0.35, 0.6, 0.7])}
        read = chance.choice(
            [Sentence(0, 0, submission.title, doubtful)] * 4
            + [Sentence(0, 0, submission.title, error="unreadable")]
        )
        unread = [Sentence(0, 0, "Far down the description", factories.CLEAN | scores())] * chance.randrange(
            2
        )
        changes = {"opinion": asdict(opinion), "listing_scores": evidence_rows.as_json([read, *unread])}
        Submission.objects.filter(pk=submission.pk).update(**changes)
        judge_again(submission.pk)
    return submission


def varied_population(size):
    chance = random.Random(6)
    use_policy("strict", channel="own")
    for number in range(size):
        if number == size // 2:  # the older half stays under a version with other wording rules
            use_policy(terms=[{"text": "crypto", "category": "spam"}])
        varied_submission(chance)
