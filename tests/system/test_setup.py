"""`scripts/setup` with the real uv, on a project that has no dependencies."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support.pythons import python

SCRIPT = Path(__file__).parents[2] / "scripts/setup"
PYPROJECT = """
[build-system]
requires = ["hatchling"]
build-backend = "hatchling.build"
[project]
name = "tiny"
version = "{version}"
"""


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "a project"
    (folder / "scripts").mkdir(parents=True)
    shutil.copy(SCRIPT, folder / "scripts")
    (folder / "pyproject.toml").write_text(PYPROJECT.format(version=1))
    (folder / "constraints.txt").touch()
    (folder / "tiny.py").touch()
    return folder


def set_up(project, chosen="", status=0):
    environment = os.environ | {"REELCHECK_PYTHON": chosen}
    done = subprocess.run([project / "scripts/setup"], env=environment, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done.stderr


def ask(project, expression):
    program = f"import sys, importlib.metadata as metadata; print({expression}, end='')"
    return subprocess.check_output([project / ".venv/bin/python", "-c", program], text=True)


def test_the_chosen_python_is_kept_until_another_is_chosen(project):
    python("3.12")
    set_up(project, "3.12")
    assert (set_up(project), set_up(project, python("3.12"))) == ("", "")
    assert ask(project, "sys.version_info.minor") == "12"

    assert "Making .venv again: it was made by Python 3.12" in set_up(project, python("3.14"))
    assert ask(project, "sys.version_info.minor") == "14"

    assert "REELCHECK_PYTHON: python2.1 is not there" in set_up(project, "2.1", status=2)
    assert ask(project, "sys.version_info.minor") == "14"


def test_an_environment_whose_python_has_gone_is_made_again(project):
    set_up(project)
    (project / ".venv/bin/python").unlink()
    (project / ".venv/bin/python").symlink_to(project / "uninstalled")

    assert "its Python is gone" in set_up(project)
    assert ask(project, "metadata.version('tiny')") == "1"


def test_going_back_to_an_earlier_version_installs_it_again(project):
    for version in ("1", "2", "1"):
        (project / "pyproject.toml").write_text(PYPROJECT.format(version=version))
        set_up(project)
        assert ask(project, "metadata.version('tiny')") == version
