"""The worker, with Redis coming and going."""

import pytest
import redis
from celery import Celery
from kombu.exceptions import OperationalError

from eewfleet.celery import app
from eewfleet.services.addresses import parse_redis_url
from tests.support.processes import free_port
from tests.support.waiting import wait_for

SETTINGS_WITH_A_TASK = """
import time
from pathlib import Path
from celery import shared_task
from eewfleet.settings import *

@shared_task(name="wait_for_file")
def wait_for_file(path):
    while not Path(path).exists():
        time.sleep(0.05)
    return "seen"
"""


def echo(celery, value):
    """Uses a task that Celery has built in."""
    return celery.send_task("celery.accumulate", [value], {"index": 0}, ignore_result=False).get(60)


@pytest.fixture
def client_of(monkeypatch):
    """A Celery app with our settings and another Redis."""

    def make(redis_url):
        for name in ("CELERY_BROKER_URL", "CELERY_RESULT_BACKEND"):
            monkeypatch.setenv(name, parse_redis_url(redis_url).celery_url)
        celery = Celery(set_as_current=False)
        celery.config_from_object("django.conf:settings", namespace="CELERY")
        return celery

    return make


@pytest.fixture
def with_slow_task(tmp_path):
    (tmp_path / "with_slow.py").write_text(SETTINGS_WITH_A_TASK)
    return {"PYTHONPATH": tmp_path, "DJANGO_SETTINGS_MODULE": "with_slow"}


def test_a_long_task_holds_up_no_other(start_worker, with_slow_task, tmp_path):
    start_worker(**with_slow_task)
    slow = app.send_task("wait_for_file", [str(tmp_path / "go")], ignore_result=False)

    assert [echo(app, number) for number in range(20)] == list(range(20))

    assert not slow.ready()
    (tmp_path / "go").touch()
    assert slow.get(60) == "seen"


def test_the_same_worker_carries_on_when_redis_restarts_mid_task(
    new_installation, client_of, with_slow_task, tmp_path
):
    installation = new_installation(env=with_slow_task, migrated=True).start()
    before = client_of(installation.redis_url)
    before.send_task("wait_for_file", [str(tmp_path / "go")], ignore_result=True)
    assert echo(before, 1) == 1
    worker = installation.pid("worker")

    with installation.without("valkey"):
        wait_for(lambda: "Connection to broker lost" in installation.log(), installation.log)
    (tmp_path / "go").touch()

    with redis.Redis.from_url(installation.redis_url) as client:
        wait_for(client.ping, ignoring=redis.ConnectionError)
    assert echo(client_of(installation.redis_url), 2) == 2
    assert installation.pid("worker") == worker


@pytest.mark.parametrize("ignore_result", [True, False])
def test_sending_a_task_without_redis_fails_and_does_not_hang(client_of, ignore_result):
    celery = client_of(f"redis://127.0.0.1:{free_port()}")
    with pytest.raises((OperationalError, redis.ConnectionError, RuntimeError)):
        celery.send_task("celery.accumulate", ignore_result=ignore_result)
