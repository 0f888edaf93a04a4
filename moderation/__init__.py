"""What machines do: take media in, score it, judge it, and tell the platform."""

import moderation.lib.moved  # noqa: F401 (released import paths)
