"""Unrelated files are passed over and named, and damaged ones refused, however they come."""

import io
import zipfile

import pytest
from django.core.management import call_command
from django.urls import reverse

from forecasts import tasks
from forecasts.admin import reference as page
from forecasts.models import ReferenceLoad, ReferenceSet
from receivers.management.errors import BadInput
from tests.forecasts.reference import made_up
from tests.forecasts.reference.made_up import write, zipped
from tests.forecasts.reference.test_admin_page import ENGLISH, uploads

SOUND = {"table.txt": made_up.travel_table()} | made_up.shapefile_parts(stem="areas")
STRAY = {
    "README.txt": b"Downloaded in April",
    "empty.txt": b"",
    "PK.txt": b"PK is the name of our car park",
    "plan.xlsx": zipped({"xl/workbook.xml": b"<workbook/>"}),
    "photos.zip": zipped({"a.jpg": bytes(range(256))})[:-30],
    "minutes.zip": zipped({"a.txt": b"Minutes"}, zipfile.ZIP_BZIP2),
    "departments.csv": b"code,name\nHR,People",
    "sites.csv": b"code,name,lat,lon,profile\ntoyama,Toyama,36.7,137.2,machine",
}


@pytest.fixture(params=["files", "folder", "zip", "upload"])
def load(request, db, tmp_path, monkeypatch):
    """Gives whether the load succeeded, and what it said."""

    def upload(files):
        monkeypatch.setattr(page.load_reference_data, "delay", tasks.load_reference_data)
        posted = {"origin": "files", "files": uploads(files)}
        url = reverse("admin:forecasts_referenceset_changelist")
        request.getfixturevalue("admin_client").post(url, posted, headers=ENGLISH)
        job = ReferenceLoad.objects.get()
        return job.state == "done", job.message

    def command(files):
        write(tmp_path, {"all.zip": zipped(files)} if request.param == "zip" else files)
        paths, output = [tmp_path] if request.param == "folder" else tmp_path.iterdir(), io.StringIO()
        try:
            call_command("load_reference", *paths, stdout=output)
        except BadInput as error:
            return False, str(error)
        return True, output.getvalue()

    return upload if request.param == "upload" else command


def test_unrelated_files_are_passed_over_and_named(load):
    done, said = load(SOUND | STRAY)
    assert done, said
    assert set(ReferenceSet.objects.values_list("kind", flat=True)) == {"travel_times", "outlines"}
    assert all(f"{name} was passed over" in said for name in STRAY)
    assert said.count("was passed over") == len(STRAY)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("stations.json", b"<html>Not found</html>"),
        ("stations.json", b""),
        ("list.json", made_up.stations_json()[:-9]),
        ("areas.shp", b"\0" * 200),
    ],
    ids=["an error page", "empty", "cut short", "zeroed"],
)
def test_a_damaged_file_of_a_known_kind_changes_nothing(load, name, content):
    done, said = load(SOUND | STRAY | {name: content})
    assert not done and name in said
    assert not ReferenceSet.objects.exists()


@pytest.mark.parametrize("load", ["files", "folder", "upload"], indirect=True)
@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_an_archive_that_is_cut_short_is_known_by_its_members(load, method):
    done, said = load(SOUND | {"a.zip": zipped({"readme": b"Hello", "j": made_up.jshis_csv()}, method)[:-30]})
    assert not done and "a.zip: it is damaged" in said
    assert not ReferenceSet.objects.exists()


def test_unrelated_files_alone_are_an_error(load):
    done, said = load({"README.txt": b"Hello", "notes.txt": b"Hello"})
    assert not done and "holds no travel times" in said
