"""The data folder and the programs may lie anywhere."""

import os
import shutil
import stat
from pathlib import Path

import psutil
import pytest

from eewfleet.services import folder, postgres, valkey
from eewfleet.services.errors import ServiceError
from tests.support.waiting import wait_for


def mode_and_owner(path):
    status = path.stat()
    return stat.S_IMODE(status.st_mode), status.st_uid, status.st_gid


def test_a_private_parent_with_a_long_japanese_name_is_left_as_it_was(new_installation, tmp_path):
    home = tmp_path / ("緊急 地震速報, 100% #" * 5)
    home.mkdir(0o700)
    # The PostgreSQL package, found first through PYTHONPATH, is under the private folder too.
    package = postgres.installation(home).parent
    for source in package.parent.glob(f"{package.name}*"):
        shutil.copytree(source, home / source.name, ignore=shutil.ignore_patterns("include", "pginstall18"))
    before = {path: mode_and_owner(path) for path in (*home.rglob("*"), home, *home.parents)}
    env = {"PYTHONPATH": home, "LC_ALL": "C", "PGPORT": "1", "PGDATA": home}

    installation = new_installation("--demo", data_dir=home / "データ", env=env, umask=0o077).start()

    wait_for(lambda: "is ready" in installation.log(), installation.log)
    server = psutil.Process(installation.pid("postgres"))
    program = Path(server.exe())
    assert 0 not in server.uids()
    assert program.is_relative_to(home) == (os.geteuid() != 0)
    code = "print(ascii(Site.objects.get(code='toyama').name))"
    assert installation.run("shell", "--verbosity=0", "-c", code).stdout == f"{'富山工場'!a}\n"
    assert installation.stop() == 0
    assert {path: mode_and_owner(path) for path in before} == before
    assert program.exists() == program.is_relative_to(home)
    for service in (postgres, valkey):
        assert not folder.socket_path(installation.data_dir / service.FOLDER).is_symlink()


def test_a_link_that_leads_elsewhere_is_not_trusted(tmp_path):
    ours = tmp_path / "with a space"
    folder.socket_path(ours).symlink_to(tmp_path)
    try:
        with pytest.raises(ServiceError, match="in the way"):
            folder.link_socket_path(ours)
    finally:
        folder.unlink_socket_path(ours)


def test_a_file_in_place_of_the_data_folder_is_one_line(new_installation, tmp_path):
    (tmp_path / "file").touch()
    result = new_installation(data_dir=tmp_path / "file").run("serve")
    (line,) = result.stderr.splitlines()
    assert "Cannot make the data folder" in line


def test_the_default_data_folder(monkeypatch, tmp_path):
    monkeypatch.delenv("EEWFLEET_DATA")
    assert folder.find_data_dir() == folder.IMPORT_ROOT / ".data"
    monkeypatch.setattr(folder, "IMPORT_ROOT", tmp_path / "site-packages")
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    assert folder.find_data_dir() == tmp_path / "eewfleet"
