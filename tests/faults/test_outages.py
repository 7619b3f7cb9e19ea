"""Whatever fails behind a server, displays alert, the fault is shown and cleared, and history catches up."""

import resource
from contextlib import ExitStack

import redis

from tests.support.locks import lock_tables
from tests.support.waiting import wait_for


def test_postgresql_stopped_and_then_locked(start_live):
    live = start_live()
    with live.display() as display:
        live.alert(display)
        with live.installation.without("postgres"):
            live.alert(display)
            live.wait_until("database", "degraded")
            with live.display() as kiosk:
                assert len(kiosk.first_state["alerts"]) == 2
        live.wait_until("database", "ok")
        live.wait_for_history()

        with live.database() as holder:
            lock_tables(
                holder, "forecasts_site", "receivers_telegram", "receivers_ingesttoken", "alerts_displaytoken"
            )
            live.alert(display)
            live.wait_until("database", "degraded")
            live.wait_until("journal", "degraded")
            with live.display() as kiosk:
                live.alert(display, kiosk)
    live.wait_for_history()
    live.wait_until("database", "ok")
    live.wait_until("journal", "ok")


def test_redis_stopped_and_then_flushed_under_two_processes(start_live):
    live = start_live("--workers", 2)
    live.wait_until("redis", "ok")
    with ExitStack() as stack:
        # Enough that both processes have some.
        displays = [stack.enter_context(live.display()) for _ in range(12)]
        with live.installation.without("valkey"):
            live.alert(*displays)
            live.wait_until("redis", "degraded")
            live.alert(*displays, stack.enter_context(live.display()))
        live.wait_until("redis", "ok")
        live.wait_for_history()

        with redis.Redis.from_url(live.installation.redis_url) as client:
            for _ in range(3):
                live.alert(*displays)
                client.flushall()
    live.wait_for_history()
    live.wait_until("celery", "ok")


def test_the_worker_killed_in_the_middle_of_a_task(start_live):
    live = start_live()
    waiting = (
        "SELECT 1 FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND query LIKE 'COPY alerts_decision%'"
    )
    with live.display() as display, live.database() as holder:
        holder.execute("LOCK alerts_decision IN SHARE MODE")
        live.alert(display)
        wait_for(lambda: live.rows(waiting), "the worker to be halfway")
        with live.installation.without("worker"):
            holder.rollback()
            live.alert(display)
            live.wait_until("celery", "degraded")
    live.wait_for_history()
    live.wait_until("celery", "ok")


def test_the_disk_full(start_live):
    live = start_live()
    with live.display() as display:
        live.alert(display)
        # Every write to a file now fails, as on a full disk, and this needs no privileges.
        process = live.installation.pid("web-1")
        limits = resource.prlimit(process, resource.RLIMIT_FSIZE)
        resource.prlimit(process, resource.RLIMIT_FSIZE, (1, limits[1]))
        live.alert(display, answer="rejected")
        live.wait_until("disk", "degraded")
        with live.display() as kiosk:
            assert len(kiosk.first_state["alerts"]) == 2
        resource.prlimit(process, resource.RLIMIT_FSIZE, limits)
        live.wait_until("disk", "ok")
        live.alert(display)
    live.wait_for_history()


def test_a_power_cut_in_the_middle_of_an_earthquake(start_live):
    live = start_live()
    with live.display() as display:
        live.alert(display)
        live.alert(display)
    with live.display() as display:
        before = display.first_state["alerts"]
    live.installation.kill_everything()
    with max((live.installation.data_dir / "journal").iterdir()).open("ab") as segment:
        segment.write(b"EEW1\0\0\1\0torn")

    live.installation.start()
    with live.display() as display:
        assert display.first_state["alerts"] == before
        live.alert(display)
    live.wait_for_history()
