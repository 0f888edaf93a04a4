"""Why the desk refuses something. The messages are shown to people as they are."""

from django.core.exceptions import PermissionDenied


class RefusedError(Exception):
    """What was asked does not fit the state of things, or lacks something."""


class NotAllowedError(RefusedError, PermissionDenied):
    """Not for this person."""


class CaseGoneError(RefusedError):
    """Someone else has the case, or it has moved on."""


class DeliberateActError(RefusedError):
    """The ruling would publish, and goes through only with the deliberate act."""


class UnwatchedFlagError(DeliberateActError):
    """The ruling would publish a flagged moment that the person has not seen."""
