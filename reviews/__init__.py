"""What people do: cases, decisions, administration, and the pages and API for them."""

import moderation.lib.moved  # noqa: F401 (released import paths)
