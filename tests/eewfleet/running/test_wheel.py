"""The wheel works away from the checkout."""

import sys
import zipfile

import httpx

from eewfleet.services.folder import IMPORT_ROOT
from tests.support.processes import run_to_end


def test_the_wheel_carries_the_pages_and_serves_the_demo(tmp_path, new_installation):
    build = [sys.executable, "-m", "hatchling", "build", "--target=wheel", f"--directory={tmp_path}"]
    built = run_to_end(build, {}, cwd=IMPORT_ROOT)
    assert built.returncode == 0, built.stderr
    installed = tmp_path / "site-packages"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(installed)

    for name in ("templates", "static"):
        files = [path for path in (IMPORT_ROOT / name).rglob("*") if path.is_file()]
        assert files
        assert [
            file for file in files if not (installed / "eewfleet" / file.relative_to(IMPORT_ROOT)).exists()
        ] == []
    assert not (installed / "tests").exists()

    script = (
        "from importlib.metadata import distribution as d; d('eewfleet').entry_points['eewfleet'].load()()"
    )
    program = (sys.executable, "-P", "-c", script)
    installation = new_installation("--demo", program=program, env={"PYTHONPATH": installed}, cwd=tmp_path)
    installation.start()
    with httpx.Client(base_url=installation.url, timeout=60, trust_env=False) as client:
        stylesheet = next((IMPORT_ROOT / "static").rglob("*.css"))
        assert client.get(f"/{stylesheet.relative_to(IMPORT_ROOT)}").content == stylesheet.read_bytes()
        assert client.get("/login/").status_code == 200
