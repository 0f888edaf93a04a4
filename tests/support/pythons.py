"""The Pythons that Reelcheck runs on, as found on PATH."""

import os
import subprocess
from contextlib import suppress

import pytest

PYTHONS = ("3.11", "3.12", "3.13", "3.14")


def python(version):
    """The path of `python3.N`. Without it the test skips, or in CI fails."""
    with suppress(OSError, subprocess.CalledProcessError):
        where = "import sys; print(sys.executable, end='')"
        return subprocess.check_output([f"python{version}", "-c", where], text=True)
    return (pytest.fail if os.environ.get("CI") else pytest.skip)(f"python{version} is not on the PATH")
