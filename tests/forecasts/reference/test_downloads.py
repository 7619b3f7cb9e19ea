import io
import json
import os

import httpx
import pytest
from django.conf import settings
from django.core.management import call_command
from django.urls import reverse

from forecasts import tasks
from forecasts.models import ReferenceSet, Site
from forecasts.reference import publishers
from forecasts.reference.errors import ReferenceDataError
from forecasts.reference.store import effective_specs
from receivers.management.errors import BadInput
from tests.forecasts.reference import made_up
from tests.forecasts.reference.made_up import EAST, OPEN_SEA, WEST, write

pytestmark = pytest.mark.django_db

API = "meshinfo.geojson"


def load(*arguments):
    output = io.StringIO()
    call_command("load_reference", *arguments, stdout=output)
    return output.getvalue()


def add_site(code, position, **fields):
    Site.objects.create(code=code, latitude=position[0], longitude=position[1], **fields)


def jshis_answer(**properties):
    return json.dumps({"features": [{"properties": properties}]}).encode()


def test_with_no_path_jmas_files_are_downloaded(publisher):
    add_site("west", WEST)
    publisher.answers["moved.json"] = publisher.answers["stations.json"]
    publisher.answers["stations.json"] = 302, {"Location": "/moved.json"}, b""
    abandoned = settings.DATA_DIR / "reference-scratch-old"
    abandoned.mkdir()
    os.utime(abandoned, (0, 0))
    assert "intensity stations: 2 (stations.json)" in load()
    assert ReferenceSet.objects.count() == 3
    assert effective_specs(Site.objects.all())[0].area_code == "901"
    assert not list(settings.DATA_DIR.glob("reference-*"))


def test_nothing_is_fetched_unless_asked(publisher, tmp_path):
    load(write(tmp_path, made_up.jma_files()))
    add_site("west", WEST)
    assert effective_specs(Site.objects.all())[0].amplification_assumed
    assert publisher.requests == []


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ((404, {}, b""), "stations.json: the answer was HTTP 404"),
        (b"<html>Maintenance</html>", "stations.json: it holds no"),
        ((200, {"Content-Length": 999}, b"[{"), "cannot be fetched"),
        ((200, {"Content-Length": 10**10}, b""), "larger than the limit"),
        ((200, {}, b" " * 2 * 2**20), "larger than the limit"),
        ((302, {"Location": "stations.json"}, b""), "cannot be fetched"),
    ],
    ids=["missing", "an error page", "cut short", "stated size", "endless", "redirect loop"],
)
def test_one_failed_download_is_named_and_the_others_are_loaded(publisher, monkeypatch, answer, cause):
    monkeypatch.setattr(publishers, "MAX_FILE_BYTES", 2**20)
    publisher.answers["stations.json"] = answer
    with pytest.raises(BadInput, match=cause):
        load()
    assert set(ReferenceSet.objects.values_list("kind", flat=True)) == {"travel_times", "outlines"}


def test_each_failure_is_named_by_the_command_and_in_the_admin(publisher, admin_client):
    publisher.answers["tjma2001.zip"] = made_up.zipped({"tjma2001": made_up.travel_table()[:-20]})
    del publisher.answers["20240520_AreaForecastLocalE_GIS.zip"]
    output = io.StringIO()
    with pytest.raises(BadInput, match=r"tjma2001: row 9: .*GIS\.zip: the answer was HTTP 404"):
        call_command("load_reference", stdout=output)
    assert "intensity stations: 2" in output.getvalue()

    ReferenceSet.objects.all().delete()
    tasks.load_reference_data((job := tasks.request_load("jma", "admin")).id)
    page = admin_client.get(reverse("admin:forecasts_referenceset_load", args=[job.id])).text
    assert "row 9" in page and "HTTP 404" in page and "intensity stations: 2" in page
    assert ReferenceSet.objects.get().kind == "intensity_stations"


@pytest.mark.parametrize("present", [made_up.stations_json(), (404, {}, b""), b"<html>Moved</html>"])
def test_the_stations_earlier_address_is_only_a_fall_back(publisher, present):
    earlier = made_up.stations_json(made_up.STATIONS[:1])
    publisher.answers["stations.json"] = lambda path: present if path.startswith("/jma/kishou/") else earlier
    assert f"intensity stations: {2 if present == made_up.stations_json() else 1}" in load()


def test_without_a_mirror_each_file_is_asked_of_its_own_host(monkeypatch):
    monkeypatch.delenv("EEWFLEET_JMA_URL", raising=False)
    assert ["/".join(address) for address in publishers.jma_files()[1]] == [
        "https://www.jma.go.jp/jma/kishou/know/jishin/intens-st/stations.json",
        "https://www.data.jma.go.jp/eqev/data/intens-st/stations.json",
    ]


@pytest.mark.parametrize(
    "target", ["https://other.example/", "http://jma.example/", "https://jma.example:8/"]
)
def test_a_redirect_may_not_leave_the_publisher(target):
    with publishers.publisher("https://jma.example") as client:
        (guard,) = client.event_hooks["request"]
        guard(httpx.Request("GET", "https://jma.example/moved"))
        with pytest.raises(ReferenceDataError, match="redirects to another site"):
            guard(httpx.Request("GET", target))


def test_jshis_is_asked_once_for_each_cell_that_lacks_a_value(publisher):
    add_site("west", WEST)
    add_site("next-door", (WEST[0] + 0.0001, WEST[1]))
    add_site("entered", EAST, arv400=1.2)
    add_site("rig", OPEN_SEA)
    publisher.answers[API] = lambda path: (
        jshis_answer(JCODE="15", ARV="1.94") if "=137." in path else (404, {}, b"")
    )
    assert "a value for 1 of the 2 places" in load("--jshis-api")
    assert [site.arv400 for site in effective_specs(Site.objects.all())] == [1.94, 1.94, 1.2, None]
    assert publisher.requests[0] == f"/map/api/sstrct/V4/{API}?position=137.201562%2C36.201042&epsg=4326"
    assert "0 of the 1 places" in load("--jshis-api")
    assert len(publisher.requests) == 3


@pytest.mark.parametrize(
    "sea", [jshis_answer(JCODE="0", ARV="1"), jshis_answer(ARV="0.0"), b'{"features": []}']
)
def test_the_sea_stays_assumed(publisher, sea):
    add_site("rig", OPEN_SEA)
    publisher.answers[API] = sea
    assert "amplification is assumed" in load("--jshis-api")


def test_a_busy_jshis_is_asked_again(publisher):
    add_site("west", WEST)
    answers = iter([(503, {}, b""), (429, {}, b""), jshis_answer(ARV="1.5")])
    publisher.answers[API] = lambda path: next(answers)
    assert "1 of the 1 places" in load("--jshis-api")


@pytest.mark.parametrize(
    "answer", [(503, {}, b""), b"<html>", jshis_answer(ARV="nan"), jshis_answer(AVS="200")]
)
def test_a_bad_answer_from_jshis_stores_nothing(publisher, answer):
    add_site("west", WEST)
    publisher.answers[API] = answer
    with pytest.raises(BadInput, match=r"HTTP 503|no usable ARV"):
        load("--jshis-api")
    assert not ReferenceSet.objects.exists()
