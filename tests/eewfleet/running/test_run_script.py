"""`./run`, in a made-up checkout whose one requirement is a wheel on disk."""

import json
import shutil
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from eewfleet.services.folder import IMPORT_ROOT
from tests.support.processes import run_to_end

pytestmark = pytest.mark.slow

MANAGE = "import json, os, sys, needed; print(json.dumps([needed.VERSION, os.getcwd(), *sys.argv[1:]]))"


def require(checkout, version):
    wheel = checkout / f"needed-{version}-py3-none-any.whl"
    with zipfile.ZipFile(wheel, "w") as archive:
        info = f"needed-{version}.dist-info"
        archive.writestr("needed.py", f"VERSION = {version}")
        archive.writestr(f"{info}/METADATA", f"Metadata-Version: 2.1\nName: needed\nVersion: {version}\n")
        archive.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        archive.writestr(f"{info}/RECORD", "needed.py,,\n")
    (checkout / "requirements.txt").write_text(f"--no-index\n{wheel.as_uri()}\n")


@pytest.fixture
def checkout(tmp_path):
    checkout = tmp_path / "地震 clone"
    checkout.mkdir()
    shutil.copy(IMPORT_ROOT / "run", checkout)
    (checkout / "manage.py").write_text(MANAGE)
    require(checkout, 1)
    return checkout


def run(checkout, *arguments):
    return run_to_end([checkout / "run", *arguments], {}, cwd=checkout.parent)


def test_it_installs_once_for_two_at_once_and_again_when_the_requirements_change(checkout):
    here = str(checkout.parent)
    with ThreadPoolExecutor() as threads:
        demo, command = threads.map(lambda words: run(checkout, *words), [(), ("decode", "a b.xml")])
    assert json.loads(demo.stdout) == [1, here, "serve", "--demo"]
    assert json.loads(command.stdout) == [1, here, "decode", "a b.xml"]

    again = run(checkout, "--port", "9")
    assert (json.loads(again.stdout), again.stderr) == ([1, here, "serve", "--demo", "--port", "9"], "")

    require(checkout, 2)
    assert json.loads(run(checkout).stdout)[0] == 2


def test_an_install_that_did_not_finish_is_done_again_in_full(checkout):
    run(checkout)
    (checkout / "requirements.txt").write_text("--no-index\n./missing.whl\n")
    failed = run(checkout)
    assert (failed.returncode, failed.stdout) == (1, "")
    assert "Could not install" in failed.stderr
    next(checkout.glob(".venv/lib/*/site-packages/needed.py")).unlink()

    require(checkout, 1)

    assert json.loads(run(checkout).stdout)[0] == 1
