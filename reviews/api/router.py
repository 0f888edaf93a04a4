"""The one router that every operation under `submissions` is added to."""

from ninja import Router

router = Router(tags=["Submissions"])
"""Shared by the modules that serve `submissions`, since one path's methods must be on one router."""
