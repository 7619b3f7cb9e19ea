"""The demo's sites and admin."""

import json

import pytest
import shapely
from django.contrib.auth.models import User

from eewfleet.demo.first_data import prepare_demo
from eewfleet.demo.sites import demo_sites
from forecasts.models import Site
from tests.support.corpus import reference_dir


@pytest.fixture(autouse=True)
def data_dir(settings, tmp_path):
    settings.DATA_DIR = tmp_path


def test_the_sites_are_valid_and_take_drills(db):
    prepare_demo()
    sites = Site.objects.in_bulk(field_name="code")
    for site in sites.values():
        site.full_clean()
        assert site.accept_training
    assert sites["toyama"].profile == sites["naha"].profile == Site().profile


def test_every_site_lies_in_its_sub_area():
    features = json.loads((reference_dir() / "subareas.geojson").read_bytes())["features"]
    areas = {
        feature["properties"]["code"]: shapely.geometry.shape(feature["geometry"]) for feature in features
    }
    for site in demo_sites():
        point = shapely.Point(site.longitude, site.latitude)
        assert [code for code, area in areas.items() if area.contains(point)] == [site.area_code], site.code


def test_the_password_is_shown_on_every_start_until_it_is_changed(db):
    advice = prepare_demo()
    admin = User.objects.get(username="admin", is_superuser=True)
    assert admin.check_password(advice.split()[-1])
    assert prepare_demo() == advice

    admin.set_password("mine")
    admin.save()

    assert "changepassword admin" in prepare_demo()
    assert User.objects.get().check_password("mine")


def test_edits_stand(db):
    prepare_demo()
    Site.objects.filter(code="toyama").update(name="改名")
    Site.objects.filter(code="naha").update(code="okinawa")
    User.objects.update(username="renamed")

    assert "createsuperuser" in prepare_demo()

    assert Site.objects.get(code="toyama").name == "改名"
    assert not Site.objects.filter(code="naha").exists()
    assert User.objects.count() == 1


def test_a_site_that_was_there_first_is_kept(db):
    Site.objects.create(code="tokyo", name="ours", latitude=35, longitude=139)
    prepare_demo()
    assert Site.objects.get(code="tokyo").name == "ours"
    assert Site.objects.count() == len(demo_sites())
