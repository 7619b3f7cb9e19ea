"""DATABASE_URL and REDIS_URL."""

import secrets
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest
from django.core.exceptions import ImproperlyConfigured

from eewfleet.services.addresses import parse_database_url, parse_redis_url
from tests.support.processes import free_port
from tests.support.waiting import wait_for

COUNT_SITES = ("shell", "--verbosity=0", "-c", "print(Site.objects.count())")


class OtherDatabase:
    """One more on the test server, not there until it is created."""

    def __init__(self, server_url):
        self._server_url = server_url
        self._name = f"other_{secrets.token_hex(4)}"
        self.url = f"{server_url.rpartition('/')[0]}/{self._name}"

    def create(self):
        with psycopg.connect(self._server_url, autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {self._name}")


@pytest.fixture
def other_database(database_url):
    return OtherDatabase(database_url)


def test_serve_starts_without_its_database_and_migrates_when_it_appears(other_database, new_installation):
    installation = new_installation("--demo", env={"DATABASE_URL": other_database.url}).start()
    assert "The database is not ready" in installation.log()
    assert installation.pid("valkey")
    assert not (installation.data_dir / "postgres").exists()

    other_database.create()

    wait_for(lambda: "password: " in installation.log(), installation.log)
    with psycopg.connect(other_database.url) as connection:
        assert connection.execute("SELECT count(*) FROM forecasts_site").fetchone() == (31,)


def test_an_external_redis_is_used_beside_the_embedded_database(redis_url, _valkey, new_installation):
    installation = new_installation(env={"REDIS_URL": f"{redis_url}?db=3"}, migrated=True).start()
    wait_for(lambda: "db3" in _valkey.info("keyspace"), installation.log)
    assert installation.pid("postgres")
    assert not (installation.data_dir / "valkey").exists()
    installation.stop()
    assert _valkey.ping()


def test_commands_at_once_migrate_an_empty_external_database(other_database, new_installation):
    other_database.create()
    installation = new_installation(env={"DATABASE_URL": other_database.url})
    with ThreadPoolExecutor() as threads:
        results = list(threads.map(lambda _: installation.run(*COUNT_SITES), range(2)))
    assert [(result.stdout, result.stderr) for result in results] == [("0\n", "")] * 2


def test_an_unreachable_database_is_one_line(new_installation):
    url = f"postgres://me:hunter2@127.0.0.1:{free_port()}/eew"
    result = new_installation(env={"DATABASE_URL": url}).run(*COUNT_SITES)
    assert result.returncode == 1
    (line,) = result.stderr.splitlines()
    assert "DATABASE_URL" in line
    assert "refused" in line
    assert "hunter2" not in line


@pytest.mark.parametrize("name", ["DATABASE_URL", "REDIS_URL"])
def test_a_malformed_url_is_one_line(new_installation, name):
    result = new_installation(env={name: "me:hunter2@localhost"}).run("serve")
    assert result.returncode == 2
    (line,) = result.stderr.splitlines()
    assert line.startswith(f"{name} is malformed")
    assert "hunter2" not in line


@pytest.mark.parametrize(
    "url", ["sqlite:///a.db", "postgres://localhost", "postgres://localhost:x/eew", "postgres://[/eew"]
)
def test_malformed_database_urls(url):
    with pytest.raises(ImproperlyConfigured):
        parse_database_url(url)


@pytest.mark.parametrize(
    "url", ["http://a", "redis://", "redis://a:x", "redis://a/x", "redis://a/-1", "unix://", "redis://["]
)
def test_malformed_redis_urls(url):
    with pytest.raises(ImproperlyConfigured):
        parse_redis_url(url)


@pytest.mark.parametrize(
    ("url", "celery_url", "database"),
    [
        ("redis://a", "redis://a/0", 0),
        ("redis://:p%40@a:1/2", "redis://:p%40@a:1/2", 2),
        ("redis://a?db=5", "redis://a/5", 5),
        ("rediss://a/1", "rediss://a/1?ssl_cert_reqs=required", 1),
        ("unix:///run/a.sock?db=4", "redis+socket:///run/a.sock?virtual_host=4", 4),
    ],
)
def test_celery_is_given_the_same_redis(url, celery_url, database):
    assert parse_redis_url(url) == (url, celery_url, database)


def test_installations_on_different_redis_numbers_do_not_hear_each_other(new_installation):
    for number in (1, 2):
        shown = new_installation(env={"REDIS_URL": f"redis://127.0.0.1:1/{number}"}).run("diffsettings")
        assert f"'prefix': 'eewfleet{number}:'" in shown.stdout
