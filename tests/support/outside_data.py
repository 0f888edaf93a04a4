"""Public files that are not part of the project. Tests that need them skip where they are absent."""

import os
from pathlib import Path

import pytest

OUTSIDE_DATA = Path(os.environ.get("REELCHECK_TEST_DATA") or Path(__file__).parents[3] / "shared" / "data")

needs_outside_data = pytest.mark.skipif(
    not OUTSIDE_DATA.is_dir(),
    reason="the public test files are absent; set REELCHECK_TEST_DATA to their folder",
)
