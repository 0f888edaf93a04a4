"""How Reelcheck is run: settings, processes and operations."""

import moderation.lib.moved  # noqa: F401 (released import paths)
from config.celery import app as celery_app

__all__ = ["celery_app"]
