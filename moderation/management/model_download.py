"""Download and convert the models, saying what is going on."""

from collections.abc import Callable

from moderation.analysis.local_models import WITHOUT_IMAGE_MODEL, get_local_models
from moderation.errors import ModelUnavailableError


def fetch_models(say: Callable[[str], None]) -> list[ModelUnavailableError]:
    """Try each model, and return the failures. The hub's client draws the progress bars."""
    models, failures = get_local_models(), []
    for model in models.downloads:
        if not model.is_ready():
            say(f"Preparing the {model.job} model, {model.source}")
        try:
            model.prepare()
        except ModelUnavailableError as error:
            failures.append(
                ModelUnavailableError(f"{error}. {WITHOUT_IMAGE_MODEL}") if model is models.image else error
            )
    if models.image is None:
        say(f"REELCHECK_IMAGE_MODEL is off. {WITHOUT_IMAGE_MODEL}")
    return failures
