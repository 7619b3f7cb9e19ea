import threading
from datetime import timedelta

import pytest
from django.contrib.auth.models import Permission
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from django.utils import timezone
from kombu.exceptions import OperationalError

from forecasts import tasks
from forecasts.admin import reference as page
from forecasts.models import ReferenceLoad, ReferenceSet, Site, UploadPiece
from forecasts.reference.store import effective_specs
from tests.forecasts.reference import made_up
from tests.forecasts.reference.made_up import WEST

ENGLISH = {"Accept-Language": "en"}


@pytest.fixture
def url():
    return reverse("admin:forecasts_referenceset_changelist")


def uploads(files):
    return [SimpleUploadedFile(name, content) for name, content in files.items()]


def text_at(client, address):
    return client.get(address, headers=ENGLISH).text


def test_a_worker_loads_uploaded_files(admin_client, url, worker, wait_for):
    Site.objects.create(code="west", latitude=WEST[0], longitude=WEST[1])
    assert "With no sub-area" in text_at(admin_client, url)
    # The table is larger than one piece of an upload.
    table = made_up.jshis_csv() + b"5339461132,10,367.4,2.0,-,0\n" * 50_000
    files = made_up.shapefile_parts(stem="区域") | {"<b>j.csv": table}
    address = admin_client.post(url, {"origin": "files", "files": uploads(files)}, headers=ENGLISH).url
    wait_for(lambda: ReferenceLoad.objects.get().ended, worker.log)

    answer = admin_client.get(address, headers=ENGLISH)
    assert "amplification: 2 (&lt;b&gt;j.csv)" in answer.text and "Refresh" not in answer.headers
    (site,) = effective_specs(Site.objects.all())
    assert (site.area_code, site.arv400) == ("901", 1.0752)
    assert "With no sub-area" not in text_at(admin_client, url)
    assert not UploadPiece.objects.exists()


def test_progress_shows_while_a_worker_downloads(admin_client, url, start_worker, publisher, wait_for):
    go_on = threading.Event()
    publisher.answers["stations.json"] = lambda path: go_on.wait(120) and made_up.stations_json()
    address = admin_client.post(url, {"origin": "jma"}, headers=ENGLISH).url
    assert "Waiting for a worker" in text_at(admin_client, address)
    worker = start_worker(**publisher.env)
    try:
        wait_for(lambda: "downloading stations.json" in text_at(admin_client, address), worker.log)
        assert admin_client.get(address).headers["Refresh"]
    finally:
        go_on.set()
    wait_for(lambda: ReferenceLoad.objects.get().ended, worker.log)
    assert ReferenceSet.objects.count() == 3


def test_a_failure_is_told_in_the_admins_language(admin_client, url, redis_url):
    files = uploads({"走時.txt": made_up.travel_table()[:-20]})
    address = admin_client.post(
        url, {"origin": "files", "files": files}, headers={"Accept-Language": "ja"}
    ).url
    tasks.load_reference_data(ReferenceLoad.objects.get().id)
    assert "走時.txt: 9行目: " in admin_client.get(address).text
    assert not UploadPiece.objects.exists() and not ReferenceSet.objects.exists()


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ([], "Choose a file"),
        ([b""], "it is empty"),
        ([b"1", b"2"], "several files"),
        ([b"1" * 101], "larger than"),
    ],
)
def test_an_unusable_upload_is_refused_at_once(admin_client, url, monkeypatch, files, cause):
    monkeypatch.setattr(page, "MAX_FILE_BYTES", 100)
    posted = {"origin": "files", "files": [SimpleUploadedFile("a.csv", content) for content in files]}
    assert cause in admin_client.post(url, posted, headers=ENGLISH).text
    assert not ReferenceLoad.objects.exists()


def test_without_redis_the_load_fails_aloud(admin_client, url, monkeypatch):
    def refuse(load_id):
        raise OperationalError

    monkeypatch.setattr(page.load_reference_data, "delay", refuse)
    assert "Redis is away" in admin_client.post(url, {"origin": "jma"}, headers=ENGLISH, follow=True).text


def test_a_running_load_is_taken_over_only_once_it_has_fallen_silent(admin_client):
    load = tasks.request_load("files", "admin", uploads({"t": made_up.travel_table()}))
    ReferenceLoad.objects.update(state="running")
    tasks.load_reference_data(load.id)
    assert not ReferenceSet.objects.exists()
    ReferenceLoad.objects.update(heard_at=timezone.now() - timedelta(minutes=5))
    address = reverse("admin:forecasts_referenceset_load", args=[load.id])
    assert "No worker is answering" in text_at(admin_client, address)
    tasks.load_reference_data(load.id)
    assert ReferenceLoad.objects.get().state == "done"


def test_a_forgotten_upload_is_thrown_away(db):
    tasks.request_load("files", "admin", uploads({"t": b"P"}))
    ReferenceLoad.objects.update(heard_at=timezone.now() - timedelta(days=1))
    tasks.request_load("files", "admin")
    assert [load.state for load in ReferenceLoad.objects.all()] == ["queued", "failed"]
    assert not UploadPiece.objects.exists()


def test_viewing_and_loading_need_their_permissions(client, url, django_user_model):
    user = django_user_model.objects.create_user("auditor", is_staff=True)
    client.force_login(user)
    assert client.get(url).status_code == client.get(f"{url}loads/1/").status_code == 403
    user.user_permissions.add(Permission.objects.get(codename="view_referenceset"))
    text = text_at(client, url)
    assert "Not loaded" in text and "Download from JMA" not in text
    assert client.post(url, {"origin": "files"}).status_code == 403
