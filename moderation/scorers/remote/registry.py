"""Each service's client."""

from moderation.scorers.remote.anthropic import Claude
from moderation.scorers.remote.chat import Chat
from moderation.scorers.remote.client import Client
from moderation.scorers.remote.google_vision import GoogleVision
from moderation.scorers.remote.hive import Hive
from moderation.scorers.remote.openai import OpenAIModeration
from moderation.scorers.remote.sightengine import Sightengine
from moderation.scorers.remote.transcription import OpenAITranscription

CLIENTS: dict[str, type[Client]] = {
    "openai_moderation": OpenAIModeration,
    "openai_transcription": OpenAITranscription,
    "sightengine": Sightengine,
    "hive": Hive,
    "google_vision": GoogleVision,
    "anthropic": Claude,
    "chat": Chat,
}
