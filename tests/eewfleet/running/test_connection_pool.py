"""The pool is bounded, fails with the real cause, and recovers at once."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import OperationalError, connection

from eewfleet.services.pooled.base import DatabaseWrapper
from tests.support.processes import free_port


def backend_of_a_request(seconds=0.0):
    try:
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_backend_pid(), pg_sleep(%s)", [seconds])
            return cursor.fetchone()[0]
    finally:
        connection.close()


def test_many_requests_share_a_few_connections(transactional_db):
    with ThreadPoolExecutor(200) as threads:
        backends = list(threads.map(backend_of_a_request, [0.01] * 1000))
    assert len(set(backends)) <= connection.pool.max_size


def test_the_first_request_after_a_restart_succeeds(transactional_db):
    with ThreadPoolExecutor(20) as threads:
        old = set(threads.map(backend_of_a_request, [0.1] * 40))
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT pg_terminate_backend(pid, 30000) FROM pg_stat_activity"
            " WHERE backend_type = 'client backend' AND pid <> pg_backend_pid()"
        )
    with ThreadPoolExecutor(1) as threads:
        assert threads.submit(backend_of_a_request).result() not in old


def test_a_dead_server_is_not_waited_for(django_db_blocker):
    dead = DatabaseWrapper({**connection.settings_dict, "HOST": "127.0.0.1", "PORT": free_port()}, "dead")
    try:
        with django_db_blocker.unblock(), pytest.raises(OperationalError, match="refused"):
            dead.ensure_connection()
    finally:
        dead.close_pool()
