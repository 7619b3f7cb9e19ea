import io
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.core.management import call_command
from django.db import connection
from pytest import approx

from forecasts.methods.reference import Reference
from forecasts.models import Site
from forecasts.reference import saving
from forecasts.reference.errors import ReferenceDataError
from forecasts.reference.folder import read_folder
from forecasts.reference.kinds import Kind
from forecasts.reference.lists import StationSpec
from forecasts.reference.stations import listed_stations, nearest_stations
from forecasts.reference.store import REFERENCE_MODELS, effective_specs, load_reference, remember_area_names
from receivers.management.errors import BadInput
from receivers.reports import Area, Mode
from tests.forecasts.methods.made_up import report
from tests.forecasts.reference import made_up
from tests.forecasts.reference.made_up import EAST, OPEN_SEA, WEST, WEST_MESH, site_at, write
from tests.support.corpus import reference_dir

pytestmark = pytest.mark.django_db

EVERYTHING = made_up.jma_files() | {"j.csv": made_up.jshis_csv(), "realtime.csv": made_up.stations_csv()}


@pytest.fixture
def load(tmp_path_factory):
    def run(files):
        output = io.StringIO()
        call_command("load_reference", write(tmp_path_factory.mktemp("reference"), files), stdout=output)
        return output.getvalue()

    return run


def add_site(position, code="site", **fields):
    return Site.objects.bulk_create([Site(code=code, latitude=position[0], longitude=position[1], **fields)])[
        0
    ]


def derived():
    return [(site.area_code, site.arv400) for site in effective_specs(Site.objects.all())]


def watched():
    """What a server polls."""
    with connection.cursor() as cursor:
        return [
            cursor.execute(f"SELECT ctid::text FROM {model._meta.db_table}").fetchall()
            for model in REFERENCE_MODELS
        ]


def test_with_nothing_loaded_sites_stay_as_they_are():
    add_site(WEST)
    assert load_reference() == Reference()
    assert effective_specs(Site.objects.all()) == Site.objects.specs()
    assert nearest_stations(Site.objects.specs()) == [None]


def test_sites_added_or_moved_later_follow_their_position(load):
    load(EVERYTHING)
    add_site(WEST)
    add_site(WEST, "entered", area_code="100", avs30=300)
    assert derived() == [("901", 1.0752), ("100", None)]
    Site.objects.update(latitude=EAST[0], longitude=EAST[1])
    assert derived() == [("902", None), ("100", None)]
    assert [site.area_code for site in Site.objects.specs()] == ["", "100"]


def test_a_new_load_replaces_its_own_kind_alone(load):
    add_site(WEST)
    load(EVERYTHING)
    assert derived() == [("901", 1.0752)]
    before = load_reference()
    load({"a": made_up.geojson([("903", "新区域", made_up.AREAS[0][2])])})
    assert derived() == [("903", 1.0752)]
    assert load_reference() == Reference(before.travel_times, before.realtime_stations, {"新区域": "903"})


@pytest.mark.parametrize("name", EVERYTHING)
def test_every_load_shows_in_the_watched_tables(load, name):
    load(EVERYTHING)
    before = watched()
    load({name: EVERYTHING[name]})
    assert watched() != before


def test_regional_amplification_files_add_up(load):
    add_site(WEST)
    add_site((WEST[0], WEST[1] + 0.004), "next")
    load({"j": made_up.jshis_csv({WEST_MESH: 1.1, WEST_MESH + 1: 1.2})})
    assert "amplification: 3 " in load({"j": made_up.jshis_csv({WEST_MESH + 1: 2.2, WEST_MESH + 2: 2.3})})
    assert derived() == [("", 1.1), ("", 2.2)]


def test_a_load_that_fails_leaves_the_old_data_whole(load, monkeypatch):
    add_site(WEST)
    load(EVERYTHING)
    before = load_reference(), listed_stations(), derived(), watched()
    newer = {"t": made_up.travel_table(3), "s": made_up.stations_csv(made_up.STATIONS[:1])}
    with pytest.raises(BadInput, match="row 6"):
        load(newer | {"j": made_up.jshis_csv({WEST_MESH: 3}) + b"543"})
    monkeypatch.setattr(saving, "_add_amplification", lambda grid: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        load(newer | {"j": made_up.jshis_csv({WEST_MESH: 3})})
    assert (load_reference(), listed_stations(), derived(), watched()) == before


@pytest.mark.django_db(transaction=True)
def test_loads_at_the_same_time_leave_one_list():
    stations = [StationSpec(f"{9000000 + number}", "観測点", *WEST) for number in range(500)]

    def save(_):
        saving.save_stations(Kind.REALTIME_STATIONS, stations, "provider")
        connection.close()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(save, range(4)))
    assert listed_stations(Kind.REALTIME_STATIONS) == stations


def test_the_command_says_what_it_loaded_and_what_sites_still_lack(load):
    add_site(WEST)
    add_site(OPEN_SEA, "rig")
    output = load(EVERYTHING | {"z.txt": made_up.travel_table(3)})
    assert "sub-area polygons: 2 (" in output and "z.txt was passed over" in output
    assert "1 of 2 sites: With no sub-area" in output


def test_the_nearest_station_keeps_its_code_when_jmas_list_has_none(load):
    load({"intensity_stations.csv": made_up.stations_csv()})
    load({"stations.json": made_up.stations_json([("", "西市本町＊", 36.21, 137.2), ("", "新設", *EAST)])})
    west, east = nearest_stations([site_at(WEST), site_at(EAST)])
    assert (west.station.code, west.distance_km) == ("9000100", approx(1.11, abs=0.01))
    assert east == (StationSpec("", "新設", *EAST), 0)


def test_stations_from_elsewhere_are_checked_and_stored():
    saving.save_stations(Kind.REALTIME_STATIONS, [StationSpec("90001A0", "西", *WEST)], "provider")
    for bad in ([], [StationSpec("", "西", *WEST)], [StationSpec("9000100", "西", 0, 0)]):
        with pytest.raises(ReferenceDataError, match=r"^provider: "):
            saving.save_stations(Kind.REALTIME_STATIONS, bad, "provider")
    assert load_reference().realtime_stations == {"90001A0": WEST}


def test_names_from_real_telegrams_are_kept_and_written_once(load):
    remember_area_names(report(areas=(Area("901", "旧称"), Area("350", "２３区"), Area("351", "長" * 101))))
    remember_area_names(report(areas=(Area("350", "訓練"),), mode=Mode.TRAINING))
    before = watched()
    remember_area_names(report(areas=(Area("350", "２３区"),)))
    assert watched() == before
    assert load_reference().area_codes == {"旧称": "901", "２３区": "350"}
    load({"subareas.csv": "code,name\n901,西".encode()})
    assert load_reference().area_codes == {"西": "901", "２３区": "350"}


def test_the_database_gives_what_the_folder_does():
    call_command("load_reference", reference_dir(), stdout=io.StringIO())
    add_site((36.695, 137.211), "toyama")
    add_site((33.835, 131.03), "airport-island")
    assert load_reference() == read_folder(reference_dir()).reference
    assert derived() == [("380", None), ("711", None)]
    assert nearest_stations(Site.objects.specs())[0].station.name.startswith("富山市")


def test_bad_input_ends_the_command_with_one_english_line(run_command, tmp_path):
    done = run_command("load_reference", str(write(tmp_path, {"t": made_up.travel_table()[:-20]}) / "t"))
    assert done.returncode == 2
    assert done.stderr.count("\n") == 1 and "t: row 9: " in done.stderr
