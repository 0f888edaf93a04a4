"""Which categories the models and services in use can score, and in which sources."""

from contextlib import suppress
from itertools import product

from moderation.analysis.local_models import get_local_models
from moderation.analysis.remote.accounts import SetupError
from moderation.analysis.remote.session import RemoteSession
from moderation.categories import Category, Source
from moderation.policy.rules import Rules
from moderation.scorers.local.text.heads import CATEGORIES as IN_WORDS
from moderation.scorers.remote.catalogue import RemoteJob

_WORDS = (Source.SPEECH, Source.SCREEN_TEXT, Source.LISTING)


def checked_by_a_model() -> set[tuple[Category, Source]]:
    """No model is loaded or fetched, and no service is called. Known content is no model, and is left out."""
    image = get_local_models().image
    in_pictures = {Category.WEAPONS.value, *(image.categories() if image else ())}
    in_words = set(IN_WORDS)
    with suppress(SetupError):  # the Scorers tab explains it
        services = RemoteSession(Rules())
        in_pictures.update(getattr(services.client(RemoteJob.FRAMES), "frame_categories", ()))
        in_words.update(getattr(services.client(RemoteJob.TEXT), "text_categories", ()))
    pairs = (*product(in_pictures, [Source.FRAME]), *product(in_words, _WORDS))
    return {(Category(category), source) for category, source in pairs}
