"""What a whole run of pytest does, seen from outside."""

import shutil
import sys

import psutil
import pytest

from eewfleet.services.folder import IMPORT_ROOT
from tests.support.installation import is_alive
from tests.support.processes import Daemon, run_to_end
from tests.support.waiting import wait_for

pytestmark = pytest.mark.slow

WAITS = """
import time

def test_waits(db, redis_url, settings):
    print(f"waiting in {settings.DATA_DIR}", flush=True)
    time.sleep(200)
"""


def pytest_on(source, folder):
    shutil.copy(IMPORT_ROOT / "tests/conftest.py", folder)
    file = folder / "test_inner.py"
    file.write_text(source)
    options = ["-c", IMPORT_ROOT / "pyproject.toml", "-p", "no:cacheprovider"]
    return [sys.executable, "-m", "pytest", "-sq", *options, file]


def test_a_killed_run_leaves_nothing_and_never_used_the_shells_services(tmp_path):
    shell = {"EEWFLEET_DATA": tmp_path / "real", "DATABASE_URL": "malformed", "REDIS_URL": "malformed"}
    run = Daemon(pytest_on(WAITS, tmp_path), shell, tmp_path / "log").start()
    try:
        wait_for(lambda: "waiting in" in run.log(), run.log, timeout=180)
        children = psutil.Process(run.process.pid).children(recursive=True)
        assert "postgres" in {child.name() for child in children if is_alive(child)}
    finally:
        run.kill()

    wait_for(lambda: not any(map(is_alive, children)))
    assert not (tmp_path / "real").exists()
    shutil.rmtree(run.log().partition("waiting in ")[2].splitlines()[0])


@pytest.mark.parametrize(("ci", "status"), [(None, 0), ("true", 1)])
def test_a_skip_is_loud_and_fails_in_ci(tmp_path, ci, status):
    source = "import pytest\ndef test_skips(): pytest.skip('no browser')"
    result = run_to_end(pytest_on(source, tmp_path), {"CI": ci})
    assert result.returncode == status
    assert "NOT TESTED: no browser" in result.stdout
