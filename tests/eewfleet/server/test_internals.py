"""A library that has changed costs speed and limits, says so, and costs no alert."""

import tomllib

import httpx
import pytest

from eewfleet.server import internals
from eewfleet.services.folder import IMPORT_ROOT
from tests.support.clients import Display, Ingest, make_site
from tests.support.telegrams import Quake
from tests.support.waiting import wait_for


def test_each_library_is_capped_and_has_what_is_reached_for():
    required = tomllib.loads((IMPORT_ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    for library, reach in internals.REACHES.items():
        assert any(each.startswith(f"{library}>=") and each.endswith(f",<{reach.cap}") for each in required)


@pytest.mark.parametrize(
    ("path", "need"),
    [
        ("twisted.web.http:Request", "gotLength(length, more)"),
        ("twisted.web.http:Request", "gone()"),
        ("twisted.web.http:Request", "gone"),
        ("twisted.web.gone:Request", "content"),
    ],
)
def test_what_is_missing_or_takes_other_arguments_is_noticed(monkeypatch, path, need):
    monkeypatch.setattr(internals, "REACHES", {"twisted": internals.REACHES["twisted"]._replace(needs={})})
    monkeypatch.setattr(internals, "_what_changed", internals._what_changed.__wrapped__)
    assert internals.can_reach("twisted")
    internals.REACHES["twisted"].needs[path] = (need,)
    assert not internals.can_reach("twisted")
    assert [check.subject for check in internals.checks()] == ["twisted"]


def readiness(web):
    return httpx.get(f"{web.url}/readyz", trust_env=False, timeout=60).json()["checks"]


def test_the_pinned_libraries_are_no_fault(web):
    wait_for(lambda: readiness(web).get("probe") == "ok", "the self-test")
    assert "library" not in readiness(web)


@pytest.mark.parametrize("libraries", [["autobahn"], list(internals.REACHES)])
def test_alerts_arrive_with_libraries_of_the_future(start_web, tmp_path, libraries):
    for library in libraries:
        (folder := tmp_path / f"{library}-99.0.dist-info").mkdir()
        (folder / "METADATA").write_text(f"Name: {library}\nVersion: 99.0\n")
    site, web = make_site(), start_web(PYTHONPATH=tmp_path)
    with Display(web, site) as display, Ingest(web) as ingest:
        assert ingest.deliver(Quake().forecast()) == "accepted"
        assert display.alerts()
        wait_for(lambda: readiness(web).get("probe") == "ok", "the self-test")
        assert readiness(web)["library"] == "degraded"
        display.next("heartbeat", lambda heartbeat: heartbeat["health"]["able"])
    moved = httpx.get(f"{web.url}/x/metrics", headers={"Daphne-Root-Path": "/x"}, trust_env=False, timeout=60)
    assert moved.status_code != 200
    assert web.stop() == 0
    assert "autobahn is not a version that eewfleet knows (99.0)" in web.log()
    assert "Traceback" not in web.log()
