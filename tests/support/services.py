"""Fixtures for the real parts. A pytest process starts its own PostgreSQL and Valkey when first asked."""

import shutil
import sys
from contextlib import nullcontext
from pathlib import Path

import pytest
import redis
from django.conf import settings
from django.db import connection

from eewfleet.services import postgres, valkey
from eewfleet.services.database import database_running
from eewfleet.services.folder import link_socket_path, private_folder, unlink_socket_path
from tests.support.processes import MANAGE, Daemon, Server, launching_by_fork, run_to_end
from tests.support.waiting import wait_for

# Taken now, because tests override the settings.
_DATA_DIR = settings.DATA_DIR
_SERVICES = {"DATABASE_URL": postgres.url(_DATA_DIR), "REDIS_URL": valkey.url(_DATA_DIR)}


@pytest.fixture(scope="session", autouse=True)
def _data_dir():
    yield private_folder(_DATA_DIR)
    shutil.rmtree(_DATA_DIR, ignore_errors=True)


@pytest.fixture(scope="session")
def django_db_setup(_data_dir, copy_database, django_test_environment, django_db_blocker):
    """Stands in for pytest-django's: the whole server is thrown away, so its one database is the test's."""
    copy_database(_data_dir)
    with database_running():
        with django_db_blocker.unblock(), connection.cursor() as cursor:
            cursor.execute("ALTER SYSTEM SET fsync = off")
            cursor.execute("SELECT pg_reload_conf()")
        yield
        connection.close()
        connection.close_pool()


@pytest.fixture
def database_url(transactional_db):
    return _SERVICES["DATABASE_URL"]


@pytest.fixture(scope="session")
def _valkey(_data_dir):
    folder = private_folder(_data_dir, valkey.FOLDER)
    link_socket_path(folder)
    server = Daemon(valkey.command(), {}, folder / "log", cwd=folder).start()
    with redis.Redis.from_url(_SERVICES["REDIS_URL"]) as client:
        wait_for(client.ping, server.log, ignoring=redis.ConnectionError)
        yield client
    server.stop()
    unlink_socket_path(folder)


@pytest.fixture
def redis_url(_valkey):
    """An empty Valkey, which is also the one in the settings."""
    _valkey.flushall()
    return _SERVICES["REDIS_URL"]


@pytest.fixture(scope="session")
def _launcher():
    with launching_by_fork() if sys.platform == "linux" else nullcontext():
        yield


@pytest.fixture
def daemons(database_url, redis_url, _launcher):
    """Daemons put in this list are killed before the database is emptied. A failure shows their logs."""
    started = []
    yield started
    for daemon in started:
        daemon.kill()
        print(f"--- {' '.join(daemon.command[len(MANAGE) :])}\n{daemon.log()}")


class Worker(Daemon):
    def is_ready(self):
        return f"Worker {self.process.pid} is ready" in self.log()


@pytest.fixture
def start_worker(daemons, tmp_path_factory):
    def start(**env):
        log_file = tmp_path_factory.mktemp("worker") / "log"
        worker = Worker([*MANAGE, "worker"], _SERVICES | env, log_file)
        daemons.append(worker)
        return worker.start()

    return start


@pytest.fixture
def worker(start_worker):
    """A Celery worker for this test alone, so that a test without one really has none."""
    return start_worker()


@pytest.fixture
def start_web(daemons, tmp_path_factory):
    """Starts a server process with these environment variables, and waits for /healthz."""

    def start(**env):
        folder = tmp_path_factory.mktemp("web")
        data_dir = private_folder(Path(env.get("EEWFLEET_DATA", folder / "data")))
        web = Server([*MANAGE, "web", "--host", "127.0.0.1"], _SERVICES | env, folder / "log", data_dir)
        daemons.append(web)
        return web.start()

    return start


@pytest.fixture
def web(start_web):
    return start_web()


@pytest.fixture
def run_command(database_url, _launcher):
    """Runs manage.py on the test database and returns the CompletedProcess, whatever its status."""

    def run(*arguments, env=None, **options):
        return run_to_end([*MANAGE, *arguments], _SERVICES | (env or {}), **options)

    return run
