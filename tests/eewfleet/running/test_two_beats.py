"""Each `serve` has a beat of its own, so with two servers every periodic task can run twice at once."""

import threading
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from django.db import connection
from django.db.models import Sum

from alerts.models import SiteOutcome
from eewfleet.archive.sealing import seal_history
from eewfleet.archive.year_files import year_folder
from eewfleet.archive.years import this_year, years_in_database
from eewfleet.celery import app
from eewfleet.models import Seal
from eewfleet.settings.services import CELERY_BEAT_SCHEDULE
from receivers.models import Feed, Reception, Telegram
from tests.alerts.history.archive import Archive
from tests.eewfleet.archive.past import problems, story
from tests.receivers.feeds.conftest import serve  # noqa: F401
from tests.receivers.feeds.test_jma_atom import SHORT, Jma
from tests.support.clients import make_site
from tests.support.telegrams import Quake

TASKS = {name.rpartition(".")[2]: name for name in CELERY_BEAT_SCHEDULE}


def run_twice_at_once(name):
    app.loader.import_default_modules()
    task, together = app.tasks[TASKS[name]], threading.Barrier(2)

    def run(_):
        try:
            connection.ensure_connection()
            together.wait(60)
            task()
        finally:
            connection.close()

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(run, range(2)))


@pytest.fixture
def history(transactional_db, settings, tmp_path):
    settings.DATA_DIR = tmp_path
    make_site("toyama")
    Archive().receive(*story(2021), *story(2022), compare=False)


def test_every_periodic_task_is_tried_here():
    assert [name for name in TASKS if f"test_{name}" not in globals()] == []


def test_compare_pending(history):
    run_twice_at_once("compare_pending")
    assert [outcome.verdict for outcome in SiteOutcome.objects.all()] == ["hit", "hit"]


def test_seal_history(history):
    run_twice_at_once("seal_history")
    # Each may have left the rest to the other, and then the next run takes it.
    seal_history()
    sealed = Seal.objects.filter(subject=Telegram._meta.db_table).aggregate(rows=Sum("rows"))
    assert (sealed["rows"], problems()) == (6, [])


def test_archive_old_years(history, monkeypatch):
    monkeypatch.setenv("EEWFLEET_KEEP_YEARS", str(this_year() - 2022))
    run_twice_at_once("archive_old_years")
    assert (years_in_database(), problems()) == ([2022], [])
    assert Seal.objects.filter(kind=Seal.ARCHIVED).count() == len(list(year_folder().iterdir())) == 1


def test_poll_atom_feeds(transactional_db, serve):  # noqa: F811
    jma = serve(Jma())
    jma.files["/a.xml"] = Quake().observed()
    jma.list(SHORT, "/a.xml")
    Feed.objects.create(name="jma", kind="jma_atom", url=jma.url + SHORT)
    run_twice_at_once("poll_atom_feeds")
    assert [path for path, status in jma.requests if status == 200] == [SHORT, "/a.xml"]
    assert Reception.objects.count() == 1


def test_show_sign_of_life(web, wait_for):
    def is_heard():
        run_twice_at_once("show_sign_of_life")
        return httpx.get(f"{web.url}/readyz", trust_env=False).json()["checks"].get("celery") == "ok"

    wait_for(is_heard, interval=0.5)
