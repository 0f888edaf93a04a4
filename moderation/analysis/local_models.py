"""The models that this install is set to use. Each loads on first use, in the process that uses it."""

import time
from dataclasses import dataclass, field
from functools import cache

from django.conf import settings

from moderation.errors import ModelUnavailableError
from moderation.lib.environment import is_off
from moderation.lib.model_cache import LocalModel, ModelOptions
from moderation.scorers.local.classifier import ImageClassifier, OnnxScorer
from moderation.scorers.local.ocr import ScreenReader
from moderation.scorers.local.text import LocalTextScorer
from moderation.scorers.local.text.languages import is_covered
from moderation.scorers.local.weapons import WeaponsScorer
from moderation.scorers.local.weapons_head import EmbeddingWeaponsScorer, weapons_scorer
from moderation.transcripts.recognition.recogniser import WhisperRecogniser

WITHOUT_IMAGE_MODEL = "Pictures are not assessed for nudity or gore, so every video goes to a person."
_IMAGE_RETRY_SECONDS = 900


@dataclass
class LocalModels:
    text: LocalTextScorer
    speech: WhisperRecogniser
    weapons: EmbeddingWeaponsScorer | WeaponsScorer
    image: ImageClassifier | None
    screen_reader: ScreenReader
    image_failure: str = field(default="", init=False)
    _image_failed_at: float = field(default=0, init=False)

    @property
    def downloads(self) -> list[LocalModel]:
        models = self.text, self.text.second_model, self.speech, self.weapons, self.image
        return [model for model in models if model]

    @property
    def embedding_version(self) -> str | None:
        """The version of the frames' embeddings, or None if the weapons model in use makes none."""
        return self.weapons.embedding_version if isinstance(self.weapons, EmbeddingWeaponsScorer) else None

    def frame_scorers(self) -> list[EmbeddingWeaponsScorer | OnnxScorer]:
        """Without the image model, its categories are simply missing from the scores: not assessed."""
        return [self.weapons, self.image] if self.image and self._can_have(self.image) else [self.weapons]

    def _can_have(self, image: ImageClassifier) -> bool:
        failed_lately = self.image_failure and time.monotonic() - self._image_failed_at < _IMAGE_RETRY_SECONDS
        if failed_lately and not image.is_ready():
            return False
        try:
            image.prepare()
        except ModelUnavailableError as error:
            self.image_failure, self._image_failed_at = str(error), time.monotonic()
            return False
        self.image_failure = ""
        return True


@cache
def get_local_models() -> LocalModels:
    sources = settings.REELCHECK_MODELS
    options = ModelOptions(settings.REELCHECK_CACHE, settings.REELCHECK_THREADS)
    image_is_off = is_off(sources["image"] or "")
    english = sources.get("english")
    return LocalModels(
        text=LocalTextScorer(sources["text"], options, english_source=english, alone=is_off(english or "")),
        speech=WhisperRecogniser(sources["speech"], options, is_covered),
        weapons=weapons_scorer(sources["weapons"], options),
        image=None if image_is_off else ImageClassifier(sources["image"], options),
        screen_reader=ScreenReader(threads=options.threads),
    )
