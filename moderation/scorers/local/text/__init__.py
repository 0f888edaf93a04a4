"""The local text model. Importing it loads no model and no inference library."""

from moderation.scorers.local.text.scorer import LocalTextScorer

__all__ = ["LocalTextScorer"]
