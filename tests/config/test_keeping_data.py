import tarfile

import pytest

from tests.support.factories import PASSWORD
from tests.support.released import backed_up, released_install
from tests.support.server import Install, free_port
from tests.support.staff import Staff


@pytest.fixture
def install(tmp_path):
    return released_install(tmp_path / "old")


def test_the_data_folder_of_the_first_release_opens_whole(install):
    with install.started("web", "--port", port := free_port()):
        admin = Staff(f"http://127.0.0.1:{port}").sign_in("admin", PASSWORD)
        assert "Sourdough, part 3" in admin.get("/library/?q=knead").text
        assert "moderator decided: Remove and strike." in admin.get("/submissions/1/").text
        assert admin.get("/submissions/1/media", headers={"Range": "bytes=4-7"}).content == b"ftyp"
        assert admin.get("/frames/1.jpg").content.startswith(b"\xff\xd8")
        assert "Appeal" in admin.get("/?tab=appeals").text
        for path in (
            "/cases/1/report/",
            "/known/",
            "/audit/",
            "/policy/",
            "/insights/",
            "/integrations/",
            "/team/",
        ):
            assert admin.get(path).status_code == 200, path


def test_a_backup_of_a_running_install_restores_to_the_same_rows_files_and_key(install, tmp_path):
    restored = Install(tmp_path / "new")
    with install.started("web", "--port", port := free_port()):
        Staff(f"http://127.0.0.1:{port}").sign_in("admin", PASSWORD)
        path, before = backed_up(install, "backup.tar.gz")
    assert path.stat().st_mode & 0o777 == 0o600
    assert restored.run("restore", path).returncode == 0
    assert backed_up(restored)[1] == before
    assert (restored.data / "secret-key").read_text() == (install.data / "secret-key").read_text()
    assert "already holds data" in restored.run("restore", path).stderr


def test_a_backup_that_is_cut_off_restores_nothing(install, tmp_path):
    path, _ = backed_up(install)
    with tarfile.open(path) as archive:
        last_file = archive.getmembers()[-2]
    (tmp_path / "cut.tar").write_bytes(path.read_bytes()[: last_file.offset])
    restored = Install(tmp_path / "new")
    finished = restored.run("restore", tmp_path / "cut.tar")
    assert (finished.returncode, "not a whole Reelcheck backup" in finished.stderr) == (2, True)
    assert restored.run("restore", path).returncode == 0


def test_migrating_first_takes_a_snapshot_which_restores_and_migrates(install, tmp_path):
    assert install.run("migrate", "reviews", "0002").returncode == 0
    for snapshot in (install.data / "snapshots").iterdir():
        snapshot.unlink()
    install.add_user("new", "moderator", PASSWORD)
    (snapshot,) = (install.data / "snapshots").iterdir()
    restored = Install(tmp_path / "new")
    assert restored.run("restore", snapshot).returncode == 0
    assert "[ ]" not in restored.run("showmigrations").stdout
    assert "already exists" in restored.run("user", "add", "admin", "--password-stdin", stdin=PASSWORD).stderr
