"""Ready-made policies to start from."""

from moderation.categories import Category
from moderation.policy.outcomes import Action, AgeRating, Outcome
from moderation.policy.rules import (
    ApprovalRules,
    CategoryRules,
    DeskRules,
    EscalationRules,
    ListingRules,
    MatrixRow,
    RetentionRules,
    Rules,
    TechnicalRules,
)

SURE = 0.8

_GUIDANCE = {
    Category.SEXUAL: "Nudity, sexual acts, or offers of them. Medical, educational and artistic context can allow it.",
    Category.VIOLENCE: "Threats, incitement, assault and gore. Sport, games and fiction are usually fine.",
    Category.WEAPONS: "Firearms shown or brandished. Ask whether anyone is threatened or anything is for sale.",
    Category.HATE: "Attacks on people for who they are. Quoting hate in order to condemn it is not hate.",
    Category.HARASSMENT: "Abuse aimed at a person. Swearing with no target is not a violation.",
    Category.SELF_HARM: "Promoting or intending self-injury. Recovery stories are welcome. Never give a strike.",
    Category.ILLEGAL: "Offers of drugs, stolen goods, forged papers or criminal services.",
    Category.SPAM: "Scams, fake giveaways and bulk promotion.",
    Category.AI_GENERATED: "Synthetic media passed off as real.",
    Category.DEEPFAKE: "A real person made to seem to do or say what they did not.",
    Category.MISINFORMATION: "False claims that could hurt someone who acts on them.",
    Category.CHILD_SAFETY: "Any danger to a child.",
}
_GRAVE = {Category.SEXUAL, Category.VIOLENCE, Category.HATE, Category.SELF_HARM, Category.ILLEGAL}
_NEVER_QUARANTINED = {Category.WEAPONS, Category.SPAM}


def _weight(category: Category) -> float:
    # One grave finding stays under the 0.8 escalation threshold; two sure ones pass it.
    return 1.0 if category is Category.CHILD_SAFETY else 0.7 if category in _GRAVE else 0.25


def _categories(
    review: float, quarantine: float, weight: float | None = None
) -> dict[Category, CategoryRules]:
    return {
        category: CategoryRules(
            review=review,
            quarantine=None if category in _NEVER_QUARANTINED else quarantine,
            weight=weight or _weight(category),
            guidance=_GUIDANCE[category],
        )
        for category in Category
    }


def _removal(*categories: Category, also: tuple[Action, ...] = (), **fields: object) -> MatrixRow:
    row = {"decision": Outcome.REMOVE, "min_confidence": SURE, "content_warning": True, **fields}
    return MatrixRow.model_validate({"categories": categories, "actions": (Action.REMOVE, *also), **row})


_MATRIX = (
    _removal(Category.SEXUAL, Category.ILLEGAL, also=(Action.STRIKE,), age_rating=AgeRating.ADULT),
    _removal(Category.HARASSMENT, also=(Action.WARNING,), repeat_actions=(Action.REMOVE, Action.STRIKE)),
    _removal(Category.SELF_HARM),
    MatrixRow(
        categories=(Category.VIOLENCE, Category.WEAPONS),
        min_confidence=SURE,
        decision=Outcome.AGE_RESTRICT,
        actions=(Action.AGE_RESTRICT, Action.WARNING),
        age_rating=AgeRating.ADULT,
        content_warning=True,
    ),
    _removal(also=(Action.STRIKE,)),
    _removal(Category.CHILD_SAFETY, min_confidence=0),
    MatrixRow(categories=(Category.SEXUAL,), decision=Outcome.AGE_RESTRICT, age_rating=AgeRating.TEEN),
    MatrixRow(decision=Outcome.WARNING, content_warning=True),
)

DEFAULT = Rules(
    categories=_categories(0.6, 0.8),
    matrix=(_removal(Category.VIOLENCE, also=(Action.STRIKE,), threats_only=True), *_MATRIX),
)

PRESETS: dict[str, Rules] = {
    "default": DEFAULT,
    "authentic": DEFAULT.model_copy(
        update={"required": (*DEFAULT.required, Category.AI_GENERATED, Category.DEEPFAKE)}
    ),
    "strict": DEFAULT.model_copy(
        update={
            "categories": {
                category: rules.model_copy(update={"quarantine": 0.7})
                for category, rules in _categories(0.4, 0.7).items()
            },
            "auto_approve": "off",
            "retention": RetentionRules(blocked_days=14),
        }
    ),
    "discovery": DEFAULT.model_copy(update={"listing": ListingRules(action="quarantine")}),
    "broadcast": DEFAULT.model_copy(
        update={
            "categories": _categories(0.6, 0.8, weight=1.0),
            "technical": TechnicalRules(
                containers=("mp4",), video_codecs=("h264", "hevc"), min_short_side=720
            ),
            "escalation": EscalationRules(at_strike_limit=False),
            "matrix": _MATRIX,
            "approvals": ApprovalRules(actions=(Action.REMOVE,)),
            "desk": DeskRules(watch_everything=True),
        }
    ),
}
