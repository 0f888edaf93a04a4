import pytest

from moderation.scorers.local.text import LocalTextScorer
from tests.support.models import MODEL_OPTIONS


@pytest.fixture(scope="session")
def scorer():
    return LocalTextScorer(options=MODEL_OPTIONS)
