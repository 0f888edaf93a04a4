"""The data folder that release 0.1 left, which every later release must open. Never make it again."""

import tarfile
from pathlib import Path

from tests.support.server import Install

ARCHIVE = Path(__file__).parents[1] / "fixtures" / "data-0.1.tar.xz"


def released_install(folder):
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(folder, filter="data")
    return Install(folder)


def backed_up(install, name="backup.tar"):
    """Back it up, and return the file with what it holds, apart from the manifest."""
    finished = install.run("backup", name)
    assert (finished.returncode, finished.stderr) == (0, "")
    with tarfile.open(install.folder / name) as archive:
        members = {
            each.name: archive.extractfile(each).read() for each in archive if each.name != "manifest.json"
        }
    return install.folder / name, members
