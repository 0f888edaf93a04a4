"""The reasons on offer: the team's own, or a starting set until an admin saves some."""

from moderation.categories import Category
from moderation.policy.outcomes import Outcome
from reviews.errors import RefusedError
from reviews.models import Reason
from reviews.models.reason import ESCALATE

_ALLOW = ("False alarm", "News, history or teaching", "Fiction, music or a game", "I checked it myself")
_ESCALATE = ("The rules are unclear here", "Someone may be in danger", "I cannot judge this language")
_LABELS = {
    "Upsetting, but within the rules": "Viewers now see a notice first, since some may find this upsetting.",
    "Needs context": "Viewers now see a notice first, since this could be misread without its context.",
}
_RATINGS = {
    Category.SEXUAL: ("Adult themes", "This has adult themes, so younger viewers cannot watch it."),
    Category.VIOLENCE: ("Violent scenes", "This has violent scenes, so younger viewers cannot watch it."),
}
_REMOVALS = {
    Category.VIOLENCE: ("Threat or violence", "threatens, urges or shows violence"),
    Category.HATE: ("Hate", "attacks people for who they are"),
    Category.HARASSMENT: ("Harassment", "abuses or targets a person"),
    Category.SEXUAL: ("Sexual content", "has sexual content that we do not allow"),
    Category.SELF_HARM: ("Self-harm", "could encourage people to hurt themselves"),
    Category.WEAPONS: ("Weapons", "shows or offers weapons in a way that we do not allow"),
    Category.ILLEGAL: ("Illegal goods or acts", "offers or promotes something illegal"),
    Category.SPAM: ("Spam or scam", "is spam, or tries to mislead people"),
    "": ("Other breach of the terms", "breaks our terms of service"),
}


def on_offer() -> list[Reason]:
    return list(Reason.objects.all()) or _starting_set()


def picked(decision: str, name: str) -> Reason | None:
    """The reason of that name for that decision; `None` for no name."""
    if not name:
        return None
    for reason in on_offer():
        if (reason.decision, reason.name) == (decision, name):
            return reason
    raise RefusedError("That reason is not on offer for this decision any more. Reload the page.")


def full_note(reason: Reason | None, typed: str) -> str:
    """The reason that was picked, then what was typed."""
    return f"{reason or ''}\n{typed}".strip()


def _starting_set() -> list[Reason]:
    return [
        *(Reason(decision=Outcome.ALLOW.value, name=name) for name in _ALLOW),
        *(Reason(decision=Outcome.WARNING.value, name=name, message=text) for name, text in _LABELS.items()),
        *(
            Reason(decision=Outcome.AGE_RESTRICT.value, name=name, ground=str(ground), message=text)
            for ground, (name, text) in _RATINGS.items()
        ),
        *(
            Reason(
                decision=Outcome.REMOVE.value,
                name=name,
                ground=str(ground),
                message=f"We removed this because it {why}.",
            )
            for ground, (name, why) in _REMOVALS.items()
        ),
        *(Reason(decision=ESCALATE, name=name) for name in _ESCALATE),
    ]
